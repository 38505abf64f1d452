"""Cross products, each with a bound that its rounding error is proportional to.

A bound is the same sum with every term taken as positive, so that nothing cancels.
"""

from ..compiler.jit import Number, Vector, hot
from .arithmetic import magnitude
from .vectors import magnitudes


@hot
def wedge(u: Vector, v: Vector) -> Number:
    """The cross product in the plane."""
    return u[0] * v[1] - u[1] * v[0]


@hot
def wedge_bound(u: Vector, v: Vector) -> Number:
    """The bound for `wedge`."""
    return magnitude(u[0]) * magnitude(v[1]) + magnitude(u[1]) * magnitude(v[0])


@hot
def cross(u: Vector, v: Vector) -> Vector:
    """The cross product in space."""
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@hot
def cross_bound(u: Vector, v: Vector) -> Vector:
    """The bound for each component of `cross`."""
    a = magnitudes(u)
    b = magnitudes(v)
    return a[1] * b[2] + a[2] * b[1], a[2] * b[0] + a[0] * b[2], a[0] * b[1] + a[1] * b[0]
