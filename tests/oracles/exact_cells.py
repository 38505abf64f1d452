"""Voronoi cells in rational arithmetic and any dimension, by Lasserre's (1983) recursion.

A half-space is a tuple (*normal, offset), for normal . y <= offset. Points are lists of rationals.
"""

import functools
import itertools

import numpy as np
from gmpy2 import mpq

from .exact_delaunay import determinant


class UnboundedError(Exception):
    pass


def rational(points):
    return np.vectorize(mpq, otypes=[object])(np.asarray(points, object))


def nearer(a, b):
    """The half-space of locations nearer to a than to b."""
    return (*(2 * (b - a)), b @ b - a @ a)


def _reduced(halfspaces):
    """The tightest for each normal, scaled so that it starts with ±1. None if nothing is left."""
    tightest = {}
    for *normal, offset in halfspaces:
        size = next((abs(c) for c in normal if c), 0)
        if size:
            normal = tuple(c / size for c in normal)
            tightest[normal] = min(offset / size, tightest.get(normal, offset / size))
        elif offset < 0:
            return None
    return frozenset((*normal, offset) for normal, offset in tightest.items())


def _face(halfspaces, plane):
    """The size of the polytope's face in a plane, over the length of that plane's normal."""
    k = next(k for k, c in enumerate(plane) if c)
    within = [
        tuple(c - h[k] / plane[k] * plane[j] for j, c in enumerate(h) if j != k) for h in halfspaces
    ]
    return _volume(_reduced(within), len(plane) - 2) / abs(plane[k])


@functools.lru_cache(maxsize=20_000)
def _volume(halfspaces, d):
    if halfspaces is None or d == 0:
        return mpq(halfspaces is not None)
    if d == 1 and len(halfspaces) == 2:
        return max(sum(offset for _, offset in halfspaces), mpq(0))
    if len(halfspaces) < 2:
        raise UnboundedError
    return sum(plane[-1] * _face(halfspaces, plane) for plane in halfspaces) / d


def volume(halfspaces):
    return _volume(_reduced(halfspaces), len(halfspaces[0]) - 1)


def laplace_weights(points, x):
    """At an x that is strictly inside the hull."""
    cell = [nearer(0 * x, offset) for offset in points - x]
    ratios = np.array([_face(cell, plane) for plane in cell])
    return ratios / ratios.sum()


def sibson_weights(points, x):
    """At an x that is strictly inside the hull."""
    offsets = points - x
    near = np.flatnonzero(laplace_weights(points, x))
    stolen = np.full(len(points), mpq(0))
    for i in near:
        rivals = [nearer(offsets[i], offsets[j]) for j in near if j != i]
        stolen[i] = volume([nearer(0 * x, offsets[i]), *rivals])
    return stolen / stolen.sum()


def second_order_weights(points, x):
    """A sample's part is where it is third nearest, after x and any one other (Claverol et al.)."""
    parts = np.full(len(points), mpq(0))
    for i, j in itertools.permutations(range(len(points)), 2):
        rest = [nearer(points[i], other) for other in np.delete(points, (i, j), axis=0)]
        parts[i] += volume([nearer(x, points[i]), nearer(points[j], points[i]), *rest])
    return parts / parts.sum()


def just_inside(points, x):
    """x moved towards the points' mean by far less than any length in the data."""
    coordinates = (points - x).ravel()
    finest = max(c.denominator for c in coordinates) * max(abs(coordinates))
    bits = (int(finest).bit_length() + 2) * (len(x) + 1) + 64
    return x + (points.sum(axis=0) / len(points) - x) / 2**bits


def projection(corners, x):
    """The barycentric coordinates of x, projected onto the flat of some corners."""
    edges = corners[1:] - corners[0]
    gram = edges @ edges.T
    right_side = edges @ (x - corners[0])
    replaced = [[*gram[:i], right_side, *gram[i + 1 :]] for i in range(len(edges))]
    parts = [determinant(rows) / determinant(gram) for rows in replaced]
    return np.array([mpq(1) - sum(parts), *parts])


def hull_facets(mesh):
    return [np.delete(mesh.simplices[s], i) for s, i in np.argwhere(mesh.neighbors < 0)]


def closest_on_hull(mesh, x):
    """The closest point of the hull's surface to x, from every face of every facet."""
    points = rational(mesh.points)
    faces = {
        face
        for facet in hull_facets(mesh)
        for size in range(len(facet))
        for face in itertools.combinations(sorted(facet), size + 1)
    }
    feet = [(projection(points[list(face)], x), points[list(face)]) for face in faces]
    feet = [weights @ corners for weights, corners in feet if min(weights) >= 0]
    return min(feet, key=lambda foot: (foot - x) @ (foot - x))


def linear_weights(mesh, x):
    """In a simplex that holds x, or None outside the hull."""
    points = rational(mesh.points)
    for simplex in mesh.simplices:
        parts = projection(points[simplex], x)
        if min(parts) >= 0:
            weights = np.full(len(points), mpq(0))
            weights[simplex] = parts
            return weights
    return None
