"""Claims on entries of the cache, so that processes which need one kernel compile it only once.

A claim is a locked file, which the system unlocks if its process dies. Where files cannot be locked,
each process compiles for itself.
"""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

from .waiting import mention_if_long

_LONGEST_WAIT = 60.0  # seconds, since the other process may have been suspended
_POLL = 0.02  # seconds


class ClaimedError(Exception):
    """Another process is compiling the kernel."""


class Claims:
    """Whether this process `waits` for another's claim. If not, it raises ClaimedError."""

    waits = True


def _lock(descriptor: int) -> None:
    import fcntl

    deadline = time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if not Claims.waits:
                raise ClaimedError from None
            mention_if_long()
            time.sleep(_POLL)


def _release(descriptor: int, path: Path) -> None:
    import fcntl

    with contextlib.suppress(OSError):
        path.unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_UN)  # closing would not do, if a child has forked


@contextlib.contextmanager
def claimed(entry: Path) -> Iterator[None]:
    """Wait until no other process is compiling an entry, and have others wait meanwhile."""
    path = entry.with_name(f"claim-{entry.name}")
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            if os.name == "posix":
                path.parent.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
                stack.callback(os.close, descriptor)
                _lock(descriptor)
                stack.callback(_release, descriptor, path)
        yield
