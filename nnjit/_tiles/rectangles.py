"""Rectangles in the plane, as arrays of (..., 2, 2): the low corner, and then the high one."""

import numpy as np

from .._base.arrays import Array

EVERYWHERE = np.array([[-np.inf, -np.inf], [np.inf, np.inf]])
NOWHERE = EVERYWHERE[::-1]


def gaps(rectangles: Array, other: Array) -> Array:
    """How far each is from another, along the axis where that is more. It is 0 or less if they meet."""
    apart = np.maximum(rectangles[..., 0, :] - other[1], other[0] - rectangles[..., 1, :])
    return np.asarray(np.maximum(apart[..., 0], apart[..., 1]))


def around(rectangles: Array) -> Array:
    """The least rectangle that holds them all."""
    low = rectangles[:, 0].min(axis=0, initial=np.inf)
    return np.array([low, rectangles[:, 1].max(axis=0, initial=-np.inf)])


def around_groups(lows: Array, highs: Array, size: int) -> Array:
    """The rectangle around each group of so many consecutive items, from their corners, (n, 2)."""
    starts = np.arange(0, len(lows), size)
    ends = np.minimum.reduceat(lows, starts), np.maximum.reduceat(highs, starts)
    return np.stack(ends, axis=1)


def widened(rectangles: Array, margin: float) -> Array:
    """With each side moved outwards."""
    return np.asarray(rectangles + np.array([[-margin], [margin]]))


def is_in_box(points: Array, box: Array) -> Array:
    """Whether each point is in a box, which has its low sides and not its high ones."""
    x, y = points.T
    return np.asarray((x >= box[0, 0]) & (x < box[1, 0]) & (y >= box[0, 1]) & (y < box[1, 1]))
