"""The corners of the convex hull of points in the plane, exactly and without a triangulation."""

import math

from ..compiler.jit import Array, i64, kernel
from ..numbers.access import row, scratch
from .box_tree import PLANE
from .contacts import side_of

_STRIPES = 1024
_ROWS = _STRIPES + 2  # with an empty one at each end


@kernel
def mark_outermost(points: Array, west: float, east: float, is_outermost: Array) -> None:
    """Mark all but the points that have others to their north-west, north-east, south-west and south-east."""
    per_unit = (_STRIPES - 1) / (east - west)
    # The greatest y and -y in the stripes before each one, and in those after it.
    before = scratch(0.0, _ROWS, 2)
    after = scratch(0.0, _ROWS, 2)
    for j in range(_ROWS):
        before[j, 0] = before[j, 1] = after[j, 0] = after[j, 1] = -math.inf
    for i in range(len(points)):
        x, y = row(points, i, PLANE)
        j = 1 + i64((x - west) * per_unit)
        before[j + 1, 0] = max(before[j + 1, 0], y)
        before[j + 1, 1] = max(before[j + 1, 1], -y)
    for k in range(2):
        for j in range(_STRIPES - 1, 0, -1):
            after[j, k] = max(after[j + 1, k], before[j + 2, k])
        for j in range(2, _STRIPES + 1):
            before[j, k] = max(before[j, k], before[j - 1, k])
    for i in range(len(points)):
        x, y = row(points, i, PLANE)
        j = 1 + i64((x - west) * per_unit)
        is_outermost[i] = y >= min(before[j, 0], after[j, 0]) or -y >= min(
            before[j, 1], after[j, 1]
        )


@kernel
def find_chain(points: Array, order: Array) -> int:
    """Of some points in order of x and then y, keep those on the hull's lower side (Andrew 1979).

    The reverse order gives the upper side. Returns how many there are, at the start of `order`.
    """
    count = 0
    for i in order:
        while count >= 2:
            a = row(points, order[count - 2], PLANE)
            b = row(points, order[count - 1], PLANE)
            if side_of(a, b, row(points, i, PLANE)) > 0:
                break
            count -= 1
        order[count] = i
        count += 1
    return count
