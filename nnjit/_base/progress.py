"""Progress on standard error: a bar where someone is watching, a few lines in a log."""

import sys
import threading
import time
from typing import Any

_PATIENCE = 1.5  # seconds of work before a bar is shown
# A stage that starts so soon after one that took this long is part of the same wait.
_MOMENT = 0.5
_TOO_FEW_TO_WAIT_FOR = 16
BAR_THREAD = "nnjit progress"

_latest_wait = threading.local()  # with `began` and `ended`, once a stage has been slow


def _is_watched() -> bool:
    """Whether standard error is a terminal, or the output of a notebook's cell."""
    jupyter = sys.modules.get("ipykernel.iostream")
    if jupyter is not None and isinstance(sys.stderr, jupyter.OutStream):
        return True
    return sys.stderr is not None and sys.stderr.isatty()


class Progress:
    """Counts the finished work of one stage. `wanted` is the option `progress`."""

    def __init__(self, label: str, total: int, wanted: bool | None) -> None:
        self._label = label
        self._total = total
        self._wanted = wanted
        self.done = self._tenths = 0
        self._bar: Any = None
        self._timer: threading.Timer | None = None
        self._is_over = False
        self._lock = threading.Lock()

    def _show_bar(self) -> None:
        from tqdm import tqdm

        with self._lock:
            if not self._is_over:
                counts = {"total": self._total, "initial": self.done}
                self._bar = tqdm(desc=self._label, unit="", unit_scale=True, leave=False, **counts)

    def expect(self, amount: int) -> None:
        """Correct the total, now that so much work is known to be left."""
        with self._lock:
            self._total = self.done + amount
            if self._bar is not None:
                self._bar.total = self._total

    def advance(self, amount: int) -> None:
        """Record more finished work."""
        with self._lock:
            self.done += amount
            tenths = 10 * self.done // max(self._total, 1)
            if self._bar is not None:
                self._bar.update(amount)
            elif self._wanted and sys.stderr is not None and tenths >= self._tenths + 2:
                self._tenths = tenths - tenths % 2
                print(f"{self._label}: {10 * tenths}%", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        self._started = self._wait_began = time.monotonic()
        if self._wanted is False or not self._total or not _is_watched():
            return self
        if self._started - getattr(_latest_wait, "ended", -_PATIENCE) < _MOMENT:
            self._wait_began = _latest_wait.began
        if self._wanted:
            self._show_bar()
        elif self._total > _TOO_FEW_TO_WAIT_FOR:
            # A timer shows the bar even while the work is in one long call.
            delay = max(self._wait_began + _PATIENCE - self._started, _MOMENT)
            self._timer = threading.Timer(delay, self._show_bar)
            self._timer.name = BAR_THREAD
            self._timer.daemon = True
            self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._timer is not None:
            self._timer.cancel()
        with self._lock:
            self._is_over = True
            if self._bar is not None:
                self._bar.close()
        if (now := time.monotonic()) - self._started > _MOMENT:
            _latest_wait.began = self._wait_began
            _latest_wait.ended = now
