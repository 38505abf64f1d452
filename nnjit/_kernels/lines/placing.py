"""Where a target is among lines: on which side of one that it lies on, and whether it is cut off."""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, helper, hot, i64, u64
from ..compiler.loops import loop
from ..location.status import AT_SITE, INSIDE, NEAR_HULL, TOO_FAR
from ..location.walk import LEAST_STEP, locate_once, walk_among_lines
from ..mesh.tables import (
    Tables,
    after,
    assume_shapes,
    before,
    beyond_wall,
    is_ghost,
    is_wall,
    side,
    sites_of,
)
from ..numbers.access import put_row, row
from ..numbers.vectors import dot, minus, plus, times
from .box_tree import PLANE
from .constraints import turn
from .contacts import is_left

# The bits of Lie.flags.
ON_LINE = 1
CUT_OFF = 2  # it has no value, because no sample is on its side
BEYOND_RIM = (
    4  # it is in a sliver that rounding has added to the hull, where a barrier ends on that
)


class Lie(NamedTuple):
    """How the sites lie."""

    flags: Array  # per site
    centre: Vector  # a point well inside the hull


@hot
def _flags(tables: Tables, lie: Lie, s: int) -> int:
    a, b, c = sites_of(tables, s)
    return lie.flags[a] | lie.flags[b] | lie.flags[c]


@hot
def _merit(tables: Tables, lie: Lie, s: int) -> int:
    """What counts most in choosing among the triangles that touch a target: having values."""
    flags = _flags(tables, lie, s)
    return 0 if flags & BEYOND_RIM else 2 if flags & CUT_OFF else 4


@hot
def _side_at_site(tables: Tables, lie: Lie, start: int, x: Vector) -> int:
    """Of the triangles at the corner x of one, that which is just east of x, if it has values.

    Failing that, as on the hull, it is the one that lies most to the east and north.
    """
    corner = 0
    while row(tables.points, tables.vertices[start, corner], PLANE) != x:
        corner += 1
    s = best = start
    most = -1.0
    while True:
        if not is_ghost(tables, s):
            right = row(tables.points, tables.vertices[s, after(corner)], PLANE)
            left = row(tables.points, tables.vertices[s, before(corner)], PLANE)
            merit = _merit(tables, lie, s) + (is_left(x, right, x) and is_left(left, x, x))
            middle = plus(minus(right, x), minus(left, x))
            leaning = dot(middle, (0.2, 0.1)) / math.sqrt(dot(middle, middle))
            if merit + leaning > most:
                best = s
                most = merit + leaning
        s, corner = turn(tables, s, corner)
        if s == start:
            return best


@hot
def _side_of_wall(tables: Tables, lie: Lie, s: int, x: Vector) -> tuple[int, bool]:
    """Likewise for an x that may be on a wall of s. Also returns whether it is."""
    for i in range(3):
        wall = tables.opposite[s, i] // 8
        if is_wall(tables, wall) and side(tables, s, i, x) == 0:
            t = beyond_wall(tables, wall)
            a = row(tables.points, tables.vertices[s, after(i)], PLANE)
            b = row(tables.points, tables.vertices[s, before(i)], PLANE)
            stays = _merit(tables, lie, s) + is_left(a, b, x) > _merit(tables, lie, t)
            return (s if stays else t), True
    return s, False


@helper
def place(tables: Tables, lie: Lie, target: Vector, start: int) -> tuple[int, int, Vector, bool]:
    """`locate`, with TOO_FAR for a target that is cut off.

    One that is outside the samples' hull by rounding alone is moved in, so that it has a side. Also
    returns where the target then is, and whether its triangle was a choice.
    """
    x = target
    s = start
    step = LEAST_STEP
    while True:
        located, s = locate_once(tables, x, s)
        was_chosen = located == AT_SITE
        if located == AT_SITE:
            s = _side_at_site(tables, lie, s, x)
        elif located == INSIDE:
            s, was_chosen = _side_of_wall(tables, lie, s, x)
        elif located != NEAR_HULL:
            return located, s, x, False
        if step > 1 or (located != NEAR_HULL and not _flags(tables, lie, s) & BEYOND_RIM):
            break
        x = plus(target, times(minus(lie.centre, target), step))
        step *= 4
    is_cut_off = located == NEAR_HULL or _flags(tables, lie, s) & (CUT_OFF | BEYOND_RIM)
    return (TOO_FAR if is_cut_off else located), s, x, was_chosen


@loop
def screen_among_lines(
    first: int,
    last: int,
    tables: Tables,
    lie: Lie,
    in_packets: bool,
    targets: Array,
    hints: Array,
    is_ruled_out: Array,
) -> int:
    """`place` the targets. Those that are cut off are marked, and given no position.

    Each gets its triangle as its hint. But a packet ends at any hint, so for those only a target
    that has a line between it and the one before gets one.
    """
    assume_shapes(tables)
    s = i64(hints[first])
    was_chosen = False
    for t in range(u64(first), u64(last)):
        x = row(targets, t, PLANE)
        wants_hint = was_chosen or hints[t] >= 0 or not in_packets
        s = hints[t] if hints[t] >= 0 else s
        is_in_box = abs(x[0]) <= tables.max_abs_coord[0] and abs(x[1]) <= tables.max_abs_coord[1]
        walls = 1  # for all that is known
        if is_in_box and not is_ghost(tables, s):
            s, walls = walk_among_lines(tables, x, s)
        wants_hint |= walls > 0
        located = INSIDE
        was_chosen = False
        if walls or is_ghost(tables, s) or _flags(tables, lie, s):
            located, s, x, was_chosen = place(tables, lie, x, s)
            put_row(targets, t, (math.nan, math.nan) if located == TOO_FAR else x)
        is_ruled_out[t] = located == TOO_FAR
        if wants_hint or was_chosen:
            hints[t] = s
    return last - first
