"""Whether targets lie within polygons. It is exact, and most targets need one look at a grid.

Shells run anticlockwise and holes clockwise, so a point is inside if its winding number is not 0.
Each cell of the grid has that number at its lower left corner, and a list of the edges that touch it.
A target's own number follows from the edges that are crossed on the way to it:

        bend ---- target
         |
       corner
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, helper, hot, i64, kernel, u64
from ..compiler.loops import call, loop
from ..numbers.access import row
from ..numbers.arithmetic import EPSILON, rarely
from .box_tree import PLANE
from .contacts import is_left, side_of


class Outline(NamedTuple):
    """Rings, and a grid of n by n cells over them. The cells are alike, but for the outermost."""

    vertices: Array  # (m, 2): edge e runs from vertex e to vertex e + 1
    grid_lines: Array  # (2, n + 1): along x, and along y. The first and last are clear of all rings
    per_unit: Vector  # inner cells to a unit of length, along each axis
    indptr: Array  # cell n * row + column has the edges[indptr[cell]:indptr[cell + 1]]
    edges: Array
    windings: Array  # per cell


@hot
def _cell_along(outline: Outline, k: int, x: float) -> int:
    """The column (k = 0) or the row (k = 1) that has this coordinate, but for rounding."""
    last = outline.grid_lines.shape[1] - 2
    return i64(min(max(1 + (x - outline.grid_lines[k, 1]) * outline.per_unit[k], 0.0), last))


@kernel
def list_edges_by_cell(outline: Outline, edges: Array, is_counting: bool) -> None:
    """Go through the cells that each edge touches, or misses by no more than rounding.

    First this counts them, in indptr[cell]. Once that has been summed up, it lists them.
    """
    lines = outline.grid_lines
    n = lines.shape[1] - 1
    for e in edges:
        a = row(outline.vertices, e, PLANE)
        b = row(outline.vertices, e + 1, PLANE)
        if a[1] > b[1]:
            a, b = b, a
        blur_x = 16 * EPSILON * (abs(a[0]) + abs(b[0]) + abs(lines[0, 1]) + abs(lines[0, n - 1]))
        blur_y = 16 * EPSILON * (abs(a[1]) + abs(b[1]) + abs(lines[1, 1]) + abs(lines[1, n - 1]))
        rise = b[1] - a[1]
        first_row = _cell_along(outline, 1, a[1] - blur_y)
        for j in range(first_row, _cell_along(outline, 1, b[1] + blur_y) + 1):
            entry = max((lines[1, j] - blur_y - a[1]) / rise, 0.0) if rise else 0.0
            leaving = min((lines[1, j + 1] + blur_y - a[1]) / rise, 1.0) if rise else 1.0
            at_entry = a[0] + min(entry, 1.0) * (b[0] - a[0])
            at_leaving = a[0] + max(leaving, 0.0) * (b[0] - a[0])
            first = _cell_along(outline, 0, min(at_entry, at_leaving) - blur_x)
            last = _cell_along(outline, 0, max(at_entry, at_leaving) + blur_x)
            for cell in range(n * j + first, n * j + last + 1):
                if is_counting:
                    outline.indptr[cell] += 1
                else:
                    outline.indptr[cell] -= 1
                    outline.edges[outline.indptr[cell]] = e


@hot
def _winding_change(a: Vector, b: Vector, start: Vector, end: Vector, k: int) -> int:
    """What edge a-b adds to the winding number on a straight way, along which coordinate k is fixed."""
    if (a[k] > start[k]) == (b[k] > start[k]):
        return 0
    return i64(is_left(a, b, end)) - i64(is_left(a, b, start))


@kernel
def find_windings(outline: Outline) -> None:
    """Fill in the winding numbers, along each row from corner to corner."""
    lines = outline.grid_lines
    n = lines.shape[1] - 1
    for j in range(n):
        winding = 0
        for i in range(n):
            cell = n * j + i
            outline.windings[cell] = winding
            for e in outline.edges[outline.indptr[cell] : outline.indptr[cell + 1]]:
                a = row(outline.vertices, e, PLANE)
                b = row(outline.vertices, e + 1, PLANE)
                corners = (lines[0, i], lines[1, j]), (lines[0, i + 1], lines[1, j])
                winding += _winding_change(a, b, corners[0], corners[1], 1)


@helper
def _is_within_cell(outline: Outline, i: int, j: int, x: Vector) -> bool:
    """`_is_within`, for a target in a cell that has edges."""
    cell = (outline.grid_lines.shape[1] - 1) * j + i
    corner = outline.grid_lines[0, i], outline.grid_lines[1, j]
    bend = corner[0], x[1]
    winding = i64(outline.windings[cell])
    for e in outline.edges[outline.indptr[cell] : outline.indptr[cell + 1]]:
        a = row(outline.vertices, e, PLANE)
        b = row(outline.vertices, e + 1, PLANE)
        winding += _winding_change(a, b, corner, bend, 0)
        if min(a[1], b[1]) <= x[1] <= max(a[1], b[1]):
            if min(a[0], b[0]) <= x[0] <= max(a[0], b[0]) and side_of(a, b, x) == 0:
                return True
            winding += _winding_change(a, b, bend, x, 1)
    return winding != 0


@hot
def _is_within(outline: Outline, x: Vector) -> bool:
    """Whether x is inside the polygons, or on an edge."""
    lines = outline.grid_lines
    n = u64(lines.shape[1] - 1)
    if not (lines[0, 0] < x[0] < lines[0, n] and lines[1, 0] < x[1] < lines[1, n]):
        return False
    i = _cell_along(outline, 0, x[0])
    j = _cell_along(outline, 1, x[1])
    cell = n * u64(j) + u64(i)
    if rarely(outline.indptr[cell] != outline.indptr[cell + u64(1)]):
        return _is_within_cell(outline, i, j, x)
    return outline.windings[cell] != 0


@loop
def mark_unclipped(
    first: int,
    last: int,
    load: Array,
    points: Array,
    axes: tuple[int, int],
    west: float,
    period: float,
    outline: Outline,
    is_kept: Array,
) -> int:
    """Mark the targets that are within the outline, or have no position.

    The loop load[0] puts their coordinates in `points`, whose columns `axes` count. With a `period`,
    the first of those is a longitude, and the outline covers one turn from `west` on.
    """
    call(load[0], first, last)
    for t in range(u64(last - first)):
        total = 0.0
        for k in range(u64(points.shape[1])):
            total += points[t, k]
        x = points[t, u64(axes[0])]
        if period and not west <= x <= west + period:
            x -= period * math.floor((x - west) / period)
        y = points[t, u64(axes[1])]
        is_kept[u64(first) + t] = math.isnan(total) or _is_within(outline, (x, y))
    return last - first
