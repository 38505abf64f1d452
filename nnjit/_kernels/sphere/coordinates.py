"""From degrees to the unit vectors that `numbers/points.py` describes."""

import math

import numpy as np

from ..compiler.jit import Array, Number, Vector, helper, hot, i64
from ..compiler.loops import loop
from ..numbers.access import put_row
from ..numbers.arithmetic import IN_DOUBLE_DOUBLE, rounded, zero_in

STEPS_PER_DEGREE = 16  # in the table of sines
_QUARTER_TURN = 90 * STEPS_PER_DEGREE
_RADIANS_PER_DEGREE = 0.017453292519943295, 2.9486522708701687e-19
_ONE_24TH = 0.041666666666666664, 2.3129646346357427e-18


@hot
def _from_parts(leading: float, remainder: float) -> Number:
    return zero_in(IN_DOUBLE_DOUBLE) + leading + remainder


@helper
def _cosine_and_sine(degrees: float, sines: Array) -> tuple[Number, Number]:
    """In double-double: the nearest angle of the table, plus a small one by Taylor's series."""
    if abs(degrees) > 720:
        degrees = np.fmod(degrees, 360.0)
    step = i64(math.floor(degrees * STEPS_PER_DEGREE + 0.5))
    small = _from_parts(*_RADIANS_PER_DEGREE) * (degrees - step / STEPS_PER_DEGREE)
    square = small * small
    factor = square * _from_parts(*_ONE_24TH)
    s = rounded(square)  # which suffices for the last terms
    small_sine = small * (1 - factor * _from_parts(4.0, -s * (1 / 5 - s / 210 + s * s / 15120)))
    small_cosine = 1 - factor * (_from_parts(12.0, s * s * (1 / 30 - s / 1680)) - square)
    at = step % (4 * _QUARTER_TURN)
    sine = _from_parts(sines[at, 0], sines[at, 1])
    at = (step + _QUARTER_TURN) % (4 * _QUARTER_TURN)
    cosine = _from_parts(sines[at, 0], sines[at, 1])
    return cosine * small_cosine - sine * small_sine, sine * small_cosine + cosine * small_sine


@hot
def in_two_parts(unit: Vector) -> Vector:
    """A unit vector of double-doubles as a point of the sphere."""
    x = rounded(unit[0])
    y = rounded(unit[1])
    z = rounded(unit[2])
    return x, y, z, rounded(unit[0] - x), rounded(unit[1] - y), rounded(unit[2] - z)


@loop
def unit_vectors(first: int, last: int, degrees: Array, sines: Array, points: Array) -> int:
    """Fill points, (n, 6), from longitudes and latitudes, (n, 2).

    `sines` has the two parts of the sine of each step of a whole turn. Multiples of 360° are
    removed exactly, and each pole is one point whatever its longitude. A latitude that rounding has
    taken past a pole is at it.
    """
    longitude = latitude = math.nan
    cos_lon = sin_lon = cos_lat = sin_lat = zero_in(IN_DOUBLE_DOUBLE)
    for i in range(first, last):
        if not math.isfinite(degrees[i, 0] + degrees[i, 1]):
            put_row(points, i, (math.nan, math.nan, math.nan, math.nan, math.nan, math.nan))
            continue
        if degrees[i, 0] != longitude:  # along a grid's row, one of the two repeats
            longitude = degrees[i, 0]
            cos_lon, sin_lon = _cosine_and_sine(longitude, sines)
        if degrees[i, 1] != latitude:
            latitude = degrees[i, 1]
            cos_lat, sin_lat = _cosine_and_sine(min(max(latitude, -90.0), 90.0), sines)
        put_row(points, i, in_two_parts((cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)))
    return 4 * (last - first)


@hot
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    """Two unit vectors whose cross product is the given one (Duff et al. 2017)."""
    x, y, z = normal
    sign = 1.0 if z >= 0 else -1.0
    a = -1 / (sign + z)
    return (1 + sign * x * x * a, sign * x * y * a, -sign * x), (x * y * a, sign + y * y * a, -y)
