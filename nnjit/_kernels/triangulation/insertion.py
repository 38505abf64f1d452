"""Delaunay triangulation by incremental insertion (Bowyer 1981, Watson 1981).

The simplices in conflict with a new site form its cavity. They are replaced by a star: one new
simplex from the site to each facet of the cavity's boundary.

Threads insert at the same time with no locks (Marot, Pellerin and Remacle 2019). Each has a range of
sites along the curve, and owns the simplices whose finite sites are all in it. It walks through and
replaces only those, and defers a site that needs any other. The simplices next to its own have one
of its sites, so no other thread replaces them.
"""

from ..compiler.jit import Array, Vector, helper, hot, u64
from ..compiler.loops import loop
from ..location.walk import owns, walk
from ..mesh.tables import Tables, assume_shapes, sites_of
from ..numbers.access import row
from ..numbers.points import SPHERICAL
from .simplices import insert_among_simplices
from .state import (
    CREATED,
    DEFERRED,
    DONE,
    END_OWNED,
    FIRST_OWNED,
    HAS_GHOST,
    LATEST,
    OUTCOME,
    REACHED,
    BuildState,
)
from .triangles import insert_among_triangles


@hot
def _stretch_of(tables: Tables, starts: Array, site: int) -> int:
    """Which of len(starts) equal stretches of the curve a site is in."""
    return site * len(starts) // len(tables.points)


@hot
def _insert(tables: Tables, state: BuildState, site: int, axes: Vector, coordinates: Vector) -> int:
    """Returns how the insertion ended. The last two are the tables' own, to be known when compiling."""
    owned = state.counters[FIRST_OWNED], state.counters[END_OWNED]
    if not owned[0] <= site < owned[1] or not owns(tables, state.counters[LATEST], owned):
        return DEFERRED
    x = row(tables.points, site, tables.coordinates)
    seed = walk(tables, x, state.counters[LATEST], owned)
    if not owns(tables, seed, owned):
        return DEFERRED
    if len(axes) == 2:
        outcome = insert_among_triangles(tables, state, site, seed, owned)
        if len(coordinates) != SPHERICAL:
            return outcome
        if outcome != HAS_GHOST:
            return outcome
    return insert_among_simplices(tables, state, site, seed, owned)


@helper
def insert_range(
    tables: Tables,
    state: BuildState,
    sites: Array,
    starts: Array,
    first: int,
    last: int,
    budget: int,
) -> int:
    """Insert sites[first:last] until `budget` simplices are made, or something is full.

    A site that is inserted becomes 0 in the list. `starts` is empty, or has a simplex near each
    stretch of the curve. Sets REACHED, and returns DONE unless something is full.
    """
    assume_shapes(tables)
    counters = state.counters
    counters[CREATED] = 0
    outcome = DONE
    i = first
    while i < last and counters[CREATED] <= budget:
        if len(starts) and (outcome == DEFERRED or i == first):
            start = starts[_stretch_of(tables, starts, sites[u64(i)])]
            if owns(tables, start, (counters[FIRST_OWNED], counters[END_OWNED])):
                counters[LATEST] = start
        outcome = _insert(tables, state, sites[u64(i)], tables.axes, tables.coordinates)
        if outcome == DONE:
            sites[u64(i)] = 0
        elif outcome != DEFERRED:
            break
        i += 1
    counters[REACHED] = i
    return DONE if outcome == DEFERRED else outcome


@loop
def insert_sites(
    first: int,
    last: int,
    tables: Tables,
    state: BuildState,
    sites: Array,
    starts: Array,
    end: int,
    budget: int,
) -> int:
    """`insert_range` from REACHED to `end`, whatever first and last are. It sets OUTCOME."""
    reached = state.counters[REACHED]
    state.counters[OUTCOME] = insert_range(tables, state, sites, starts, reached, end, budget)
    return 0


@loop
def find_starts(first: int, last: int, tables: Tables, step: int, starts: Array) -> int:
    """Enter the simplices step * first..last in the `starts` of `insert_range`. Any will do there."""
    for s in range(step * first, step * last, step):
        starts[_stretch_of(tables, starts, max(sites_of(tables, s)))] = s
    return last - first
