"""The arguments and the input checks of the array interface."""

import pickle

import numpy as np
import pytest
from support.families import lattice

import nnjit

SQ = lattice(2, 2)
ONES = np.ones(4)


def test_empty_targets_and_values():
    assert nnjit.griddata(SQ, ONES, np.empty((0, 3, 2))).shape == (0, 3)
    assert nnjit.griddata(SQ, ONES, ([], [])).shape == (0,)
    assert nnjit.griddata(SQ, np.empty((4, 0)), [(0.5, 0.5)]).shape == (1, 0)
    assert nnjit.Mesh(SQ).weights(np.empty((0, 2))).shape == (0, 4)


def test_tuples_broadcast_without_changing_their_input(rng):
    x, y = np.meshgrid(np.arange(4.0), np.arange(3.0))
    xs = np.linspace(3, 0, 7)[::-1]
    ys = np.linspace(0, 2, 5)[:, None]
    copies = [array.copy() for array in (x, y, xs, ys)]
    np.testing.assert_allclose(
        nnjit.griddata((x, y), x - 2 * y, (xs, ys), scale=(2, 3)), xs - 2 * ys, atol=1e-14
    )
    assert all(np.array_equal(a, b) for a, b in zip(copies, (x, y, xs, ys), strict=True))


def test_times_are_seconds_and_need_a_scale():
    start = np.datetime64("2020-01-01T00", "ns")
    hour = np.timedelta64(1, "h")
    points = (np.array([1, -1, 0, 0]), start + np.array([0, 0, 2, -2]) * hour)
    values = [0, 0, 1, 1]
    with pytest.raises(ValueError, match="one second"):
        nnjit.griddata(points, values, (0, start))
    assert nnjit.griddata(
        points, values, (0, np.datetime64("2020-01-01")), scale=(1, 1 / 3600)
    ) == pytest.approx(1 / 8)
    with pytest.raises(ValueError, match="must be times"):
        nnjit.griddata(points, values, (0, 0), scale="auto")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": np.ones(3)}, r"4 positions.*\(3,\)"),
        ({"values": list("abcd")}, "cannot be averaged"),
        ({"xi": np.ones((2, 3))}, r"\(\.\.\., 2\)"),
        ({"xi": (np.ones(2), np.ones(3))}, "do not broadcast"),
        ({"points": SQ + np.array([np.inf, 0])}, "Too few samples"),
        ({"circular": -1}, "circular must be"),
        ({"circular": {"v": 360}}, "single period"),
        ({"circular": 360, "duplicates": "max"}, "Angles have no max"),
        ({"points": (np.ones(4), np.ones(3))}, "differ in shape"),
        ({"points": np.ones((4, 6))}, "1 to 5"),
        ({"points": [("a", "b")] * 4}, "real numbers"),
        ({"method": "kriging"}, "sibson, laplace"),
        ({"outside": "clip"}, "nan, nearest, project"),
        ({"duplicates": "median"}, "mean, first"),
        ({"skip_na": True}, "Unknown option 'skip_na'.*skipna"),
        ({"scale": (1, 0)}, "positive factors"),
        ({"scale": 2}, "2 positive factors"),
        ({"max_distance": np.nan}, "max_distance"),
        ({"threads": 0}, "threads"),
        ({"order": 1.5}, "whole number"),
        ({"order": 2, "method": "linear"}, "method='sibson'"),
        ({"power": 2}, "idw"),
        ({"gradients": np.ones((4, 2))}, "sibson_c1, farin and hiyoshi"),
        ({"method": "farin", "gradients": np.ones((4, 3))}, r"shape \(4, 2\)"),
        ({"fill_value": "none"}, "fill_value"),
        ({"skipna": "no"}, "True or False"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        nnjit.griddata(**{"points": SQ, "values": ONES, "xi": [(0.5, 0.5)], **changes})


def test_an_interpolator_pickles_and_keeps_its_own_values(rng):
    points = rng.random((30, 2))
    values = rng.random(30)
    surface = nnjit.Interpolator(points, values, "farin", outside="linear")
    expected = surface([(0.5, 0.5), (2, 2)])
    values[:] = 0
    assert np.array_equal(pickle.loads(pickle.dumps(surface))([(0.5, 0.5), (2, 2)]), expected)
    assert (
        repr(surface)
        == "<nnjit.Interpolator: farin, values (30,) float64, 30 samples at 30 positions in 2D>"
    )


def test_infinite_positions_are_missing_positions():
    points = np.vstack([SQ, [(np.inf, np.inf)]])
    targets = np.array([(0.5, 0.25), (np.inf, 0), (0, -np.inf)])
    for xi in (targets, tuple(targets.T)):
        with pytest.warns(UserWarning, match="1 of 5 samples"):
            found = nnjit.griddata(points, [0, 1, 2, 3, 9], xi, outside="nearest", fill_value=7)
        np.testing.assert_allclose(found, [1.25, np.nan, np.nan])
    assert np.isinf(targets).sum() == np.isinf(points).sum() == 2


def test_gradients_are_shaped_like_values_on_a_tuple_of_grids():
    x, y = np.meshgrid(np.arange(4.0), np.arange(3.0))
    gradients = np.stack([y, x], axis=-1)
    found = nnjit.griddata((x, y), x * y, (1.25, 0.5), "farin", gradients=gradients)
    assert found == pytest.approx(0.625)


def test_latitudes_may_end_a_rounding_error_past_the_pole():
    points = [(0, 0), (90, 0), (180, 0), (-90, 0), (0, 90), (0, -90)]
    surface = nnjit.Interpolator(points, [0, 0, 0, 0, 1, -1], sphere=True)
    latitudes = np.arange(-90, 90.1, 0.2)
    assert latitudes[-1] > 90
    assert surface((0, latitudes))[-1] == 1
    with pytest.raises(ValueError, match="within ±90"):
        surface((0, 90.01))
