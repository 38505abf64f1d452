"""From degrees to unit vectors, and from those to the plane in which they are triangulated."""

import math

import numpy as np

from ..compiler.jit import Array, Vector, hot, kernel
from ..numbers.access import put_row, row
from ..numbers.vectors import dot, minus

# In radians, and 0.06 mm on the Earth. Rounding blurs the direction of a shorter step.
SAME_POSITION = 1e-11


@kernel
def unit_vectors(degrees: Array, units: Array) -> None:
    """Fill units, (n, 3), from longitudes and latitudes, (n, 2).

    Multiples of 360° are removed exactly, and each pole is one point whatever its longitude.
    """
    for i in range(len(degrees)):
        longitude = math.radians(degrees[i, 0] - 360 * np.floor(degrees[i, 0] / 360 + 0.5))
        latitude = math.radians(degrees[i, 1])
        radius = 0.0 if abs(degrees[i, 1]) == 90 else math.cos(latitude)
        unit = radius * math.cos(longitude), radius * math.sin(longitude), math.sin(latitude)
        put_row(units, i, unit)


@hot
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    """Two unit vectors whose cross product is the given one (Duff et al. 2017)."""
    x, y, z = normal
    sign = 1.0 if z >= 0 else -1.0
    a = -1 / (sign + z)
    return (1 + sign * x * x * a, sign * x * y * a, -sign * x), (x * y * a, sign + y * y * a, -y)


@kernel
def stereographic(units: Array, centre: Vector, points: Array) -> None:
    """Fill points, (n, 2), by projecting from a unit vector. Triangles keep their orientation.

    The centre itself goes to infinity, and becomes NaN.
    """
    up, right = tangents(centre)
    for i in range(len(units)):
        chord = minus(row(units, i, centre), centre)
        squared = dot(chord, chord)
        factor = 2 / squared if squared > SAME_POSITION**2 / 4 else math.nan
        put_row(points, i, (dot(chord, right) * factor, dot(chord, up) * factor))
