"""Missing values, and duplicates."""

import numpy as np
import pytest
import xarray as xr
from support.families import lattice

import nnjit
from nnjit._fields.gap_repair import GapRepair

SQ = lattice(2, 2)


def dropped(points, values, targets, **options):
    kept = (~np.isnan(column) for column in values.T)
    slices = [
        nnjit.griddata(points[k], v[k], targets, **options)
        for k, v in zip(kept, values.T, strict=True)
    ]
    assert np.isfinite(slices).mean() > 0.3
    return np.stack(slices, axis=-1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "farin", "outside": "linear"},
        {"method": "idw", "max_distance": 0.2},
        {"scale": "auto", "duplicates": "max", "fill_value": 5},
        {"duplicates": "first", "outside": "nearest", "order": 2},
    ],
)
@pytest.mark.parametrize("slices", [1, 3, 12])
def test_skipna_is_dropping_the_missing_samples(slices, options, rng):
    points = rng.random((40, 2))[rng.integers(40, size=70)]
    values = rng.normal(size=(70, slices))
    targets = rng.uniform(-0.1, 1.1, (200, 2))
    values[rng.random(values.shape) < 0.3] = np.nan
    np.testing.assert_allclose(
        nnjit.griddata(points, values, targets, **options),
        dropped(points, values, targets, **options),
        atol=1e-12,
    )


@pytest.mark.parametrize("method", ["sibson", "linear"])
@pytest.mark.parametrize("counts", [(34, 34), (11, 11, 11)])
@pytest.mark.parametrize("jitter", [0, 0.4])
def test_repairing_a_few_gaps_is_dropping_them_too(counts, jitter, method, rng, monkeypatch):
    points = lattice(*counts) + jitter * rng.random((np.prod(counts), len(counts)))
    targets = np.round(rng.uniform(-0.5, counts[0], (1500, len(counts))) * 2) / 2
    values = rng.normal(size=(len(points), 7))
    values[rng.random(values.shape) < [0, 0.001, 0.01, 0.03, 0.03, 0.03, 0.1]] = np.nan
    values[0, 1:] = np.nan
    shared = []
    real = GapRepair.affected
    monkeypatch.setattr(GapRepair, "affected", lambda *a: shared.append(1) or real(*a))
    options = {"method": method, "fill_value": 9}
    np.testing.assert_allclose(
        nnjit.griddata(points, values, targets, **options),
        dropped(points, values, targets, **options),
        atol=1e-11,
    )
    assert shared


def test_duplicates_raise_names_the_rows_but_not_for_missing_values():
    points = np.vstack([SQ, SQ[1]])
    with pytest.raises(ValueError, match="rows 1 and 4"):
        nnjit.griddata(points, np.ones(5), (0.5, 0.5), duplicates="raise")
    assert nnjit.griddata(
        points, [1, 1, 1, 1, np.nan], (0.5, 0.5), duplicates="raise"
    ) == pytest.approx(1)


@pytest.mark.parametrize("dtype", [float, complex])
def test_every_operation_counts_degenerate_slices_alike(dtype):
    points = np.vstack([SQ, [(0.5, 0.5)]])
    values = np.ones((5, 4), dtype)
    values[2:, 1:] = np.nan
    surface = nnjit.Interpolator(points, values)
    ds = xr.Dataset({"v": (("n", "t"), values), "x": ("n", points[:, 0]), "y": ("n", points[:, 1])})
    for operation in (
        lambda: surface([0.5, 0.25]),
        surface.cross_validate,
        lambda: ds.nni.regridder(x=0.5, y=0.25)(ds),
    ):
        with pytest.warns(UserWarning, match="In 3 slices"):
            operation()
