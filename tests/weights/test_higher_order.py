"""Higher-order Sibson weights. The equations and theorems are those of Claverol et al."""

import itertools

import numpy as np
import pytest
from gmpy2 import mpq
from oracles.exact_sibson import _nearer, _polytope
from scipy.spatial import KDTree
from scipy.stats import qmc
from support.families import lattice

import nnjit


def volume(points, nearer_pairs):
    """Of the places that are nearer to a than to b, for each pair (a, b). Infinite if unbounded."""
    exact = [[mpq(c) for c in p] for p in points.tolist()]
    far = mpq(10**30)
    vertices, size = _polytope([_nearer(exact[a], exact[b]) for a, b in nearer_pairs], far)
    return np.inf if size and any(abs(c) >= far for y in vertices for c in y) else float(size)


def ranked(points, first, then):
    """The volume of the places whose nearest points are `first`, in any order, and next `then`."""
    rest = [i for i in range(len(points)) if i not in (*first, then)]
    return volume(points, [*((i, then) for i in first), *((then, i) for i in rest)])


def regions(points, x, k):
    """Theorem 6 by brute force: each sample's volume within the target's region of order k."""
    both = np.vstack([points, x])
    n = len(points)
    others = [[i for i in range(n) if i != j] for j in range(n)]
    return np.array(
        [
            sum(ranked(both, (n, *rest), j) for rest in itertools.combinations(others[j], k - 1))
            for j in range(n)
        ]
    )


def test_equations_16_to_20(rng):
    p = np.sort(rng.random(6))
    y = rng.normal(size=6)
    x0, x1, x2, x3, x4, x5 = p
    x = rng.uniform(x2, x3)

    def found(order, combine):
        return (nnjit.Mesh(p).weights([x], order=order, combine=combine) @ y)[0]

    for order, combine, numerators in [
        (1, True, [0, 0, x3 - x, x - x2, 0, 0]),
        (2, False, [0, x3 - x, x4 - x3, x2 - x1, x - x2, 0]),
        (3, False, [x3 - x, x4 - x3, x5 - x4, x1 - x0, x2 - x1, x - x2]),
        (2, True, [0, x3 - x, x4 - x, x - x1, x - x2, 0]),
        (3, True, [x3 - x, x4 - x, x5 - x, x - x0, x - x1, x - x2]),
    ]:
        assert found(order, combine) == pytest.approx(
            np.dot(numerators, y) / sum(numerators), rel=0, abs=1e-12
        )


@pytest.mark.parametrize("regular", [False, True])
def test_2d_weights_match_the_regions_of_the_k_nearest(regular, rng):
    points = lattice(4, 4) if regular else rng.normal(size=(16, 2)) + 1.5
    x = np.array([1.5, 1.25])
    mesh = nnjit.Mesh(points)
    volumes = np.array([regions(points, x, k) for k in (1, 2, 3)])
    assert np.isfinite(volumes).all()
    for k in (2, 3):
        for combine, expected in ((False, volumes[k - 1]), (True, volumes[:k].sum(axis=0))):
            np.testing.assert_allclose(
                mesh.weights([x], order=k, combine=combine).toarray()[0],
                expected / expected.sum(),
                atol=1e-12,
            )


@pytest.mark.parametrize("regular", [False, True])
def test_3d_weights_match_a_count_of_the_k_nearest(regular, rng):
    points = lattice(6, 6, 6) if regular else rng.uniform(0, 5, (216, 3))
    x = np.array([2.5, 2.5, 2])
    k = 4
    places = x + 5 * (qmc.Sobol(3, seed=1).random_base2(20) - 0.5)
    distances, rows = KDTree(points).query(places, k)
    counted = np.linalg.norm(places - x, axis=1) < distances[:, -1]
    expected = np.bincount(rows[counted, -1], minlength=216) / counted.sum()
    np.testing.assert_allclose(
        nnjit.Mesh(points).weights([x], order=k, combine=False).toarray()[0], expected, atol=2e-3
    )


def test_aurenhammers_identity(rng):
    """Theorem 2 for every bounded cell, and its sum over a region, which is Theorem 6."""
    points = np.vstack([rng.normal(size=(11, 2)), [(0.0, 0.0)]])
    stolen = np.zeros(12)
    checked = 0
    for other in range(11):
        cell = (11, other)
        farthest = np.array(
            [ranked(points, [j for j in cell if j != i], i) if i in cell else 0 for i in range(12)]
        )
        next_in = np.array([0 if j in cell else ranked(points, cell, j) for j in range(12)])
        np.testing.assert_allclose(farthest @ points, next_in @ points, atol=1e-12)
        stolen = stolen + next_in
        checked = checked + farthest.any()
    assert checked >= 3
    found = nnjit.Mesh(points[:11]).weights([(0, 0)], order=2, combine=False).toarray()[0]
    np.testing.assert_allclose(found, stolen[:11] / stolen.sum(), atol=1e-12)


@pytest.mark.parametrize("kind", ["random", "lattice", "rounded"])
@pytest.mark.parametrize(("d", "order"), [(2, 2), (2, 5), (3, 3), (3, 5)])
def test_weights_are_convex_and_reproduce_the_target(d, order, kind, rng):
    side = 12 if d == 2 else 5
    step = 1 if kind == "lattice" else 0.1
    points = lattice(*[side] * d) * step
    targets = rng.integers(0, 2 * side - 1, (150 if d == 2 else 15, d)) * (step / 2)
    if kind == "random":
        points = np.vstack([lattice(*[2] * d), rng.random(points.shape)]) * step * (side - 1)
    for combine in (False, True):
        weights = nnjit.Mesh(points).weights(targets, order=order, combine=combine)
        assert weights.data.min() > 0
        np.testing.assert_allclose(weights.sum(axis=1), 1, rtol=0, atol=1e-10)
        np.testing.assert_allclose(weights @ points, targets, rtol=0, atol=1e-10)


def test_an_unbounded_region_falls_back_to_the_highest_bounded_order():
    line = nnjit.Mesh(np.arange(10.0) ** 2)
    for x, highest in ((0.5, 1), (2, 2), (0, 1), (81, 1), (60, 2)):
        assert abs(line.weights([x], order=5) - line.weights([x], order=highest)).max() < 1e-12
    square = nnjit.Mesh(lattice(2, 2))
    assert square.weights([(0.5, 0.25)], order=4).toarray()[0] == pytest.approx(
        [0.375, 0.125, 0.375, 0.125]
    )


def test_it_smooths_noise_and_misses_the_samples(rng):
    points = rng.random((2000, 2))
    noise = rng.normal(size=2000)
    inner = np.abs(points - 0.5).max(axis=1) < 0.4
    spreads = [nnjit.griddata(points, noise, points[inner], order=k).std() for k in (1, 2, 4)]
    assert spreads[0] == noise[inner].std()
    assert spreads[2] < spreads[1] < 0.7 * spreads[0]
