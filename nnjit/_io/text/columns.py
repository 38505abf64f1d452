"""Deciding whether a column of cells is numbers, times or text."""

import contextlib
import re
from collections.abc import Callable, Sequence

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import warn
from ..request import Request
from .cells import is_adorned, is_number, parse
from .dates import AmbiguousDatesError, parse_dates

# A column of such a name is text unless every cell is an ordinary number.
IDENTIFIER = re.compile(
    r"(.*[_ ])?(id|name|code|station|stn|site|line|well|hole|holeid|bhid|sample|label)",
    re.IGNORECASE,
)
_NOT_ORDINARY = re.compile(
    r"^\s*(0[0-9]|[0-9]{16}|[0-9]+[a-zA-Z])|^[a-zA-Z]+[-_]?[0-9]", re.MULTILINE
)
_FOREIGN = re.compile(r"[^0-9eE+\-.\n ]")


def may_be_text(name: str, request: Request) -> bool:
    """Whether a column is text unless all its cells are ordinary numbers."""
    return bool(IDENTIFIER.fullmatch(name)) or (request.lenient and name not in request.positions)


def _times_or_text(cells: Sequence[str], name: str, request: Request) -> Array:
    """Times if the cells are all dates, and else the text as it was written."""
    times = None
    try:
        times = parse_dates(cells, only_iso=bool(IDENTIFIER.fullmatch(name)))
    except AmbiguousDatesError as error:
        message = f"in column {name!r}, {error}. Write its dates as 2020-01-31"
        if name in (*request.positions, *request.named, *request.tested):
            raise AmbiguousDatesError(f"{message}.") from None
        if not request.lenient:
            warn(f"Kept as text: {message}, or convert it with pandas.to_datetime.")
    return np.array([cell.strip() for cell in cells], object) if times is None else times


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
    lenient = not needed and may_be_text(name, request)
    if lenient and _NOT_ORDINARY.search(joined):
        return _times_or_text(cells, name, request)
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
        column = _times_or_text(cells, name, request)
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
