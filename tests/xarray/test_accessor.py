import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.families import lattice
from support.surveys import XS, YS, plane, stations

import nnjit
from nnjit._fields import site_values


def test_a_dataset_becomes_an_upright_labelled_grid():
    ds = stations(gaps=True)
    before = ds.copy(deep=True)
    grid = ds.nni.interp(x=XS, y=YS)
    xr.testing.assert_identical(ds, before)
    assert list(grid.data_vars) == list(ds.data_vars)
    assert set(grid.coords) == {"time", "x", "y"}
    assert grid.warmth.dims == grid.noise.dims == ("time", "y", "x")
    np.testing.assert_allclose(
        grid.warmth, plane(XS, YS[:, None]) + np.arange(6)[:, None, None], rtol=1e-13
    )
    np.testing.assert_allclose(
        grid.noise.T, nnjit.griddata((ds.x, ds.y), ds.noise, (XS[:, None], YS)), atol=1e-13
    )
    assert (grid.height.dtype, grid.wet.dtype, grid.rock.dtype) == (np.float32, bool, ds.rock.dtype)
    assert grid.rock.isel(y=0, x=[0, -1]).values.tolist() == ["granite", "=basalt"]
    assert (grid.attrs, grid.warmth.attrs, grid.x.attrs) == (
        ds.attrs,
        ds.warmth.attrs,
        {"units": "km"},
    )
    xr.testing.assert_identical(grid.forcing, ds.forcing)


def test_variables_and_steps_share_one_computation_of_the_weights(monkeypatch):
    calls = []
    real = site_values.map_blocks
    monkeypatch.setattr(site_values, "map_blocks", lambda *a: calls.append(1) or real(*a))
    stations()[["warmth", "noise", "height"]].nni.interp(x=XS, y=YS)
    assert len(calls) == 1


def test_a_dataarray_gives_a_dataarray():
    height = stations().height
    for array in (height, height.rename(None), height.rename("x")):
        found = array.nni.interp({"y": YS, "x": XS})
        assert (found.name, found.dims, found.attrs) == (array.name, ("y", "x"), {"units": "m"})


def test_points_scalars_and_curvilinear_targets():
    warmth = stations().warmth.isel(time=0)
    track = {
        "x": xr.DataArray([1.0, 2, 3], coords={"leg": list("abc")}),
        "y": xr.DataArray([4.0, 3, 2], dims="leg"),
    }
    along = warmth.nni.interp(track)
    assert along.dims == ("leg",)
    assert along.sel(leg="b").item() == pytest.approx(plane(2, 3))
    section = warmth.nni.interp(x=XS, y=2)
    assert (section.dims, section.y.shape, section.y.units) == (("x",), (), "km")
    assert warmth.nni.interp(x=1, y=2).item() == pytest.approx(plane(1, 2))
    skewed = xr.DataArray(lattice(3, 4).sum(axis=1).reshape(3, 4), dims=("j", "i"))
    other = xr.Dataset(coords={"x": skewed, "y": 5 - skewed.T / 2})
    found = warmth.nni.interp_like(other)
    assert found.dims == ("j", "i")
    np.testing.assert_allclose(found, plane(other.x, other.y))


def test_targets_that_share_a_dimension_with_the_data_are_pointwise():
    ds = stations(steps=70)[["warmth", "height"]]
    x = xr.DataArray(np.linspace(0, 10, 70), coords={"time": ds.time})
    found = ds.nni.interp(x=x, y=YS)
    np.testing.assert_allclose(
        found.warmth.transpose("time", "y"),
        (plane(x, found.y) + np.arange(70)[:, None]),
        rtol=1e-13,
    )
    assert found.time.equals(ds.time.assign_coords(x=found.x))


