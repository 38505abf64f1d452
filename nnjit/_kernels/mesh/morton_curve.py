"""Ordering points along a space-filling (Morton) curve, so that neighbours follow each other.

The curve runs through a `box` of shape (2, d): the least and the greatest coordinates. Any
further columns of the points are ignored.
"""

import math

import numpy as np

from ..compiler.jit import Array, hot, i64, kernel
from ..limits import MAX_DIMENSION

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
    finite = True
    for k in range(box.shape[1]):
        low = math.inf
        high = -math.inf
        for i in range(len(points)):
            if math.isfinite(points[i, k]):
                low = min(low, points[i, k])
                high = max(high, points[i, k])
            else:
                finite = False
        box[0, k] = low
        box[1, k] = high
    return finite


@hot
def cells_per_unit(box: Array) -> float:
    """How many of the curve's finest cells make a unit of length. The cells are cubes."""
    longest_side = 0.0
    for k in range(box.shape[1]):
        longest_side = max(longest_side, box[1, k] - box[0, k])
    return 2.0**MAX_BITS / longest_side


@hot
def curve_key(points: Array, i: int, box: Array, density: float, bits: int) -> int:
    """How far along the curve point i is, with 2**bits cells to a side.

    `density` is `cells_per_unit(box)`.
    """
    d = box.shape[1]
    key = 0
    for k in range(d):
        offset = (points[i, k] - box[0, k]) * density
        cell = i64(min(offset, 2.0**MAX_BITS - 1)) >> (MAX_BITS - bits) if offset > 0 else 0
        spread = _SPREAD[d, cell & 255] | _SPREAD[d, (cell >> 8) & 255] << (8 * d)
        if bits > 16:
            spread |= _SPREAD[d, (cell >> 16) & 255] << (16 * d)
        key |= spread << k
    return key


@kernel
def curve_keys(points: Array, box: Array, index_bits: int, keys: Array) -> None:
    """Fill keys with each point's key in the high bits, and its index in the low `index_bits`."""
    bits = min((63 - index_bits) // box.shape[1], MAX_BITS)
    density = cells_per_unit(box)
    for i in range(len(points)):
        keys[i] = curve_key(points, i, box, density, bits) << index_bits | i


@kernel
def sort_by_cell(
    points: Array, box: Array, bits: int, cells: Array, ends: Array, order: Array
) -> None:
    """Fill `order` by a counting sort on the curve's cells, 2**bits to a side.

    `ends` comes as a zero for each cell, and is left as where that cell's points end in the order.
    """
    density = cells_per_unit(box)
    for i in range(len(points)):
        cells[i] = curve_key(points, i, box, density, bits)
        ends[cells[i]] += 1
    total = 0
    for cell in range(len(ends)):
        count = ends[cell]
        ends[cell] = total
        total += count
    for i in range(len(points)):
        order[ends[cells[i]]] = i
        ends[cells[i]] += 1
