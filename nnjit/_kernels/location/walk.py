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
    on_sphere,
    points_of,
    side,
    site_at,
    sites_of,
)
from ..numbers.access import put_row, row, scratch
from ..numbers.arithmetic import EPSILON
from ..numbers.vectors import minus, norm1
from ..predicates.filtered import rounding_error, signed_volume
from .status import AT_SITE, INSIDE, NEAR_HULL, NO_POSITION, OUTSIDE

NO_HINT = -1
# A target this far outside the hull counts as on it. Times max_abs_coord, it is four ulps or more.
HULL_TOLERANCE = 8 * EPSILON


@kernel
def jump(
    tables: Tables,
    box: Array,
    index_bits: int,
    landmarks: Array,
    short_step: float,
    metric: Array,
    hints: Array,
) -> None:
    """Give each target the hint of the nearest landmark along the curve.

    One within a short step of the target before it gets NO_HINT. landmarks[0] are ascending
    `curve_keys`, and landmarks[1] simplices there.
    """
    bits = min((63 - index_bits) // len(tables.metric_axes), MAX_BITS)
    density = cells_per_unit(box)
    previous = row(tables.metric, 0, tables.metric_axes)
    for t in range(len(metric)):
        y = row(metric, t, tables.metric_axes)
        hints[t] = NO_HINT
        if t == 0 or not norm1(minus(y, previous)) < short_step:
            key = curve_key(metric, t, box, density, bits) << index_bits
            low = 0
            high = landmarks.shape[1]
            while high - low > 1:
                middle = (low + high) >> 1
                low, high = (middle, high) if landmarks[0, middle] <= key else (low, middle)
            if max(sites_of(tables, landmarks[1, low])) > 0:  # an edit may have freed the simplex
                hints[t] = landmarks[1, low]
        previous = y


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
    while i <= len(x):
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
def locate(tables: Tables, x: Vector, start: int) -> tuple[int, int]:
    """The status of x, and a simplex there. On the sphere, the hull is not found here."""
    if math.isnan(norm1(x)):
        return NO_POSITION, start
    for k in range(len(x)):
        if abs(x[k]) > 2 * tables.max_abs_coord[k]:
            return OUTSIDE, start
    s = walk(tables, x, start)
    if is_ghost(tables, s) and not on_sphere(tables):
        return (OUTSIDE if _beyond_hull(tables, s, x) else NEAR_HULL), s
    return (AT_SITE if site_at(tables, s, x) else INSIDE), s


@kernel
def locate_all(tables: Tables, targets: Array, hints: Array, status: Array, start: int) -> None:
    """`locate` each target. The first walks from `start` if it has no hint."""
    for t in range(len(targets)):
        x = row(targets, t, tables.axes)
        status[t], start = locate(tables, x, hints[t] if hints[t] >= 0 else start)
        hints[t] = start
