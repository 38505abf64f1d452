"""Bounding boxes, and putting points in order along a space-filling curve."""

import numpy as np

from .._base.arrays import INDEX, Array, read_only
from .._base.loops import run_loop
from .._base.parallel import thread_count
from .._kernels.mesh.coordinates import Coordinates
from .._kernels.mesh.morton_curve import MAX_BITS, curve_keys, find_box
from .._kernels.mesh.radix_sort import DIGIT_BITS, count_digits, move_by_digit
from .._kernels.mesh.sites import split_keys
from .._kernels.numbers.points import SPHERICAL

_SORTED_PER_THREAD = 2**14  # keys, at least


def bounding_box(points: Array) -> Array:
    """The least and the greatest finite coordinates, as (2, d); on the sphere, (2, 3)."""
    box = np.empty((2, 3 if points.shape[1] == SPHERICAL else points.shape[1]))
    find_box(points, box)
    return box


def all_finite(points: Array) -> bool:
    """Whether every coordinate is finite. It makes no array as large as the points."""
    return find_box(points, np.empty((2, points.shape[1])))


def coordinates_of(points: Array, axes: int) -> Coordinates:
    """The first columns of C-ordered points, (n, columns), with no copy."""
    flat = read_only(points.reshape(-1))
    strides = np.array([[points.shape[1]]] * axes)
    return Coordinates(tuple([flat[k:] for k in range(axes)]), np.array([len(points)]), strides)


def bits_for(count: int, axes: int) -> int:
    """The most bits to an axis that leave room in a key for the index of one of so many points."""
    return min((63 - count.bit_length()) // axes, MAX_BITS)


def _radix_sorted(keys: Array, low: int, high: int, threads: int) -> Array:
    """The keys, sorted stably by their bits low..high."""
    size = -(-len(keys) // threads)
    moved = np.empty_like(keys)
    for shift in range(low, high, DIGIT_BITS):
        counts = np.zeros((threads, 2**DIGIT_BITS), np.int64)
        run_loop(count_digits, (keys, size, shift, counts), threads, threads, 1)
        totals = counts.sum(axis=0)
        places = counts.cumsum(axis=0) - counts + (totals.cumsum() - totals)
        run_loop(move_by_digit, (keys, size, shift, places, moved), threads, threads, 1)
        keys, moved = moved, keys
    return keys


def sorted_keys(
    coordinates: Coordinates, numbers: range, box: Array, bits: int, threads: int | None
) -> Array:
    """The `curve_keys` of some points, ascending. Their indices take len(numbers).bit_length() bits."""
    count = len(numbers)
    index_bits = count.bit_length()
    keys = np.empty(count, np.int64)
    run_loop(curve_keys, (coordinates, numbers.start, box, bits, index_bits, keys), count, threads)
    if count < _SORTED_PER_THREAD:
        keys.sort()
        return keys
    sorters = thread_count(threads, count // _SORTED_PER_THREAD)
    return _radix_sorted(keys, index_bits, index_bits + bits * box.shape[1], sorters)


def along_curve(points: Array, threads: int) -> tuple[Array, Array]:
    """The order of the points along the curve, and the places in it where the next is in the same cell."""
    count = len(points)
    box = bounding_box(points)
    axes = box.shape[1]
    coordinates = coordinates_of(points, axes)
    keys = sorted_keys(coordinates, range(count), box, bits_for(count, axes), threads)
    order = np.empty(count, INDEX)
    tied = np.empty(count, bool)
    run_loop(split_keys, (keys, count.bit_length(), order, tied), count, threads)
    return order, np.flatnonzero(tied)
