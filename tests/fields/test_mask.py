"""skipna="mask", against dropping the samples and a search of all distances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles.refitting import refitted
from scipy.spatial.distance import cdist
from support.families import anywhere

import nnjit


def arcs(a, b):
    (lon_a, lat_a), (lon_b, lat_b) = np.radians(a).T[..., None], np.radians(b).T
    return -np.sin(lat_a) * np.sin(lat_b) - np.cos(lat_a) * np.cos(lat_b) * np.cos(lon_a - lon_b)


@pytest.mark.parametrize("slices", [1, 7])
@pytest.mark.parametrize("outside", ["nan", "project"])
@pytest.mark.parametrize("space", [2, 3, "sphere"])
def test_what_is_nearest_to_a_missing_sample_is_blank(space, outside, slices, rng):
    sphere = space == "sphere"
    points, targets = (anywhere(rng, n) if sphere else rng.random((n, space)) for n in (150, 600))
    values = np.where(rng.random((150, slices)) < 0.3, np.nan, rng.random((150, slices)))
    options = {"sphere": sphere, "outside": outside, "fill_value": -1}
    found = nnjit.griddata(points, values, targets, skipna="mask", **options)
    nearest = (arcs if sphere else cdist)(targets, points).argmin(axis=1)
    for column, result in zip(values.T, found.T, strict=True):
        has = ~np.isnan(column)
        expected = nnjit.griddata(points[has], column[has], targets, **options)
        assert_allclose(result, np.where(has[nearest], expected, -1), atol=1e-12)


def test_gradients_angles_and_categories():
    points = [(0, 0), (4, 0), (0, 4), (4, 4), (2, 2)]
    targets = [(2, 1.9), (0.5, 0.4)]
    surface = nnjit.Interpolator(points, [0, 4, 0, 4, np.nan], skipna="mask")
    assert_allclose(surface.gradient(targets), [[np.nan] * 2, [1, 0]], atol=1e-12)
    angles = nnjit.griddata(points, [9, 9, 9, 9, np.nan], targets, skipna="mask", circular=360)
    assert_allclose(angles, [np.nan, 9])
    names = np.array([*"abcd", None], object)
    assert_array_equal(nnjit.griddata(points, names, targets, "nearest", skipna="mask"), ["", "a"])


@pytest.mark.filterwarnings("ignore:No target")
def test_cross_validation_is_refitting_with_duplicates_too(rng):
    points = rng.random((50, 2))
    points[40:] = points[:10]
    values = np.where(rng.random(50) < 0.3, np.nan, rng.random(50))
    found = nnjit.Interpolator(points, values, skipna="mask", fill_value=-1).cross_validate()
    assert_allclose(found, refitted(points, values, skipna="mask", fill_value=-1))


def test_an_edit_moves_the_mask():
    corners = [(0, 0), (4, 0), (0, 4), (4, 4)]
    surface = nnjit.Interpolator(corners, [1.0] * 4, skipna="mask")
    row = surface.insert([(2, 2)], [np.nan])
    assert_allclose(surface([(2, 1.9), (0.5, 0.4)]), [np.nan, 1])
    surface.move(row, (0.6, 0.5))
    assert_allclose(surface([(2, 3.9), (0.5, 0.4)]), [1, np.nan])


def test_other_words_are_refused():
    with pytest.raises(ValueError, match="or 'mask', not 'land'"):
        nnjit.griddata([0, 1.0], [0, 1], [0.5], skipna="land")
