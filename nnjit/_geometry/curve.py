"""Bounding boxes, and putting points in order along a space-filling curve."""

import numpy as np

from .._base.arrays import Array
from .._kernels.mesh.morton_curve import curve_keys, find_box
from .._kernels.numbers.points import SPHERICAL


def bounding_box(points: Array) -> Array:
    """The least and the greatest finite coordinates, as (2, d); on the sphere, (2, 3)."""
    box = np.empty((2, 3 if points.shape[1] == SPHERICAL else points.shape[1]))
    find_box(points, box)
    return box


def all_finite(points: Array) -> bool:
    """Whether every coordinate is finite. It makes no array as large as the points."""
    return find_box(points, np.empty((2, points.shape[1])))


def along_curve(points: Array, box: Array) -> tuple[Array, Array]:
    """The order of the points along the curve through the box, and their keys in that order."""
    index_bits = len(points).bit_length()
    keys = np.empty(len(points), np.int64)
    curve_keys(points, box, index_bits, keys)
    keys.sort()
    order = keys & ((1 << index_bits) - 1)
    keys >>= index_bits
    return order, keys
