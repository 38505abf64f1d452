"""The option `by`, and dimensions along which positions repeat or are pooled."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.surveys import PLANE, X, Y, assert_same, plane, refuse_to_compute

import nnjit
from nnjit._geometry.triangulation import Triangulation

AT = {"x": [0.7, 1.2], "y": [0.8, 0.9, 1.1]}


@pytest.fixture
def builds(monkeypatch):
    """A list that grows by one for each mesh that is built."""
    counted = []
    build = Triangulation.build
    monkeypatch.setattr(Triangulation, "build", lambda *a: counted.append(1) or build(*a))
    return counted


def buoys(shifts=(0, 0.1, 0.3, 0.1, 0, 0.2, 0.4)):
    rng = np.random.default_rng(3)
    x = np.r_[X, rng.random(20) * 2] + np.array(shifts)[:, None]
    y = np.r_[Y, rng.random(20) * 2] + 0 * x
    dims = ("time", "buoy")
    return xr.Dataset(
        {
            "warmth": (dims, rng.normal(size=x.shape)),
            "salt": (("buoy", "depth", "time"), rng.normal(size=(25, 2, len(shifts)))),
            "maker": ("buoy", [f"m{i}" for i in range(25)]),
        },
        {"x": (dims, x), "y": (dims, y), "time": pd.date_range("2020", periods=len(shifts))},
    )


def reports():
    """Five stations that report at odd minutes of three hours. Each hour has its own plane."""
    hours = np.repeat([0, 1, 3], 5)
    minutes = 60 * hours + np.tile([0, 7, 59, 30, 12], 3)
    table = {
        "x": np.tile(X, 3),
        "y": np.tile(Y, 3),
        "valid": np.datetime64("2020-01-01", "s") + minutes * np.timedelta64(60, "s"),
        "flight": np.repeat(["b", "a", "c"], 5),
        "v": np.tile(PLANE, 3) + 10 * hours,
    }
    shuffled = np.random.default_rng(0).permutation(15)
    return xr.Dataset({name: ("row", column[shuffled]) for name, column in table.items()})


@pytest.mark.parametrize("options", [{}, {"method": "farin"}, {"outside": "nearest"}], ids=str)
@pytest.mark.parametrize("steps", [2, 7])
def test_each_step_is_what_the_array_interface_gives_for_it(steps, options):
    ds = buoys().isel(time=slice(steps))
    ds["warmth"][1, 9] = np.nan
    found = ds.nni.interp(AT, by="time", **options)
    assert found.salt.dims == ("depth", "time", "y", "x")
    assert found.maker.dims == ("time", "y", "x")
    for step in range(steps):
        own = ds.isel(time=step)
        targets = np.array(AT["x"]), np.array(AT["y"])[:, None]
        for name in ("warmth", "salt"):
            expected = nnjit.griddata((own.x, own.y), own[name].values, targets, **options)
            assert_allclose(found[name].isel(time=step).transpose("y", "x", ...), expected)


@pytest.mark.parametrize("chunks", [{"time": 3}, {"time": 1, "buoy": 10}, {"depth": 1}], ids=str)
def test_steps_are_lazy(chunks):
    ds = buoys()
    lazy = ds.chunk(chunks).assign_coords(x=ds.x, y=ds.y)
    for operation in (
        lambda d: d.nni.interp(AT, by="time"),
        lambda d: d.nni.gradient(AT, by="time"),
        lambda d: d.nni.cross_validate(by="time"),
    ):
        with dask.config.set(scheduler=refuse_to_compute):
            found = operation(lazy)
        assert found.salt.chunks
        assert_same(found, operation(ds))


@pytest.mark.parametrize("lazy", [False, True])
def test_steps_with_the_same_positions_share_a_mesh(lazy, builds):
    ds = buoys()
    (ds.chunk(time=1) if lazy else ds).nni.interp(AT, by="time").compute()
    assert len(builds) == 5


def test_cross_validation_stays_within_each_step():
    ds = buoys()
    found = ds.warmth.nni.cross_validate(by="time")
    for step in range(7):
        assert_allclose(found[step], ds.warmth[step].nni.cross_validate())


def test_sigma_levels_go_to_depths_column_by_column():
    z = np.array([0, 0.5, 1])[:, None] * [10, 20, 40]
    model = xr.DataArray(z + [0, 100, 200], {"z": (("s", "xi"), z)}, ("s", "xi"))
    assert_allclose(model.nni.interp(z=[4, 15], by="xi"), [[4, np.nan], [104, 115], [204, 215]])


def test_by_takes_several_dimensions():
    z = np.linspace(0, 1, 4)[:, None, None] * np.arange(10, 16).reshape(2, 3)
    dims = ("s", "eta", "xi")
    model = xr.DataArray(z * z[-1], {"z": (dims, z)}, dims)
    found = model.nni.interp(z=[4.0], by=("xi", "eta"))
    assert found.dims == ("eta", "xi", "z")
    assert_allclose(found[..., 0], 4 * z[-1])


@pytest.mark.parametrize("chunks", [None, {"valid": 2}])
def test_a_variable_becomes_a_dimension_of_its_bins(chunks):
    found = reports().nni.interp(x=1, y=0.5, by={"valid": "1h"}, chunks=chunks)
    assert found.valid.dt.hour.values.tolist() == [0, 1, 3]
    assert_allclose(found.v, [4.5, 14.5, 34.5])


def test_a_variable_becomes_a_dimension_of_its_values():
    found = reports().nni.grid(shape=3, by="flight")
    assert found.v.dims == ("flight", "y", "x")
    assert found.flight.values.tolist() == ["a", "b", "c"]
    assert_allclose(found.v - plane(found.x, found.y), np.ones((3, 3, 3)) * [[[10]], [[0]], [[30]]])
    centre = reports().query(row="x == 1").v
    assert_allclose(reports().nni.cross_validate(by="flight").v.dropna("row"), centre)


def test_a_table_may_be_indexed_by_its_steps():
    found = reports().swap_dims(row="flight").nni.interp(x=1, y=0.5, by="flight")
    assert_allclose(found.v.sel(flight=["b", "a", "c"]), [4.5, 14.5, 34.5])


def test_a_step_with_too_few_samples_is_missing_and_fails_no_other():
    ds = buoys()
    ds["x"][2, 2:] = np.nan
    with pytest.warns(UserWarning, match="too few|missing position") as caught:
        found = ds.warmth.nni.interp(AT, by="time")
    assert any("too few" in str(warning.message) for warning in caught)
    assert found.isnull().all(("x", "y")).values.tolist() == [i == 2 for i in range(7)]


def test_targets_that_move_with_the_steps():
    ds = buoys()
    ds["warmth"] = plane(ds.x, ds.y) * xr.DataArray(np.arange(7), dims="time")
    ship = xr.DataArray(np.linspace(0.5, 1.5, 7), {"time": ds.time})
    found = ds.warmth.nni.interp(x=ship, y=1.0, by="time")
    assert_allclose(found, plane(ship, 1) * np.arange(7))


@pytest.mark.parametrize("by", [None, "Time"])
def test_a_dimension_along_which_positions_repeat_stays(by, builds):
    _, j, i = np.indices((2, 2, 2)) * 1.0
    dims = ("Time", "j", "i")
    t2 = np.array([280.0, 300])[:, None, None] + i
    wrf = xr.DataArray(t2, {"XLONG": (dims, 10 + i), "XLAT": (dims, 50 + j)}, dims)
    assert_allclose(wrf.nni.interp(XLONG=10.5, XLAT=50.5, by=by), [280.5, 300.5])
    assert len(builds) == 1
    assert_allclose(wrf.nni.regridder(XLONG=10.5, XLAT=50.5, by=by)(wrf[::-1]), [300.5, 280.5])
    assert_allclose(wrf.nni.interp(XLONG=10.5, XLAT=50.5, by=()), 290.5)


@pytest.mark.parametrize(
    ("ds", "named"), [(buoys()[["warmth"]], "by='time'"), (reports(), "by={'valid'")]
)
def test_doubtful_pooling_warns_once_and_names_by(ds, named):
    with pytest.warns(UserWarning, match=named) as caught:
        found = ds.nni.interp(AT)
    assert len(caught) == 1
    xr.testing.assert_identical(found, ds.nni.interp(AT, by=()))


def test_a_swath_or_a_track_is_pooled_without_a_word():
    j, i = np.indices((4, 4))
    x = i + 0.1 * j
    y = j - 0.1 * i
    dims = ("row", "cell")
    swath = xr.DataArray(plane(x, y), {"x": (dims, x), "y": (dims, y)}, dims)
    assert_allclose(swath.nni.interp(x=1, y=0.5), 4.5)
    times = pd.date_range("2020", periods=5)
    track = xr.DataArray(PLANE, {"x": ("time", X), "y": ("time", Y), "time": times}, "time")
    assert_allclose(track.nni.interp(x=1, y=0.5), 4.5)


def test_a_position_called_by_is_still_a_position():
    ds = xr.Dataset({"v": ("n", PLANE), "bx": ("n", X), "by": ("n", Y)})
    assert_allclose(ds.nni.interp(bx=1, by=[0.5]).v, [4.5])


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("hour", "the data has"),
        ("x", "both a position"),
        ({"valid": 3}, "duration"),
        ({"valid": "soon"}, "duration"),
        ({"valid": "1MS"}, "months and years vary"),
        ({"v": 0}, "above 0"),
        ("row", "one sample to a step"),
    ],
    ids=str,
)
def test_a_by_that_cannot_work_is_refused(by, message):
    with pytest.raises(ValueError, match=message):
        reports().nni.interp({"x": 1, "y": 1}, by=by)


def test_a_regridder_is_for_one_set_of_positions():
    with pytest.raises(ValueError, match="each step of 'time'"):
        buoys().nni.regridder(AT, by="time")


def test_each_pattern_of_gaps_is_meshed_once_for_all_tiles(builds):
    rng = np.random.default_rng(1)
    x, y = rng.random((2, 400))
    values = np.where(rng.random((8, 400)) < 0.5, np.nan, plane(x, y))
    data = xr.DataArray(values, {"x": ("n", x), "y": ("n", y)}, ("time", "n"))
    found = data.nni.grid(shape=200, region=(0.3, 0.7, 0.3, 0.7), chunks=50).compute()
    assert len(builds) <= 9
    assert_allclose(found, plane(found.x, found.y).broadcast_like(found))
