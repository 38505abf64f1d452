"""A text file as a Dataset."""

import contextlib
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ..._base.arrays import Array
from ..._base.errors import warn
from ..._base.memory import check_memory
from ..names import matching
from ..request import HEADERLESS, Reading, Request
from ..source import Source
from ..tables import row_dimension
from .decoding import as_utf8
from .geosoft import as_plain_table, is_geosoft
from .gslib import gslib_layout
from .layout import Layout, find_layout, named_layout
from .odv import is_odv, read_odv
from .python_parser import parse_by_line

_BYTES_PER_BYTE = 20  # of text, once each cell is a Python object


def _with_names(layout: Layout, columns: Sequence[str]) -> Layout:
    """A headerless table's layout, with the names that the user gives its columns."""
    count = sum(map(bool, layout.names))
    if len(columns) != count or len(set(columns)) != count:
        raise ValueError(
            f"it has {count} columns and no header, so columns must give {count} different names."
        )
    header = [*columns, *layout.names[count:]]
    return named_layout(layout.delimiter, layout.start, header, [], layout.numeric)


def _parse(data: bytes, layout: Layout, decimal: str | None, request: Request) -> dict[int, Array]:
    """The wanted columns: with Arrow if it can, and otherwise line by line."""
    offset = 0
    for _ in range(layout.start):
        offset = data.index(b"\n", offset) + 1
    with contextlib.suppress(ImportError, ValueError):
        from .arrow_parser import parse_with_arrow

        return parse_with_arrow(data, offset, layout, decimal, request)
    check_memory(
        float(_BYTES_PER_BYTE * len(data)),
        "Reading this table line by line",
        "Split it, or make it regular and install the 'files' extra.",
    )
    return parse_by_line(data[offset:].decode(), layout, decimal, request)


def _read_table(data: bytes, reading: Reading) -> xr.Dataset:
    labels: dict[Hashable, Array] = {}
    if is_geosoft(data):
        data, labels = as_plain_table(data)
        layout = find_layout(data, header_is_comment=True)
    else:
        layout = gslib_layout(data) or find_layout(data)
    if reading.columns is not None and not layout.header:
        layout = _with_names(layout, reading.columns)
    labels = {name: own for name, own in labels.items() if not matching(name, layout.names)}
    request = reading.request([*filter(None, layout.names), *labels])

    variables: dict[Hashable, tuple[str, Array, dict[str, str]]] = {}
    dim = row_dimension(layout.names)
    for i, column in _parse(data, layout, reading.decimal, request).items():
        name = layout.names[i]
        unit = layout.units[i]
        if name or column.dtype.kind != "f" or not np.isnan(column).all():
            attrs = {"units": unit} if unit and column.dtype.kind == "f" else {}
            variables[name or f"column_{i + 1}"] = (dim, column, attrs)
    ds = xr.Dataset(variables)
    for label, column in labels.items():
        if label not in request.unused and len(column) >= ds.sizes[dim]:
            ds[label] = dim, column[len(column) - ds.sizes[dim] :]  # a header may be counted first
    ds.encoding[HEADERLESS] = not layout.header
    return ds


def read_text_table(source: Source, reading: Reading) -> xr.Dataset:
    """A table in any of the layouts that people and their programs write."""
    check_memory(2.0 * source.size, "Its text", "Split it, or convert it to Parquet.")
    with source.open() as file:
        data, guessed = as_utf8(file.read(), reading.encoding)
    ds = read_odv(data, reading) if is_odv(data) else _read_table(data, reading)
    texts = (variable.values for variable in ds.variables.values() if variable.dtype == object)
    if guessed and not all("".join(set(column)).isascii() for column in texts):
        warn(
            f"{source.path} is not UTF-8, and is read as Windows-1252. If its text looks wrong, "
            "name its encoding."
        )
    return ds
