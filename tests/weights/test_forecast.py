"""The warning that a job will be long. Its thresholds of time are taken away."""

import numpy as np
import pytest

import nnjit
from nnjit._weights import forecast


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(forecast, "_AFTER", 0)
    monkeypatch.setattr(forecast, "_LONG", 0)


@pytest.fixture
def casts(rng):
    return np.c_[np.repeat(rng.random((8, 2)), 400, axis=0), np.tile(np.arange(400) / 400, 8)]


def test_dense_casts_are_told_the_time_and_the_remedy_once(casts, rng):
    surface = nnjit.Interpolator(casts, casts[:, 2])
    targets = rng.dirichlet(np.ones(3), 50) @ casts[[200, 600, 1000]]
    with pytest.warns(UserWarning, match=r"50 targets will take about \d+ seconds.*thin") as caught:
        found = [surface(targets), surface(targets)]
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_allclose(found, 0.5, rtol=0, atol=1e-12)


def test_evenly_spread_samples_get_no_warning(recwarn, rng):
    points = rng.random((2000, 3))
    nnjit.griddata(points, points[:, 0], rng.random((500, 3)))
    assert not recwarn.list
