"""Excel and OpenDocument workbooks. A sheet is read as text is, since people lay it out alike."""

import csv
import datetime
import io
from typing import Any

import xarray as xr

from .._base.errors import listed, require, warn
from .request import Reading
from .source import Source
from .text.table import read_text_table


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def _as_text(rows: list[list[Any]]) -> bytes:
    """The rows between tabs, without the empty columns on their left."""
    margin = min(next((i for i, cell in enumerate(row) if cell != ""), len(row)) for row in rows)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(map(_cell_text, row[margin:]) for row in rows)
    return text.getvalue().encode()


def _has_table(rows: list[list[Any]]) -> bool:
    """Whether several rows have several numbers, which may be stored as text."""

    def is_number(cell: Any) -> bool:
        return isinstance(cell, float | int) or str(cell).lstrip("-")[:1].isdigit()

    return sum(sum(map(is_number, row)) > 1 for row in rows[:200]) > 1


def read_workbook(source: Source, reading: Reading) -> xr.Dataset:
    """The first sheet that has a table of numbers."""
    calamine = require("python_calamine", "excel", "Reading a workbook")
    try:
        with source.open() as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except calamine.CalamineError as error:
        raise ValueError(f"it is not a workbook that can be opened ({error}).") from None
    names = [name for name, rows in sheets.items() if _has_table(rows)]
    if not names:
        raise ValueError("no sheet has a table of numbers.")
    if len(names) > 1:
        warn(
            f"{source.path} has tables in the sheets {listed(map(repr, names))}, and the first is "
            "read. For another, move it to the front."
        )
    return read_text_table(Source.of_bytes(source.path, _as_text(sheets[names[0]])), reading)
