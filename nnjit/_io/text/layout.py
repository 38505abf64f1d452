"""Working out a text table's layout from its first lines: delimiter, header, and where data starts."""

import collections
import csv
import re
from typing import NamedTuple

from ..._xarray.axes import axis_of
from ..names import name_and_unit, unused_name
from .cells import is_missing, is_number

BLANKS = " "  # as a delimiter: any run of spaces and tabs
COMMENT_MARKS = ("#", "%", "!", "//", ">")
_MARKED_CELL = re.compile(r"\s*(#(N/A|[A-Z/0_]+[!?]|#+[,;\t]\S)|>=?[0-9])")
_SAMPLE_LINES = 200
_MOST_COLUMNS = 20_000
_UNIT_WORD = re.compile(
    r"[\[(].*[\])]|-?|k?m|ft|[mc]m|nt|ppm|%|deg\w*|°\w?|met(er|re)s?|mgal|h?pa|k|s|m/s|utc",
    re.IGNORECASE,
)
_COMPOUND_UNIT = re.compile(
    r".*([/^°%µ²³]|[a-zA-Z]-\d$).*|psu|dbar|mbar|ppb|yr|kg|g", re.IGNORECASE
)
# A Geosoft column.
_CHANNEL = re.compile(r"(?!(?i:export|database)$)[^\W\d][^\s:]*( ?[\[(].*[\])])?")


class Layout(NamedTuple):
    """`start` counts the lines before the data. `header` is empty if there is none."""

    delimiter: str
    start: int
    header: list[str]
    names: list[str]
    units: list[str]
    numeric: list[bool]


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter == BLANKS and '"' not in line:
        return line.split()
    line = line.strip().replace("\t", " ") if delimiter == BLANKS else line
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]


def is_comment(line: str) -> bool:
    """Whether the line starts with a comment mark, and not with a cell such as #DIV/0! or >100."""
    return line.lstrip().startswith(COMMENT_MARKS) and not _MARKED_CELL.match(line)


def could_be_row(comment: str, delimiter: str, numeric: list[bool]) -> bool:
    """Whether a comment's mark might rather start a row's first cell, as in #13 or !Kung."""
    cells = split(comment, delimiter)
    whole = len(cells) == len(numeric) and _is_data(cells, numeric)
    return (
        whole and not numeric[0] and bool(re.match(r"\W+\w\S*$", cells[0]) and " " not in cells[0])
    )


def _columns(lines: list[str], delimiter: str) -> tuple[float, list[bool]]:
    """The fraction of lines that have the commonest width, and which of those columns are numbers."""
    rows = [cells for line in lines if any(map(is_number, cells := split(line, delimiter)))]
    if not rows:
        return 0.0, []
    width, count = collections.Counter(map(len, reversed(rows))).most_common(1)[0]
    columns = zip(*(cells for cells in rows if len(cells) == width), strict=True)
    filled = [[cell for cell in column if not is_missing(cell)] for column in columns]
    return count / len(lines), [2 * sum(map(is_number, column)) >= len(column) for column in filled]


def _delimiter(lines: list[str]) -> tuple[str, list[bool]]:
    found = {delimiter: _columns(lines, delimiter) for delimiter in ("\t", ";", "|", ",", BLANKS)}
    found = {delimiter: fit for delimiter, fit in found.items() if len(fit[1]) > 1}
    if not found:
        raise ValueError(
            "no line has two or more columns with numbers. It must be a table of samples."
        )
    steadiest = max(fraction for fraction, _ in found.values())

    def merit(delimiter: str) -> tuple[bool, float]:
        fraction, numeric = found[delimiter]
        # Commas and blanks also occur within cells, and the others hardly ever do. But tabs may
        # be mixed with blanks, and then blanks find many more numbers.
        certain = delimiter in "\t;|" and fraction >= 0.8 * steadiest and sum(numeric) >= 2
        if delimiter == "\t" and BLANKS in found:
            certain &= sum(found[BLANKS][1]) <= len(numeric) + 1
        return certain, fraction * sum(numeric) / len(numeric)

    best = max(found, key=merit)
    return best, found[best][1]


def _is_data(cells: list[str], numeric: list[bool]) -> bool:
    """Half a row of numbers makes a line data, so that a faulty first row is reported, not skipped."""
    expected = [cell for cell, is_numeric in zip(cells, numeric, strict=False) if is_numeric]
    if sum(cell.isidentifier() and bool(_UNIT_WORD.fullmatch(cell)) for cell in expected) > 1:
        return False  # units, of which some may be numbers, such as 1
    if len(expected) > 1 and not any(is_number(cell) or is_missing(cell) for cell in expected[:2]):
        return False
    if (
        len(cells) == len(numeric)
        and any(cells)
        and all(is_number(c) or is_missing(c) for c in expected)
        and any(cell.strip("-") for cell in expected)  # dashes alone rule off a header
    ):
        return True
    return 2 * sum(map(is_number, expected)) >= max(min(sum(numeric), 4), 1)


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    cells = split(line, delimiter)
    if delimiter == BLANKS and '"' not in line.split("[")[0]:
        cells = re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?|[\[(][^\])]*[\])]", line)
        cells = split(line, delimiter) if len(split(line, delimiter)) == width else cells
        wide = re.split(r"\s{2,}|\t", line.strip())
        cells = wide if len(cells) != width and len(wide) == width else cells
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


