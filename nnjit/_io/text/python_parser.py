"""Reading any text table line by line, so that a fault is reported with its line."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from ..._base.arrays import Array
from ..._base.errors import warn
from ..request import Request
from .cells import is_ambiguous, is_number, proven_mark
from .columns import IDENTIFIER, convert
from .layout import BLANKS, Layout, could_be_row, is_comment, split
from .totals import TotalFinder


def _quoted_row(
    line: str, rest: Iterator[str], number: int, layout: Layout
) -> tuple[list[str], int]:
    """The cells of a row with quotes, and how many further lines they took."""
    lines = (f"{part}\n" for part in itertools.chain([line], rest))
    reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        raise ValueError(f"line {number} opens a quote that is never closed.") from None
    continuations = (part for cell in cells for part in cell.split("\n")[1:])
    if any(len(split(part, layout.delimiter)) >= len(layout.names) for part in continuations):
        raise ValueError(f"line {number} opens a quote that swallows the rows after it. Close it.")
    return cells, reader.line_num - 1


def _trimmed(cells: list[str], line: str, layout: Layout) -> list[str]:
    """The cells without a closing comment, and with trailing delimiters made to agree."""
    width = len(layout.names)
    if "#" in line and len(cells) >= width and layout.numeric[-1]:
        last, *comment = re.split(r"\s+#", " ".join(cells[width - 1 :]), maxsplit=1)
        if comment and is_number(last):
            return [*cells[: width - 1], last]
    while len(cells) > width and not cells[-1].strip():
        cells.pop()
    return [*cells, ""] if len(cells) == width - 1 and not layout.names[-1] else cells


def _rows(body: str, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells. Blank lines, comments and repeated headers are no rows."""
    delimiter = layout.delimiter
    header = layout.header
    width = len(layout.names)
    numeric = [
        layout.numeric[0] and not IDENTIFIER.fullmatch(layout.names[0]),
        *layout.numeric[1:],
    ]
    lines = iter(body.split("\n"))
    number = layout.start
    finder = TotalFinder(layout)
    totals = []
    for line in lines:
        number = number + 1
        further = 0
        if is_comment(line):
            if could_be_row(line, delimiter, numeric):
                raise ValueError(
                    f"line {number} could be a comment or a row. Put a space after its first mark "
                    "to skip it, or quote its first cell to keep it."
                )
            continue
        if delimiter == BLANKS:
            cells = split(line, BLANKS)
        elif '"' in line:
            cells, further = _quoted_row(line, lines, number, layout)
        else:
            cells = line.split(delimiter)
        cells = _trimmed(cells, line, layout)
        if finder.is_total(cells):
            totals.append(number)
        elif "".join(cells).strip() and list(map(str.strip, cells)) != header:
            if len(cells) != width:
                raise ValueError(
                    f"line {number} has {len(cells)} cells where the table has {width}: "
                    f"{line.strip()[:60]!r}. Mend or remove it."
                )
            yield number, cells
        number += further
    if totals:
        others = f", and {len(totals) - 1:,} more like it" if len(totals) > 1 else ""
        warn(f"Left out: line {totals[0]}, which is a row of totals{others}.")


def _decimal_mark(figures: list[list[str]], lines: Sequence[int], delimiter: str) -> str:
    """The mark that the numbers are seen to use. A cell such as 1,234 with the other is refused."""
    mark = proven_mark(itertools.chain(*figures))
    if mark is None:
        mark = "," if delimiter == ";" and any("," in "".join(c) for c in figures) else "."
    other = "." if mark == "," else ","
    for column in (column for column in figures if other in "".join(column)):
        for line, cell in zip(lines, column, strict=True):
            if other in cell and is_ambiguous(cell):
                raise ValueError(
                    f"line {line}: {cell.strip()!r} could be a fraction or thousands. Say which "
                    "mark is the decimal one (decimal=, --decimal)."
                )
    return mark


def parse_by_line(
    body: str, layout: Layout, decimal: str | None, request: Request
) -> dict[int, Array]:
    """The wanted columns, by their place in the table."""
    numbered = list(_rows(body, layout))
    if not numbered:
        raise ValueError("it has no rows of data.")
    lines, rows = zip(*numbered, strict=True)
    wanted = [i for i, name in enumerate(layout.names) if name not in request.unused]
    cells = {i: [row[i] for row in rows] for i in wanted}
    figures = [
        cells[i] for i in wanted if layout.numeric[i] and layout.names[i] not in request.text
    ]
    mark = decimal or _decimal_mark(figures, lines, layout.delimiter)
    return {i: convert(cells[i], layout.names[i], mark, request, lines.__getitem__) for i in wanted}
