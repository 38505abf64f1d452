"""Cells whose edges are on the multiples of a spacing."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array

_MOST_KEYS = 2**62


def cell_indices(numbers: Array, spacing: float) -> Array:
    """Each number's cell, as floats. It is on an edge if only rounding parts it from one, as 0.3 is."""
    ratio = np.asarray(numbers / spacing)
    return np.asarray(np.floor(ratio + 1e-15 * np.abs(ratio)))


def _ranks(keys: Array, size: int) -> tuple[Array, int]:
    """Each key's rank among the distinct ones, and how many those are. Keys are below `size`."""
    import pandas as pd

    if size <= 4 * len(keys):
        used = np.zeros(size, bool)
        used[keys] = True
        ranks = np.cumsum(used) - 1
        return ranks[keys], int(ranks[-1]) + 1
    codes, distinct = pd.factorize(keys, sort=True)
    return codes, len(distinct)


def occupied_cells(indices: Sequence[Array]) -> tuple[Array, int]:
    """From each row's whole index along each axis, its cell among the occupied, and their count."""
    keys = np.zeros(len(indices[0]), np.int64)
    size = 1
    for along in indices:
        low = along.min()
        span = math.floor(along.max() - low) + 1
        if size * span > _MOST_KEYS:  # then only the indices that occur are counted
            keys, size = _ranks(keys, size)
            along, span = _ranks(along, _MOST_KEYS)
            low = 0
        keys = keys * span + (along - low).astype(np.int64)
        size *= span
    return _ranks(keys, size)
