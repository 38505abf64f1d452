"""Limited derivatives from their formulas, with NumPy's least squares on Qhull's mesh."""

import itertools

import numpy as np
from scipy.spatial import Delaunay

NEAR = 1e-3
RIDGE_PENALTY = 0.05


def gradient_fit(edges):
    """The matrix from differences along the edges to the gradient of a penalised quadratic."""
    d = edges.shape[1]
    reach = np.linalg.norm(edges, axis=1).max()
    offsets = edges / reach
    pairs = itertools.combinations_with_replacement(range(d), 2)
    products = np.stack([offsets[:, j] * offsets[:, k] * (1 + (j != k)) ** 0.5 for j, k in pairs])
    weights = 1 / np.sqrt((offsets**2).sum(axis=1) + NEAR**2)
    design = weights[:, None] * np.c_[offsets, products.T]
    penalties = RIDGE_PENALTY * np.eye(design.shape[1])[d:]
    return np.linalg.pinv(np.r_[design, penalties])[:d, : len(edges)] * weights / reach


def share(change, allowed):
    return min(1, allowed / change) ** 2


def limited_derivatives(points, values):
    """Each sample's gradient, Hessian and trust."""
    indptr, indices = Delaunay(points).vertex_neighbor_vertices
    stars = np.split(indices, indptr[1:-1])
    ranges = np.array([np.ptp(values[[site, *star]]) for site, star in enumerate(stars)])
    rough = np.empty(points.shape)
    longest = np.empty(len(points))
    for site, star in enumerate(stars):
        edges = points[star] - points[site]
        longest[site] = np.linalg.norm(edges, axis=1).max()
        gradient = gradient_fit(edges) @ (values[star] - values[site])
        rough[site] = gradient * share(np.abs(edges @ gradient).max(), 3 * ranges[site])

    found = []
    for site, star in enumerate(stars):
        edges = points[star] - points[site]
        lengths = np.linalg.norm(edges, axis=1)
        reach = max(longest[site], longest[star].mean())
        rises = values[star] - values[site]
        missed = rises - ((rough[site] + rough[star]) / 2 * edges).sum(axis=1)
        padded = np.hypot(lengths, NEAR * longest[site])
        error = np.sqrt(np.mean((missed / padded) ** 2))
        weighted = edges.T / padded**3
        stiffness = weighted @ edges
        stiffness += 0.02 * np.trace(stiffness) * np.eye(len(stiffness))
        gradient = rough[site] + 1.5 * np.linalg.solve(stiffness, weighted @ missed)
        error *= max(1, np.linalg.norm(gradient) / np.abs(rises / padded).max())
        doubt = error * reach / ranges[star].mean()
        trust = share(np.abs(edges @ gradient).max(), 3 * ranges[site]) / (1 + (doubt / 0.8) ** 3)
        gradient *= trust

        hessian = gradient_fit(edges) @ (rough[star] - rough[site])
        hessian = (hessian + hessian.T) / 2
        hessian *= trust * share(np.linalg.norm(hessian) * (reach / 2) ** 2 / 2, ranges[site])
        left = rises - edges @ gradient - (edges @ hessian * edges).sum(axis=1) / 2
        dome = 2 * left.sum() / (lengths**2).sum() * (longest[site] / reach) ** 2
        steepest = 2 * ranges[site] / ((reach / 2) ** 2 / 2)
        hessian += np.clip((3 - 2 * trust) * dome, -steepest, steepest) * np.eye(len(hessian))
        found.append((gradient, hessian, trust))
    return [np.array(part) for part in zip(*found, strict=True)]
