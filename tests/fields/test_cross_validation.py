import numpy as np
import pytest
from oracles.refitting import refitted
from support.families import lattice

import nnjit

pytestmark = pytest.mark.filterwarnings("ignore:No target")


OPTIONS = [
    *(
        {"method": m}
        for m in ("sibson", "laplace", "linear", "nearest", "idw", "gold", "sibson_c1", "farin")
    ),
    {"outside": "nearest", "max_distance": 0.25, "fill_value": -9},
    {"outside": "project", "duplicates": "max"},
    {"outside": "linear", "duplicates": "last"},
    {"outside": "linear", "method": "idw", "radius": 0.4},
    {"outside": "project", "method": "farin", "duplicates": "first"},
    {"method": "hiyoshi"},
    {"method": "farin", "gradients": "limited", "outside": "linear"},
    {"method": "hiyoshi", "gradients": "limited"},
    {"order": 3},
    {"skipna": False},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("d", [2, 3])
def test_equals_refitting_with_repeats_and_gaps(d, options, rng):
    points = rng.random((45, d))
    points = np.vstack([points, points[[0, 0, 5]]])
    values = rng.normal(size=(len(points), 2))
    values[[3, 5, 17, 45], 1] = np.nan
    found = nnjit.Interpolator(points, values, **options).cross_validate()
    np.testing.assert_allclose(found, refitted(points, values, **options), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "options", [{}, {"method": "linear"}, {"method": "farin", "outside": "linear"}], ids=str
)
@pytest.mark.parametrize("counts", [(6, 5), (8, 2), (4, 3, 3)])
def test_equals_refitting_on_lattices(counts, options, rng):
    points = lattice(*counts)
    values = rng.normal(size=len(points))
    found = nnjit.Interpolator(points, values, **options).cross_validate()
    np.testing.assert_allclose(found, refitted(points, values, **options), rtol=0, atol=1e-10)


@pytest.mark.parametrize("gradients", [None, "limited"])
def test_estimates_from_several_rings_in_a_mesh_larger_than_a_patch(gradients, rng):
    points = rng.random((250, 2))
    values = np.sin(9 * points).prod(axis=1)[:, None] * np.arange(1, 71)
    found = nnjit.Interpolator(points, values, "hiyoshi", gradients=gradients).cross_validate()
    expected = refitted(points, values[:, 0], gradients, method="hiyoshi")
    np.testing.assert_allclose(found / np.arange(1, 71) - expected[:, None], 0 * found, atol=1e-9)


def test_given_gradients(rng):
    points = rng.random((40, 2))
    values = rng.normal(size=40)
    gradients = rng.normal(size=(40, 2))
    found = nnjit.Interpolator(points, values, "sibson_c1", gradients=gradients).cross_validate()
    np.testing.assert_allclose(
        found, refitted(points, values, gradients, method="sibson_c1"), rtol=0, atol=1e-10
    )


def test_a_hub_with_thousands_of_neighbours_and_an_apex_over_a_line():
    angles = 2 * np.pi * np.arange(3000) / 3000
    wheel = np.vstack([np.c_[np.cos(angles), np.sin(angles)], [(0, 0)]])
    assert nnjit.Interpolator(wheel, 2 + wheel[:, 0]).cross_validate()[-1] == pytest.approx(2)
    fan = [(0, 0), (1, 0), (2, 0), (1, 1)]
    np.testing.assert_array_equal(
        nnjit.Interpolator(fan, [0, 5, 4, 9]).cross_validate(), [np.nan, 2, np.nan, np.nan]
    )


def test_planes_are_predicted_among_dense_casts(rng):
    casts = np.c_[np.repeat(rng.random((8, 2)), 100, axis=0), np.tile(np.arange(100) / 100, 8)]
    found = nnjit.Interpolator(casts, casts[:, 2]).cross_validate()
    within = np.isfinite(found)
    assert within.mean() > 0.9
    np.testing.assert_allclose(found[within], casts[within, 2], rtol=0, atol=1e-12)
