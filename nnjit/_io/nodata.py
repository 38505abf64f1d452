"""The numbers that a user says mean missing."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._xarray.axes import axis_of
from .._xarray.chunk_bounds import noted_ranges, range_of
from .._xarray.quantities import is_usual_nodata


def _is_stray(mark: float, position: xr.Variable) -> bool:
    """Whether a number among positions can only be a mark: 0 is a place, unless all are far from it."""
    declared = noted_ranges(position)
    if declared is not None and not declared.min() <= mark <= declared.max():
        return False
    if is_usual_nodata(mark):
        return True
    low, high = range_of(position.where(position != mark))
    return low < high and max(low - mark, mark - high) > high - low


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
                marks = marks[[_is_stray(mark, variable) for mark in marks]]
                if variable.chunks and not len(marks):
                    continue
            is_marked = np.isin(variable.data, marks)
            masked[name] = variable.copy(data=np.where(is_marked, np.nan, variable.data))
    return ds.assign(masked).set_coords(list(ds.coords))
