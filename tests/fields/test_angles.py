"""Values that are angles."""

import numpy as np
import pytest
from support.families import lattice

import nnjit

SQ = lattice(2, 2)


def turn(a, b):
    return (np.asarray(a) - b + 180) % 360 - 180


def test_the_mean_of_directions_is_that_of_their_vectors(rng):
    points = rng.random((40, 2))
    targets = rng.uniform(-0.1, 1.1, (200, 2))
    degrees = (rng.normal(0, 30, (40, 3)) % 360).astype(np.float32)
    vectors = nnjit.Mesh(points).weights(targets) @ np.exp(1j * np.radians(degrees.astype(float)))
    found = nnjit.griddata(points, degrees, targets, circular=360, fill_value=-1)
    inside = np.isfinite(vectors)
    assert found.dtype == np.float32
    assert (found[~inside] == -1).all()
    assert ((found[inside] >= 0) & (found[inside] < 360)).all()
    assert np.abs(turn(found, np.degrees(np.angle(vectors)))[inside]).max() < 1e-4


@pytest.mark.parametrize(
    ("values", "period", "expected"),
    [
        ([350, 350, 10, 10], 360, 0),
        ([340, 340, 10, 10], 360, 355),
        ([-20, -20, 10, 10], 360, -5),
        ([160, 160, -170, -170], 360, 175),
        ([170, 170, 20, 20], 180, 5),
        ([22, 22, 1, 1], 24, 23.5),
        ([0, 0, 180, 180], 360, np.nan),
    ],
)
def test_results_follow_the_samples_convention(values, period, expected):
    found = nnjit.griddata(SQ, values, (0.5, 0.5), circular=period)
    assert found == pytest.approx(expected, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("method", ["sibson", "farin"])
def test_gradients_cross_north(method, rng):
    points = np.vstack([SQ, rng.random((60, 2))])
    targets = rng.uniform(0.1, 0.9, (50, 2))
    degrees = (340 + points @ (30, 10)) % 360
    given = {"gradients": np.tile([30.0, 10], (64, 1))} if method == "farin" else {}
    surface = nnjit.Interpolator(points, degrees, method, circular=360, **given)
    differences = [
        turn(surface(targets + h), surface(targets - h)) / 2e-6 for h in 1e-6 * np.eye(2)
    ]
    np.testing.assert_allclose(surface.gradient(targets), np.transpose(differences), atol=1e-5)
    if given:
        np.testing.assert_allclose(surface.gradient(points), given["gradients"], atol=1e-10)


def test_gaps_duplicates_cross_validation_and_edits():
    points = np.vstack([SQ, SQ[:1], [(0.5, 0.5)]])
    surface = nnjit.Interpolator(points, [340, 350, 20, 20, 0, np.nan], circular=360)
    assert surface((0, 0)) == pytest.approx(350)
    total = np.exp(1j * np.radians([340, 0, 350, 20, 20])) @ [0.5, 0.5, 1, 1, 1]
    assert surface.cross_validate()[-1] == pytest.approx(np.degrees(np.angle(total)))
    surface.insert((0.5, 0.25), -30)
    assert surface((0.5, 0.25)) == pytest.approx(-30)
