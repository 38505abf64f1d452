"""The convex hull of points in the plane, without a triangulation."""

import numpy as np

from .._base.arrays import Array, as_contiguous
from .._kernels.lines.convex_hull import find_chain, mark_outermost
from .curve import bounding_box


def hull_sides(points: Array, box: Array) -> tuple[Array, Array]:
    """The corners of the hull's lower side from west to east, and those of its upper side back."""
    is_outermost = np.ones(len(points), bool)
    if 1e-300 < float(box[1, 0]) - float(box[0, 0]) < 1e300:
        mark_outermost(points, box[0, 0], box[1, 0], is_outermost)
    outermost = np.flatnonzero(is_outermost)
    lower = outermost[np.lexsort(points[outermost].T[::-1])]
    lower = lower[np.append(True, np.diff(points[lower], axis=0).any(axis=1))]
    upper = lower[::-1].copy()
    return lower[: find_chain(points, lower)], upper[: find_chain(points, upper)]


def hull_corners(points: Array) -> Array:
    """The rows at the hull's corners, anticlockwise. Points on one line have two."""
    if not len(points):
        return np.empty(0, np.intp)
    # A power of two changes no digit, and keeps the products within range.
    box = bounding_box(as_contiguous(points))
    exponent = -int(np.frexp(np.abs(box).max())[1])
    if abs(exponent) > 30:
        points = np.ldexp(points, exponent)
        box = np.ldexp(box, exponent)
    lower, upper = hull_sides(as_contiguous(points), box)
    return np.concatenate([lower, upper[1:-1]])
