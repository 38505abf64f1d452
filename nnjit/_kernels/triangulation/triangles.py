"""Inserting one site in 2D or on the sphere.

The cavity is a tree of triangles, each of which brings one more site: see `weights/fronts.py`. Every
site around the cavity gets a slot, and every slot one triangle of the star. That triangle joins the
new site to the edge from the slot's site to the next.
"""

from ..compiler.jit import Array, Vector, hot, u64
from ..location.walk import is_owned
from ..mesh.tables import Tables, after, before, in_conflict, points_of, sites_of
from ..numbers.access import put_row, row
from ..numbers.arithmetic import assume, rarely
from ..numbers.points import SPHERICAL
from ..predicates.filtered import quick_in_sphere
from .state import (
    CAVITY_FULL,
    CREATED,
    DEFERRED,
    DONE,
    HAS_GHOST,
    LATEST,
    TABLES_FULL,
    BuildState,
    reserve,
    take_simplex,
)

# The columns of BuildState.boundary, with a row for each slot.
_ENTRANCE = 0  # the half-facet through which its triangle of the cavity was entered
_SITE = 1
_NEXT = 2  # the following slot, anticlockwise
# Column 3 has the slot before it, when it was made.
_OUTER = 4  # the half-facet beyond the edge to the next
_COLUMNS = 5


@hot
def _offer(
    tables: Tables, slots: Array, x: Vector, beyond: int, ends: Vector, a: int, b: int, count: int
) -> int:
    """Give the apex beyond the edge a-b the slot `count`, if its triangle conflicts with x.

    `ends` has the points of b and a. Returns the new count.
    """
    apex = tables.vertices[beyond // 8, beyond & 7]
    value, error = quick_in_sphere(x, (row(tables.points, apex, x),) + ends)
    conflicts = value > 0
    if rarely(not abs(value) > error):
        conflicts = in_conflict(tables, beyond // 8, x, True)
    slots[u64(a), _NEXT] = b
    slots[u64(a), _OUTER] = beyond
    put_row(slots, count, (beyond, apex, b, a))
    return count + conflicts


@hot
def insert_among_triangles(
    tables: Tables, state: BuildState, site: int, seed: int, owned: tuple[int, int]
) -> int:
    """Replace the site's cavity by its star, given an owned triangle of that cavity."""
    slots = state.boundary
    assume(slots.shape[1] == _COLUMNS)
    x = row(tables.points, site, tables.coordinates)
    sites = sites_of(tables, seed)
    corners = points_of(tables, sites)
    beyond = row(tables.opposite, seed, sites)
    for i in range(3):
        slots[i, _SITE] = sites[i]
    if len(x) == SPHERICAL and min(sites) == 0:
        return HAS_GHOST
    count = _offer(tables, slots, x, beyond[0], (corners[2], corners[1]), 1, 2, 3)
    count = _offer(tables, slots, x, beyond[1], (corners[0], corners[2]), 2, 0, count)
    count = _offer(tables, slots, x, beyond[2], (corners[1], corners[0]), 0, 1, count)
    c = 3
    while c < count:
        entrance, apex, b, a = row(slots, c, (0, 0, 0, 0))
        if rarely(count + 2 > len(slots) or not is_owned(apex, owned)):
            return CAVITY_FULL if is_owned(apex, owned) else DEFERRED
        if len(x) == SPHERICAL and apex == 0:
            return HAS_GHOST
        at_a, at_b, at_c = points_of(tables, (slots[a, _SITE], slots[b, _SITE], apex))
        facing_b = tables.opposite[entrance // 8, after(entrance & 7)]
        facing_a = tables.opposite[entrance // 8, before(entrance & 7)]
        count = _offer(tables, slots, x, facing_b, (at_c, at_a), a, c, count)
        count = _offer(tables, slots, x, facing_a, (at_b, at_c), c, b, count)
        c += 1
    if not reserve(tables, state, 2):
        return TABLES_FULL
    slots[0, _ENTRANCE] = 8 * seed
    slots[1, _ENTRANCE] = 8 * take_simplex(tables, state)
    slots[2, _ENTRANCE] = 8 * take_simplex(tables, state)
    for slot in range(count):
        entrance, own, following, _, outer = row(slots, slot, (0, 0, 0, 0, 0))
        s = entrance // 8
        t = slots[following, _ENTRANCE] // 8
        put_row(tables.vertices, s, (site, own, slots[following, _SITE]))
        put_row(tables.opposite, s, (outer, 8 * t + 2))
        tables.opposite[t, 2] = 8 * s + 1
        tables.opposite[outer // 8, outer & 7] = 8 * s
    state.counters[LATEST] = seed
    state.counters[CREATED] += count
    return DONE
