"""What is known of chunked samples before they are read."""

from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .decoding import extremes

# Keys of a variable's encoding. The first has its dask name, and its range in each chunk.
_RANGES = "nnjit_chunk_ranges"
# The second says that rows which are to be left out were made NaN, so that this is no fault.
BLANKED = "nnjit_blanked"


def note_ranges(variable: xr.Variable, ranges: Array) -> None:
    """Record the least and the greatest value, (chunks, 2), that a file declares for each chunk."""
    variable.encoding[_RANGES] = variable.data.name, tuple(map(tuple, ranges.tolist()))


def noted_ranges(variable: xr.Variable) -> Array | None:
    """What `note_ranges` recorded, unless the variable has changed since."""
    name, ranges = variable.encoding.get(_RANGES, (None, ()))
    return np.array(ranges) if variable.chunks and variable.data.name == name else None


def _block_extremes(block: Array) -> Array:
    return np.reshape(extremes(block[np.isfinite(block)]), (1,) * block.ndim + (2,))


def lazy_ranges(array: Any) -> Any:
    """The least and the greatest finite value in each chunk of a dask array, along a last axis."""
    chunks = (1,) * array.ndim + (2,)
    meta = np.empty((0,) * len(chunks))
    return array.map_blocks(_block_extremes, chunks=chunks, new_axis=array.ndim, meta=meta)


def range_of(variable: xr.Variable) -> tuple[float, float]:
    """A range that holds all its values. A chunked variable is never in memory whole for it."""
    if not variable.chunks:
        return extremes(variable.values)
    ranges = noted_ranges(variable)
    return extremes(lazy_ranges(variable.data).compute() if ranges is None else ranges)