def _names_axes(cells: list[str]) -> bool:
    return {"X", "Y"} <= {axis_of(name_and_unit(cell)[0], {}) for cell in cells}


def _is_units_row(cells: list[str], above: list[str]) -> bool:
    """Whether a line is the units of the line above it, and not the header."""
    if all(map(_UNIT_WORD.fullmatch, cells)):
        return True
    if any(axis_of(name_and_unit(cell)[0].split("/")[0], {}) in ("X", "Y") for cell in cells):
        return False
    filled = [cell for cell in cells if cell]
    like_units = sum(bool(_UNIT_WORD.fullmatch(c) or _COMPOUND_UNIT.fullmatch(c)) for c in filled)
    return _names_axes(above) or (all(above) and 2 * like_units > len(filled))


def _header(
    lines: list[str], delimiter: str, width: int, last_empty: bool, header_is_comment: bool
) -> tuple[list[str], list[str]]:
    """The header's cells and any row of units, from the lines above the data."""
    candidates = []
    for number, line in enumerate(lines, 1):
        commented = is_comment(line)
        cells = _header_cells(
            line.lstrip().lstrip("#%!/>") if commented else line, delimiter, width
        )
        cells += [""] * (last_empty and len(cells) == width - 1)
        if re.search(r"\w|%|°", "".join(cells)):
            candidates.append((number, commented, cells))
    units = list[str]()
    while candidates:
        number, commented, cells = candidates.pop()
        if len(cells) != width:
            if _names_axes(cells) and not commented:
                raise ValueError(
                    f"line {number} names {len(cells)} columns, but the rows have {width}. Make "
                    "them agree."
                )
            continue
        above = [c for _, mark, c in candidates[-2:] if len(c) == width and mark <= commented]
        likely_header = next(filter(_names_axes, above), above[-1] if above else [""])
        if number > 1 and (not units or above) and _is_units_row(cells, likely_header):
            units = [cell.strip("[]()") for cell in cells]
        elif _names_axes(cells) or (not commented and 2 * sum(map(bool, cells)) > width):
            return cells, units
        elif commented and header_is_comment and all(map(_CHANNEL.fullmatch, cells)):
            return cells, units
    return [], []


def _first_lines(data: bytes) -> list[str]:
    """Enough lines to judge by. A quoted cell that spans several joins them, and leaves blanks."""
    lines = list[str]()
    taken = 0
    for match in re.finditer(rb"([^\n]*)(?:\n|$)", data):
        lines.append(line := match[1].decode())
        taken += bool(line.strip()) and not is_comment(line)
        if taken == _SAMPLE_LINES:
            break
    odd = [i for i, line in enumerate(lines) if line.count('"') % 2 and not is_comment(line)]
    for first, last in zip(odd[::2], odd[1::2], strict=False):
        if re.search(r'(^|[,;\t|])"[^"]*$', lines[first].replace('""', "")):
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def named_layout(
    delimiter: str, start: int, header: list[str], unit_row: list[str], numeric: list[bool]
) -> Layout:
    """The layout of a table with this header. Repeated names get their units, or else a number."""
    named = [name_and_unit(cell) for cell in header]
    counts = collections.Counter(name for name, _ in named)
    names: list[str] = []
    for cell, (name, _) in zip(header, named, strict=True):
        if name and counts[name] > 1:
            name = " ".join(cell.split())
            if name in names and axis_of(name, {}) in ("X", "Y"):
                raise ValueError(f"the header has the position {name!r} twice. Rename one.")
            name = unused_name(name, [*names, *counts]) if name in names else name
        names.append(name)
    units = [unit or (unit_row[i] if unit_row else "") for i, (_, unit) in enumerate(named)]
    return Layout(delimiter, start, header, names, units, numeric)


def _check_width(lines: list[str]) -> None:
    for number, line in enumerate(lines, 1):
        if len(line) > _MOST_COLUMNS and len(re.findall(r"[,;|\t]| +", line)) >= _MOST_COLUMNS:
            raise ValueError(f"line {number} has over {_MOST_COLUMNS:,} cells, which is the limit.")


def find_layout(data: bytes, header_is_comment: bool = False) -> Layout:
    """The layout of a table in UTF-8. A comment is its header if it names the axes, or is said to be."""
    lines = _first_lines(data)
    _check_width(lines)
    sample = [line for line in lines if line.strip() and not is_comment(line)]
    if not sample:
        raise ValueError("it has no rows of data.")
    delimiter, numeric = _delimiter(sample)
    rows = [split(line, delimiter) for line in lines]
    start = next(
        (
            i
            for i, (line, cells) in enumerate(zip(lines, rows, strict=True))
            if (not is_comment(line) or could_be_row(line, delimiter, numeric))
            and _is_data(cells, numeric)
        ),
        None,
    )
    if start is None:
        raise ValueError("it has no rows of numbers.")
    last_empty = not any(cells[-1] for cells in rows[start:] if len(cells) == len(numeric))
    header, unit_row = _header(
        lines[:start], delimiter, len(numeric), last_empty, header_is_comment
    )
    if not header:
        count = len(numeric) - last_empty
        names = ["x", "y", "z", "value", *(f"value_{i}" for i in range(2, count - 2))][:count]
        if count == 2:
            names = ["x", "value"]
        return Layout(delimiter, start, [], names + [""] * last_empty, [""] * len(numeric), numeric)
    return named_layout(delimiter, start, header, unit_row, numeric)
