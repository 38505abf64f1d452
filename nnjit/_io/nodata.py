"""The numbers that a user says mean missing."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._xarray.axes import axis_of
from .._xarray.decoding import extremes
from .._xarray.quantities import is_usual_nodata


def _is_stray(mark: float, values: Array) -> bool:
    """Whether a number among positions can only be a mark: 0 is a place, unless all are far from it."""
    low, high = extremes(values[values != mark])
    return is_usual_nodata(mark) or (low < high and max(low - mark, mark - high) > high - low)


def mask_nodata(
    ds: xr.Dataset, nodata: Any, positions: Collection[Hashable] | None = None
) -> xr.Dataset:
    """The Dataset with NaN wherever a number is one of `nodata`.

    By default, the positions are what looks like an X or a Y.
    """
    if nodata is None or not np.size(nodata):
        return ds
    if positions is None:
        positions = [n for n, v in ds.variables.items() if axis_of(n, v.attrs) in ("X", "Y")]
    masked = {}
    for name, variable in ds.variables.items():
        if variable.dtype.kind in "iuf" and variable.ndim and name not in ds.xindexes:
            marks = np.asarray(
                nodata, variable.dtype if variable.dtype.kind == "f" else float
            ).ravel()
            if name in positions:
                marks = marks[[_is_stray(mark, variable.values) for mark in marks]]
            is_marked = np.isin(variable.data, marks)
            masked[name] = variable.copy(data=np.where(is_marked, np.nan, variable.data))
    return ds.assign(masked).set_coords(list(ds.coords))
