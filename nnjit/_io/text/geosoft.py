"""Geosoft XYZ: comments start with a slash, and rows such as "Line 100" head each flight line."""

import re
from collections.abc import Hashable

import numpy as np

from ..._base.arrays import Array

# Each starts at the newline before it, which is much quicker to search for than the start of a line.
_MARKER = re.compile(
    rb"\n[ \t]*(Line|Tie|Base|Test|Trend|Special|Random)[ \t]+([^\s,;]*\d[^\s,;]*)[ \t,]*(?=\n|$)",
    re.IGNORECASE,
)
_COMMENT = re.compile(rb"\n[ \t]*/[^\n]*")
_ROW = re.compile(rb"\n[ \t]*[^\s/]")
_FIRST_COMMENT = re.compile(rb"\s*/(?!/)(\W|[^/,;\n]*\n)")


def is_geosoft(data: bytes) -> bool:
    """Whether it starts with a comment of one slash, or has several flight lines."""
    if _FIRST_COMMENT.match(data):
        return True
    first = _MARKER.search(b"\n" + data[: 2**14])
    return first is not None and _MARKER.search(data, first.end()) is not None


def as_plain_table(data: bytes) -> tuple[bytes, dict[Hashable, Array]]:
    """The text with the same line numbers, and each row's line and kind of line, if it has them.

    Comments above the first row stay, marked by #. The others and the markers become blank.
    """
    above, *rest = _MARKER.split(b"\n" + data)
    kinds = [""] + [kind.decode() for kind in rest[0::3]]
    numbers = [""] + [number.decode() for number in rest[1::3]]
    pieces = [above, *rest[2::3]]
    text = b"\n".join(pieces)
    first_row = _ROW.search(text)
    start = first_row.start() if first_row else len(text)
    head = re.sub(rb"\n[ \t]*/+", b"\n#", text[:start])
    table = (head + _COMMENT.sub(b"\n", text[start:]))[1:]
    if not rest:
        return table, {}
    counts = [len(_ROW.findall(piece)) for piece in pieces]
    labels = {"line": numbers, "line_type": kinds}
    return table, {name: np.repeat(np.array(own, object), counts) for name, own in labels.items()}
