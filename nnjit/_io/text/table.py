"""A text file as a Dataset."""

import contextlib
from pathlib import Path

import numpy as np
import xarray as xr

from ..._base.errors import warn
from ..tables import ChooseColumns, row_dimension
from .decoding import read_text
from .layout import find_layout
from .python_parser import parse_by_line


def read_text_table(
    path: Path, encoding: str | None, decimal: str | None, choose: ChooseColumns
) -> xr.Dataset:
    """Read with Arrow if it can, and otherwise line by line."""
    data, guessed = read_text(path, encoding)
    layout = find_layout(data)
    offset = 0
    request = choose([name for name in layout.names if name])
    columns = None
    for _ in range(layout.start):
        offset = data.index(b"\n", offset) + 1
    with contextlib.suppress(ImportError, ValueError):
        from .arrow_parser import parse_with_arrow

        columns = parse_with_arrow(data, offset, layout, decimal, request)
    columns = columns or parse_by_line(data[offset:].decode(), layout, decimal, request)
    if guessed and not data[offset:].isascii():
        warn(
            f"{path} is not UTF-8, and is read as Windows-1252. If its text looks wrong, name its "
            "encoding."
        )
    variables = {}
    dim = row_dimension(layout.names)
    for i, column in columns.items():
        name = layout.names[i]
        unit = layout.units[i]
        if name or column.dtype.kind != "f" or not np.isnan(column).all():
            attrs = {"units": unit} if unit and column.dtype.kind == "f" else {}
            variables[name or f"column_{i + 1}"] = (dim, column, attrs)
    return xr.Dataset(variables)
