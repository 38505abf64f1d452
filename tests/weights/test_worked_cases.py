"""Small inputs with known answers. Each stands for a fault that other interpolators have."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support.families import lattice

import nnjit

SQ = np.array([(0, 0), (1, 0), (0, 1), (1, 1)], float)
Q5 = np.array([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1)], float)


def plane(points):
    return 1 + 2 * points[..., 0] + 3 * points[..., 1]


def close(expected):
    return pytest.approx(expected, rel=0, abs=1e-13, nan_ok=True)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        ((1.5, 1), 65 / 18),
        ((1.5, 1.5), 5),
        ((1.5, 0), 5 / 2),
        ((1.5, 1, 1), 1141 / 242),
        ((1.5, 1.5, 1), 43 / 7),
        ((1.5, 1.5, 1.5), 15 / 2),
        ((1.5, 0, 0), 5 / 2),
        ((1.5, 1, 0), 93 / 26),
    ],
)
def test_targets_on_edges_faces_and_the_hull(x, expected):
    points = lattice(*[4] * len(x))
    assert nnjit.griddata(points, (points**2).sum(axis=1), [x])[0] == close(expected)


def test_targets_meant_to_be_on_the_hull():
    t = np.arange(1, 100) / 100
    assert nnjit.griddata([(0, 0), (3, 1), (3, 1.001)], [1, 1, 1], (3 * t, t)) == close(np.ones(99))


def test_a_target_clearly_off_the_hull_is_outside():
    assert nnjit.griddata(SQ, plane(SQ), [(0.5, -2e-16), (0.5, -1e-14)]) == close([2, np.nan])


@pytest.mark.parametrize(
    "method", ["sibson", "laplace", "linear", "nearest", "idw", "gold", "sibson_c1", "farin"]
)
def test_a_target_on_a_sample_gets_its_value_bit_for_bit(method, rng):
    c = np.cos(np.radians(7))
    s = np.sin(np.radians(7))
    points = lattice(50, 3) * (1, 1e-4) @ np.array([[c, s], [-s, c]])
    values = rng.normal(size=150)
    assert np.array_equal(nnjit.griddata(points, values, points, method), values)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize(
    "targets", [np.arange(21) * 0.05, np.linspace(0, 1, 21), np.arange(21) / 20]
)
def test_rounded_lattice(d, targets):
    points = lattice(*[11] * d) * 0.1
    slope = np.array([2, 3, -1][:d])
    nodes = targets[lattice(*[21] * d).astype(int)]
    np.testing.assert_allclose(
        nnjit.griddata(points, 1 + points @ slope, nodes), 1 + nodes @ slope, rtol=0, atol=1e-12
    )


def test_map_sized_offset():
    points = lattice(4, 4)
    origin = np.array([5e5, 5e6])
    surface = nnjit.Interpolator(points / 8 + origin, (points**2).sum(axis=1))
    assert len(np.unique(surface.mesh.simplices)) == 16
    assert surface(np.array([1.5, 1]) / 8 + origin) == close(65 / 18)
    north = origin[0] + 1 / 8, np.nextafter(origin[1] + 1 / 8, np.inf)
    assert surface(north) - 2 == pytest.approx(2.6077e-8, rel=1e-4)


def test_sliver_on_the_hull():
    assert nnjit.griddata(
        [(0, 0), (2, 0), (1, 2), (1, 1e-12)], [0, 0, 0, 1], [(1, 5e-13), (1, 1)]
    ) == pytest.approx([0.5, 0.25], abs=1e-11)


def frame(side):
    points = lattice(side, side)
    return points[np.isin(points, (0, side - 1)).any(axis=1)]


def test_empty_frame():
    assert nnjit.griddata(frame(5), (frame(5) ** 2).sum(axis=1), [(2, 2)])[0] == close(134 / 11)
    nodes = lattice(72, 72) * 7 + 1
    np.testing.assert_allclose(
        nnjit.griddata(frame(500), plane(frame(500)), nodes), plane(nodes), rtol=1e-12
    )


def test_order_of_samples():
    for order in map(list, itertools.permutations(range(4))):
        assert nnjit.griddata(SQ[order], np.array([0, 0, 0, 1])[order], (0.5, 0.5)) == close(0.25)


@pytest.mark.parametrize(
    ("rule", "expected"), [("mean", 2), ("max", 3), ("min", 1), ("first", 1), ("last", 3)]
)
def test_repeats(rule, expected):
    assert nnjit.griddata(
        np.vstack([Q5, Q5[4]]), [0, 0, 0, 0, 2, 6], (1, 0.5), duplicates=rule
    ) == close(expected)


def test_gaps_are_not_renormalised():
    values = np.stack([plane(Q5)] * 2, axis=1)
    masked = np.ma.masked_array(values.copy(), [[0, 0]] * 4 + [[0, 1]])
    values[4, 1] = np.nan
    for given in (values, masked):
        assert nnjit.griddata(Q5, given, (1, 0.5)) == close([4.5, 4.5])
        assert nnjit.griddata(Q5, given, (1, 0.5), skipna=False) == close([4.5, np.nan])
        assert nnjit.griddata(Q5, given, (1, 0), skipna=False) == close([3, 3])


@pytest.mark.parametrize(
    ("rule", "expected"), [("nan", np.nan), ("nearest", 3), ("project", 3.75), ("linear", 5.75)]
)
def test_outside(rule, expected):
    targets = [(2, 0.25), (0.5, 0.5)]
    assert nnjit.griddata(SQ, plane(SQ), targets, outside=rule) == close([expected, 3.5])
    assert nnjit.Mesh(SQ).weights(targets, outside=rule) @ plane(SQ) == close([expected, 3.5])


def test_axis_scale():
    points = [(1, 0), (-1, 0), (0, 2), (0, -2)]
    values = [0, 0, 1, 1]
    assert nnjit.griddata(points, values, (0, 0)) == close(1 / 8)
    for options in ({"scale": (1, 0.5)}, {"scale": "auto"}, {"rescale": True}):
        assert nnjit.griddata(points, values, (0, 0), **options) == close(1 / 2)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def shuffled_series(array):
    index = [3, 0, 2, 1][: len(array)]
    return (
        pd.Series(array, index) if array.ndim == 1 else tuple(pd.Series(c, index) for c in array.T)
    )


@pytest.mark.parametrize(
    "kind",
    [
        lambda a: a.astype(">f8"),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(np.int16),
        read_only,
        lambda a: np.repeat(a, 2, axis=0)[::2],
        np.asfortranarray,
        np.ndarray.tolist,
        shuffled_series,
        lambda a: pd.DataFrame(a) if a.ndim > 1 else pd.Series(a, dtype="Int64"),
    ],
)
def test_array_kinds(kind):
    assert nnjit.griddata(
        kind(2 * SQ), kind(np.array([0.0, 0, 0, 1])), kind(np.ones((1, 2)))
    ) == close([0.25])


def test_derivative():
    assert nnjit.Interpolator(SQ, SQ.prod(axis=1)).gradient((0.25, 0.5)) == close([0.5, 0.25])


def test_leave_one_out():
    assert nnjit.Interpolator(Q5, (Q5**2).sum(axis=1)).cross_validate() == close([np.nan] * 4 + [4])


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.empty((0, 2)), "Too few"),
        (SQ[:1], "Too few"),
        (SQ[:2], "Too few"),
        (SQ[[0, 1, 0, 1]], "Too few"),
        (np.arange(5)[:, None] * (1, 2), "one line"),
        (np.c_[Q5, np.full(5, 7)], "one plane"),
    ],
)
def test_no_volume(points, cause):
    with pytest.raises(ValueError, match=cause):
        nnjit.Interpolator(points, np.ones(len(points)))


def test_no_volume_in_some_slices_is_nan_and_one_warning():
    values = np.stack([plane(Q5)] * 4, axis=1)
    values[1:, 1] = np.nan
    values[1:3, 2] = np.nan
    values[:, 3] = np.nan
    with pytest.warns(UserWarning, match="3 slices") as caught:
        assert nnjit.griddata(Q5, values, (1, 0.5)) == close([4.5, np.nan, np.nan, np.nan])
    assert len(caught) == 1
    with pytest.raises(ValueError, match=r"one line.*missing value"):
        nnjit.griddata(Q5, values[:, 2], (1, 0.5))
