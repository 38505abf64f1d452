"""The family of methods, and their derivatives."""

import numpy as np
import pytest
import scipy.interpolate
from support.families import lattice, rotation

import nnjit

pytestmark = pytest.mark.parametrize("d", [2, 3])


@pytest.fixture
def points(d, rng):
    return np.vstack([lattice(*[2] * d), rng.random((150, d))])


@pytest.fixture
def targets(d, rng):
    """In the unit box, some on its faces and edges."""
    return np.clip(rng.uniform(-0.1, 1.1, (300, d)), 0, 1)


@pytest.mark.parametrize("method", ["sibson", "laplace", "linear", "sibson_c1", "farin"])
def test_planes_are_reproduced(method, points, targets, d):
    slope = np.arange(1.0, d + 1)
    np.testing.assert_allclose(
        nnjit.griddata(points, 5 + points @ slope, targets, method),
        5 + targets @ slope,
        rtol=0,
        atol=1e-12,
    )


@pytest.mark.parametrize("method", ["sibson_c1", "farin"])
def test_quadrics_are_reproduced_from_exact_gradients(method, points, targets, d, rng):
    matrix = rng.normal(size=(d, d))
    matrix = matrix + matrix.T if method == "farin" else 3 * np.eye(d)
    surface = nnjit.Interpolator(
        points,
        ((points @ matrix) * points).sum(axis=1),
        method,
        gradients=2 * points @ matrix,
        scale=[2] * d,
    )
    np.testing.assert_allclose(
        surface(targets), ((targets @ matrix) * targets).sum(axis=1), rtol=0, atol=1e-12
    )
    np.testing.assert_allclose(surface.gradient(targets), 2 * targets @ matrix, rtol=0, atol=1e-7)
    np.testing.assert_allclose(surface.gradient(points), 2 * points @ matrix, rtol=0, atol=1e-13)


@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize("method", ["nearest", "linear"])
def test_griddata_can_replace_scipys(method, rescale, d, rng):
    stretch = np.array([1, 30, 4][:d])
    points = rng.random((200, d)) * stretch
    values = rng.random((200, 2))
    targets = rng.uniform(-0.2, 1.2, (20, 30, d)) * stretch
    arguments = points, values, targets, method, -3.0, rescale
    np.testing.assert_allclose(
        nnjit.griddata(*arguments), scipy.interpolate.griddata(*arguments), rtol=0, atol=1e-11
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"k": 3, "power": 1},
        {"radius": 0.15},
        {"radius": 0.2, "k": 4, "power": 3.5},
        {"k": 10**6},
    ],
)
def test_idw_is_its_formula(options, points, targets, rng):
    values = rng.random(len(points))
    distances = np.linalg.norm(targets[:, None] - points, axis=2) + 1e-30
    ranks = distances.argsort(axis=1).argsort(axis=1)
    used = (distances <= options.get("radius", np.inf)) & (
        ranks < options.get("k", np.inf if options else 12)
    )
    weights = used / distances ** options.get("power", 2)
    expected = np.where(used.any(axis=1), weights @ values / (weights.sum(axis=1) + 1e-300), -1)
    np.testing.assert_allclose(
        nnjit.griddata(points, values, targets, "idw", -1, **options), expected, rtol=1e-12
    )


def test_gold_eases_sibsons_weights_and_is_flat_at_samples(points, targets, d, rng):
    mesh = nnjit.Mesh(points)
    values = rng.random(len(points))
    weights = mesh.weights(targets).toarray()
    eased = 3 * weights**2 - 2 * weights**3
    np.testing.assert_allclose(
        mesh.weights(targets, "gold").toarray(),
        eased / eased.sum(axis=1, keepdims=True),
        atol=1e-14,
    )
    surface = nnjit.Interpolator(mesh, values, "gold")
    assert not surface.gradient(points).any()
    near, nearer = (np.abs(surface.gradient(points[2**d :] + h)).max() for h in (1e-8, 1e-10))
    assert nearer == pytest.approx(near / 100, rel=0.01)


def test_categories_keep_their_type(d):
    points = lattice(*[2] * d)
    names = np.array(["granite", "=1+1"] * 2 ** (d - 1))
    targets = [[0.1] * d, [0.9] * d, [2] * d]
    assert nnjit.Interpolator(points, names, "nearest")(targets).tolist() == ["granite", "=1+1", ""]
    assert nnjit.griddata(points, names, targets, "nearest").tolist() == ["granite", "=1+1", "=1+1"]
    assert nnjit.Interpolator(points, names == "granite", "nearest")(targets).tolist() == [
        True,
        False,
        False,
    ]
    assert (
        nnjit.Interpolator(points, names, "nearest", fill_value="no data here")(targets)[2]
        == "no data here"
    )


@pytest.mark.parametrize("method", ["sibson", "gold", "sibson_c1", "farin"])
def test_gradients_match_central_differences(method, points, d, rng):
    stretch = np.array([1, 10, 0.5][:d])
    values = np.c_[np.sin(3 * points).sum(axis=1), points.prod(axis=1)]
    values[20, 1] = np.nan
    surface = nnjit.Interpolator(points * stretch, values, method, scale="auto")
    targets = rng.uniform(0.01, 0.99, (200, d)) * stretch
    steps = 1e-6 * np.diag(stretch)
    expected = np.stack(
        [(surface(targets + h) - surface(targets - h)) / (2 * h.sum()) for h in steps], axis=-1
    )
    np.testing.assert_allclose(surface.gradient(targets), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("rotated", [False, True])
def test_weight_gradients_differentiate_planes_everywhere(rotated, d, rng):
    rotate = rotation(rng, d) if rotated else np.eye(d)
    points = lattice(*[4] * d) @ rotate
    targets = (lattice(*[7] * d)[:: d + 2 * (d - 2)] / 2) @ rotate
    for axis, matrix in enumerate(nnjit.Mesh(points).weight_gradients(targets)):
        np.testing.assert_allclose(
            matrix @ np.c_[points, np.ones(len(points))],
            np.tile(np.eye(d + 1)[axis], (len(targets), 1)),
            atol=1e-6,
        )


def test_the_gradient_on_the_hull_is_the_limit_from_inside(d):
    box = lattice(*[2] * d)
    surface = nnjit.Interpolator(box, box.prod(axis=1))
    expected = [0, 0.5] if d == 2 else [0, 0, 0.25]
    np.testing.assert_allclose(surface.gradient([0.5] * (d - 1) + [0]), expected, atol=1e-8)


def test_combinations_that_cannot_work(points, d):
    mesh = nnjit.Mesh(np.vstack([points, points[:1]]))
    for method in ("sibson_c1", "farin"):
        with pytest.raises(ValueError, match="no fixed weights"):
            mesh.weights([[0.5] * d], method)
    with pytest.raises(ValueError, match="no fixed weights"):
        mesh.weights([[0.5] * d], duplicates="max")
    with pytest.raises(ValueError, match="no gradient"):
        nnjit.Interpolator(points, points[:, 0], "nearest").gradient([0.5] * d)
    with pytest.raises(ValueError, match="own scale"):
        nnjit.Interpolator(mesh, mesh.points, scale="auto")
