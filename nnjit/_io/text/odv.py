"""Ocean Data View spreadsheets, in which a station is described on its first row alone."""

import re

import numpy as np
import xarray as xr

from ..names import name_and_unit, unused_name
from ..request import Reading
from ..tables import row_dimension
from .columns import convert

_HEADER = re.compile(rb"(?:[ \t]*(?://[^\n]*)?\n)*(Cruise(?::\S*)?([\t;])Station\b[^\n]*)")
_TYPE_TAG = re.compile(r":(METAVAR|PRIMARYVAR|DOUBLE|FLOAT|INTEGER|SHORT|BYTE|TEXT|INDEXED_TEXT).*")
_FLAG = re.compile(r"Q[VF](:.*)?")


def is_odv(data: bytes) -> bool:
    """Whether the header starts with Cruise and Station, and has the marks of ODV's own."""
    match = _HEADER.match(data[: 2**22])
    return bool(match and re.search(rb"\[degrees_east\]|Lon \(\S+E\)|[\t;]Q[VF]\b", match[1]))


def _names_and_units(header: list[str]) -> dict[str, str]:
    """A quality flag is named after the column before it, unless it is for the whole sample."""
    units: dict[str, str] = {}
    previous = ""
    for cell in header:
        name, unit = name_and_unit(_TYPE_TAG.sub("", cell))
        if not _FLAG.fullmatch(name):
            name = "time" if name.lower().startswith("yyyy-mm-dd") else name
            previous = name
        else:
            target = name.split(":", 2)[2:] or [previous]
            name = f"{target[0]} flag"
        units[unused_name(name, units)] = unit
    return units


def read_odv(data: bytes, reading: Reading) -> xr.Dataset:
    """A row for each sample, with its station's columns filled in."""
    match = _HEADER.match(data[: 2**22])
    assert match is not None
    delimiter = match[2].decode()
    header = match[1].decode().rstrip(delimiter).split(delimiter)
    units = _names_and_units(header)
    width = len(units)
    lines = []
    rows = []
    header_line = data.count(b"\n", 0, match.end()) + 1
    for number, line in enumerate(data[match.end() :].decode().split("\n"), header_line):
        if line.strip(f" {delimiter}") and not line.startswith("//"):
            cells = line.rstrip(delimiter).split(delimiter)
            if len(cells) > width:
                raise ValueError(
                    f"line {number} has {len(cells)} cells where the table has {width}."
                )
            lines.append(number)
            rows.append(cells + [""] * (width - len(cells)))
    if not rows:
        raise ValueError("it has no rows of data.")

    # The station's columns are those that every row after a station's first leaves empty.
    starts = np.array([any(row[:2]) for row in rows])
    later = (row for row, is_start in zip(rows, starts, strict=True) if not is_start)
    station_columns = min((next(i for i, c in enumerate(row) if c) for row in later), default=0)
    station_row = np.maximum.accumulate(np.where(starts, np.arange(len(rows)), 0))

    request = reading.request(list(units))
    variables = {}
    for i, (name, unit) in enumerate(units.items()):
        if name in request.unused:
            continue
        chosen = station_row if i < station_columns else range(len(rows))
        cells = [rows[row][i] for row in chosen]
        own = request if unit else request._replace(lenient=True)
        column = convert(cells, name, reading.decimal or ".", own, lines.__getitem__)
        attrs: dict[str, object] = {"units": unit} if unit and column.dtype.kind == "f" else {}
        if _FLAG.fullmatch(header[i]) and column.dtype.kind == "f":
            attrs["flag_values"] = np.unique(column[~np.isnan(column)])
        variables[name] = (row_dimension(units), column, attrs)
    return xr.Dataset(variables)
