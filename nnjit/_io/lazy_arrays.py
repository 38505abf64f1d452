"""A Dataset's variables as dask arrays, in chunks along the samples."""

import math
from typing import Any

import numpy as np
import xarray as xr

from .source import naming_file

_BYTES_IN_CHUNK = 2**26


class _Named:
    """An array that is read as it is indexed, and whose errors say which file it is in."""

    def __init__(self, variable: xr.Variable, label: str) -> None:
        self._variable = variable
        self._label = label
        self.shape = variable.shape
        self.ndim = variable.ndim
        self.dtype = variable.dtype

    def __getitem__(self, index: Any) -> Any:
        with naming_file(self._label):
            return self._variable[index].values


def _chunk_shape(variable: xr.Variable, most: int) -> tuple[int, ...]:
    """Whole stored chunks, with about `most` samples along the longest axis."""
    preferred = variable.encoding.get("preferred_chunks", {})
    longest = variable.shape.index(max(variable.shape))
    shape = [preferred.get(dim, size) for dim, size in variable.sizes.items()]
    stored = preferred.get(variable.dims[longest], 1)
    across = math.prod(shape) // max(shape[longest], 1) * variable.dtype.itemsize
    rows = min(most, _BYTES_IN_CHUNK // max(across, 1))
    shape[longest] = max(rows // stored, 1) * stored
    return tuple(max(size, 1) for size in shape)


def in_chunks(ds: xr.Dataset, most: int, label: str) -> xr.Dataset:
    """With about `most` samples to a chunk. `label` is the name of its file."""
    import dask.array as da

    lazy = {}
    for name, variable in ds.variables.items():
        is_plain = isinstance(variable.dtype, np.dtype) and not variable.chunks
        if variable.ndim and is_plain and name not in ds.xindexes:
            meta = np.empty((0,) * variable.ndim, variable.dtype)
            shape = _chunk_shape(variable, most)
            array = da.from_array(_Named(variable, label), shape, name=False, meta=meta)
            lazy[name] = variable.copy(deep=False, data=array)
    return ds.assign(lazy).set_coords(list(ds.coords))
