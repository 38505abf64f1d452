"""A check, in exact arithmetic and through the public interface, that a mesh is Delaunay."""

import numpy as np
from gmpy2 import mpq


def determinant(rows):
    rows = [list(row) for row in rows]
    result = mpq(1)
    for i in range(len(rows)):
        pivot = next((r for r in range(i, len(rows)) if rows[r][i]), None)
        if pivot is None:
            return 0
        if pivot != i:
            rows[i], rows[pivot], result = rows[pivot], rows[i], -result
        result *= rows[i][i]
        for r in range(i + 1, len(rows)):
            factor = rows[r][i] / rows[i][i]
            rows[r] = [a - factor * b for a, b in zip(rows[r], rows[i], strict=True)]
    return result


def orientation(corners):
    return determinant([[c - o for c, o in zip(p, corners[0], strict=True)] for p in corners[1:]])


def in_sphere(corners, x):
    """Positive if x is inside the sphere through a positive simplex."""
    offsets = [[c - o for c, o in zip(p, x, strict=True)] for p in corners]
    return (-1) ** len(x) * determinant([[*p, sum(c * c for c in p)] for p in offsets])


def validate(mesh):
    """Positive simplices that meet face to face, are locally Delaunay and have a convex hull."""
    simplices = mesh.simplices.tolist()
    neighbors = mesh.neighbors.tolist()
    placed = mesh.points[~np.isnan(mesh.points).any(axis=1)]
    used = np.unique(mesh.simplices)
    assert (
        len(used)
        == len(np.unique(placed + 0.0, axis=0))
        == len(np.unique(mesh.points[used], axis=0))
    )
    points = {row: [mpq(c) for c in mesh.points[row].tolist()] for row in used.tolist()}
    assert len({frozenset(simplex) for simplex in simplices}) == len(simplices)
    on_hull = {
        r
        for s, ns in zip(simplices, neighbors, strict=True)
        for i, n in enumerate(ns)
        if n < 0
        for r in s[:i] + s[i + 1 :]
    }
    for s, (simplex, across) in enumerate(zip(simplices, neighbors, strict=True)):
        corners = [points[row] for row in simplex]
        assert orientation(corners) > 0
        for i, t in enumerate(across):
            if t < 0:
                assert all(
                    orientation([*corners[:i], points[r], *corners[i + 1 :]]) >= 0 for r in on_hull
                )
            elif t > s:
                apex = simplices[t][neighbors[t].index(s)]
                assert set(simplices[t]) - {apex} == set(simplex) - {simplex[i]}
                assert orientation([*corners[:i], points[apex], *corners[i + 1 :]]) < 0
                assert in_sphere(corners, points[apex]) <= 0
