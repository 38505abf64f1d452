"""Telling the user, once in a call, that it is waiting for the compiler."""

import contextlib
import dataclasses
import logging
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PATIENCE = 2.0  # seconds
_PAUSE = 30.0  # seconds with no compiling, after which the same line of code makes a new call
_PACKAGE = str(Path(__file__).parents[2])


@dataclasses.dataclass
class _Wait:
    """That of the latest call which had to compile. Numba's lock keeps other threads out."""

    caller: Any = None
    earlier: float = 0.0  # seconds, for kernels that are finished
    began: float | None = None  # the kernel at hand
    ended: float = -_PAUSE
    was_mentioned: bool = False


_wait = _Wait()


def _caller() -> Any:
    """The place from which the main thread has called into the package, if it has."""
    frame = sys._current_frames().get(threading.main_thread().ident or 0)
    caller = None
    while frame is not None:
        if frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
            caller = frame.f_back.f_code, frame.f_back.f_lasti
        frame = frame.f_back
    return caller


def mention_if_long() -> None:
    """Log a line if this call has now compiled for longer than PATIENCE, and has not said so."""
    if _wait.began is None or _wait.was_mentioned:
        return
    if _wait.earlier + time.monotonic() - _wait.began > PATIENCE:
        _wait.was_mentioned = True
        logging.getLogger("nnjit").warning(
            "nnjit is compiling for this kind of job, which may take ten seconds or more. "
            "Later runs load the result from a cache."
        )


@contextlib.contextmanager
def waiting_for_compiler() -> Iterator[None]:
    """Count the time that one kernel takes to compile, here or in another process."""
    global _wait
    caller = _caller()
    if caller != _wait.caller or time.monotonic() - _wait.ended > _PAUSE:
        _wait = _Wait(caller)
    _wait.began = began = time.monotonic()
    try:
        yield
        mention_if_long()
    finally:
        _wait.began = None
        _wait.ended = time.monotonic()
        _wait.earlier += _wait.ended - began
