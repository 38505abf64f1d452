"""Point location by jump-and-walk: jump to a simplex nearby, then cross facets towards the target.

Each target has a hint. Beforehand it is the simplex to walk from, or NO_HINT to go on from where
the last target's walk ended. Afterwards it is the simplex where its own walk ended.
"""

import math

from ..compiler.jit import Array, Vector, helper, hot, kernel
from ..limits import MAX_DIMENSION
from ..mesh.morton_curve import MAX_BITS, cells_per_unit, curve_key
from ..mesh.tables import (
    Tables,
    corner_of,
    facet_of,
    is_ghost,
    points_of,
    side,
    sites_of,
)
from ..numbers.access import put_row, row, scratch
from ..numbers.arithmetic import EPSILON
from ..numbers.points import SPHERICAL, cartesian, chord
from ..numbers.products import cross
from ..numbers.vectors import dot, norm1
from ..predicates.filtered import rounding_error, signed_volume
from .nearest_site import nearest_site, site_at
from .status import AT_SITE, INSIDE, NEAR_HULL, NO_POSITION, OUTSIDE

NO_HINT = -1
# A target this far outside the hull counts as on it. Times max_abs_coord, it is four ulps or more.
HULL_TOLERANCE = 8 * EPSILON
# The same on the sphere, in radians. A target this near a site is at it, as 259.95° is at -100.05°.
ARC_TOLERANCE = HULL_TOLERANCE * 2 * math.pi
# Samples this near each other on the sphere are one site. It is in radians, and 0.06 mm on the Earth.
SAME_POSITION = 1e-11


@kernel
def jump(
    tables: Tables,
    box: Array,
    index_bits: int,
    landmarks: Array,
    short_step: float,
    targets: Array,
    hints: Array,
) -> None:
    """Give each target the hint of the nearest landmark along the curve.

    One within a short step of the target before it gets NO_HINT. landmarks[0] are ascending
    `curve_keys`, and landmarks[1] simplices there.
    """
    bits = min((63 - index_bits) // box.shape[1], MAX_BITS)
    density = cells_per_unit(box)
    previous = row(tables.points, 0, tables.coordinates)
    for t in range(len(targets)):
        x = row(targets, t, tables.coordinates)
        hints[t] = NO_HINT
        if t == 0 or not norm1(chord(previous, x)) < short_step:
            key = curve_key(targets, t, box, density, bits) << index_bits
            low = 0
            high = landmarks.shape[1]
            while high - low > 1:
                middle = (low + high) >> 1
                low, high = (middle, high) if landmarks[0, middle] <= key else (low, middle)
            if max(sites_of(tables, landmarks[1, low])) > 0:  # an edit may have freed the simplex
                hints[t] = landmarks[1, low]
        previous = x


@hot
def walk(tables: Tables, x: Vector, start: int) -> int:
    """A simplex that holds x, or a ghost whose hull facet x lies strictly beyond.

    Crossing any facet that hides x always ends, in a Delaunay triangulation (Edelsbrunner 1990).
    """
    s = start
    if is_ghost(tables, s):
        s = tables.opposite[s, corner_of(tables, s, 0)] // 8
    entered = -1
    i = 0
    while i <= len(tables.axes):
        if i != entered and side(tables, s, i, x) < 0:
            across = tables.opposite[s, i]
            s = across // 8
            entered = across & 7
            i = 0
            if is_ghost(tables, s):
                break
        else:
            i += 1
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
    s = walk(tables, x, start)
    located = INSIDE
    reach = ARC_TOLERANCE
    if is_ghost(tables, s):
        if _beyond_arc(tables, s, x):
            return OUTSIDE, s
        located = NEAR_HULL
        reach = SAME_POSITION
    at_site, squared_distance = nearest_site(tables, s, x)
    return (AT_SITE, at_site) if squared_distance <= reach * reach else (located, s)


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
    s = walk(tables, x, start)
    if is_ghost(tables, s):
        return (OUTSIDE if _beyond_hull(tables, s, x) else NEAR_HULL), s
    return (AT_SITE if site_at(tables, s, x) else INSIDE), s


@kernel
def locate_all(tables: Tables, targets: Array, hints: Array, status: Array, start: int) -> None:
    """`locate` each target. The first walks from `start` if it has no hint."""
    for t in range(len(targets)):
        x = row(targets, t, tables.coordinates)
        status[t], start = locate(tables, x, hints[t] if hints[t] >= 0 else start)
        hints[t] = start
