"""The entry point: every failure becomes one line and an exit status."""

import importlib
import os
import signal
import sys
import threading
import warnings
from typing import Any

from .arguments import joined_negatives, make_parser
from .messages import say


def _one_line(problem: Any) -> str:
    if isinstance(problem, OSError) and problem.strerror and problem.filename:
        return f"{problem.filename}: {problem.strerror}."
    if isinstance(problem, MemoryError) and not str(problem):
        return "Out of memory. Try --chunks, or a coarser grid."
    return " ".join(str(problem).split()) or type(problem).__name__


def _terminated(*_: object) -> None:
    """A batch system's first warning: unwind, so that partial output is removed."""
    say("nnjit: terminated")
    raise SystemExit(128 + signal.SIGTERM)


def main(argv: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = make_parser().parse_args(joined_negatives(sys.argv[1:] if argv is None else argv))
    on_main = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGTERM, _terminated) if on_main else None
    said: set[str] = set()

    def show(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if (line := _one_line(message)) not in said and category is not DeprecationWarning:
            said.add(line)
            say(f"nnjit: warning: {line}")

    try:
        with warnings.catch_warnings():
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
    finally:
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)
    return 0
