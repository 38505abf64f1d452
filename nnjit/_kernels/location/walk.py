"""Point location: a walk from a simplex nearby, across facets towards the target."""

import math

from ..compiler.jit import Array, Vector, helper, hot, i64, kernel, u64
from ..limits import MAX_DIMENSION
from ..mesh.tables import (
    Tables,
    after,
    before,
    beyond_wall,
    corner_of,
    facet_of,
    is_ghost,
    is_wall,
    points_of,
    side,
    sites_of,
)
from ..numbers.access import pick, put_row, row, scratch
from ..numbers.arithmetic import EPSILON, choose, trailing_zeros
from ..numbers.points import SPHERICAL, cartesian, chord
from ..numbers.products import cross
from ..numbers.vectors import dot, minus, norm1
from ..predicates.filtered import orientation, rounding_error, signed_volume
from .nearest_site import nearest_site, site_at
from .status import AT_SITE, INSIDE, NEAR_HULL, NO_POSITION, OUTSIDE

# A target this far outside the hull counts as on it. Times max_abs_coord, it is four ulps or more.
HULL_TOLERANCE = 8 * EPSILON
# The same on the sphere, in radians. A target this near a site is at it, as 259.95° is at -100.05°.
ARC_TOLERANCE = HULL_TOLERANCE * 2 * math.pi
# Samples this near each other on the sphere are one site. It is in radians, and 0.06 mm on the Earth.
SAME_POSITION = 1e-11
LEAST_STEP = 2.0**-50  # of the way inwards, for a target that is outside by rounding
ALL_SITES = 0, 2**32  # as a range that is owned
_MANY_WALLS = 16
_FAR = 2.0**31  # beyond all sites, and what predicates are made for


@hot
def is_owned(site: int, owned: tuple[int, int]) -> bool:
    """Whether a site is in the range that a thread owns. All own the vertex at infinity."""
    return (site == 0) | ((owned[0] <= site) & (site < owned[1]))


@hot
def owns(tables: Tables, s: int, owned: tuple[int, int]) -> bool:
    """Whether simplex s is in use, and all its sites are owned."""
    sites = sites_of(tables, s)
    all_owned = max(sites) > 0
    for site in sites:
        all_owned &= is_owned(site, owned)
    return all_owned


@hot
def _sure_exit(tables: Tables, s: int, x: Vector) -> tuple[int, bool]:
    """A facet of s that surely hides x, or -1; and whether x is surely inside. It has no branch.

    It serves the plane alone, where testing every facet costs less than mispredicting.
    """
    if len(x) != 2:
        return -1, False
    a, b, c = points_of(tables, sites_of(tables, s))
    hiding = -1
    inside = True
    for i, facet in enumerate(((b, c), (c, a), (a, b))):
        area, bound = signed_volume(x, facet)
        hiding = choose(area < -rounding_error(bound, 2), i, hiding)
        inside &= area > rounding_error(bound, 2)
    return hiding, inside


