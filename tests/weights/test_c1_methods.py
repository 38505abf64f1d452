"""The C1 methods against their definitions, and what they buy."""

import numpy as np
import pytest
from oracles import c1
from oracles.exact_sibson import sibson_weights
from scipy.spatial import Delaunay
from support.families import lattice

import nnjit


def franke(x, y):
    return (
        0.75 * np.exp(-((9 * x - 2) ** 2 + (9 * y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((9 * x + 1) ** 2) / 49 - (9 * y + 1) / 10)
        + 0.5 * np.exp(-((9 * x - 7) ** 2 + (9 * y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((9 * x - 4) ** 2) - (9 * y - 7) ** 2)
    )


@pytest.mark.parametrize("seed", range(4))
def test_estimated_gradients_cut_the_error_on_frankes_function_to_a_third(seed):
    points = np.random.default_rng(seed).random((1000, 2))
    nodes = tuple(np.meshgrid(*[np.linspace(0.1, 0.9, 120)] * 2))

    def error(method):
        return np.sqrt(
            np.mean(
                (nnjit.griddata(points, franke(*points.T), nodes, method) - franke(*nodes)) ** 2
            )
        )

    assert max(error("sibson_c1"), error("farin")) <= error("sibson") / 3


@pytest.mark.parametrize("method", ["sibson_c1", "farin"])
def test_the_gradient_is_continuous_at_a_sample(method, rng):
    points = rng.random((200, 2))
    surface = nnjit.Interpolator(points, franke(*points.T), method)
    centre = points[np.abs(points - 0.5).sum(axis=1).argmin()]
    around = centre + 1e-8 * rng.normal(size=(20, 2))
    np.testing.assert_allclose(
        surface.gradient(around), np.tile(surface.gradient(centre), (20, 1)), atol=1e-5
    )


def estimated_gradients(points, values):
    indptr, neighbours = Delaunay(points).vertex_neighbor_vertices
    rings = np.split(neighbours, indptr[1:-1])
    return np.array(
        [
            c1.estimated_gradient(points[ring] - point, values[ring] - value)
            for point, value, ring in zip(points, values, rings, strict=True)
        ]
    )


@pytest.mark.parametrize("case", ["given", "given on a lattice", "estimated"])
@pytest.mark.parametrize("d", [2, 3])
def test_values_match_the_published_formulas_on_exact_weights(d, case, rng):
    points = lattice(*[3] * d) if "lattice" in case else rng.random((16, d))
    values = rng.normal(size=len(points))
    given = {} if case == "estimated" else {"gradients": rng.normal(size=points.shape)}
    gradients = given["gradients"] if given else estimated_gradients(points, values)
    targets = rng.dirichlet(np.full(len(points), 0.3), 4) @ points
    if "lattice" in case:
        targets[0, 0] = 0  # on the hull
    for x in targets:
        weights = sibson_weights(points, x)
        for method in ("sibson_c1", "farin"):
            expected = getattr(c1, method)(weights, points, values, gradients, x)
            found = nnjit.griddata(points, values, [x], method, **given)
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("method", ["sibson_c1", "farin"])
@pytest.mark.parametrize("d", [2, 3])
def test_the_gradient_within_rounding_of_a_sample(d, method):
    nodes = lattice(*[11] * d)
    slope = [2, 3, -1][:d]
    surface = nnjit.Interpolator(nodes / 10, 1000 + nodes / 10 @ slope, method)
    targets = np.linspace(0, 1, 11)[nodes[::7].astype(int)]
    assert (targets != nodes[::7] / 10).any()
    np.testing.assert_allclose(surface.gradient(targets) - slope, 0, atol=1e-6)
