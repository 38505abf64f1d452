"""Columns as a Dataset, for all the readers of tables."""

import datetime
import decimal
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._xarray.systems import MAPPING_NAME, axis_attrs, mapping_variable
from .names import unused_name
from .request import POSITIONS

ROW_DIMENSIONS = ("sample", "row", "nnjit_row")


def row_dimension(names: Collection[Any]) -> str:
    """The name of the dimension along a table's rows, which no column may have."""
    return next(dim for dim in ROW_DIMENSIONS if dim not in names)


def as_array(column: Any) -> Array:
    """A pandas column as NumPy's numbers, times in UTC, or else objects."""
    import pandas as pd

    if column.dtype == object and (present := column.dropna()).size:
        if isinstance(present.iloc[0], decimal.Decimal):
            column = column.astype(float)
        elif isinstance(present.iloc[0], datetime.date):
            column = pd.to_datetime(column, utc=True)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    nullable = column.dtype.kind in "iuf" and not isinstance(column.dtype, np.dtype)
    return np.array(column.astype(float) if nullable else column)


def frame_columns(frame: Any, unused: Collection[Hashable] = ()) -> dict[Hashable, Array]:
    """A DataFrame's columns, and its index if that has a name."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    return {name: as_array(column) for name, column in frame.items() if name not in unused}


def as_table(columns: Mapping[Hashable, Array]) -> xr.Dataset:
    """The columns along one dimension."""
    dim = row_dimension(columns)
    return xr.Dataset({name: (dim, column) for name, column in columns.items()})


def as_placed_table(
    x: Array, y: Array, z: Array | None, columns: Mapping[Hashable, Array], crs: Any
) -> xr.Dataset:
    """Columns at the coordinates x and y, in a pyproj.CRS or in none. Any z is a variable."""
    own: dict[Hashable, Array] = {"x": x, "y": y} if z is None else {"x": x, "y": y, "z": z}
    for name, column in columns.items():
        clashes = name in own or name == MAPPING_NAME
        own[unused_name(str(name), [*own, *columns]) if clashes else name] = column
    ds = as_table(own).set_coords(["x", "y"])
    ds.encoding[POSITIONS] = ("x", "y")
    for name in ds.data_vars:
        ds.variables[name].encoding["coordinates"] = "x y"
    if crs is None:
        return ds
    ds.variables["x"].attrs = axis_attrs(crs, "X")
    ds.variables["y"].attrs = axis_attrs(crs, "Y")
    for name in ds.data_vars:
        ds.variables[name].attrs["grid_mapping"] = MAPPING_NAME
    return ds.assign_coords({MAPPING_NAME: mapping_variable(crs)})
