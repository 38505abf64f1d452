"""Hiyoshi and Sugihara's weights from their definition, and their quintic term by term."""

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection


def _integral(points, i, x):
    """Of |y - points[i]|^2 - |y - x|^2, over what x steals from sample i. Qhull finds that region."""
    q = points - x
    others = np.delete(q, i, axis=0)
    normals = np.vstack([others - q[i], q[i]])
    offsets = np.r_[q[i] @ q[i] - (others**2).sum(axis=1), -q[i] @ q[i]] / 2
    lengths = np.linalg.norm(normals, axis=1)
    ball = linprog(np.r_[0 * x, -1], np.c_[normals, lengths], -offsets, bounds=(None, None))
    if ball.x[-1] < 1e-9:
        return 0.0
    corners = HalfspaceIntersection(np.c_[normals, offsets], ball.x[:-1]).intersections
    inside = ball.x[:-1]
    total = 0.0
    for facet in corners[ConvexHull(corners).simplices]:
        centroid = (facet.sum(axis=0) + inside) / (len(x) + 1)
        total += abs(np.linalg.det(facet - inside)) * (q[i] @ q[i] - 2 * q[i] @ centroid)
    return total


def weights(points, x):
    """For a target strictly inside the hull."""
    integrals = np.array([_integral(points, i, x) for i in range(len(points))])
    return integrals / integrals.sum()


def hiyoshi(w, p, z, g, h):
    """From weights, and the samples' points, values, gradients and Hessians."""
    total = 0.0
    for i in np.flatnonzero(w):
        a = w[i]
        s = 1 - a
        others = np.delete(w, i)
        d = np.delete(p, i, axis=0) - p[i]
        p2, p3, p4 = ((others**r).sum() for r in (2, 3, 4))
        v1, v2, v3, v4 = (others**r @ d for r in (1, 2, 3, 4))
        m2, m4 = (others**r @ ((d @ h[i]) * d).sum(axis=1) for r in (2, 4))
        square = v1 @ h[i] @ v1
        total += z[i] * (a**5 + 5 * a**4 * s + 10 * a**3 * s**2)
        total += z[i] * a**2 * (5 * s**3 - 2 * s * p2 - 3 * p3)
        total += z[i] * a * (s**4 - s**2 * p2 - 2 * s * p3 + 2 * p4)
        total += g[i] @ v1 * (a**4 + 4 * a**3 * s + 7 * a**2 * s**2 / 3 + 2 * a * (s**3 - p3) / 3)
        total -= g[i] @ (v2 * (4 * a**2 * s + 2 * a * s**2) / 3 + v3 * (a**2 + 2 * a * s / 3))
        total += g[i] @ v4 * 4 * a / 3
        total += a**3 * square / 2 + a * s * (2 * a + s) * (square - m2) / 6
        total -= a * (v3 @ h[i] @ v1 - m4) / 3
    return total
