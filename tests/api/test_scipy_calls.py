"""Calls that SciPy's griddata takes give its results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import griddata

import nnjit

RNG = np.random.default_rng(0)
POINTS = RNG.random((30, 2))
VALUES = RNG.random(30)
LINE = np.sort(RNG.random(9))
GRID = tuple(np.meshgrid([0.4, 0.5, 0.6], [0.4, 0.5]))
CALLS = {
    "flat targets": (POINTS, VALUES, np.array([0.5, 0.5, 0.4, 0.4]), "linear"),
    "points in a tuple": ((POINTS,), VALUES, GRID, "linear"),
    "truths": (POINTS, VALUES > 0.5, GRID, "linear"),
    "cubic on a plane": (POINTS, POINTS @ (1, 2), GRID, "cubic"),
    "collinear": (np.c_[LINE, LINE], LINE, GRID, "nearest"),
    "collinear, rescaled": ((LINE, 9 * LINE), LINE, GRID, "nearest", np.nan, True),
    "one sample": (POINTS[:1], VALUES[:1], GRID, "nearest"),
    "six dimensions": (RNG.random((30, 6)), VALUES, RNG.random((3, 6)), "nearest"),
    "no fill value": (LINE, LINE, [0.5, 5], "linear", None),
    "a listed fill value": (LINE, LINE, [0.5, 5], "linear", [1.0]),
    "extrapolate a line": (LINE, 2 * LINE, [0.5, 5], "linear", "extrapolate"),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_result_is_scipys(name):
    assert_allclose(nnjit.griddata(*CALLS[name]), griddata(*CALLS[name]), atol=1e-6, strict=True)


def test_the_differences_are_as_documented():
    assert griddata(POINTS, VALUES, [0.5, 0.5]).shape == (1,)
    assert nnjit.griddata(POINTS, VALUES, [0.5, 0.5]).shape == ()
    assert griddata(LINE, LINE, [[0.5], [0.4]]).shape == (2, 1)
    assert nnjit.griddata(LINE, LINE, [[0.5], [0.4]]).shape == (2,)
    targets = [(np.nan, 0.5), (0.5, 0.5)]
    assert griddata(POINTS, VALUES, targets, fill_value=7)[0] == 7
    assert np.isnan(nnjit.griddata(POINTS, VALUES, targets, fill_value=7)[0])