def test_dimensions_run_z_y_x_where_known_and_else_as_given():
    box = lattice(2, 2, 2)

    def dims(attrs):
        coords = {
            name: ("n", column, own)
            for (name, own), column in zip(attrs.items(), box.T, strict=True)
        }
        return (
            xr.DataArray(np.ones(8), coords, "n").nni.interp({name: [0.5] for name in attrs}).dims
        )

    assert dims({"lon": {}, "depth_m": {}, "lat": {}}) == ("depth_m", "lat", "lon")
    assert dims({"a": {"axis": "X"}, "b": {"units": "degrees_north"}, "c": {"positive": "up"}}) == (
        "c",
        "b",
        "a",
    )
    assert dims({"b": {}, "c": {}, "a": {}}) == ("b", "c", "a")


def test_station_by_level_and_regular_sources():
    ds = stations()
    depth = xr.DataArray([0.0, 10, 50], dims="depth")
    casts = xr.Dataset(
        {"salt": ds.height.astype(float) + depth, "floor": ds.height}, {"depth": depth}
    )
    found = casts.nni.interp(x=XS, y=YS, depth=[0, 30], scale={"depth": 0.1})
    np.testing.assert_allclose(
        found.salt, plane(XS, YS[:, None]) + np.array([0, 30])[:, None, None], rtol=1e-6
    )
    assert found.floor.dims == ("depth", "y", "x")
    assert casts.nni.interp(x=XS, y=YS).salt.dims == ("depth", "y", "x")
    grid = found.salt.isel(depth=0).where(lambda a: (a.x != 5) | (a.y == 0) | (a.y == 5))
    np.testing.assert_allclose(grid.nni.interp(x=[5], y=[2]), plane(5, 2), rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*(Zarr|onsolidated)")
@pytest.mark.parametrize("decode_coords", [True, "all"])
@pytest.mark.parametrize("decoded", [True, False])
def test_cf_metadata_survives_and_stale_metadata_does_not(decode_coords, decoded, tmp_path):
    j, i = np.mgrid[:5, :6]
    lon = (i + 0.2 * j).astype(np.float32)
    lat = (j - 0.1 * i).astype(np.float32)
    sst = np.where((i == 2) & (j == 2), np.nan, plane(lon, lat))
    xr.Dataset(
        {
            "sst": (("j", "i"), sst, {"grid_mapping": "crs", "units": "K", "actual_range": [0, 1]}),
            "lon_bnds": (("j", "i", "nv"), np.zeros((5, 6, 4))),
            "crs": (
                (),
                0,
                {"grid_mapping_name": "latitude_longitude", "GeoTransform": "0 1 0 0 0 1"},
            ),
            "basin": (("j", "i"), np.where(i < 3, "west", "east").astype(object)),
        },
        {
            "lon": (("j", "i"), lon, {"units": "degrees_east", "bounds": "lon_bnds"}),
            "lat": (("j", "i"), lat),
        },
    ).to_netcdf(
        tmp_path / "in.nc",
        encoding={"sst": {"dtype": "i2", "scale_factor": 0.001, "_FillValue": -1}},
    )
    ds = xr.load_dataset(tmp_path / "in.nc", decode_coords=decode_coords, mask_and_scale=decoded)
    grid = ds.nni.interp(lon=[2.0, 2.4, 99], lat=[1.8, 2.5])
    np.testing.assert_allclose(grid.sst[:, :2], plane(grid.lon, grid.lat).T[:, :2], atol=1e-3)
    assert "lon_bnds" not in grid.variables
    assert grid.lon.attrs == {"units": "degrees_east"}
    assert {**grid.sst.attrs, **grid.sst.encoding} == {"grid_mapping": "crs", "units": "K"}
    assert grid.crs.attrs == {"grid_mapping_name": "latitude_longitude"}
    assert "GeoTransform" in ds.crs.attrs
    grid.to_netcdf(tmp_path / "out.nc")
    grid.to_zarr(tmp_path / "out.zarr")
    for name in ("out.nc", "out.zarr"):
        back = xr.load_dataset(tmp_path / name)
        np.testing.assert_array_equal(back.sst, grid.sst)
        assert back.basin.values[0].tolist() == ["west", "west", ""]


def test_a_dataframes_columns_with_categories_and_missing_positions():
    frame = pd.DataFrame(
        {
            "x": [0, 1, 0, 1, None],
            "y": [0, 0, 1, 1, 0],
            "v": pd.array([0, 0, 0, 4, 9], "Int64"),
            "boxed": pd.Series([0, 0, 0, 4, 9], dtype=object),
            "kind": pd.Categorical(list("abcde")),
        }
    )
    with pytest.warns(UserWarning, match="1 of 5 samples") as caught:
        found = frame.to_xarray().nni.interp(x=[0.75], y=[0.75])
    assert len(caught) == 1
    assert found.boxed.item() == pytest.approx(2.25)
    assert (found.v.item(), found.kind.item()) == (pytest.approx(2.25), "d")


@pytest.mark.parametrize(
    ("arguments", "xs", "ys"),
    [
        ({"spacing": 2.5}, [0, 2.5, 5, 7.5, 10], [0, 2.5, 5]),
        ({"spacing": (4, 3)}, [0, 4, 8], [0, 3]),
        ({"spacing": {"y": 0.1, "x": 10}, "region": (0, 10, 0, 0.3)}, [0, 10], [0, 0.1, 0.2, 0.3]),
        ({"shape": (3, 2), "region": [(2, 4), (1, 5)]}, [2, 3, 4], [1, 5]),
        ({"shape": 2, "region": {"y": (1, 2), "x": (3, 4)}}, [3, 4], [1, 2]),
    ],
)
def test_grid(arguments, xs, ys):
    grid = stations().nni.grid(("x", "y"), **arguments)
    assert (grid.x.values.tolist(), grid.y.values.tolist()) == (
        pytest.approx(xs),
        pytest.approx(ys),
    )
    np.testing.assert_allclose(grid.warmth[0], plane(grid.x, grid.y).T, rtol=1e-13)


def test_time_as_a_position():
    ds = stations()[["warmth"]]
    with pytest.raises(ValueError, match="scale"):
        ds.nni.interp(x=XS, y=YS, time="2020-01-02T12")
    with pytest.raises(ValueError, match="'time' is a time"):
        ds.nni.interp(x=XS, y=YS, time="2020-01-02T12", scale={"x": 2})
    daily = {"time": 1 / 86400}
    np.testing.assert_allclose(
        ds.nni.interp(x=XS, y=YS, time="2020-01-02T12", scale=daily).warmth,
        plane(XS, YS[:, None]) + 1.5,
    )
    grid = ds.nni.grid(("x", "y", "time"), spacing=(5, 5, np.timedelta64(12, "h")), scale=daily)
    assert grid.warmth.dims == ("time", "y", "x")
    assert grid.time[1] == np.datetime64("2020-01-01T12")
    np.testing.assert_allclose(grid.warmth[:, 0, 0], 1 + np.arange(11) / 2)
    slope = ds.nni.gradient(x=5, y=2, time="2020-01-02T12", scale=daily).warmth
    np.testing.assert_allclose(slope, [2, 3, 1 / 86400], rtol=1e-9)


def test_gradient_and_given_gradients():
    ds = stations(gaps=True)
    slopes = ds.nni.gradient(y=YS, x=XS, scale={"x": 3})
    assert slopes.warmth.dims == ("time", "component", "y", "x")
    assert slopes.warmth.attrs == {"long_name": "gradient of warmth", "units": "K / km"}
    assert "rock" not in slopes
    np.testing.assert_allclose(slopes.warmth.sel(component="x"), 2, atol=1e-6)
    bowl = ds.x**2 + ds.x * ds.y
    given = xr.concat([ds.x, 2 * ds.x + ds.y], pd.Index(["y", "x"], name="component"))
    for chunks in (None, {"x": 3}):
        found = bowl.nni.interp(x=XS, y=YS, method="farin", gradients=given, chunks=chunks)
        np.testing.assert_allclose(found, XS**2 + XS * YS[:, None], atol=1e-11)


def test_cross_validate_is_shaped_like_the_data():
    ds = stations(gaps=True)
    found = ds.nni.cross_validate(("x", "y"), method="laplace")
    assert {name: v.dims for name, v in found.variables.items()} == {
        name: v.dims for name, v in ds.variables.items()
    }
    np.testing.assert_allclose(
        found.warmth[:, 4:], plane(ds.x, ds.y).values[4:] + np.arange(6)[:, None]
    )
    np.testing.assert_allclose(
        found.noise,
        nnjit.Interpolator((ds.x, ds.y), ds.noise, "laplace").cross_validate(),
        atol=1e-13,
    )


def test_the_sphere_finds_longitude_and_latitude_in_either_order(rng):
    lon = rng.uniform(-180, 180, 80)
    lat = np.degrees(np.arcsin(rng.uniform(-1, 1, 80)))
    values = rng.normal(size=80)
    ds = xr.Dataset(
        {"v": ("n", values), "north": ("n", lat, {"units": "degrees_north"}), "lon": ("n", lon)}
    )
    expected = nnjit.griddata((lon, lat), values, ([0, 180, 300], [[-90], [10]]), sphere=True)
    for targets in (
        {"north": [-90, 10], "lon": [0, 180, 300]},
        {"lon": [0, 180, 300], "north": [-90, 10]},
    ):
        np.testing.assert_allclose(ds.nni.interp(targets, sphere=True).v, expected, atol=1e-13)
    assert ds.nni.grid(shape=(4, 3), sphere=True).v.sizes == {"north": 3, "lon": 4}
    with pytest.warns(UserWarning, match="sphere=True") as caught:
        ds.nni.interp(lon=0, north=0)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: n.interp(x=XS, why=YS), "'why' is neither.*warmth.*max_distance"),
        (lambda n: n.interp(), "Name each position"),
        (lambda n: n.interp(x=XS, y=YS, method="cubic"), "Choose from"),
        (lambda n: n.interp(x=np.ones((2, 2)), y=YS), "DataArray"),
        (
            lambda n: n.interp(x=xr.DataArray(XS, dims="p"), y=xr.DataArray(YS, dims="p")),
            "must agree",
        ),
        (lambda n: n.interp(x=XS, y=YS, scale={"z": 1}), "scale names 'z'"),
        (lambda n: n.interp(x=XS, y=YS, chunks={"station": 2}), "chunks names"),
        (lambda n: n.interp(x=XS, name=["a"]), "real numbers"),
        (lambda n: n.interp_like(xr.Dataset(coords={"x": XS})), "lacks 'y'"),
        (lambda n: n.grid(("x", "y")), "spacing or a shape"),
        (lambda n: n.grid(("x", "y"), spacing=0), "above 0"),
        (lambda n: n.grid(("x", "y"), spacing=(1, 2, 3)), "one entry for each"),
        (lambda n: n.grid(("x", "y"), spacing=1, region=(0, 1, 5, 0)), "low and then a high"),
        (lambda n: n.grid(("x", "y"), spacing=1e-7), "chunks"),
        (lambda n: n.grid(("x", "y"), spacing=1e-300), "chunks"),
        (lambda n: n.grid(("x", "y"), spacing=1, shap=3), "Unknown option 'shap'"),
        (lambda n: n.cross_validate(("x", "y"), chunks={}), "Unknown option 'chunks'"),
        (lambda n: n.regridder(x=XS, y=YS, method="farin"), "no fixed weights"),
    ],
)
def test_bad_calls_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(stations().nni)


def test_swapped_targets_warn_once_for_all_variables():
    ds = stations().assign_coords(x=lambda d: d.x + 100)
    for chunks in (None, {"x": 2}):
        with pytest.warns(UserWarning, match="swapped") as caught:
            ds.nni.interp(x=YS, y=XS + 100, chunks=chunks)
        assert len(caught) == 1
