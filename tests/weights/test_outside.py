"""Targets outside the hull, or far from every sample."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.spatial import ConvexHull, KDTree
from support.families import lattice, rotation

import nnjit

SQ = lattice(2, 2)
ONES = np.ones(4)


def nearest_in_hull(points, x):
    """By non-negative least squares, with the sum of the weights held near one by a last row."""
    matrix = np.vstack([(points - x).T, np.ones(len(points))])
    weights = lsq_linear(matrix, np.r_[0 * x, 1], (0, np.inf), "bvls", tol=1e-15).x
    return weights @ points / weights.sum()


@pytest.mark.parametrize("regular", [False, True])
@pytest.mark.parametrize("d", [2, 3])
def test_outside_rules(d, regular, rng):
    points = lattice(*[4] * d) / 3 if regular else rng.random((60, d))
    targets = rng.uniform(-1, 2, (150, d))
    values = np.sin(4 * points).sum(axis=1)
    slope = np.arange(1.0, d + 1)
    mesh = nnjit.Mesh(points)
    out = mesh.find_simplex(targets) < 0
    feet = nnjit.griddata(mesh, points, targets, outside="project")
    np.testing.assert_allclose(feet, [nearest_in_hull(points, x) for x in targets], atol=1e-7)
    projected = nnjit.griddata(mesh, values, targets, outside="project")
    np.testing.assert_allclose(
        projected, nnjit.griddata(mesh, values, feet, outside="project"), atol=1e-9
    )
    nearest = nnjit.griddata(mesh, values, targets, outside="nearest")
    assert np.array_equal(nearest[out], values[KDTree(points).query(targets[out])[1]])
    assert np.array_equal(nearest[~out], projected[~out])
    for method in ("sibson", "laplace", "linear", "farin", "sibson_c1"):
        np.testing.assert_allclose(
            nnjit.griddata(mesh, points @ slope, targets, method, outside="linear"),
            targets @ slope,
            atol=1e-11,
        )
    with pytest.raises(ValueError, match="outside the samples' convex hull"):
        nnjit.griddata(mesh, values, targets, outside="raise")
    assert np.isfinite(nnjit.griddata(mesh, values, points, outside="raise")).all()


def test_projection_onto_a_flat_face_gives_the_faces_own_value():
    points = lattice(4, 4, 4)
    targets = [(1.5, 1, -5), (1.5, -1, -1), (1.5, 1, -1e12), (1e300, 1e300, 1e300)]
    found = nnjit.griddata(points, (points**2).sum(axis=1), targets, outside="project")
    np.testing.assert_allclose(found, [93 / 26, 5 / 2, 93 / 26, 27], rtol=1e-13)


@pytest.mark.parametrize("outside", ["nan", "nearest", "project", "linear"])
def test_max_distance_and_fill_value(outside, rng):
    points = rng.random((30, 2))
    targets = np.vstack([rng.uniform(-0.3, 1.3, (500, 2)), [(np.nan, 0.5)]])
    options = {"outside": outside, "scale": (1, 2), "fill_value": -7}
    found = nnjit.griddata(points, points[:, 0], targets, max_distance=0.2, **options)
    far = KDTree(points * (1, 2)).query(targets[:-1] * (1, 2))[0] > 0.2
    expected = np.where(far, -7, nnjit.griddata(points, points[:, 0], targets[:-1], **options))
    np.testing.assert_allclose(found, np.r_[expected, np.nan], atol=1e-13)


def test_max_distance_includes_its_end():
    assert nnjit.griddata(
        SQ, ONES, [(0.5, 0), (0.5, 0.1)], max_distance=0.5
    ).tolist() == pytest.approx([1, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("target", "cause"),
    [((20.5, 250.5), "swapped"), ((-109.5, 20.5), "0 to 360"), ((7, 7), "units")],
)
def test_no_target_inside_warns_once_with_a_cause(target, cause):
    with pytest.warns(UserWarning, match=cause) as caught:
        assert np.isnan(nnjit.griddata(SQ + np.array([250, 20]), ONES, [target] * 3)).all()
    assert len(caught) == 1
    assert caught[0].filename == __file__


@pytest.mark.parametrize("decimals", [15, 2])
@pytest.mark.parametrize(("outside", "allowed"), [("project", 1e-3), ("linear", 0.02)])
def test_beside_a_rotated_lattice_values_follow_its_edge(outside, allowed, decimals, rng):
    """An estimated slope may add half the field's second difference."""
    nodes = lattice(50, 50)
    turn = 20 * rotation(rng, 2)
    along = np.arange(0, 49, 0.25)
    targets = np.c_[along, np.full(len(along), -0.5)] @ turn
    points = (nodes @ turn).round(decimals)
    found = nnjit.griddata(points, np.sin(nodes[:, 0] / 5), targets, outside=outside)
    expected = np.interp(along, np.arange(50), np.sin(np.arange(50) / 5))
    np.testing.assert_allclose(found, expected, rtol=0, atol=allowed)


@pytest.mark.parametrize("d", [2, 3])
def test_scattered_samples_and_boreholes_project_onto_the_true_hull(d, rng):
    holes = np.c_[np.repeat(rng.random((60, d - 1)), 30, axis=0), np.tile(np.arange(30) / 30, 60)]
    for points in (rng.random((2000, d)), holes):
        targets = rng.uniform(-1, 2, (20, d))
        feet = nnjit.griddata(points, points, targets, outside="project")
        corners = points[ConvexHull(points).vertices]
        np.testing.assert_allclose(feet, [nearest_in_hull(corners, x) for x in targets], atol=1e-7)


def test_the_gradient_outside_a_box_is_that_of_its_continuation():
    """Below the square, xy continues as 0 under "project"; x + 2y continues whole under "linear"."""
    below = [(0.5, -1)]
    for outside, values, expected in (
        ("nearest", SQ @ (1, 2), (0, 0)),
        ("project", SQ @ (1, 2), (1, 0)),
        ("project", SQ.prod(axis=1), (0, 0)),
        ("linear", SQ @ (1, 2), (1, 2)),
    ):
        found = nnjit.Interpolator(SQ, values, outside=outside).gradient(below)
        np.testing.assert_allclose(found, [expected], atol=1e-7)


def test_the_gradient_just_outside_scattered_samples_matches_differences():
    points = np.random.default_rng(0).random((2000, 2))
    values = np.sin(3 * points[:, 0]) + points[:, 1] ** 2
    surface = nnjit.Interpolator(points, values, outside="linear")
    x = np.c_[np.linspace(0, 1, 200), np.full(200, -0.01)]
    expected = np.stack([(surface(x + h) - surface(x - h)) / 2e-7 for h in 1e-7 * np.eye(2)], -1)
    np.testing.assert_allclose(surface.gradient(x), expected, rtol=0, atol=1e-5)
