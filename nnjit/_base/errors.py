"""Errors and warnings that several layers raise."""

import importlib
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

_PACKAGE = str(Path(__file__).parents[1])


class DegenerateInputError(ValueError):
    """The samples are too few, or span no volume."""


class TooLargeError(MemoryError, ValueError):
    """The job would exhaust memory, most likely because of a mistake in its input."""


class UnknownNameError(TypeError, ValueError):
    """A keyword that is neither an option nor a coordinate."""


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    """Items as a message lists them: "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def ranges(points: Any) -> str:
    """The extent of some points or of a box, (n, d), as a message gives it."""
    return ", ".join(f"{column.min():g} to {column.max():g}" for column in points.T)


def warn(message: str) -> None:
    """Warn at the line of the user's own code."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, UserWarning, stacklevel=level)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}: install nnjit with its '{extra}' extra, as "
            f"in pip install '.[{extra}]'"
        ) from error
