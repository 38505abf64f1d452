"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable

from ..names import NARROW

MISSING = frozenset(
    {
        "",
        "nan",
        "-nan",
        "+nan",
        "na",
        "n/a",
        "#n/a",
        "<na>",
        "null",
        "none",
        "-",
        "--",
        "?",
        "\\n",
        ".",
        "*",
    }
)
_EXPONENT = r"(?:[eEdD][+-]?[0-9]+)?"
# Fortran drops the E from an exponent past 99. Without a fraction that is an identifier: 2020-001.
_PLAIN = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+){_EXPONENT}"
        rf"|[+-]?[0-9]?[{mark}][0-9]{{4,}}[+-][0-9]{{3}}"
    )
    for mark in ".,"
}
_SPACES = " '\u00a0\u202f\u2019"
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other}{_SPACES}])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:{re.escape(mark)}[0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
# A number with something stuck to it: (2.5), 2.5-, <0.1, 12 m, 3.5km, 40%.
_ADORNED = re.compile(
    r"[(<>~≤≥±$€£]\s*-?[0-9.,]+\)?|-?[0-9][0-9.,]*(?:[-%]|\s+\D{1,6}|°.*)|-?[0-9]*[.,][0-9]+\D{1,6}"
)


def _normalised(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.translate(NARROW).strip()


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or says that it has no value."""
    return cell.strip().lower() in MISSING


def parse(cell: str, decimal: str) -> float | None:
    """The cell's number, NaN if it is missing, or None if it is not a number."""
    text = _normalised(cell)
    if _PLAIN[decimal].fullmatch(text):
        text = re.sub(r"[dD]|(?<=[0-9])(?=[+-])", "e", text)
    elif grouped := _GROUPED[decimal].fullmatch(text):
        text = text.replace(grouped[1], "")
    elif not _INFINITE.fullmatch(text):
        return math.nan if is_missing(text) else None
    return float(text.replace(decimal, "."))


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return (
        not is_missing(cell)
        and not cell.endswith(",")
        and any(parse(cell, mark) is not None for mark in ".,")
    )


def is_adorned(cell: str) -> bool:
    """Whether the cell was meant as a number, though it cannot be read as one."""
    return bool(_ADORNED.fullmatch(_normalised(cell)))


def is_ambiguous(cell: str) -> bool:
    """Whether the decimal mark decides its value, as for 1,234."""
    point = parse(cell, ".")
    comma = parse(cell, ",")
    return point is not None and comma is not None and point != comma and not math.isnan(point)


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in one way only."""
    for cell in cells:
        if "." in cell or "," in cell:
            fits = [mark for mark in ".," if parse(cell, mark) is not None]
            if len(fits) == 1:
                return fits[0]
    return None
