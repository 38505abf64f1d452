"""The option `max_edge`: ruling out the targets in simplices with a long edge, before they are weighed."""

import math

from ..compiler.jit import Array, Vector, helper, hot, i64, u64
from ..compiler.loops import loop
from ..mesh.tables import Tables, corner_of, is_ghost, points_of, side, sites_of
from ..numbers.access import row
from ..numbers.points import chord
from ..numbers.vectors import dot, minus, plus, times
from .conflict_region import Region
from .status import INSIDE, NEAR_HULL, TOO_FAR
from .walk import LEAST_STEP, locate_once


@hot
def _has_long_edge(tables: Tables, s: int, longest: float) -> bool:
    corners = points_of(tables, sites_of(tables, s))
    greatest = 0.0
    for i in range(len(corners)):
        for j in range(i):
            edge = chord(corners[i], corners[j])
            greatest = max(greatest, dot(edge, edge))
    return math.sqrt(greatest) > longest


@helper
def _touches_short_simplex(
    tables: Tables, region: Region, s: int, x: Vector, longest: float
) -> bool:
    """Whether x, which is in simplex s, is also on the boundary of one with no long edge."""
    queue = region.simplices
    queue[0] = s
    region.marks[s] = 1
    found = 1
    done = 0
    touches = False
    while done < found and not touches:
        s = i64(queue[done])
        done += 1
        for i in range(len(tables.axes) + 1):
            if side(tables, s, i, x) != 0:
                continue
            other = tables.opposite[s, i] // 8
            if found < len(queue) and not region.marks[other] and not is_ghost(tables, other):
                touches |= not _has_long_edge(tables, other, longest)
                queue[found] = other
                region.marks[other] = 1
                found += 1
    for j in range(found):
        region.marks[queue[j]] = 0
    return touches


@helper
def _just_inside(tables: Tables, ghost: int, x: Vector) -> tuple[int, Vector]:
    """For x NEAR_HULL, a simplex and a point in it, as near to x as need be."""
    behind = i64(tables.opposite[ghost, corner_of(tables, ghost, 0)] // 8)
    inward = tables.coordinates
    for corner in points_of(tables, sites_of(tables, behind)):
        inward = plus(inward, times(minus(corner, x), 1 / (len(tables.axes) + 1)))
    step = LEAST_STEP
    while step < 1:
        moved = plus(x, times(inward, step))
        s = locate_once(tables, moved, behind)[1]
        if not is_ghost(tables, s):
            return s, moved
        step *= 16
    return behind, x


@loop
def screen_long_edges(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    longest: float,
    targets: Array,
    hints: Array,
    is_ruled_out: Array,
) -> int:
    """Mark the targets in simplices with an edge above `longest`, and give them no position.

    A target at a site stays, and so does one on the boundary of a simplex with no such edge.
    """
    s = hints[first]
    measured = -1
    is_long = False
    for t in range(u64(first), u64(last)):
        x = row(targets, t, tables.coordinates)
        located, s = locate_once(tables, x, hints[t] if hints[t] >= 0 else s)
        holder = s
        if located == NEAR_HULL:
            holder, x = _just_inside(tables, s, x)
        if holder != measured:
            measured = holder
            is_long = _has_long_edge(tables, holder, longest)
        if hints[t] >= 0 or is_ruled_out[max(i64(t) - 1, first)]:
            hints[t] = s
        is_ruled_out[t] = (
            is_long
            and located in (INSIDE, NEAR_HULL)
            and not _touches_short_simplex(tables, region, holder, x, longest)
        )
        if is_ruled_out[t]:
            targets[t, 0] = math.nan
    return last - first


@loop
def mark_ruled_out(first: int, last: int, is_ruled_out: Array, status: Array) -> int:
    """Make the targets that a screen has marked TOO_FAR."""
    for t in range(u64(first), u64(last)):
        status[t] = TOO_FAR if is_ruled_out[t] else status[t]
    return last - first
