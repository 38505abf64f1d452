"""Orientation and in-sphere tests.

Each evaluates its determinant in floating point with a bound on the rounding error (Shewchuk
1997), and falls back on exact arithmetic when the bound does not settle the sign.

On the sphere there is one test for both: which side of the plane through three points x is on.
"""

from ..compiler.jit import Corners, Number, Vector, helper, hot
from ..limits import MAX_CORNERS, SUBSETS
from ..numbers.access import put_row, scratch
from ..numbers.arithmetic import EPSILON, magnitude, number
from ..numbers.points import SPHERICAL, chord
from ..numbers.products import cross, cross_bound, wedge, wedge_bound
from ..numbers.vectors import dot, magnitudes, minus, norm1
from .exact import determinant_sign, distance_sign

_MAX_POINTS = MAX_CORNERS + 1
_UNDERFLOW = 1e-250  # exceeds anything that underflow can lose, for coordinates up to 2**31


@helper
def _determinant(x: Vector, corners: Corners) -> tuple[Number, Number]:
    """The determinant of `determinant_sign` by expansion in minors, and its bound."""
    d = len(x)
    count = len(corners)
    entries = scratch(x[0], MAX_CORNERS, MAX_CORNERS)
    for i in range(count):
        offset = minus(corners[i], x)
        put_row(entries, i, offset)
        entries[i, d] = dot(offset, offset)
    # One minor for each subset of the rows, over as many leading columns.
    minors = scratch(x[0], SUBSETS)
    bounds = scratch(magnitude(x[0]), SUBSETS)
    minors[0] = number(1, x[0])
    bounds[0] = magnitude(minors[0])
    for subset in range(1, 1 << count):
        column = -1
        for i in range(count):
            column += (subset >> i) & 1
        minor = number(0, x[0])
        bound = magnitude(minor)
        for i in range(count):
            if (subset >> i) & 1:
                minor = entries[i, column] * minors[subset ^ (1 << i)] - minor
                bound += magnitude(entries[i, column]) * bounds[subset ^ (1 << i)]
        minors[subset] = minor
        bounds[subset] = bound
    return minors[(1 << count) - 1], bounds[(1 << count) - 1]


@hot
def signed_volume(x: Vector, facet: Corners) -> tuple[Number, Number]:
    """d! times the signed volume of the simplex (x, *facet), and its bound.

    On the sphere the facet has three corners, and the volume is positive if x is within their cap.
    """
    if len(x) == SPHERICAL:
        a = chord(x, facet[0])
        b = chord(facet[0], facet[1])
        c = chord(facet[0], facet[2])
        # The remainders are subtracted in float64, which blurs a chord that is nearly as small.
        blur = (norm1(a) * (norm1(b) + norm1(c)) + norm1(b) * norm1(c)) / 2**51
        return -dot(cross(b, c), a), dot(cross_bound(b, c), magnitudes(a)) + blur
    if len(x) == 2:
        a = minus(facet[0], x)
        b = minus(facet[1], x)
        return wedge(a, b), wedge_bound(a, b)
    if len(x) == 3:
        a = minus(facet[0], x)
        b = minus(facet[1], x)
        c = minus(facet[2], x)
        return dot(cross(a, b), c), dot(cross_bound(a, b), magnitudes(c))
    return _determinant(x, facet)


@hot
def _lifted_volume(x: Vector, corners: Corners) -> tuple[float, float]:
    """The in-sphere determinant, positive if x is inside the circumsphere, and its bound."""
    if len(x) == SPHERICAL:
        return signed_volume(x, corners)
    if len(x) == 2:
        a = minus(corners[0], x)
        b = minus(corners[1], x)
        c = minus(corners[2], x)
        aa = dot(a, a)
        bb = dot(b, b)
        cc = dot(c, c)
        value = aa * wedge(b, c) + bb * wedge(c, a) + cc * wedge(a, b)
        return value, aa * wedge_bound(b, c) + bb * wedge_bound(c, a) + cc * wedge_bound(a, b)
    if len(x) == 3:
        a = minus(corners[0], x)
        b = minus(corners[1], x)
        c = minus(corners[2], x)
        e = minus(corners[3], x)
        aa = dot(a, a)
        bb = dot(b, b)
        cc = dot(c, c)
        ee = dot(e, e)
        ab = cross(a, b)
        ce = cross(c, e)
        value = (aa * dot(b, ce) - bb * dot(a, ce)) + (cc * dot(e, ab) - ee * dot(c, ab))
        along_x = norm1((a[0], b[0], c[0], e[0]))
        along_y = norm1((a[1], b[1], c[1], e[1]))
        along_z = norm1((a[2], b[2], c[2], e[2]))
        return value, (aa + bb + cc + ee) * along_x * along_y * along_z
    value, bound = _determinant(x, corners)
    return (-value if len(x) % 2 else value), bound


