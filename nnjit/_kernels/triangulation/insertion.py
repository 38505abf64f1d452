"""Delaunay triangulation by incremental insertion (Bowyer 1981, Watson 1981).

The simplices in conflict with a new site form its cavity. They are replaced by a star: one new
simplex from the site to each facet of the cavity's boundary.
"""

from typing import NamedTuple

from ..compiler.jit import Array, Vector, helper, hot, kernel, u32, u64
from ..limits import MAX_CORNERS
from ..location.walk import ARC_TOLERANCE, walk
from ..mesh.tables import Tables, in_conflict, points_of, side, sites_of
from ..numbers.access import put_row, row, scratch
from ..numbers.arithmetic import IN_DOUBLE_DOUBLE, magnitude, zero_in
from ..numbers.points import SPHERICAL, cartesian, chord
from ..numbers.products import cross
from ..numbers.vectors import dot, norm1, plus, promoted
from ..predicates.exact import determinant_sign
from ..predicates.filtered import in_sphere_filter
from .facet_hash import EMPTY, key_of, probe

# How an insertion ends.
DONE = 0
TABLES_FULL = 1
CAVITY_FULL = 2

# The entries of BuildState.counters.
USED = 0  # how many rows of the tables have been taken
FREE = 1  # the head of a list of freed simplices, chained through opposite[:, 0]
LATEST = 2  # a simplex at the site inserted last, where the next walk starts
CREATED = 3  # how many simplices this call has made

NO_SIMPLEX = 2**32 - 1
_ROUNDING_ON_SPHERE = 1e-28  # exceeds what rounding does to a unit vector in two parts

# The marks of simplices that have been tested.
_IN_CAVITY = 1
_BESIDE_CAVITY = 2

# The columns of BuildState.boundary.
_INNER = 0  # the half-facet as seen from the cavity
_OUTER = 1  # and from beyond it
_SITES = 2  # from here on, the sites of the inner simplex


class BuildState(NamedTuple):
    """What insertion keeps beside the tables."""

    counters: Array
    marks: Array  # per simplex; 0 between insertions
    cavity: Array  # the simplices in conflict with the new site
    boundary: Array  # a row for each facet around the cavity
    ridges: Array  # hash table from a ridge to a half-facet; all EMPTY between insertions
    edge_at: Array  # in 2D, per site: the new half-facet that joins it to the new site


@hot
def take_simplex(tables: Tables, state: BuildState) -> int:
    """A freed row of the tables, or else the next unused one."""
    s = state.counters[FREE]
    if s != NO_SIMPLEX:
        state.counters[FREE] = tables.opposite[s, 0]
        return s
    state.counters[USED] += 1
    return state.counters[USED] - 1


@hot
def free_simplex(tables: Tables, state: BuildState, s: int) -> None:
    """Discard simplex s, and keep its row for reuse."""
    for i in range(len(tables.axes) + 1):
        tables.vertices[s, i] = 0
    tables.opposite[s, 0] = state.counters[FREE]
    state.counters[FREE] = s


