"""The sample nearest to a target, by a way that crosses no line.

The search looks outwards from the target's triangle, through ever narrower windows between two sites
(Bungiu et al. 2014). A barrier site that it sees stands for the sample nearest to that, round the corner.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, helper, hot, i64, u64
from ..compiler.loops import loop
from ..limits import SIMPLICES_PER_CALL
from ..location.conflict_region import Region
from ..location.nearest_site import site_at, squared_distance
from ..location.status import AT_SITE, ILL_CONDITIONED, INSIDE, NO_POSITION, TOO_FAR
from ..location.walk import locate
from ..mesh.csr import CSR
from ..mesh.tables import Tables, after, assume_shapes, before, sites_of
from ..numbers.access import put_row, row
from ..numbers.arithmetic import EPSILON, choose, rarely
from ..numbers.vectors import dot, minus, times
from ..predicates.filtered import is_nearer, orientation
from .box_tree import PLANE
from .placing import Lie, place

_CLOSE_CALL = 32 * EPSILON  # rounding may have put two lengths this close out of order
_FULL = -1


class Onward(NamedTuple):
    """For each site, the nearest that has a value of its own, and how far that is."""

    sites: Array
    lengths: Array


@helper
def _wins_close_call(tables: Tables, onward: Onward, x: Vector, site: int, best: int) -> bool:
    """Whether a site beats the best, which is as near but for rounding. Straight ways compare exactly."""
    if onward.lengths[site] == 0 == onward.lengths[best]:
        return is_nearer(x, row(tables.points, site, x), row(tables.points, best, x))
    return (onward.lengths[site], site) < (onward.lengths[best], best)


@hot
def _better(
    tables: Tables, onward: Onward, x: Vector, site: int, best: int, least: float
) -> tuple[int, float]:
    """The site, or the best so far, and the length of the way through it."""
    length = math.sqrt(squared_distance(tables, site, x)) + onward.lengths[u64(site)]
    is_better = length < least
    if rarely(abs(length - least) < _CLOSE_CALL * length):
        is_better = _wins_close_call(tables, onward, x, site, best)
    return choose(is_better, i64(site), best), min(length, least)


@hot
def _is_within_reach(tables: Tables, a: int, b: int, x: Vector, least: float) -> bool:
    """Whether the edge between two sites may be as near to x as the best so far."""
    start = row(tables.points, a, PLANE)
    along = minus(row(tables.points, b, PLANE), start)
    fraction = min(max(dot(minus(x, start), along) / dot(along, along), 0.0), 1.0)
    offset = minus(minus(x, start), times(along, fraction))
    return dot(offset, offset) <= least * least * (1 + 1e-9)


@hot
def _look_round(
    tables: Tables, region: Region, onward: Onward, x: Vector, s: int
) -> tuple[int, float]:
    """The site in sight of x through which the way to a sample is shortest, or _FULL, and its length."""
    points = tables.points
    # Rows of a half-facet to enter by, and the sites to the right and the left of the view through it.
    windows = region.hull_faces
    corners = sites_of(tables, s)
    best = count = 0
    least = math.inf
    for site in corners:
        best, least = _better(tables, onward, x, site, best, least)
    for i in range(3):
        edge = corners[after(i)], corners[before(i)]
        put_row(windows, count, (tables.opposite[u64(s), i], edge))
        count += _is_within_reach(tables, edge[0], edge[1], x, least)
    while count:
        count -= 1
        region.visited[0] += 1
        entrance, right, left = row(windows, count, (0, 0, 0))
        t = u64(entrance // 8)
        at_left = after(entrance & 7)
        at_right = before(entrance & 7)
        apex = i64(tables.vertices[t, u64(entrance & 7)])
        if apex == 0:
            continue
        if count + 2 > len(windows):
            return _FULL, least
        y = row(points, apex, PLANE)
        clears_right = orientation(x, (row(points, right, PLANE), y)) > 0
        clears_left = orientation(x, (y, row(points, left, PLANE))) > 0
        if clears_right and clears_left:
            best, least = _better(tables, onward, x, apex, best, least)
        a = tables.vertices[t, at_right]
        b = tables.vertices[t, at_left]
        new_left = apex if clears_left else left
        put_row(windows, count, (tables.opposite[t, at_left], right, new_left))
        count += clears_right & _is_within_reach(tables, a, apex, x, least)
        new_right = apex if clears_right else right
        put_row(windows, count, (tables.opposite[t, at_right], new_right, left))
        count += clears_left & _is_within_reach(tables, apex, b, x, least)
    return best, least


@hot
def _nearest_in_sight(
    tables: Tables, region: Region, onward: Onward, x: Vector, located: int, s: int
) -> tuple[int, float]:
    """For a target that is INSIDE or AT_SITE in triangle s: its sample or _FULL, and how far that is."""
    if located == AT_SITE:
        seen = i64(site_at(tables, s, x))
        length = onward.lengths[seen]
    else:
        seen, length = _look_round(tables, region, onward, x, s)
    return (_FULL if seen == _FULL else i64(onward.sites[u64(seen)])), length


@loop
def weigh_nearest_in_sight(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    onward: Onward,
    targets: Array,
    hints: Array,
    status: Array,
    out: CSR,
) -> int:
    """As `weigh_nearest`, for targets that `screen_among_lines` has given their triangles."""
    assume_shapes(tables)
    limit = region.visited[0] + SIMPLICES_PER_CALL
    out.indptr[0] = used = 0
    for t in range(first, last):
        x = row(targets, t, PLANE)
        located, s = locate(tables, x, hints[t])
        if located in (INSIDE, AT_SITE):
            site = _nearest_in_sight(tables, region, onward, x, located, s)[0]
            if site == _FULL or (region.visited[0] > limit and used):
                return t - first
            out.indices[u64(used)] = site
            out.data[0, u64(used)] = 1.0
            used += 1
        status[t] = located
        out.indptr[u64(t - first + 1)] = used
    region.visited[0] += last - first
    return last - first


@loop
def rule_out_distant_in_sight(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    onward: Onward,
    radius: float,
    targets: Array,
    hints: Array,
    status: Array,
) -> int:
    """As `rule_out_distant`, for targets that have been weighed."""
    assume_shapes(tables)
    limit = region.visited[0] + 16 * SIMPLICES_PER_CALL
    for t in range(u64(first), u64(last)):
        if status[t] not in (INSIDE, AT_SITE):
            continue
        x = row(targets, t, PLANE)
        located, s = locate(tables, x, hints[t])
        length = math.inf
        for site in sites_of(tables, s):
            length = min(
                length, math.sqrt(squared_distance(tables, site, x)) + onward.lengths[site]
            )
        if length <= radius:
            continue
        sample = _FULL
        if region.visited[0] < limit and located in (INSIDE, AT_SITE):
            sample, length = _nearest_in_sight(tables, region, onward, x, located, s)
        if sample == _FULL:
            status[t] = ILL_CONDITIONED
        elif length > radius:
            status[t] = TOO_FAR
    return last - first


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
        s = hints[t] if hints[t] >= 0 else s
        located, s, x, _ = place(tables, lie, row(targets, t, PLANE), s)
        site = 0
        lengths[t] = math.nan if located == NO_POSITION else math.inf
        if located in (INSIDE, AT_SITE):
            site, lengths[t] = _nearest_in_sight(tables, region, onward, x, located, s)
        if site == _FULL:
            return t - first
        sites[t] = site
        if region.visited[0] > limit:
            return t + 1 - first
    return last - first
