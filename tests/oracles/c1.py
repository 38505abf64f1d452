"""The C1 interpolants as their papers define them, from Sibson weights that are given.

Each takes the weights w, the samples' points p, values z and gradients g, and the target x.
They may be floats, or arrays of gmpy2's numbers.
"""

import itertools

import numpy as np


def sibson_c1(w, p, z, g, x):
    """Sibson (1981)."""
    r = ((x - p) ** 2).sum(axis=1) ** 0.5
    tangent_planes = z + ((x - p) * g).sum(axis=1)
    xi = (w / r) @ tangent_planes / np.sum(w / r)
    alpha = np.sum(w * r) / np.sum(w / r)
    beta = np.sum(w * r**2)
    return (alpha * (w @ z) + beta * xi) / (alpha + beta)


def farin(w, p, z, g, x):
    """Farin (1990): the whole triple sum of a cubic Bezier simplex."""

    def ordinate(i, j, k):
        if len({i, j, k}) == 3:  # the choice that reproduces quadratics
            on_edges = [ordinate(a, a, b) for a, b in itertools.permutations((i, j, k), 2)]
            return sum(on_edges) / 4 - (z[i] + z[j] + z[k]) / 6
        twice = sorted((i, j, k))[1]
        other = i + j + k - 2 * twice
        return z[twice] + g[twice] @ (p[other] - p[twice]) / 3

    triples = itertools.product(np.flatnonzero(w), repeat=3)
    return sum(w[i] * w[j] * w[k] * ordinate(i, j, k) for i, j, k in triples)


def gold(w, p, z, g, x):
    """Gold (1989)."""
    eased = 3 * w**2 - 2 * w**3
    return eased @ z / eased.sum()


def sibson(w, p, z, g, x):
    return w @ z


def estimated_gradient(offsets, differences):
    """The fit that docs/methods.md describes, from a sample's Delaunay neighbours, by lstsq."""
    radius = np.linalg.norm(offsets, axis=1).max()
    u = offsets / radius
    d = u.shape[1]
    weights = 1 / np.sqrt((u**2).sum(axis=1) + 1e-6)
    # With all d * d products, the penalty is on the Frobenius norm of the quadratic form.
    design = np.c_[u, (u[:, :, None] * u[:, None, :]).reshape(len(u), -1)] * weights[:, None]
    penalty = np.c_[np.zeros((d * d, d)), 0.05 * np.eye(d * d)]
    right_side = np.r_[differences * weights, np.zeros(d * d)]
    return np.linalg.lstsq(np.vstack([design, penalty]), right_side)[0][:d] / radius
