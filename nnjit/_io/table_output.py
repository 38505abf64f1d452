"""Results as a table with a row for each target and step: CSV or Parquet."""

import math
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base.memory import check_memory
from .._xarray.axes import bounds_in
from .._xarray.systems import is_mapping
from .text.cells import parse

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")  # how one starts, for a spreadsheet
_BYTES_PER_CELL = 32


def _as_frame(ds: xr.Dataset) -> Any:
    """The coordinates and then the variables, broadcast together."""
    import pandas as pd

    skipped = bounds_in(ds)
    names: list[Hashable] = [
        name
        for name in (*ds.coords, *ds.data_vars)
        if name not in skipped and not is_mapping(ds.variables[name])
    ]
    widest_first = sorted((ds.variables[name] for name in names), key=lambda v: -v.ndim)
    sizes = {dim: ds.sizes[dim] for variable in widest_first for dim in variable.dims}
    size = float(_BYTES_PER_CELL * len(names) * math.prod(sizes.values()))
    check_memory(size, "The table", "Write .nc or .zarr instead.")
    columns = {}
    for dim in sizes:
        if dim not in ds.coords and not any(ds[name].dims == (dim,) for name in ds.coords):
            columns[dim] = ds[dim].variable  # so that its steps can be told apart
    columns |= {name: ds.variables[name].to_base_variable() for name in names}
    return pd.DataFrame({str(n): v.set_dims(sizes).values.ravel() for n, v in columns.items()})


def _kept_as_text(value: Any) -> Any:
    """With an apostrophe before text that a spreadsheet would run."""
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    if isinstance(value, str) and _FORMULA.match(value):
        return value if parse(value, ".") is not None else f"'{value}"
    return value


def write_csv(ds: xr.Dataset, path: Path) -> None:
    """In UTF-8. Missing values are empty, and whole numbers have no decimal point."""
    frame = _as_frame(ds)
    for name, column in frame.items():
        if column.dtype.kind not in "biufcmM":
            frame[name] = column.astype(object).map(_kept_as_text)
        elif column.dtype.kind == "f" and (np.abs(column.dropna()) < 2**53).all():
            if (column.dropna() % 1 == 0).all():
                frame[name] = column.astype("Int64")
    # With this line ending, a carriage return within a cell is quoted too.
    frame.rename(columns=_kept_as_text).to_csv(path, index=False, lineterminator="\r\n")


def write_parquet(ds: xr.Dataset, path: Path) -> None:
    """Missing values are null."""
    _as_frame(ds).to_parquet(path, index=False)
