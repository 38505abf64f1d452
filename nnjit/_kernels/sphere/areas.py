"""What one triangle on the sphere contributes to the Voronoi cells of its corners.

The formulas use chords and one triple product, so they keep their digits in small triangles. The
triangle's cap must not be much more than a hemisphere, which holds for all those within the hull.
"""

from ..compiler.jit import Corners, Number, Vector, hot
from ..numbers.arithmetic import any_less, if_less, magnitude, number, roundoff, sqrt
from ..numbers.points import cartesian, chord
from ..numbers.products import cross, cross_bound
from ..numbers.vectors import dot, minus, norm1, plus, times

_SMALL_TANGENT = 64  # 1 / this is small enough for the series


@hot
def _arctan2(y: Number, x: Number) -> Number:
    """Halve the angle until it is small, then sum the series of its tangent."""
    factor = 1
    while any_less(x, _SMALL_TANGENT * magnitude(y)) and factor < 256:
        x = x + sqrt(x * x + y * y)
        factor = 2 * factor
    total = power = y / x
    ratio = -power * power
    exponent = 1
    next_term = 1.0  # at most, beside the first
    while next_term > roundoff(x) * _SMALL_TANGENT**2:
        power = power * ratio
        exponent += 2
        total = total + power * (number(1, x) / exponent)
        next_term /= _SMALL_TANGENT**2
    return factor * total


@hot
def _half_cosine(p: Vector, q: Vector) -> Number:
    """The cosine of half the arc from p to q."""
    middle = cartesian(plus(p, q))
    return sqrt(dot(middle, middle)) / 2


@hot
def _right_triangle(
    squared_chord: Number, cosine: Number, apex_dot: Number, triple: Number, twice_area: Number
) -> tuple[Number, Number]:
    """The area of the triangle of an edge's end, its middle and the circumcentre; and a divisor.

    tan(area / 2) = tan(leg / 2) * tan(other leg / 2). `cosine` is the edge's `_half_cosine`, and
    the rest are from `_measures`, with the apex opposite the edge.
    """
    divisor = cosine * twice_area + triple
    return 2 * _arctan2(squared_chord * apex_dot / 4, (1 + cosine) * divisor), divisor


@hot
def _measures(corners: Corners) -> tuple[Vector, Vector, Vector, Number, Number, Number]:
    """The numbers that describe a triangle.

    They are the squared chord opposite each corner, the scalar product of the two chords at each
    corner, the flat triangle's normal and its error bound, the triple product of the corners, and
    twice the area of the flat triangle.
    """
    a, b, c = corners
    ab = chord(a, b)
    ac = chord(a, c)
    bc = chord(b, c)
    squares = dot(bc, bc), dot(ac, ac), dot(ab, ab)
    dots = dot(ab, ac), -dot(ab, bc), dot(ac, bc)
    short = if_less(squares[2], squares[1], ab, ac)
    normal = cross(short, bc)
    triple = dot(cartesian(a), normal)
    twice_area = sqrt(triple * triple + squares[0] * squares[1] * squares[2] / 4)
    return squares, dots, normal, norm1(cross_bound(short, bc)), triple, twice_area


@hot
def partial_areas(corners: Corners) -> tuple[Vector, Vector, Number, Number, Number]:
    """`partial_volumes` on the sphere. The circumcentre is the middle of the triangle's cap."""
    a, b, c = corners
    squares, dots, normal, bound, triple, twice_area = _measures(corners)
    on_bc, least = _right_triangle(squares[0], _half_cosine(b, c), dots[0], triple, twice_area)
    on_ac, divisor = _right_triangle(squares[1], _half_cosine(a, c), dots[1], triple, twice_area)
    least = if_less(divisor, least, divisor, least)
    on_ab, divisor = _right_triangle(squares[2], _half_cosine(a, b), dots[2], triple, twice_area)
    least = if_less(divisor, least, divisor, least)
    inverse = 1 / twice_area
    centre = minus(times(normal, inverse), cartesian(a))
    condition = 1 + bound * magnitude(inverse)
    product = squares[0] * squares[1] * squares[2] * (squares[0] + squares[1] + squares[2])
    error = condition * sqrt(magnitude(product)) / (2 * magnitude(least))
    return (on_ab + on_ac, on_ab + on_bc, on_ac + on_bc), centre, triple, error, 4 * condition


@hot
def _arc_ratio(squared_chord: Number, cosine: Number, apex_dot: Number, triple: Number) -> Number:
    sine = sqrt(squared_chord) / 2
    return _arctan2(sine * apex_dot, triple) / (2 * _arctan2(sine, cosine))


@hot
def voronoi_arcs(corners: Corners) -> Vector:
    """For corners 1 and 2: the triangle's part of the Voronoi edge with corner 0, over the distance."""
    a, b, c = corners
    squares, dots, _, _, triple, _ = _measures(corners)
    to_b = _arc_ratio(squares[2], _half_cosine(a, b), dots[2], triple)
    return to_b, _arc_ratio(squares[1], _half_cosine(a, c), dots[1], triple)
