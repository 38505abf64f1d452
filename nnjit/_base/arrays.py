"""Small tools for arrays."""

from typing import Any

import numpy as np

Array = np.ndarray
INDEX = np.uint32  # of sites and simplices


def as_contiguous(array: Array, dtype: Any = None) -> Array:
    """The array as kernels need it: C-ordered, aligned and writable, so each compiles only once."""
    return np.require(array, dtype, ("C", "A", "W", "E"))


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
