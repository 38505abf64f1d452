"""The first simplex of a triangulation, and its ghosts."""

from ..compiler.jit import Array, Vector, helper, kernel
from ..limits import MAX_CORNERS
from ..location.walk import ARC_TOLERANCE
from ..mesh.tables import Tables, side
from ..numbers.access import put_row, row, scratch
from ..numbers.arithmetic import IN_DOUBLE_DOUBLE, magnitude, zero_in
from ..numbers.points import SPHERICAL, cartesian, chord
from ..numbers.products import cross
from ..numbers.vectors import dot, norm1, plus, promoted
from ..predicates.exact import determinant_sign
from .state import LATEST, BuildState, join

_ROUNDING_ON_SPHERE = 1e-28  # exceeds what rounding does to a unit vector in two parts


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
    s = state.used[0]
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
    state.used[0] += d + 2
    state.counters[LATEST] = s
    return d


@kernel
def start_triangulation(tables: Tables, state: BuildState, sites: Array) -> int:
    """`first_simplex`, from all the sites."""
    return first_simplex(tables, state, sites, 0, len(sites))
