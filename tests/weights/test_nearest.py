"""The nearest sample and max_distance, against a comparison with every sample."""

import numpy as np
import pytest
import scipy.spatial
from gmpy2 import mpq
from support.families import lattice

import nnjit


@pytest.fixture
def no_tree(monkeypatch):
    monkeypatch.setattr(scipy.spatial, "KDTree", None)


def exactly_nearest(points, x):
    """Of samples that are equally near, the one with the least coordinates."""
    distances = np.square(points - x).sum(axis=1)
    close = np.flatnonzero(distances <= distances.min() * (1 + 1e-9)).tolist()

    def order(row):
        return sum((mpq(p) - mpq(c)) ** 2 for p, c in zip(points[row], x, strict=True)), *points[
            row
        ]

    return min(close, key=order)


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("kind", ["random", "integers", "tenths", "twins"])
def test_the_nearest_sample_is_found_exactly_and_with_no_tree(d, kind, rng, no_tree):
    step = 0.1 if kind == "tenths" else 1.0
    points = lattice(*[5] * d) * step
    if kind in ("random", "twins"):
        points = rng.uniform(0, 4, (100, d))
    if kind == "twins":
        points = np.vstack([points, np.nextafter(points, 9)])
    points = rng.permutation(points)
    targets = rng.integers(-3, 12, (600, d)) / 2 * step
    targets[:5] *= 1e12
    expected = [exactly_nearest(points, x) for x in targets]
    found = nnjit.griddata(points, np.arange(len(points)), targets, "nearest")
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("outside", ["nan", "project"])
def test_max_distance_needs_no_tree(d, outside, rng, no_tree):
    points = rng.random((400, d)) ** 2
    targets = lattice(*[150 if d == 2 else 20] * d) / (130 if d == 2 else 17) - 0.05
    distances = scipy.spatial.distance.cdist(targets, points).min(axis=1)
    mesh = nnjit.Mesh(points)
    everywhere = nnjit.griddata(mesh, points[:, 0], targets, outside=outside)
    for radius in np.quantile(distances, [0.1, 0.5, 0.9]) * (1 + 1e-9):
        found = nnjit.griddata(mesh, points[:, 0], targets, outside=outside, max_distance=radius)
        expected = np.where(distances <= radius, everywhere, np.nan)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("count", "extent"), [(5, 1), (300, 1), (300, 0.4), (300, 0.05)])
def test_on_the_sphere_from_near_and_from_the_far_side(count, extent, rng):
    points = rng.uniform((-180, -90), (180, 90), (count, 2)) * extent
    targets = np.vstack([lattice(72, 37) * 5 - (180, 90), points[::-1] * 0.99])

    def units(degrees):
        lon, lat = np.radians(degrees).T
        return np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]

    cosines = units(targets) @ units(points).T
    rows = np.arange(count)
    found = nnjit.griddata(points, rows, targets, "nearest", sphere=True)
    np.testing.assert_array_equal(found, cosines.argmax(axis=1))
    for arc in (7, 100):
        within = nnjit.griddata(points, rows, targets, "nearest", sphere=True, max_distance=arc)
        np.testing.assert_array_equal(
            np.isnan(within), cosines.max(axis=1) < np.cos(np.radians(arc))
        )


def test_cross_validation_breaks_ties_as_a_mesh_of_the_others_does(no_tree):
    points = lattice(6, 6)
    predicted = nnjit.Interpolator(
        points, np.arange(36), "nearest", outside="nearest"
    ).cross_validate()
    for row in range(36):
        others = np.delete(np.arange(36), row)
        assert predicted[row] == others[exactly_nearest(points[others], points[row])]
