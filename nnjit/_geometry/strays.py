"""Positions so far from the rest that they must be fill values or mistakes."""

import numpy as np

from .._base.arrays import Array
from .._base.errors import warn
from .curve import bounding_box

_TIMES_THE_EXTENT = 1e8
_ROWS_FOR_EXTENT = 256


def warn_of_strays(points: Array, box: Array | None = None, by_row: bool = True) -> None:
    """Warn if a few of the points, (rows, d), are vastly farther out than the others.

    `box` is their bounding box, if it is known. Without `by_row`, the rows are not the user's own.
    """
    some = points[:: 1 + len(points) // _ROWS_FOR_EXTENT]
    some = some[~np.isnan(some).any(axis=1)]
    if len(some) <= points.shape[1] + 2:
        return
    middle = np.sort(some, axis=0)[len(some) // 2]
    with np.errstate(over="ignore"):
        extent = np.sort(np.abs(some - middle).max(axis=1))[3 * (len(some) - 1) // 4]
        limit = _TIMES_THE_EXTENT * extent
        box = bounding_box(points) if box is None else box
        if not 0 < limit < np.abs(box - middle).max():
            return
        rows = np.flatnonzero((np.abs(points - middle) > limit).any(axis=1))
    which = f"Row {rows[0]}" if by_row else "One"
    others = f", and {len(rows) - 1:,} more are as far out" if len(rows) > 1 and by_row else ""
    warn(
        f"{which} of the samples is at {tuple(points[rows[0]].tolist())}{others}, while most "
        f"lie within {extent:.3g} of {tuple(middle.tolist())}. That stretches the hull, and may be "
        "slow. If it is a fill value, set it to NaN."
    )
