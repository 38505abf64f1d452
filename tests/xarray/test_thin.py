"""Block reduction, against a dictionary of cells."""

import collections

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.surveys import plane, stations

import nnjit  # noqa: F401


def in_order(ds, names):
    return ds.sortby([np.floor(ds[name] / 2) for name in names])


@pytest.mark.parametrize("how", ["mean", "median", "min", "max"])
@pytest.mark.parametrize("d", [1, 2, 3, 5])
def test_each_occupied_cell_gives_one_sample(d, how, rng):
    points = rng.uniform(-3, 3, (300, d))
    values = np.where(rng.random(300) < 0.1, np.nan, rng.normal(size=300))
    cells = collections.defaultdict(list)
    for row in np.flatnonzero(~np.isnan(values)):
        cells[tuple(points[row] // 2)].append(row)
    rows = [np.array(cells[cell]) for cell in sorted(cells)]
    names = "abcde"[:d]
    data = xr.DataArray(values, {name: ("n", points[:, k]) for k, name in enumerate(names)}, "n")
    found = in_order(data.nni.thin(tuple(names), 2, how), names)
    assert_allclose(found, [getattr(np, how)(values[own]) for own in rows])
    if how in ("min", "max"):
        places = [points[own[getattr(np, f"arg{how}")(values[own])]] for own in rows]
    else:
        places = [getattr(np, how)(points[own], axis=0) for own in rows]
    assert_allclose(np.transpose([found[name] for name in names]), places)


def test_planes_other_dimensions_classes_and_metadata_survive():
    ds = stations()
    few = ds.nni.thin(spacing=2.5)
    assert few.warmth.dims == ("time", "station")
    assert few.sizes["station"] < 20
    assert_allclose(few.warmth, plane(few.x, few.y).values + np.arange(6)[:, None])
    assert (few.rock == np.where(few.x < 5, "granite", "=basalt")).all()
    assert (few.height.dtype, few.x.units, few.warmth.units) == (np.float32, "km", "K")
    assert (few.forcing.equals(ds.forcing), few.attrs) == (True, ds.attrs)
    xr.testing.assert_identical(ds.chunk(time=2).nni.thin(spacing=2.5), few)


def test_cells_start_at_multiples_and_may_be_very_many():
    x = [0.29, 0.3, 0.39, 1e9, 1e9]
    data = xr.DataArray([1, 2, 4, 8, 16], {name: ("n", x) for name in "xyz"}, "n")
    assert data.nni.thin(("x", "y", "z"), 0.1).values.tolist() == [1, 3, 12]


def test_times_angles_and_steps():
    times = np.datetime64("2020-01-01", "s") + np.array([0, 20, 70, 80]) * np.timedelta64(60, "s")
    ds = xr.Dataset(
        {"wind": ("n", [350, 30, 90, 180])}, {"time": ("n", times), "x": ("n", [1] * 4)}
    )
    hourly = ds.nni.thin(("x", "time"), (5, "1h"), circular=360)
    assert_allclose(hourly.wind, [10, 135])
    assert hourly.time.dt.minute.values.tolist() == [10, 15]
    binned = ds.nni.thin("x", 5, by={"time": "1h"})
    assert (binned.wind.values.tolist(), binned.time.dt.hour.values.tolist()) == (
        [190, 135],
        [0, 1],
    )


def test_dense_casts_and_moving_steps():
    depth = np.arange(100.0) + np.zeros((2, 1))
    casts = xr.DataArray(
        depth + [[0], [500]], {"z": (("cast", "level"), depth + [[0], [0.5]])}, ("cast", "level")
    )
    few = casts.nni.thin("z", 50, by="cast")
    assert few.cast.values.tolist() == [0, 0, 1, 1]
    assert_allclose(few, [24.5, 74.5, 524.5, 574.5])
    assert_allclose(few.nni.interp(z=50, by="cast"), [50, 549.5])


def test_the_axes_of_a_grid_become_samples():
    grid = xr.DataArray(np.arange(16).reshape(4, 4), {"y": np.arange(4), "x": np.arange(4)})
    assert grid.nni.thin(spacing=2).values.tolist() == [2.5, 4.5, 10.5, 12.5]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "spacing"),
        ({"spacing": 0}, "above 0"),
        ({"spacing": (1, 2, 3)}, "one entry"),
        ({"spacing": 1, "reduce": "sum"}, "mean, median"),
        ({"spacing": 1, "method": "idw"}, "by and circular"),
    ],
    ids=str,
)
def test_what_cannot_work_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        stations().nni.thin(**arguments)
