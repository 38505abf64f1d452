"""Ordering points along a space-filling (Morton) curve, so that neighbours follow each other.

The curve runs through a `box` of shape (2, d): the least and the greatest coordinates. Any
further columns of the points are ignored.
"""

import math

import numpy as np

from ..compiler.jit import Array, Vector, hot, i64, kernel, u64
from ..compiler.loops import loop
from ..limits import MAX_DIMENSION
from ..numbers.arithmetic import rarely
from .coordinates import Coordinates, coordinate

MAX_BITS = 24  # the curve has at most 2**MAX_BITS cells to a side

# [d, byte]: the byte with its bits spread d places apart.
_SPREAD = np.array(
    [
        [sum(((byte >> bit) & 1) << (bit * d) for bit in range(8)) for byte in range(256)]
        for d in range(MAX_DIMENSION + 1)
    ],
    np.int64,
)


@kernel
def find_box(points: Array, box: Array) -> bool:
    """Fill the box from the finite coordinates. Returns whether all coordinates are finite."""
    missing = 0
    for k in range(box.shape[1]):
        box[0, k] = math.inf
        box[1, k] = -math.inf
    for first in range(0, len(points), 1024):  # which stay in cache from one axis to the next
        for k in range(box.shape[1]):
            low = box[0, k]
            high = box[1, k]
            for i in range(u64(first), u64(min(first + 1024, len(points)))):
                x = points[i, k]
                if rarely(not (low <= x <= high)):
                    low = min(low, x) if math.isfinite(x) else low
                    high = max(high, x) if math.isfinite(x) else high
                    missing += not math.isfinite(x)
            box[0, k] = low
            box[1, k] = high
    return missing == 0


@hot
def _cells_per_unit(box: Array) -> float:
    """How many of the curve's finest cells make a unit of length. The cells are cubes."""
    longest_side = 0.0
    for k in range(box.shape[1]):
        longest_side = max(longest_side, box[1, k] - box[0, k])
    return 2.0**MAX_BITS / longest_side


@hot
def _axis_key(x: float, k: int, d: int, box: Array, density: float, bits: int) -> int:
    """The bits of a key that coordinate k of d gives. Beyond the box, it counts as at its edge."""
    offset = min((x - box[0, k]) * density, 2.0**MAX_BITS - 1)
    cell = i64(offset if offset > 0 else 0.0) >> (MAX_BITS - bits)
    spread = _SPREAD[d, u64(cell & 255)] | _SPREAD[d, u64((cell >> 8) & 255)] << (8 * d)
    if d < 4:  # in more dimensions a key has no room for a third byte
        spread |= _SPREAD[d, u64((cell >> 16) & 255)] << (16 * d)
    return spread << k


@hot
def curve_key(x: Vector, box: Array, bits: int) -> int:
    """How far along the curve x is, with 2**bits cells to a side."""
    density = _cells_per_unit(box)
    key = 0
    for k in range(len(x)):
        key |= _axis_key(x[k], k, len(x), box, density, bits)
    return key


@loop
def curve_keys(
    first: int,
    last: int,
    coordinates: Coordinates,
    start: int,
    box: Array,
    bits: int,
    index_bits: int,
    keys: Array,
) -> int:
    """Set keys[i] to the `curve_key` of point start + i, followed by i in the low `index_bits`."""
    d = len(coordinates.flats)
    density = _cells_per_unit(box)
    for i in range(first, last):
        key = 0
        for k in range(d):
            key |= _axis_key(coordinate(coordinates, k, start + i), k, d, box, density, bits)
        keys[u64(i)] = key << index_bits | i
    return (last - first) // 2
