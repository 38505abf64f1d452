"""One, four and five dimensions."""

import numpy as np
import pytest
from oracles.exact_delaunay import validate
from support.families import lattice

import nnjit


def test_1d_is_linear_interpolation(rng):
    x = rng.permutation(np.cumsum(rng.random(200)))
    values = rng.normal(size=200)
    targets = rng.uniform(-5, 110, 3000)
    targets[:200] = x
    expected = np.interp(targets, np.sort(x), values[x.argsort()])
    for method in ("sibson", "laplace", "linear"):
        np.testing.assert_allclose(
            nnjit.griddata(x, values, targets, method, outside="project"), expected, atol=1e-12
        )
    surface = nnjit.Interpolator([0, 1, 3], [0, 2, 0], outside="linear")
    assert surface.gradient([0.5, 2]).ravel() == pytest.approx([2, -1])
    assert surface([4]) == pytest.approx([-1], abs=1e-12)
    assert surface.cross_validate()[1] == 0
    assert surface.mesh.voronoi_volumes().tolist() == [np.inf, 1.5, np.inf]
    surface.insert([2.0], [5])
    surface.remove(0)
    assert surface([1.5, 2.5]) == pytest.approx([3.5, 2.5])


@pytest.mark.parametrize("d", [1, 2, 3, 4, 5])
def test_a_lone_box_is_multilinear(d, rng):
    box = lattice(*[2] * d)
    targets = np.vstack([rng.random((6, d)), rng.integers(0, 5, (12, d)) / 4])
    np.testing.assert_allclose(
        nnjit.griddata(box, box.prod(axis=1), targets), targets.prod(axis=1), rtol=0, atol=1e-10
    )


@pytest.mark.parametrize("method", ["sibson", "laplace", "linear"])
@pytest.mark.parametrize("regular", [False, True])
@pytest.mark.parametrize("d", [4, 5])
def test_linear_fields_are_reproduced(d, regular, method, rng):
    points = lattice(*[3] * d) * 0.1 if regular else rng.random((120, d))
    targets = (
        rng.integers(0, 5, (40, d)) * 0.05
        if regular
        else rng.dirichlet(np.full(120, 0.05), 40) @ points
    )
    np.testing.assert_allclose(
        nnjit.griddata(points, points, targets, method), targets, rtol=0, atol=1e-9
    )


@pytest.mark.parametrize("d", [4, 5])
def test_the_mesh_is_delaunay(d, rng):
    validate(nnjit.Mesh(np.vstack([rng.permutation(lattice(*[3] * d))[:14], rng.random((4, d))])))


def test_4d_gradients_searches_and_cross_validation(rng):
    points = np.vstack([lattice(2, 2, 2, 2), rng.random((40, 4))])
    targets = rng.uniform(0.1, 0.9, (15, 4))
    values = np.sin(3 * points).sum(axis=1)
    surface = nnjit.Interpolator(points, values)
    expected = np.stack(
        [(surface(targets + h) - surface(targets - h)) / 2e-6 for h in 1e-6 * np.eye(4)], axis=-1
    )
    np.testing.assert_allclose(surface.gradient(targets), expected, rtol=0, atol=1e-6)
    assert surface.cross_validate()[-1] == pytest.approx(
        nnjit.griddata(points[:-1], values[:-1], points[-1]), abs=1e-10
    )
    nearest = values[np.linalg.norm(targets[:, None] - points, axis=2).argmin(axis=1)]
    assert np.array_equal(nnjit.griddata(points, values, targets, "nearest"), nearest)
    assert np.array_equal(nnjit.griddata(points, values, targets, "idw", k=1), nearest)


def test_a_4d_hull_face_is_the_limit_from_inside(rng):
    points = np.vstack(
        [lattice(2, 2, 2, 2), rng.random((30, 4)) * rng.choice([0, 1], (30, 4), p=[0.3, 0.7])]
    )
    mesh = nnjit.Mesh(points)
    targets = rng.uniform(0.1, 0.9, (6, 4)) * np.tri(4, k=-1)[[1, 2, 2, 3, 3, 3]]
    for method in ("sibson", "laplace"):
        assert (
            abs(
                mesh.weights(targets, method) - mesh.weights(np.maximum(targets, 1e-9), method)
            ).max()
            < 1e-6
        )


@pytest.mark.parametrize("options", [{"method": "farin"}, {"method": "gold"}, {"order": 2}])
def test_what_is_not_offered_above_3d(options):
    with pytest.raises(ValueError, match="offered"):
        nnjit.Interpolator(lattice(2, 2, 2, 2), np.ones(16), **options)
