"""Inserting one site in any dimension."""

from ..compiler.jit import Vector, helper, hot, i64, u32, u64
from ..limits import MAX_CORNERS
from ..location.walk import is_owned
from ..mesh.tables import Tables, facet_of, in_conflict
from ..numbers.access import put_row, row, run_of, scratch
from ..numbers.arithmetic import WIDTH, assume, choose, lanes, magnitude, rarely, trailing_zeros
from ..numbers.lanes import lane_simplices, less_bits
from ..numbers.vectors import promoted
from ..predicates.filtered import quick_in_sphere
from .facet_hash import EMPTY, key_of, probe
from .state import (
    CAVITY_FULL,
    CREATED,
    DEFERRED,
    DONE,
    LATEST,
    TABLES_FULL,
    BuildState,
    free_simplex,
    join,
    reserve,
    take_simplex,
)

# The columns of BuildState.boundary.
_OUTER = 0  # the half-facet as seen from beyond the cavity
_INNER = 1  # and from the cavity, or later from the star
_SITES = 2  # from here on, its d sites

_EIGHT = (0,) * WIDTH
_LOCAL_SITES = 64  # in 3D, a cavity with fewer has its star joined through a table of edges


@hot
def _conflicts(tables: Tables, half_facets: Vector, count: int, x: Vector) -> int:
    """Bit j says whether the simplex of half_facets[j] conflicts with x, for the first `count` of 8."""
    corners = lane_simplices(tables.points, tables.vertices, half_facets, tables.axes, x)
    value, error = quick_in_sphere(promoted(x, lanes(0.0)), corners)
    used = (1 << count) - 1
    bits = less_bits(error, value) & used
    unsure = ~less_bits(error, magnitude(value)) & used
    while rarely(unsure != 0):
        j = trailing_zeros(unsure)
        bits |= in_conflict(tables, half_facets[j] // 8, x, True) << j
        unsure ^= 1 << j
    return bits


@hot
def _find_cavity(
    tables: Tables, state: BuildState, x: Vector, seed: int, owned: tuple[int, int]
) -> tuple[int, int, int]:
    """Fill `cavity`, and the first column of `boundary`. Returns their counts, and DONE if all is well.

    The simplices next to the cavity are tested eight at a time. Only owned ones are ever marked.
    """
    marks = state.marks
    cavity = state.cavity
    candidates = state.candidates
    per_corner = tables.axes + (0.0,)
    cavity[0] = 8 * seed
    marks[seed] = 1
    found = 1
    facets = expanded = listed = tested = 0
    outcome = DONE
    while outcome == DONE:
        for j in range(u64(expanded), u64(found)):
            for across in row(tables.opposite, cavity[j] // 8, per_corner):
                candidates[u64(listed)] = across
                listed += 1 - i64(marks[across // 8])
        expanded = found
        count = min(listed - tested, WIDTH)
        if count == 0:
            break
        for j in range(WIDTH):  # lanes that are not used must still hold a simplex
            candidates[u64(listed + j)] = 8 * seed
        half_facets = run_of(candidates, tested, _EIGHT)
        bits = _conflicts(tables, half_facets, count, x)
        for j in range(count):
            across = candidates[u64(tested + j)]
            conflicts = (bits >> j) & 1
            if rarely(
                (conflicts != 0) & (not is_owned(tables.vertices[across // 8, across & 7], owned))
            ):
                outcome = DEFERRED
                break
            cavity[u64(found)] = across
            state.boundary[u64(facets), _OUTER] = across
            found += conflicts & ~i64(marks[across // 8])
            facets += 1 - conflicts
            marks[choose(conflicts != 0, across // 8, seed)] = 1
        tested += count
        if listed + (WIDTH + 2) * MAX_CORNERS > len(candidates):
            outcome = CAVITY_FULL
    for j in range(found):
        marks[cavity[j] // 8] = 0
    return found, facets, outcome


@helper
def _join_by_hash(tables: Tables, state: BuildState, facets: int) -> None:
    """Join the new simplices to each other. Two meet where their boundary facets share a ridge."""
    d = len(tables.axes)
    mask = 63
    while mask < 2 * d * facets:
        mask = 2 * mask + 1
    ridge = scratch(0, MAX_CORNERS)
    for f in range(facets):
        s = state.boundary[f, _INNER] // 8
        i = state.boundary[f, _INNER] & 7
        for j in range(1, d + 1):
            for k in range(1, d):
                ridge[k - 1] = state.boundary[f, _SITES + k - (k < j)]
            key = key_of(ridge, d - 1, 63 // max(d - 1, 1))
            at = probe(state.ridges, key, mask)
            half_facet = 8 * s + j - i
            # The first of a pair is joined to itself for now, which spares a branch.
            partner = state.ridges[at, 1] if state.ridges[at, 0] == key else half_facet
            join(tables, half_facet, partner)
            state.ridges[at, 0] = key
            state.ridges[at, 1] = half_facet
    for at in range(mask + 1):
        state.ridges[at, 0] = EMPTY


@hot
def _join_by_table(tables: Tables, state: BuildState, facets: int) -> None:
    """`_join_by_hash` in 3D. An edge runs one way in one boundary facet, and back in another."""
    at_edge = scratch(u32(0), _LOCAL_SITES, _LOCAL_SITES)
    boundary = state.boundary
    for f in range(facets):
        _, inner, a, b, c = row(boundary, f, (0, 0, 0, 0, 0))
        a, b, c = state.local[a], state.local[b], state.local[c]
        put_row(boundary, f, (inner, inner, a, b, c))
        at_edge[b, c] = inner + 1
        at_edge[c, a] = inner + 2
        at_edge[a, b] = inner + 3
    for f in range(facets):
        _, inner, a, b, c = row(boundary, f, (0, 0, 0, 0, 0))
        tables.opposite[inner // 8, 1] = at_edge[c, b]
        tables.opposite[inner // 8, 2] = at_edge[a, c]
        tables.opposite[inner // 8, 3] = at_edge[b, a]


@hot
def insert_among_simplices(
    tables: Tables, state: BuildState, site: int, seed: int, owned: tuple[int, int]
) -> int:
    """Replace the site's cavity by its star, given an owned simplex of that cavity."""
    d = len(tables.axes)
    boundary = state.boundary
    cavity = state.cavity
    assume(boundary.shape[1] == _SITES + d + 1)
    x = row(tables.points, site, tables.coordinates)
    found, facets, outcome = _find_cavity(tables, state, x, seed, owned)
    if outcome != DONE:
        return outcome
    if not reserve(tables, state, facets - found):
        return TABLES_FULL
    has_table = d == 3 and found + d <= _LOCAL_SITES
    if has_table:  # only the corner opposite a simplex's entrance can be new
        for j in range(found):
            state.local[tables.vertices[cavity[j] // 8, cavity[j] & 7]] = j
        for i in range(1, d + 1):
            state.local[tables.vertices[seed, i]] = found - 1 + i
    for f in range(facets):  # copied first, because the cavity's rows are reused
        outer = boundary[f, _OUTER]
        inner = tables.opposite[outer // 8, outer & 7]
        put_row(boundary, f, (outer, inner, facet_of(tables, inner // 8, inner & 7)))
    for j in range(found, facets):
        cavity[u64(j)] = 8 * take_simplex(tables, state)
    for j in range(facets, found):
        free_simplex(tables, state, cavity[j] // 8)
    for f in range(facets):
        s = cavity[f] // 8
        facet = row(boundary, f, tables.axes + (0.0, 0.0))[_SITES:]
        put_row(tables.vertices, s, (site, facet))
        apex = 0
        if d == 1 and boundary[f, _INNER] & 7:  # no order of one corner can reverse a facet
            put_row(tables.vertices, s, (facet, site))
            apex = 1
        boundary[f, _INNER] = 8 * s + apex
        join(tables, 8 * s + apex, boundary[f, _OUTER])
    if has_table:
        _join_by_table(tables, state, facets)
    else:
        _join_by_hash(tables, state, facets)
    state.counters[LATEST] = seed
    state.counters[CREATED] += facets
    return DONE
