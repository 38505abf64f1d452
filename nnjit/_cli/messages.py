"""Talking to the user."""

import contextlib
import sys
from collections.abc import Iterator

_held: list[list[str]] = []


def say(message: str) -> None:
    """Tell the user something that is not the command's result."""
    if _held:
        _held[-1].append(message)
    else:
        print(message, file=sys.stderr, flush=True)


@contextlib.contextmanager
def held_back() -> Iterator[list[str]]:
    """Collect the messages of a trial, which may be said later if it proves to be the real thing."""
    _held.append([])
    try:
        yield _held[-1]
    finally:
        _held.pop()