@hot
def join(tables: Tables, a: int, b: int) -> None:
    """Make two half-facets each other's opposite."""
    tables.opposite[a // 8, a & 7] = b
    tables.opposite[b // 8, b & 7] = a


@hot
def _join_star(tables: Tables, state: BuildState, facets: int, axes: Vector) -> None:
    """Join the new simplices to each other. Two meet where their boundary facets share a ridge."""
    d = len(axes)
    boundary = state.boundary
    if len(axes) == 2:  # a ridge is a single site, which needs no hashing
        for f in range(facets):
            s = boundary[f, _INNER] // 8
            i = boundary[f, _INNER] & 7
            state.edge_at[tables.vertices[s, (i + 1) % 3]] = 8 * s + (i + 2) % 3
        for f in range(facets):
            s = boundary[f, _INNER] // 8
            i = boundary[f, _INNER] & 7
            join(tables, 8 * s + (i + 1) % 3, state.edge_at[tables.vertices[s, (i + 2) % 3]])
    else:
        mask = 63
        while mask < 2 * d * facets:
            mask = 2 * mask + 1
        ridge = scratch(0, MAX_CORNERS)
        for f in range(facets):
            s = boundary[f, _INNER] // 8
            i = boundary[f, _INNER] & 7
            for j in range(1, d + 1):
                for k in range(1, d):
                    ridge[k - 1] = tables.vertices[s, (i + k + (k >= j)) % (d + 1)]
                key = key_of(ridge, d - 1, 63 // max(d - 1, 1))
                at = probe(state.ridges, key, mask)
                half_facet = 8 * s + (i + j) % (d + 1)
                # The first of a pair is joined to itself for now, which spares a branch.
                partner = state.ridges[at, 1] if state.ridges[at, 0] == key else half_facet
                join(tables, half_facet, partner)
                state.ridges[at, 0] = key
                state.ridges[at, 1] = half_facet
        for at in range(mask + 1):
            state.ridges[at, 0] = EMPTY


@hot
def _find_cavity(tables: Tables, state: BuildState, x: Vector) -> tuple[int, int, bool]:
    """Fill `cavity` and `boundary`. Returns their counts, and whether they fitted."""
    marks = state.marks
    cavity = state.cavity
    boundary = state.boundary
    cavity[0] = walk(tables, x, state.counters[LATEST])
    marks[cavity[0]] = _IN_CAVITY
    found = 1
    facets = done = 0
    while done < found and max(found, facets) + MAX_CORNERS < len(cavity):
        s = cavity[done]
        done += 1
        for i in range(len(tables.axes) + 1):
            across = tables.opposite[s, i]
            t = across // 8
            mark = marks[t]
            if mark == 0:
                sign = in_sphere_filter(x, points_of(tables, sites_of(tables, t)))
                conflicts = sign > 0 if sign else in_conflict(tables, t, x, True)
                marks[t] = mark = _IN_CAVITY if conflicts else _BESIDE_CAVITY
                cavity[u64(found)] = t
                found += conflicts
            put_row(boundary, facets, (8 * s + i, across))
            facets += mark == _BESIDE_CAVITY
    for j in range(found):
        marks[cavity[j]] = 0
    for f in range(facets):
        marks[boundary[f, _OUTER] // 8] = 0
    return found, facets, done == found


@hot
def _insert(tables: Tables, state: BuildState, site: int) -> int:
    """Replace the site's cavity by its star. Nothing changes unless it returns DONE."""
    counters = state.counters
    boundary = state.boundary
    x = row(tables.points, site, tables.coordinates)
    found, facets, fitted = _find_cavity(tables, state, x)
    if not fitted:
        return CAVITY_FULL
    if counters[USED] + facets - found > len(tables.vertices):
        return TABLES_FULL
    for f in range(facets):  # copied first, because the cavity's rows are reused
        for i in range(len(tables.axes) + 1):
            boundary[f, _SITES + i] = tables.vertices[boundary[f, _INNER] // 8, i]
    for f in range(facets):
        s = state.cavity[f] if f < found else u32(take_simplex(tables, state))
        for i in range(len(tables.axes) + 1):
            tables.vertices[s, i] = boundary[f, _SITES + i]
        tables.vertices[s, boundary[f, _INNER] & 7] = site
        boundary[f, _INNER] = 8 * s + (boundary[f, _INNER] & 7)
        join(tables, boundary[f, _INNER], boundary[f, _OUTER])
    for j in range(facets, found):
        free_simplex(tables, state, state.cavity[j])
    _join_star(tables, state, facets, tables.axes)
    counters[LATEST] = boundary[0, _INNER] // 8
    counters[CREATED] += facets
    return DONE


@helper
def insert_range(
    tables: Tables, state: BuildState, sites: Array, first: int, last: int, budget: int
) -> tuple[int, int]:
    """Insert sites[first:last], until `budget` simplices are made.

    Returns the index of the first site not inserted, and how the last insertion ended.
    """
    state.counters[CREATED] = 0
    for i in range(first, last):
        if state.counters[CREATED] > budget:
            return i, DONE
        outcome = _insert(tables, state, sites[i])
        if outcome != DONE:
            return i, outcome
    return last, DONE


@helper
def _is_off_great_circle(tables: Tables, sites: Array, count: int, x: Vector) -> bool:
    """`_is_independent` on the sphere, where a site's antipode depends on it."""
    y = promoted(x, zero_in(IN_DOUBLE_DOUBLE))
    a = promoted(row(tables.points, sites[0], x), y[0])
    if count == 1:
        return norm1(cartesian(plus(a, y))) > ARC_TOLERANCE
    b = promoted(row(tables.points, sites[1], x), y[0])
    return magnitude(dot(cartesian(a), cross(chord(a, b), chord(a, y)))) > _ROUNDING_ON_SPHERE


@helper
def _is_independent(tables: Tables, sites: Array, count: int, x: Vector) -> bool:
    """Whether x lies off the flat through sites[:count].

    It does if they all span a volume when projected onto some `count` of the axes.
    """
    if len(x) == SPHERICAL:
        return _is_off_great_circle(tables, sites, count, x)
    d = len(tables.axes)
    projected = scratch(0.0, MAX_CORNERS, MAX_CORNERS)
    for axes in range(1, 1 << d):
        kept = 0
        for k in range(d):
            if (axes >> k) & 1:
                for i in range(count):
                    projected[i, kept] = tables.points[sites[i], k]
                projected[count, kept] = x[k]
                kept += 1
        if kept == count and determinant_sign(projected, count, count, 1):
            return True
    return False


@helper
def first_simplex(tables: Tables, state: BuildState, sites: Array, first: int, last: int) -> int:
    """Make a simplex and its ghosts from d + 1 of sites[first:last], which move to the front.

    Returns the dimension that the sites span. Nothing is made if that is less than d.
    """
    d = len(tables.axes)
    chosen = scratch(0, MAX_CORNERS)
    count = 0
    for i in range(first, last):
        x = row(tables.points, sites[i], tables.coordinates)
        if count == 0 or _is_independent(tables, chosen, count, x):
            chosen[count] = sites[i]
            sites[i], sites[first + count] = sites[first + count], sites[i]
            count += 1
            if count > d:
                break
    if count <= d:
        return count - 1
    s = state.counters[USED]
    for i in range(d + 1):
        tables.vertices[s, i] = chosen[i]
    if side(tables, s, 0, row(tables.points, chosen[0], tables.coordinates)) < 0:
        chosen[0], chosen[1] = chosen[1], chosen[0]
        put_row(tables.vertices, s, (chosen[0], chosen[1]))
    # Ghost i stands on facet i. Its first two corners are swapped, so that it faces outwards.
    for i in range(d + 1):
        ghost = s + 1 + i
        swapped_i = 1 - i if i < 2 else i
        for j in range(d + 1):
            swapped_j = 1 - j if j < 2 else j
            tables.vertices[ghost, swapped_j] = 0 if j == i else chosen[j]
            across = 8 * s + i if j == i else 8 * (s + 1 + j) + swapped_i
            join(tables, 8 * ghost + swapped_j, across)
    state.counters[USED] += d + 2
    state.counters[LATEST] = s
    return d


@kernel
def start_triangulation(tables: Tables, state: BuildState, sites: Array) -> int:
    """`first_simplex`, from all the sites."""
    return first_simplex(tables, state, sites, 0, len(sites))


@kernel
def insert_sites(
    tables: Tables, state: BuildState, sites: Array, first: int, budget: int
) -> tuple[int, int]:
    """`insert_range`, from `first` to the end."""
    return insert_range(tables, state, sites, first, len(sites), budget)
