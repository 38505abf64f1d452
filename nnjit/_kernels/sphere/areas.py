"""What one triangle of unit vectors contributes to the spherical Voronoi cells of its corners.

The formulas use chords and one triple product. They never take the normal of the triangle's
plane, which rounding would tilt by a hundredth of the spacing for stations a metre apart.
"""

import math

from ..compiler.jit import Corners, Number, Vector, hot
from ..numbers.arithmetic import EPSILON, if_less, magnitude, number, sqrt
from ..numbers.lanes import less_bits
from ..numbers.products import cross
from ..numbers.vectors import dot, minus, plus
from .coordinates import SAME_POSITION

# An error estimate that fails any tolerance. It is finite, because infinity means outside the hull.
_ILL_DEFINED = 1e100
_NEARLY_OPPOSITE = 1e-6


@hot
def _arctan2(y: Number, x: Number) -> Number:
    """For Lanes with x >= 0: halve the angles until all are small, then sum the series."""
    factor = 1
    while less_bits(x, 64 * magnitude(y)) and factor < 256:
        x = x + sqrt(x * x + y * y)
        factor = 2 * factor
    t = y / x
    square = t * t
    series = 1 - square * (1 / 3 - square * (1 / 5 - square * (1 / 7 - square * (1 / 9))))
    return factor * t * series


@hot
def _edge_area(
    p: Vector, q: Vector, apex_dot: Number, triple: Number, twice_area: Number
) -> tuple[Number, Number]:
    """The area of the right triangle (p, middle of pq, circumcentre), and cos(pq / 2).

    tan(area / 2) = tan(leg / 2) * tan(other leg / 2). The last three arguments are those that
    `_measures` gives, with the apex opposite pq.
    """
    chord = minus(q, p)
    middle = plus(p, q)
    cosine = sqrt(dot(middle, middle)) / 2
    far = cosine * twice_area + magnitude(triple)
    y = if_less(triple, 0, if_less(apex_dot, 0, -far, far), dot(chord, chord) * apex_dot / 4)
    x = (1 + cosine) * if_less(triple, 0, magnitude(apex_dot), far)
    return 2 * _arctan2(y, x), cosine


@hot
def _measures(corners: Corners) -> tuple[Vector, Vector, Number, Number]:
    """The numbers that describe a triangle.

    They are the squared chord opposite each corner, the scalar product of the two chords at each
    corner, the triple product of the corners, and twice the area of the flat triangle.
    """
    a, b, c = corners
    ab = minus(b, a)
    ac = minus(c, a)
    bc = minus(c, b)
    chords = dot(bc, bc), dot(ac, ac), dot(ab, ab)
    triple = dot(a, cross(if_less(chords[2], chords[1], ab, ac), bc))
    twice_area = sqrt(triple * triple + chords[0] * chords[1] * chords[2] / 4)
    return chords, (dot(ab, ac), -dot(ab, bc), dot(ac, bc)), triple, twice_area


@hot
def partial_areas(corners: Corners) -> tuple[Vector, Vector, Number, Number, Number]:
    """`partial_volumes` on the sphere, with two differences in what is returned.

    The orientation is negative if the triangle's cap is more than a hemisphere. For a triangle
    that has the target as a corner, that means that the target is outside the hull.

    There is no circumcentre. In place of its error stands the areas' error for a stored triangle,
    which is huge if its cap is a hemisphere or more: only targets outside the hull, or on it by
    rounding, conflict with such a triangle.
    """
    a, b, c = corners
    chords, dots, triple, twice_area = _measures(corners)
    on_bc, cos_bc = _edge_area(b, c, dots[0], triple, twice_area)
    on_ac, cos_ac = _edge_area(a, c, dots[1], triple, twice_area)
    on_ab, cos_ab = _edge_area(a, b, dots[2], triple, twice_area)
    error = number(0, triple)
    for cosine in (cos_bc, cos_ac, cos_ab):
        error = if_less(cosine, _NEARLY_OPPOSITE, number(_ILL_DEFINED, error), error)
    for chord in chords:
        error = if_less(chord, SAME_POSITION**2 / 4, number(_ILL_DEFINED, error), error)
    noise = 16 * EPSILON * sqrt(chords[0] + chords[1] + chords[2]) + 1e-300
    stored_error = if_less(triple, noise, number(_ILL_DEFINED, error), error)
    return (on_ab + on_ac, on_ab + on_bc, on_ac + on_bc), a, triple + noise, error, stored_error


@hot
def _arc_ratio(squared_chord: Number, apex_dot: Number, triple: Number) -> Number:
    sine = sqrt(squared_chord) / 2
    arc = _arctan2(sine * apex_dot, magnitude(triple))
    arc = if_less(triple, 0, if_less(apex_dot, 0, -math.pi - arc, math.pi - arc), arc)
    return arc / (2 * _arctan2(sine, sqrt(magnitude(1 - sine * sine))))


@hot
def voronoi_arcs(corners: Corners) -> Vector:
    """For corners 1 and 2: the triangle's part of the Voronoi edge with corner 0, over the distance."""
    chords, dots, triple, _ = _measures(corners)
    return _arc_ratio(chords[2], dots[2], triple), _arc_ratio(chords[1], dots[1], triple)
