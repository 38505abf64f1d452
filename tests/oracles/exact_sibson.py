"""Sibson weights in rational arithmetic, straight from the definition, by clipping half-spaces.

No triangulation is used, so degenerate input needs no special case.
"""

import numpy as np
from gmpy2 import mpq


def _dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def _clip(polygon, normal, offset):
    """The part of a convex polygon where normal . y <= offset."""
    excess = [_dot(normal, y) - offset for y in polygon]
    kept = []
    for i, (y, e) in enumerate(zip(polygon, excess, strict=True)):
        before = polygon[i - 1]
        b = excess[i - 1]
        if b * e < 0:
            kept.append([u + (v - u) * b / (b - e) for u, v in zip(before, y, strict=True)])
        if e <= 0:
            kept.append(y)
    return kept


def _polygon(halfspaces, far, plane=None):
    """The half-spaces' intersection in 2D, or its cut with `plane` in 3D, and its projected area."""
    polygon = [[far, far], [-far, far], [-far, -far], [far, -far]]
    u = 0
    v = 1
    if plane:
        normal, offset = plane
        w = max(range(3), key=lambda k: abs(normal[k]))
        u, v = (k for k in range(3) if k != w)
        for y in polygon:
            y.insert(w, (offset - normal[u] * y[0] - normal[v] * y[1]) / normal[w])
    for halfspace in halfspaces:
        polygon = _clip(polygon, *halfspace)
    pairs = zip(polygon, polygon[1:] + polygon[:1], strict=True)
    return polygon, abs(sum(a[u] * b[v] - a[v] * b[u] for a, b in pairs)) / mpq(2)


def _polytope(halfspaces, far):
    """Vertices and volume of an intersection of distinct half-spaces."""
    if len(halfspaces[0][0]) == 2:
        return _polygon(halfspaces, far)
    vertices = []
    volume = 0
    for normal, offset in halfspaces:
        face, area = _polygon(halfspaces, far, (normal, offset))
        vertices += face
        volume += area * offset / max(map(abs, normal)) / 3
    return vertices, volume


def _nearer(a, b):
    """The half-space of locations nearer to a than to b."""
    return [2 * (q - p) for p, q in zip(a, b, strict=True)], _dot(b, b) - _dot(a, a)


def _cell(centre, sites, far, within=()):
    """Vertices, volume and cutting sites of the Voronoi cell of `centre`, inside `within`."""
    bisectors = {i: _nearer(centre, site) for i, site in sites.items()}
    distance = {i: _dot(normal, normal) for i, (normal, _) in bisectors.items()}
    order = sorted(bisectors, key=distance.get)
    cuts = []
    found = set(order[:8])
    while found:
        cuts += found
        vertices, volume = _polytope([*within, *(bisectors[i] for i in cuts)], far)
        rest = [i for i in order if i not in cuts]
        cutters = (
            next((i for i in rest if _dot(bisectors[i][0], y) > bisectors[i][1]), None)
            for y in set(map(tuple, vertices))
        )
        found = set(cutters) - {None}
    return vertices, volume, cuts


def _weights(sites, far):
    """The weights at the origin, or None if its cell is unbounded."""
    origin = [mpq(0)] * len(sites[0])
    vertices, total, near = _cell(origin, sites, far)
    if any(abs(c) >= far for y in vertices for c in y):
        return None
    weights = np.zeros(len(sites))
    stolen = {
        i: _cell(sites[i], {j: sites[j] for j in near if j != i}, far, [_nearer(origin, sites[i])])[
            1
        ]
        for i in near
    }
    assert sum(stolen.values()) == total
    for i, volume in stolen.items():
        weights[i] = volume / total
    return weights


def sibson_weights(points, x):
    """The weight of each point at x, or None outside the hull. Points must differ.

    On the hull, x is moved inwards by far less than any length in the data.
    """
    points = np.asarray(points, float)
    x = np.asarray(x, float)
    if (at := (points == x).all(axis=1)).any():
        return at.astype(float)
    offsets = [
        [mpq(p) - mpq(c) for p, c in zip(point, x.tolist(), strict=True)]
        for point in points.tolist()
    ]
    largest = max(abs(c) for offset in offsets for c in offset)
    finest = max(c.denominator for offset in offsets for c in offset) * largest
    bits = (int(finest).bit_length() + 2) * (points.shape[1] + 1) + 64
    far = largest * 4**bits
    step = mpq(1, 2**bits * len(points))
    weights = _weights(dict(enumerate(offsets)), far)
    if weights is None:
        inward = [sum(axis) * step for axis in zip(*offsets, strict=True)]
        moved = [[c - i for c, i in zip(offset, inward, strict=True)] for offset in offsets]
        weights = _weights(dict(enumerate(moved)), far)
    return weights
