"""The closest point of the hull to a target, for samples within one hemisphere.

Each ghost has one edge of the hull, an arc of a great circle. The target is on the ghost's side.
"""

import math

from ..compiler.jit import Array, Number, Vector, helper, hot, kernel
from ..limits import SIMPLICES_PER_CALL
from ..location.status import INSIDE, NEAR_HULL, OUTSIDE
from ..location.walk import ARC_TOLERANCE
from ..mesh.tables import Tables, corner_of, facet_of, points_of
from ..numbers.access import put_row, row
from ..numbers.arithmetic import IN_DOUBLE_DOUBLE, rounded, sqrt, zero_in
from ..numbers.points import cartesian, chord
from ..numbers.products import cross
from ..numbers.vectors import dot, plus, promoted, times
from .coordinates import in_two_parts

_FORWARDS = 1
_BACKWARDS = 2


@hot
def _edge_of(tables: Tables, ghost: int) -> Vector:
    """The two sites of a ghost's edge."""
    return facet_of(tables, ghost, corner_of(tables, ghost, 0))


@hot
def _next_ghost(tables: Tables, ghost: int, direction: int) -> int:
    return int(tables.opposite[ghost, (corner_of(tables, ghost, 0) + direction) % 3] // 8)


@hot
def _towards(a: Vector, b: Vector, x: Vector) -> Number:
    """The part of x along the tangent from a to b, times the sine of that arc."""
    ab = chord(a, b)
    return dot(chord(a, x), plus(ab, times(cartesian(a), dot(ab, ab) / 2)))


@hot
def closest_on_arc(a: Vector, b: Vector, x: Vector) -> tuple[Vector, float]:
    """The weights of an arc's two ends at its closest point to x, and the squared chord to x.

    A weight is not positive if x is past the other end. They are not normalised.
    """
    weights = _towards(b, a, x), _towards(a, b, x)
    if min(weights) > 0:
        normal = cross(cartesian(a), chord(a, b))
        squared_sine = min(dot(normal, chord(a, x)) ** 2 / dot(normal, normal), 1.0)
        return weights, 2 * squared_sine / (1 + math.sqrt(1 - squared_sine))
    return weights, min(dot(chord(a, x), chord(a, x)), dot(chord(b, x), chord(b, x)))


@hot
def _on_edge(tables: Tables, ghost: int, x: Vector) -> tuple[Vector, float]:
    a, b = points_of(tables, _edge_of(tables, ghost))
    return closest_on_arc(a, b, x)


@helper
def _descend(tables: Tables, ghost: int, x: Vector) -> tuple[int, float, int]:
    """Go along the hull while that brings x closer. Returns the ghost, the squared chord and the steps."""
    start = ghost
    weights, squared_chord = _on_edge(tables, ghost, x)
    passed = 0 if weights[0] <= 0 else 1  # the end whose weight has run out
    steps = 1
    while weights[passed] <= 0 < weights[1 - passed]:
        following = _next_ghost(tables, ghost, _BACKWARDS if passed else _FORWARDS)
        weights, next_chord = _on_edge(tables, following, x)
        steps += 1
        if weights[1 - passed] <= 0 or following == start:  # the corner between them is closest
            break
        ghost = following
        squared_chord = next_chord
    return ghost, squared_chord, steps


@helper
def _closest_edge(tables: Tables, start: int, x: Vector) -> tuple[int, int]:
    """The ghost with the closest edge, and how many steps it took to find."""
    best, least, steps = _descend(tables, start, x)
    # Within a quarter turn of a convex hull, only one point is locally closest.
    if least < 2 - 1e-6:
        return best, steps
    ghost = _next_ghost(tables, start, _FORWARDS)
    while ghost != start:
        squared_chord = _on_edge(tables, ghost, x)[1]
        if squared_chord < least:
            best = ghost
            least = squared_chord
        ghost = _next_ghost(tables, ghost, _FORWARDS)
        steps += 1
    return _descend(tables, best, x)[0], steps


@helper
def _closest_point(tables: Tables, ghost: int, target: Vector) -> tuple[Vector, float, bool]:
    """An edge's closest point, the weight of its second end there, and whether the target is on it.

    This is in double-double, because a point just beyond the edge has quite another Voronoi cell.
    """
    ends = points_of(tables, _edge_of(tables, ghost))
    a, b = promoted(ends, zero_in(IN_DOUBLE_DOUBLE))
    x = promoted(target, a[0])
    weight_a = _towards(b, a, x)
    weight_b = _towards(a, b, x)
    share = 0.0 if dot(chord(a, b), cartesian(x)) < 0 else 1.0
    closest = ends[int(share)]
    if weight_a > 0 and weight_b > 0:
        foot = plus(times(cartesian(a), weight_a), times(cartesian(b), weight_b))
        point = in_two_parts(times(foot, 1 / sqrt(dot(foot, foot))))
        to_end = chord(point, closest)
        if dot(to_end, to_end) > ARC_TOLERANCE**2:
            share = rounded(weight_b / (weight_a + weight_b))
            closest = point
            if not dot(cartesian(x), cross(chord(x, a), chord(x, b))) > 0:
                return closest, share, True
    to_target = chord(closest, target)
    return closest, share, dot(to_target, to_target) <= ARC_TOLERANCE**2


@kernel
def closest_on_arcs(
    tables: Tables, targets: Array, hints: Array, status: Array, closest: Array, weights: Array
) -> int:
    """Find the hull's closest point to each target, from a ghost that it is beyond.

    The hint becomes the ghost there, and weights[t] those of its edge's two sites. The status
    becomes INSIDE or OUTSIDE. Returns how many targets are done.
    """
    visited = 0
    for t in range(len(targets)):
        if visited > 16 * SIMPLICES_PER_CALL:
            return t
        x = row(targets, t, tables.coordinates)
        hints[t], steps = _closest_edge(tables, hints[t], x)
        visited += steps
        point, share, on_hull = _closest_point(tables, hints[t], x)
        status[t] = INSIDE if on_hull and status[t] == NEAR_HULL else OUTSIDE
        put_row(closest, t, point)
        put_row(weights, t, (1 - share, share))
    return len(targets)
