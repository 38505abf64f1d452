"""GSLIB and Geo-EAS tables: a title, the number of columns, a line with each one's name, the rows."""

import re

from .cells import is_missing, is_number
from .layout import BLANKS, Layout, named_layout, split

_COUNT = re.compile(rb"[^\n]*\n[ \t]*(\d{1,4})(?:[ \t,][^\n]*)?\n")


def gslib_layout(data: bytes) -> Layout | None:
    """The table's layout, or None if it is not of this kind."""
    match = _COUNT.match(data)
    if match is None or (count := int(match[1])) < 2:
        return None
    lines = [line.decode(errors="replace") for line in data[match.end() : 2**20].split(b"\n")]
    names = [line.strip().strip(",") for line in lines[:count]]
    first_row = next((line for line in lines[count:] if line.strip()), "")
    if not all(name and not is_number(re.split(r"[\s,;]", name)[0]) for name in names):
        return None
    for delimiter in (BLANKS, ","):
        cells = split(first_row, delimiter)
        if len(cells) == count and all(is_number(cell) or is_missing(cell) for cell in cells):
            return named_layout(delimiter, 2 + count, names, [], [True] * count)
    return None
