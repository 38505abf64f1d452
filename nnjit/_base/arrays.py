"""Small tools for arrays."""

from typing import Any

import numpy as np

Array = np.ndarray
INDEX = np.uint32  # of sites and simplices
_GOLDEN_RATIO = 0.618034


def as_contiguous(array: Array, dtype: Any = None) -> Array:
    """The array as kernels need it: C-ordered, aligned and writable, so each compiles only once."""
    if type(array) is np.ndarray and array.flags.carray and (dtype is None or array.dtype == dtype):
        return array
    return np.require(array, dtype, ("C", "A", "W", "E"))


def read_only(array: Array) -> Array:
    """A C-ordered view that cannot be written to. Unlike `as_contiguous`, it seldom has to copy."""
    is_ready = array.flags.c_contiguous and array.flags.aligned
    view = (array if is_ready else array.copy()).view(np.ndarray)
    view.setflags(write=False)
    return view


def resized(array: Array, length: int, fill: float = 0) -> Array:
    """A copy with more rows."""
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    if fill:
        longer[len(array) :] = fill
    return longer


def entries_of(indptr: Array, rows: Array) -> Array:
    """The numbers of all the entries in some rows of a compressed sparse matrix."""
    first = indptr[rows].astype(np.int64)
    counts = (indptr[rows + 1] - indptr[rows]).astype(np.int64)
    return np.asarray(np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts))


def spread_over(length: int, count: int) -> Array:
    """So many indices from all over range(length), as is any leading part of them.

    Multiples of the golden ratio do not fall in step with the rows of a grid.
    """
    return (np.arange(1, count + 1) * _GOLDEN_RATIO % 1 * length).astype(int)
