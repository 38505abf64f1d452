"""Progress on standard error: a bar where someone is watching, a few lines in a log."""

import sys
import time
from typing import Any

_PATIENCE = 2.0  # seconds of work before anything is shown


class Progress:
    """Counts finished work. `wanted` is the option `progress`."""

    def __init__(self, label: str, total: int, wanted: bool | None) -> None:
        self._label = label
        self._total = total
        self._wanted = wanted
        self._done = self._tenths = 0
        self._due = time.monotonic() + (0 if wanted else _PATIENCE)
        self._bar: Any = None

    def advance(self, amount: int) -> None:
        """Record more finished work. One thread at a time may call this."""
        self._done += amount
        if self._bar is not None:
            self._bar.update(amount)
        elif self._wanted is False or time.monotonic() < self._due or sys.stderr is None:
            return
        elif sys.stderr.isatty() or "ipykernel" in sys.modules:
            from tqdm import tqdm

            self._bar = tqdm(
                desc=self._label,
                total=self._total,
                initial=self._done,
                unit="",
                unit_scale=True,
                leave=False,
            )
        elif (
            self._wanted and (tenths := 10 * self._done // max(self._total, 1)) >= self._tenths + 2
        ):
            self._tenths = tenths - tenths % 2
            print(f"{self._label}: {10 * tenths}%", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