@hot
def walk(tables: Tables, x: Vector, start: int, owned: tuple[int, int]) -> int:
    """A simplex that holds x, or a ghost whose hull facet x lies strictly beyond.

    Crossing any facet that hides x always ends, in a Delaunay triangulation (Edelsbrunner 1990).
    It ends early at a simplex with a site that is not `owned`.
    """
    s = i64(start)
    if is_ghost(tables, s):
        s = i64(tables.opposite[s, corner_of(tables, s, 0)] // 8)
        if not owns(tables, s, owned):
            return s
    entered = -1
    while True:
        facet, inside = _sure_exit(tables, s, x)
        if facet < 0 and not inside:
            for i in range(len(tables.axes) + 1):
                if i != entered and side(tables, s, i, x) < 0:
                    facet = i
                    break
        if facet < 0:
            return s
        across = tables.opposite[u64(s), u64(facet)]
        s = i64(across // 8)
        entered = i64(across & 7)
        apex = tables.vertices[across // 8, across & 7]
        if apex == 0 or not is_owned(apex, owned):
            return s


@hot
def walk_among_lines(tables: Tables, x: Vector, start: int) -> tuple[int, int]:
    """`walk` from a triangle that is no ghost, and on through any walls. Also returns how many.

    Where two facets hide x, it takes the one that x is abreast of. A long line has slivers beside it,
    and the other would lead far astray. Through walls a walk could go in circles, so after many it
    chooses at random, which ends them (Devillers, Pion and Teillaud 2002).
    """
    s = i64(start)
    walls = 0
    chance = 1
    while True:
        a, b, c = points_of(tables, sites_of(tables, s))
        hiding = (orientation(x, (b, c)) < 0) | (orientation(x, (c, a)) < 0) << 1
        hiding |= (orientation(x, (a, b)) < 0) << 2
        if not hiding:
            return s, walls
        facet = trailing_zeros(hiding)
        if hiding != 1 << facet:
            shared = trailing_zeros(~hiding)  # the corner of both facets
            corner, ahead = points_of(
                tables, pick(tables.vertices, s, (shared, i64(after(shared))))
            )
            goes_ahead = dot(minus(x, corner), minus(ahead, corner)) > 0
            if walls > _MANY_WALLS:
                chance = 48271 * chance % (2**31 - 1)
                goes_ahead = chance % 2 == 1
            facet = i64(before(shared) if goes_ahead else after(shared))
        across = tables.opposite[u64(s), u64(facet)]
        s = i64(across // 8)
        if tables.vertices[across // 8, across & 7] == 0:
            if not is_wall(tables, s):
                return s, walls
            s = beyond_wall(tables, s)
            walls += 1


@helper
def _walk_on(tables: Tables, x: Vector, wall: int) -> int:
    """`walk_among_lines` from beyond a wall, compiled once and not inlined."""
    return walk_among_lines(tables, x, beyond_wall(tables, wall))[0]


@hot
def walk_through_walls(tables: Tables, x: Vector, start: int) -> int:
    """`walk` in a finished triangulation of flat space, which may be cut along lines."""
    s = walk(tables, x, start, ALL_SITES)
    if len(x) == 2:
        if is_ghost(tables, s) and is_wall(tables, s):
            return _walk_on(tables, x, s)
    return s


@helper
def _beyond_hull(tables: Tables, ghost: int, x: Vector) -> bool:
    """Whether x is surely more than HULL_TOLERANCE beyond the plane of a ghost's hull facet."""
    facet = points_of(tables, facet_of(tables, ghost, corner_of(tables, ghost, 0)))
    height, bound = signed_volume(x, facet)
    moved = scratch(0.0, 1, MAX_DIMENSION)
    slack = rounding_error(bound, len(x))
    for k in range(len(x)):
        put_row(moved, 0, x)
        moved[0, k] += tables.max_abs_coord[k]
        slack += HULL_TOLERANCE * abs(signed_volume(row(moved, 0, x), facet)[0] - height)
    return abs(height) > slack


@hot
def _beyond_arc(tables: Tables, ghost: int, x: Vector) -> bool:
    """Whether x is more than SAME_POSITION beyond the great circle of a ghost's hull edge."""
    a, b = points_of(tables, facet_of(tables, ghost, corner_of(tables, ghost, 0)))
    edge = chord(a, b)
    return dot(cartesian(a), cross(edge, chord(a, x))) > SAME_POSITION * norm1(edge)


@helper
def _locate_on_sphere(tables: Tables, x: Vector, start: int) -> tuple[int, int]:
    """`locate`. A sample that was merged into a site of the hull is still at that site."""
    if is_ghost(tables, start) and _beyond_arc(tables, start, x):
        return OUTSIDE, start
    s = walk(tables, x, start, ALL_SITES)
    located = INSIDE
    reach = ARC_TOLERANCE
    if is_ghost(tables, s):
        if _beyond_arc(tables, s, x):
            return OUTSIDE, s
        located = NEAR_HULL
        reach = SAME_POSITION
    at_site, squared_distance = nearest_site(tables, s, x)
    return (AT_SITE, at_site) if squared_distance <= reach * reach else (located, s)


@helper
def is_outside(tables: Tables, s: int, x: Vector) -> bool:
    """Whether s is a ghost whose hull facet shows x to be OUTSIDE."""
    infinite = corner_of(tables, s, 0)
    if infinite < 0 or not norm1(x) < _FAR:
        return False
    if len(x) == SPHERICAL:
        return _beyond_arc(tables, s, x)
    return side(tables, s, infinite, x) > 0 and _beyond_hull(tables, s, x)


@hot
def locate(tables: Tables, x: Vector, start: int) -> tuple[int, int]:
    """The status of x, and a simplex there."""
    if math.isnan(norm1(x)):
        return NO_POSITION, start
    if len(x) == SPHERICAL:
        return _locate_on_sphere(tables, x, start)
    for k in range(len(x)):
        if abs(x[k]) > 2 * tables.max_abs_coord[k]:
            return OUTSIDE, start
    s = walk_through_walls(tables, x, start)
    if is_ghost(tables, s):
        return (OUTSIDE if _beyond_hull(tables, s, x) else NEAR_HULL), s
    return (AT_SITE if site_at(tables, s, x) else INSIDE), s


@helper
def locate_once(tables: Tables, x: Vector, start: int) -> tuple[int, int]:
    """`locate`, compiled once and not inlined."""
    return locate(tables, x, start)


@kernel
def locate_all(tables: Tables, targets: Array, hints: Array, status: Array, start: int) -> None:
    """`locate` each target. The first walks from `start` if it has no hint."""
    for t in range(len(targets)):
        x = row(targets, t, tables.coordinates)
        status[t], start = locate(tables, x, hints[t] if hints[t] >= 0 else start)
        hints[t] = start
