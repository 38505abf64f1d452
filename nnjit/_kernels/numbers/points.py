"""Points of flat space and of the sphere.

A point of flat space is its d coordinates. A point of the sphere is a unit vector in twice
float64's digits: three leading parts, then their three remainders. In float64 alone, rounding
would tilt the triangle of three stations a metre apart, and move its circumcentre by millimetres.

Flat space has at most five dimensions, so `len(x) == SPHERICAL` tells the two apart at compile time.
"""

from ..compiler.jit import Vector, hot
from .vectors import minus, plus

SPHERICAL = 6


@hot
def cartesian(x: Vector) -> Vector:
    """A point's Cartesian coordinates, to the precision of its number type."""
    if len(x) == SPHERICAL:
        return plus(x[:3], x[3:])
    return x


@hot
def chord(x: Vector, y: Vector) -> Vector:
    """The vector from x to y. It loses no digits, however close they are."""
    return cartesian(minus(y, x))
