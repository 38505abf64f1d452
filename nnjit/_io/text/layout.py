"""Working out a text table's layout from its first lines: delimiter, header, and where data starts."""

import collections
import csv
import re
from typing import NamedTuple

from ..._xarray.axes import axis_of
from .cells import NARROW, is_missing, is_number

BLANKS = " "  # as a delimiter: any run of spaces and tabs
COMMENT_MARKS = ("#", "%", "!", "//", ">")
_MARKED_CELL = re.compile(r"\s*(#(N/A|[A-Z/0_]+[!?]|#+[,;\t]\S)|>=?[0-9])")
_SAMPLE_LINES = 200
_UNIT = re.compile(r"""(.+?)\s*[\[(]\s*(?:units?\s*=\s*)?["']?(.*?)["']?\s*[\])]""")
_UNIT_WORD = re.compile(
    r"[\[(].*[\])]|-?|k?m|ft|[mc]m|nt|ppm|%|deg\w*|°\w?|met(er|re)s?|mgal|h?pa|k|s|m/s|utc",
    re.IGNORECASE,
)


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
    if len(expected) > 1 and not any(is_number(cell) or is_missing(cell) for cell in expected[:2]):
        return False
    if (
        len(cells) == len(numeric)
        and any(cells)
        and all(is_number(c) or is_missing(c) for c in expected)
        and any(expected)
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


def name_and_unit(cell: str) -> tuple[str, str]:
    """From 'depth (m)', 'depth [m]' or 'depth[unit="m"]'."""
    cell = " ".join(cell.translate(NARROW).split())
    match = _UNIT.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def _names_axes(cells: list[str]) -> bool:
    return {"X", "Y"} <= {axis_of(name_and_unit(cell)[0], {}) for cell in cells}


def _header(
    lines: list[str], delimiter: str, numeric: list[bool], last_empty: bool
) -> tuple[list[str], list[str]]:
    """The header's cells and any row of units, from the lines above the data."""
    width = len(numeric)
    units = list[str]()
    for number, line in reversed(list(enumerate(lines, 1))):
        cells = _header_cells(
            line.lstrip().lstrip("#%!/>") if is_comment(line) else line, delimiter, width
        )
        cells += [""] * (last_empty and len(cells) == width - 1)
        if not any(cells) or not re.search(r"\w|%", "".join(cells)):
            continue
        if (
            len(cells) == width
            and not units
            and all(map(_UNIT_WORD.fullmatch, cells))
            and number > 1
        ):
            units = [cell.strip("[]()") for cell in cells]
        elif len(cells) == width and (
            _names_axes(cells) or (not is_comment(line) and 2 * sum(map(bool, cells)) > width)
        ):
            return cells, units
        elif _names_axes(cells) and not is_comment(line):
            raise ValueError(
                f"line {number} names {len(cells)} columns, but the rows have {width}. Make them "
                "agree."
            )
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


def find_layout(data: bytes) -> Layout:
    """The layout of a table in UTF-8."""
    lines = _first_lines(data)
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
    header, unit_row = _header(lines[:start], delimiter, numeric, last_empty)
    if not header:
        count = len(numeric) - last_empty
        names = (
            ["x", "value"]
            if count == 2
            else ["x", "y", "z", "value", *(f"value_{i}" for i in range(2, count - 2))][:count]
        )
        return Layout(delimiter, start, [], names + [""] * last_empty, [""] * len(numeric), numeric)
    named = [name_and_unit(cell) for cell in header]
    names = [name for name, _ in named]
    units = [unit for _, unit in named]
    for i, name in enumerate(list(names)):
        if name and [n for n, _ in named].count(name) > 1:
            names[i] = " ".join(header[i].split())
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise ValueError(f"the header has {twice[0]!r} twice. Rename one.")
    return Layout(
        delimiter,
        start,
        header,
        names,
        [a or b for a, b in zip(units, unit_row or units, strict=True)],
        numeric,
    )
