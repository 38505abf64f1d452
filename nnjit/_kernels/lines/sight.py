"""The sample nearest to a target, by a way that crosses no line.

The search looks outwards from the target's triangle, through ever narrower windows between two sites
(Bungiu et al. 2014). A barrier site that it sees stands for the sample nearest to that, round the corner.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, helper, hot, i64
from ..compiler.loops import loop
from ..limits import SIMPLICES_PER_CALL
from ..location.conflict_region import Region
from ..location.nearest_site import site_at, squared_distance
from ..location.status import AT_SITE, INSIDE, NO_POSITION
from ..mesh.tables import Tables, after, before
from ..numbers.access import put_row, row
from ..numbers.arithmetic import EPSILON
from ..numbers.vectors import dot, minus, times
from ..predicates.filtered import is_nearer
from .box_tree import PLANE
from .contacts import side_of
from .placing import Lie, place

_CLOSE_CALL = 1 + 32 * EPSILON
_FULL = -1


class Onward(NamedTuple):
    """For each site, the nearest that has a value of its own, and how far that is."""

    sites: Array
    lengths: Array


@hot
def _better(
    tables: Tables, onward: Onward, x: Vector, site: int, best: int, least: float
) -> tuple[int, float]:
    """The site, or the best so far, and the length of the way through it. Straight ways compare exactly."""
    length = math.sqrt(squared_distance(tables, site, x)) + onward.lengths[site]
    is_better = length < least
    if least / _CLOSE_CALL <= length <= least * _CLOSE_CALL < math.inf:
        is_straight = onward.lengths[site] == 0
        if is_straight and onward.lengths[best] == 0:
            is_better = is_nearer(x, row(tables.points, site, x), row(tables.points, best, x))
        elif is_straight or onward.lengths[best] == 0:
            is_better = is_straight
    return (i64(site), length) if is_better else (best, least)


@hot
def _distance_to_edge(a: Vector, b: Vector, x: Vector) -> float:
    along = minus(b, a)
    fraction = min(max(dot(minus(x, a), along) / dot(along, along), 0.0), 1.0)
    offset = minus(minus(x, a), times(along, fraction))
    return math.sqrt(dot(offset, offset))


@helper
def _look_round(
    tables: Tables, region: Region, onward: Onward, x: Vector, s: int
) -> tuple[int, float]:
    """The site in sight of x through which the way to a sample is shortest, or _FULL, and its length."""
    points = tables.points
    windows = (
        region.hull_faces
    )  # rows of a half-facet to enter by, and the sites to the right and left
    best = 0
    least = math.inf
    for i in range(3):
        best, least = _better(tables, onward, x, tables.vertices[s, i], best, least)
        edge = tables.vertices[s, after(i)], tables.vertices[s, before(i)]
        put_row(windows, i, (tables.opposite[s, i], edge))
    count = 3
    while count:
        count -= 1
        region.visited[0] += 1
        entrance, right, left = row(windows, count, (0, 0, 0))
        t = entrance // 8
        at_left = after(entrance & 7)
        at_right = before(entrance & 7)
        apex = i64(tables.vertices[t, entrance & 7])
        a = row(points, tables.vertices[t, at_right], PLANE)
        b = row(points, tables.vertices[t, at_left], PLANE)
        if apex == 0 or _distance_to_edge(a, b, x) > least * (1 + 1e-9):
            continue
        if count + 2 > len(windows):
            return _FULL, least
        clears_right = side_of(x, row(points, right, PLANE), row(points, apex, PLANE)) > 0
        clears_left = side_of(x, row(points, left, PLANE), row(points, apex, PLANE)) < 0
        if clears_right and clears_left:
            best, least = _better(tables, onward, x, apex, best, least)
        if clears_right:
            put_row(
                windows, count, (tables.opposite[t, at_left], right, apex if clears_left else left)
            )
            count += 1
        if clears_left:
            put_row(
                windows,
                count,
                (tables.opposite[t, at_right], apex if clears_right else right, left),
            )
            count += 1
    return best, least


@loop
def find_nearest_in_sight(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    lie: Lie,
    onward: Onward,
    targets: Array,
    hints: Array,
    sites: Array,
    lengths: Array,
) -> int:
    """Find each target's nearest site with a value of its own. Returns how many are done.

    A target that is outside or cut off gets site 0, infinitely far. For one with no position that is NaN.
    """
    limit = region.visited[0] + SIMPLICES_PER_CALL
    start = first
    while hints[start] < 0:
        start -= 1
    s = i64(hints[start])
    for t in range(first, last):
        located, s, x, _ = place(
            tables, lie, row(targets, t, PLANE), hints[t] if hints[t] >= 0 else s
        )
        seen = 0
        lengths[t] = math.nan if located == NO_POSITION else math.inf
        if located == AT_SITE:
            seen = i64(site_at(tables, s, x))
            lengths[t] = onward.lengths[seen]
        elif located == INSIDE:
            seen, lengths[t] = _look_round(tables, region, onward, x, s)
        if seen == _FULL:
            return t - first
        sites[t] = onward.sites[seen]
        if region.visited[0] > limit:
            return t + 1 - first
    return last - first
