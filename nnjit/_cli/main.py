"""The entry point: every failure becomes one line and an exit status."""

import contextlib
import importlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from .arguments import parse_arguments
from .messages import say


def _one_line(problem: Any) -> str:
    if isinstance(problem, OSError) and problem.strerror and problem.filename:
        return f"{problem.filename}: {problem.strerror}."
    if isinstance(problem, MemoryError) and not str(problem):
        return "Out of memory. Try --chunks, or a coarser grid."
    return " ".join(str(problem).split()) or type(problem).__name__


def _terminated(number: int, _: object) -> None:
    with contextlib.suppress(OSError):  # after a hangup there is no terminal
        say("nnjit: terminated")
    raise SystemExit(128 + number)


@contextlib.contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """So that partial output is removed at a batch system's first warning, or at a hangup."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
            if signal.getsignal(number) not in (signal.SIG_IGN, _terminated):  # nohup ignores one
                previous[number] = signal.signal(number, _terminated)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)


def main(argv: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    said: set[str] = set()

    def show(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if (line := _one_line(message)) not in said and category is not DeprecationWarning:
            said.add(line)
            say(f"nnjit: warning: {line}")

    try:
        with _unwinding_on_signals(), warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = show
            importlib.import_module(f"{__package__}.{arguments.command}").run(arguments)
    except KeyboardInterrupt:
        say("nnjit: interrupted")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("NNJIT_TRACEBACK"):
            raise
        say(f"nnjit: error: {_one_line(error)}")
        return 1
    return 0
