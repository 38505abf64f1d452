"""The option max_edge, against SciPy's triangulation."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles.refitting import refitted
from scipy.spatial import ConvexHull, Delaunay
from support.families import anywhere, lattice, rotation

import nnjit


def longest_edges(corners):
    pairs = itertools.combinations(range(corners.shape[1]), 2)
    return np.max([np.linalg.norm(corners[:, i] - corners[:, j], axis=1) for i, j in pairs], axis=0)


@pytest.mark.parametrize(
    ("d", "method"), [(1, "sibson"), (2, "sibson"), (2, "idw"), (2, "farin"), (3, "sibson")]
)
def test_targets_in_long_simplices_get_the_fill_value(d, method, rng):
    points = rng.random((300, d))
    values = rng.random(300)
    scale = np.array([3, 1, 2][:d])
    dense = lattice(*[{1: 999, 2: 200, 3: 12}[d]] * d)
    for targets in (rng.random((2000, d)), dense / dense.max()):
        if d == 1:
            ends = np.sort(points[:, 0])
            lengths = 3 * np.diff(ends, prepend=np.nan, append=np.nan)
            lengths = lengths[np.searchsorted(ends, targets[:, 0])]
        else:
            mesh = Delaunay(points * scale)
            lengths = np.append(longest_edges(mesh.points[mesh.simplices]), np.nan)
            lengths = lengths[mesh.find_simplex(targets * scale)]
        limit = 1.0001 * np.nanmedian(lengths)
        options = {"scale": scale, "outside": "nearest", "fill_value": -1}
        expected = nnjit.griddata(points, values, targets, method, **options)
        found = nnjit.griddata(points, values, targets, method, max_edge=limit, **options)
        assert_allclose(found, np.where(lengths > limit, -1, expected), atol=1e-10)


def test_on_the_sphere_it_is_in_degrees_of_arc(rng):
    def units(degrees):
        lon, lat = np.radians(degrees).T
        return np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]

    points = anywhere(rng, 200)
    targets = anywhere(rng, 1000)
    hull = ConvexHull(units(points))
    faces = (units(targets) @ hull.equations[:, :3].T / -hull.equations[:, 3]).argmax(axis=1)
    arcs = 2 * np.degrees(np.arcsin(longest_edges(hull.points[hull.simplices]) / 2))
    found = nnjit.griddata(points, np.ones(200), targets, sphere=True, max_edge=27)
    assert_array_equal(np.isnan(found), arcs[faces] > 27)


@pytest.mark.parametrize("d", [2, 3])
def test_the_rim_of_a_hole_keeps_its_values_from_whichever_side_it_is_reached(d, rng):
    points = lattice(*[7] * d)
    points = points[np.abs(points - 3).max(axis=1) > 1]
    targets = rng.permutation(lattice(*[13] * d) / 2)
    offsets = np.sort(np.abs(targets - 3), axis=1)
    found = nnjit.griddata(points, points.sum(axis=1), targets, max_edge=d**0.5)
    assert_allclose(found[offsets[:, -1] >= 2], targets.sum(axis=1)[offsets[:, -1] >= 2], atol=1e-9)
    assert np.isnan(found[offsets[:, -1] <= 1]).all()


def test_an_ulp_outside_a_straight_hull_the_simplex_beside_it_counts():
    x = np.r_[0:5, 9:14.0]
    points = np.array(list(itertools.product(x, (1, 2))))
    along = np.array([0.5, 7, 12.5, 6, 2.5])
    found = nnjit.griddata(points, points[:, 0], (along, 1 - 1e-16), max_edge=2)
    assert_allclose(found, [0.5, np.nan, 12.5, np.nan, 2.5])


def test_a_lone_sample_keeps_its_own_value():
    points = [(0, 0), (9, 0), (0, 9), (2, 2)]
    found = nnjit.griddata(points, [0, 0, 0, 5], [(2, 2), (2, 2.1)], max_edge=1)
    assert_allclose(found, [5, np.nan])


@pytest.mark.filterwarnings("ignore:No target")
def test_gradients_weights_and_cross_validation(rng):
    points = rng.random((60, 2)) @ rotation(rng, 2)
    values = rng.random(60)
    targets = points[:30] / 2 + points[30:] / 2 + 1e-3
    surface = nnjit.Interpolator(points, values, max_edge=0.25)
    expected = surface(targets)
    assert 0 < np.isnan(expected).sum() < 30
    assert_allclose(surface.mesh.weights(targets, max_edge=0.25) @ values, expected)
    assert_array_equal(np.isnan(surface.gradient(targets)[:, 0]), np.isnan(expected))
    assert_allclose(surface.cross_validate(), refitted(points, values, max_edge=0.25))
