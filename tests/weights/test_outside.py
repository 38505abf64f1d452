"""Targets outside the hull, or far from every sample."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.spatial import KDTree
from support.families import lattice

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
