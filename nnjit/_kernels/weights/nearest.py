"""The site nearest to a target, found in the triangulation.

Only the nearest site has no neighbour that is nearer, so a search moves from neighbour to neighbour.
The star of the last site found is kept, since the next target often has the same site.
"""

import math

from ..compiler.jit import Array, Vector, hot, i64, u64
from ..compiler.loops import loop
from ..limits import SIMPLICES_PER_CALL
from ..location.conflict_region import Region
from ..location.hints import NO_HINT, first_start
from ..location.nearest_site import squared_distance
from ..location.status import AT_SITE, ILL_CONDITIONED, INSIDE, TOO_FAR
from ..location.walk import locate
from ..mesh.csr import CSR
from ..mesh.tables import Tables, assume_shapes, corner_of, sites_of
from ..numbers.access import row
from ..numbers.arithmetic import EPSILON
from ..numbers.points import SPHERICAL, chord
from ..numbers.vectors import dot, norm1
from ..predicates.filtered import is_nearer
from ..triangulation.graph import gather_star

# On the sphere, a search may stall at a site more than a quarter turn away. This is that chord, squared.
QUARTER_TURN = 1.99
_CLOSE_CALL = (
    1 + 32 * EPSILON
)  # rounding may have put two squared distances this close out of order

# The counts of the simplices and the sites of the star that the region holds. Both may be 0.
Star = tuple[int, int]


@hot
def _nearest_of(tables: Tables, sites: Array, x: Vector) -> tuple[int, float]:
    """The nearest of some sites, and its squared distance. Exact."""
    nearest = sites[0]
    least = runner_up = math.inf
    for site in sites:
        offset = chord(row(tables.points, site, x), x)
        distance = dot(offset, offset)
        runner_up = min(runner_up, max(least, distance))
        nearest = site if distance < least else nearest
        least = min(least, distance)
    close = least * _CLOSE_CALL + (1e-29 if len(x) == SPHERICAL else 1e-300)
    if not runner_up > close:
        for site in sites:
            if site != nearest and not squared_distance(tables, site, x) > close:
                if is_nearer(x, row(tables.points, site, x), row(tables.points, nearest, x)):
                    nearest = site
    return nearest, least


@hot
def _nearest_corner(tables: Tables, s: int, x: Vector) -> tuple[int, float]:
    """The site of simplex s that is about the nearest, and its squared distance."""
    sites = sites_of(tables, s)
    nearest = max(sites)
    least = math.inf
    for site in sites:
        distance = squared_distance(tables, site, x)
        nearest = site if distance < least else nearest
        least = min(least, distance)
    return nearest, least


@hot
def _search(tables: Tables, region: Region, x: Vector, hint: int, star: Star) -> tuple[Star, float]:
    """Make region.neighbours[0] the site nearest to x. Returns its star, and the squared distance.

    It starts from the hint if that has a nearer site than the last one found. The star's counts are
    0 if it does not fit.
    """
    found, count = star
    site = region.neighbours[0]
    if hint >= 0:
        corner, distance = _nearest_corner(tables, hint, x)
        if count == 0 or distance < squared_distance(tables, site, x):
            site = corner
            count = 0
    s = hint
    least = math.inf
    while True:
        if count == 0:
            found, count = gather_star(tables, region, site, s)
            if count == 0:
                break
        region.visited[0] += found
        site, least = _nearest_of(tables, region.neighbours[:count], x)
        if site == region.neighbours[0]:
            break
        for j in range(found):
            s = i64(region.simplices[j])
            if corner_of(tables, s, site) >= 0:
                break
        count = 0
    return (found, count), least


@loop
def weigh_nearest(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    targets: Array,
    hints: Array,
    status: Array,
    out: CSR,
) -> int:
    """As `weigh_singly`, with nothing listed: all the weight goes to the nearest site."""
    assume_shapes(tables)
    limit = region.visited[0] + SIMPLICES_PER_CALL
    s = first_start(hints, first)
    star = 0, 0
    out.indptr[0] = used = 0
    for t in range(first, last):
        x = row(targets, t, tables.coordinates)
        before = s
        located, s = locate(tables, x, hints[t] if hints[t] >= 0 else s)
        if located in (INSIDE, AT_SITE):
            goes_on = used and s == before and len(x) != SPHERICAL
            star = _search(tables, region, x, NO_HINT if goes_on else s, star)[0]
            if star[0] == 0 or (region.visited[0] > limit and used):
                return t - first
            out.indices[u64(used)] = region.neighbours[0]
            out.data[0, u64(used)] = 1.0
            used += 1
        status[t] = located
        hints[t] = s
        out.indptr[u64(t - first + 1)] = used
    region.visited[0] += last - first
    return last - first


@loop
def find_nearest(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    targets: Array,
    hints: Array,
    left_out: Array,
    sites: Array,
    squared_distances: Array,
) -> int:
    """Find each target's nearest site other than left_out[t]. Returns how many are done.

    A target with no position gets site 0, at a distance of NaN.
    """
    limit = region.visited[0] + SIMPLICES_PER_CALL
    star = 0, 0
    start = first
    while hints[start] < 0:
        start -= 1
    for t in range(first, last):
        x = row(targets, t, tables.coordinates)
        sites[t] = 0
        squared_distances[t] = math.nan
        start = t if hints[t] >= 0 else start
        if math.isnan(norm1(x)):
            continue
        hint = hints[t] if star[0] else hints[start]
        star, squared_distances[t] = _search(tables, region, x, hint, star)
        if star[0] == 0:
            return t - first
        sites[t] = region.neighbours[0]
        if sites[t] == left_out[t]:  # the second nearest is a neighbour of the nearest
            sites[t], squared_distances[t] = _nearest_of(tables, region.neighbours[1 : star[1]], x)
        if region.visited[0] > limit:
            return t + 1 - first
    return last - first


@loop
def rule_out_distant(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    radius: float,
    targets: Array,
    hints: Array,
    status: Array,
) -> int:
    """Make the targets INSIDE that have no site within the radius TOO_FAR.

    Those that cannot be decided here become ILL_CONDITIONED, which leaves them for later.
    """
    assume_shapes(tables)
    limit = region.visited[0] + 16 * SIMPLICES_PER_CALL
    star = 0, 0
    site = 0  # one that was near enough to the target before
    distant = tables.coordinates  # a target that was too far, as is all within `clearance` of it
    clearance = 0.0
    for t in range(u64(first), u64(last)):
        x = row(targets, t, tables.coordinates)
        if status[t] != INSIDE or squared_distance(tables, site, x) < radius * radius:
            continue
        if norm1(chord(distant, x)) < clearance:
            status[t] = TOO_FAR
            continue
        site, distance = _nearest_corner(tables, hints[t], x)
        if distance < radius * radius:
            continue
        if region.visited[0] < limit:
            star, distance = _search(tables, region, x, hints[t], star)
        is_stalled = len(x) == SPHERICAL and distance > QUARTER_TURN
        if star[0] == 0 or is_stalled or region.visited[0] >= limit:
            status[t] = ILL_CONDITIONED
        elif math.sqrt(distance) > radius:
            status[t] = TOO_FAR
            distant = x
            clearance = math.sqrt(distance) * (1 - 1e-9) - radius
        else:
            site = region.neighbours[0]
    return last - first
