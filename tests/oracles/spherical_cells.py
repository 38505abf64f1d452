"""Voronoi cells on the sphere, with 150 digits, by clipping eight triangles that cover it."""

import itertools

import gmpy2
import numpy as np

from .exact_sibson import _clip

PRECISE = gmpy2.context(precision=500)
_SKEW_AXES = [[1, 0.13, 0.07], [-0.11, 1, 0.17], [0.05, -0.19, 1]]  # that no bisector follows


def _normalised(vector):
    return np.array(vector) / gmpy2.sqrt(np.dot(vector, vector))


def _arc(a, b):
    return 2 * gmpy2.asin(gmpy2.sqrt((a - b) @ (a - b)) / 2)


def unit_vector(position):
    lon, lat = (gmpy2.mpfr(float(c)) * gmpy2.const_pi() / 180 for c in position)
    return np.array(
        [gmpy2.cos(lat) * gmpy2.cos(lon), gmpy2.cos(lat) * gmpy2.sin(lon), gmpy2.sin(lat)]
    )


def _pieces(normals):
    """Convex polygons that make up the region where normal . y <= 0 for each normal."""
    for signs in itertools.product((1, -1), repeat=3):
        polygon = [
            [sign * gmpy2.mpfr(c) for c in axis]
            for sign, axis in zip(signs, _SKEW_AXES, strict=True)
        ]
        for normal in normals:
            polygon = _clip(polygon, normal, 0)
        yield [_normalised(corner) for corner in polygon]


def area(normals):
    """By the formula of Van Oosterom and Strackee (1983)."""
    total = gmpy2.mpfr(0)
    for polygon in _pieces(normals):
        for b, c in itertools.pairwise(polygon[1:]):
            a = polygon[0]
            total += 2 * gmpy2.atan2(abs(a @ np.cross(b, c)), 1 + a @ b + b @ c + c @ a)
    return total


def laplace_weights(units, x):
    """The arc that the two cells share, over the arc from x to the site."""
    shared = np.full(len(units), gmpy2.mpfr(0))
    for polygon in _pieces(units - x):
        for a, b in zip(polygon, polygon[1:] + polygon[:1], strict=True):
            on_both = abs((units - x) @ a) + abs((units - x) @ b) < 1e-110
            shared[on_both] += _arc(a, b)
    ratios = shared / [_arc(unit, x) for unit in units]
    return ratios / ratios.sum()


def sibson_weights(units, x):
    near = np.flatnonzero(laplace_weights(units, x))
    stolen = np.full(len(units), gmpy2.mpfr(0))
    for i in near:
        stolen[i] = area([units[i] - x, *(units[j] - units[i] for j in near if j != i)])
    return stolen / stolen.sum()


def linear_weights(units, triangles, x):
    """Where the radius through x crosses a flat triangle, or None outside the hull."""
    for triangle in triangles:
        a, b, c = units[triangle]
        parts = np.array([x @ np.cross(b, c), x @ np.cross(c, a), x @ np.cross(a, b)])
        if min(parts) >= -1e-140 and parts.sum() > 0:
            weights = np.full(len(units), gmpy2.mpfr(0))
            weights[triangle] = parts / parts.sum()
            return weights
    return None


def distances(units, x):
    return np.array([_arc(unit, x) for unit in units])


def closest_on_arcs(units, edges, x):
    feet = list(units[np.unique(edges)])
    for a, b in units[np.array(edges)]:
        normal = _normalised(np.cross(a, b))
        foot = _normalised(x - normal * (normal @ x))
        if np.cross(a, foot) @ normal > 0 and np.cross(foot, b) @ normal > 0:
            feet.append(foot)
    return max(feet, key=lambda foot: foot @ x)
