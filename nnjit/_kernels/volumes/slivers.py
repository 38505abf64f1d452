"""Slivers: simplices that are much thinner than their shortest edge is long."""

import math

from ..compiler.jit import Array, Corners, Vector, helper, kernel
from ..limits import MAX_DIMENSION
from ..mesh.tables import Tables, points_of, sites_of
from ..numbers.access import put_row, row, scratch
from ..numbers.points import SPHERICAL, cartesian, chord
from ..numbers.products import cross
from ..numbers.vectors import dot, minus, times

_FLATNESS = 0.25  # a sliver's thickness over its shortest edge, at most


@helper
def _thickness(origin: Vector, corners: Corners) -> float:
    """About the least height of a simplex whose first corner is `origin`.

    That is what Gram-Schmidt leaves of the last edge, if it always takes the longest next.
    """
    if len(origin) == SPHERICAL:
        u = chord(origin, corners[1])
        v = chord(origin, corners[2])
        return abs(dot(cartesian(origin), cross(u, v))) / math.sqrt(max(dot(u, u), dot(v, v)))
    d = len(origin)
    edges = scratch(0.0, MAX_DIMENSION, MAX_DIMENSION)
    for i in range(d):
        put_row(edges, i, minus(corners[i + 1], origin))
    squared_length = 0.0
    for left in range(d, 0, -1):
        longest = row(edges, left - 1, origin)
        for i in range(left - 1):
            edge = row(edges, i, origin)
            if dot(edge, edge) > dot(longest, longest):
                put_row(edges, i, longest)
                longest = edge
        squared_length = dot(longest, longest)
        for i in range(left - 1 if squared_length else 0):
            edge = row(edges, i, origin)
            put_row(edges, i, minus(edge, times(longest, dot(edge, longest) / squared_length)))
    return math.sqrt(squared_length)


@helper
def measure_sliver(tables: Tables, s: int) -> tuple[float, bool]:
    """The thickness of simplex s, and whether it is a sliver."""
    corners = points_of(tables, sites_of(tables, s))
    shortest = math.inf
    for i in range(len(corners)):
        for j in range(i):
            edge = chord(corners[i], corners[j])
            shortest = min(shortest, dot(edge, edge))
    thickness = _thickness(corners[0], corners)
    return thickness, thickness < _FLATNESS * math.sqrt(shortest)


@kernel
def measure_slivers(tables: Tables, simplices: Array, thickness: Array, is_sliver: Array) -> None:
    """`measure_sliver` for each of some simplices."""
    for j in range(len(simplices)):
        thickness[j], is_sliver[j] = measure_sliver(tables, simplices[j])