@helper
def _exact_sign(x: Vector, corners: Corners) -> int:
    points = scratch(0.0, _MAX_POINTS, SPHERICAL)
    put_row(points, 0, x)
    for i in range(len(corners)):
        put_row(points, i + 1, corners[i])
    if len(x) == SPHERICAL:
        return -determinant_sign(points, 3, 3, 2)
    return determinant_sign(points, len(corners), len(x), 1)


@hot
def _has_few_digits(x: Vector, corners: Corners, bits: int) -> bool:
    """Whether the corners' offsets from x are exact, and share so many bits of fixed point.

    They do on a lattice of integers or halves. Products of such offsets are exact in float64.
    """
    if len(x) == SPHERICAL:
        return False
    largest = 0.0
    for corner in corners:
        largest = max(largest, max(magnitudes(minus(corner, x))))
    shift = largest * float(1 << (53 - bits))  # adding this rounds all lower bits away
    few = 1e-30 < largest < 1e30
    for corner in corners:
        for k in range(len(x)):
            offset = corner[k] - x[k]
            few &= (x[k] + offset == corner[k]) & (corner[k] - offset == x[k])
            few &= (offset + shift) - shift == offset
    return few


@helper
def _settled_sign(x: Vector, corners: Corners, value: float) -> int:
    """The sign of the determinant of `determinant_sign`, whose `value` is too small to trust."""
    degree = len(x) if len(corners) == len(x) else len(x) + 2
    # Each factor may have a bit more than is asked for, and the sum has up to 2**(3 d - 2) terms.
    if _has_few_digits(x, corners, (55 - 3 * len(x)) // degree - 1):
        return (value > 0) - (value < 0)
    return _exact_sign(x, corners)


@hot
def rounding_error(bound: float, d: int) -> float:
    """The most by which a determinant with this bound, in d dimensions, can be wrong."""
    return 8 * d * EPSILON * bound + _UNDERFLOW


@hot
def orientation(x: Vector, facet: Corners) -> int:
    """The sign of the volume of the simplex (x, *facet)."""
    value, bound = signed_volume(x, facet)
    if abs(value) > rounding_error(bound, len(x)):
        return 1 if value > 0 else -1
    return _settled_sign(x, facet, value)


@hot
def quick_in_sphere(x: Vector, corners: Corners) -> tuple[Number, Number]:
    """The in-sphere determinant, and a cheap bound on its error. It is NaN for a ghost."""
    value, bound = _lifted_volume(x, corners)
    if len(x) == 2:  # since |a| |b| is at most (aa + bb) / 2
        aa = dot(minus(corners[0], x), minus(corners[0], x))
        bb = dot(minus(corners[1], x), minus(corners[1], x))
        cc = dot(minus(corners[2], x), minus(corners[2], x))
        bound = aa * bb + (aa + bb) * cc
    return value, rounding_error(bound, len(x))


@helper
def in_sphere(x: Vector, corners: Corners) -> int:
    """1, 0 or -1 as x is inside, on or outside the sphere through a positive simplex."""
    value, bound = _lifted_volume(x, corners)
    if abs(value) > rounding_error(bound, len(x)):
        return 1 if value > 0 else -1
    parity = -1 if len(x) % 2 else 1
    return parity * _settled_sign(x, corners, parity * value)


@helper
def is_nearer(x: Vector, a: Vector, b: Vector) -> bool:
    """Whether a is nearer to x than b is. If they are as near, whether it has the lesser coordinates."""
    if _has_few_digits(x, (a, b), 23):
        difference = dot(minus(a, x), minus(a, x)) - dot(minus(b, x), minus(b, x))
        return difference < 0 if difference else a < b
    points = scratch(0.0, 3, SPHERICAL)
    for i, point in enumerate((x, a, b)):
        put_row(points, i, point)
    parts = 2 if len(x) == SPHERICAL else 1
    sign = distance_sign(points, len(x) // parts, parts)
    return sign < 0 if sign else a < b
