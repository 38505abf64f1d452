"""Deciding whether a column of cells is numbers, times or text."""

import contextlib
import re
from collections.abc import Callable, Sequence

import numpy as np

from ..._base.arrays import Array
from ..tables import Request
from .cells import is_adorned, is_missing, is_number, parse

# A column of such a name is text unless every cell is an ordinary number.
IDENTIFIER = re.compile(
    r"(.*[_ ])?(id|name|code|station|stn|site|line|well|hole|holeid|bhid|sample|label)",
    re.IGNORECASE,
)
DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ].*)?")
_NOT_ORDINARY = re.compile(
    r"^\s*(0[0-9]|[0-9]{16}|[0-9]+[a-zA-Z])|^[a-zA-Z]+[-_]?[0-9]", re.MULTILINE
)
_FOREIGN = re.compile(r"[^0-9eE+\-.\n ]")


def _times_or_text(cells: Sequence[str]) -> Array:
    """Times if the cells are all ISO dates, and else the text as it was written."""
    import pandas as pd

    column = pd.Series([cell.strip() for cell in cells], dtype=object)
    filled = [cell for cell in column.unique() if not is_missing(cell)]
    if filled and all(map(DATE.fullmatch, filled)):
        with contextlib.suppress(ValueError):
            times = pd.to_datetime(column.where(column.isin(filled)), format="ISO8601", utc=True)
            return np.array(times.dt.tz_localize(None))
    return np.array(column, object)


def convert(
    cells: Sequence[str],
    name: str,
    decimal: str,
    request: Request,
    line_of: Callable[[int], int],
    counts: Array | None = None,
) -> Array:
    """The column, or an error that names a line. `counts` says how often each cell occurs."""
    if name in request.text:
        return np.array([cell.strip() for cell in cells], object)
    joined = "\n".join(cells)
    needed = name in request.positions
    lenient = not needed and bool(IDENTIFIER.fullmatch(name))
    if lenient and _NOT_ORDINARY.search(joined):
        return _times_or_text(cells)
    if decimal == "." and not _FOREIGN.search(joined):
        with contextlib.suppress(ValueError):
            return np.array(cells, float)
    parsed = {cell: parse(cell, decimal) for cell in set(cells)}
    bad = np.array([parsed[cell] is None for cell in cells])
    if not bad.any():
        return np.array([parsed[cell] for cell in cells], float)
    meant = {cell: is_number(cell) or is_adorned(cell) for cell in parsed}
    numeric = np.array([meant[cell] for cell in cells])
    weights = np.ones(len(cells)) if counts is None else counts
    if lenient or weights[numeric].sum() < weights[bad & ~numeric].sum():
        column = _times_or_text(cells)
        if not needed or column.dtype.kind == "M":
            return column
    at = int(bad.argmax())
    cause = (
        f"does not use the file's decimal mark {decimal!r}"
        if is_number(cells[at])
        else "is not a number"
    )
    otherwise = "" if needed else ", or keep the column as text (text=, or --var without it)"
    raise ValueError(
        f"line {line_of(at)}: {cells[at].strip()[:40]!r} in column {name!r} {cause}. "
        f"Mend or empty the cell{otherwise}."
    )
