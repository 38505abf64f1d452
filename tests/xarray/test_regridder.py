import os
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support.surveys import XS, YS, assert_same, in_degrees, plane, stations

import nnjit

WIDE = {"x": np.r_[XS, 12, np.nan], "y": YS}


def untidy(gaps):
    ds = stations(gaps=gaps == "many").isel(station=[*range(40), 5, 5, 9])
    ds["noise"] = ds.noise + xr.DataArray(np.arange(43), dims="station")
    if gaps == "few":
        ds["warmth"] = ds.warmth.where(ds.name != "s8")
        ds["noise"][40, :2] = np.nan
    return ds


@pytest.mark.parametrize("gaps", [None, "few", "many"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "laplace", "fill_value": -1, "max_distance": 1.5, "duplicates": "last"},
        {"outside": "linear", "scale": {"y": 3}, "duplicates": "max"},
        {"method": "idw", "k": 4, "skipna": False},
        {"order": 2, "scale": "auto", "outside": "nearest"},
        {"sphere": True, "outside": "project"},
    ],
    ids=str,
)
def test_results_equal_interps_also_after_saving(options, gaps, tmp_path):
    ds = in_degrees(untidy(gaps)) if "sphere" in options else untidy(gaps)
    expected = ds.nni.interp(**WIDE, **options)
    regridder = ds.nni.regridder(**WIDE, **options)
    regridder.to_netcdf(tmp_path / "weights.nc")
    for each in (
        regridder,
        regridder,
        nnjit.open_regridder(tmp_path / "weights.nc"),
        pickle.loads(pickle.dumps(regridder)),
    ):
        assert_same(each(ds), expected)
    assert_same(regridder(ds.chunk(time=4, station=10)), expected)


def test_weights_are_targets_by_samples():
    ds = untidy(None)
    weights = ds.height.nni.regridder(x=XS, y=YS).weights
    np.testing.assert_allclose(weights @ ds.warmth.values[0], plane(XS, YS[:, None]).ravel())


def test_times_points_and_transposed_sources_are_saved(tmp_path):
    ds = stations()[["warmth"]]
    targets = {
        "x": xr.DataArray([1.0, 2], coords={"leg": ["a", "b"]}),
        "y": 2,
        "time": np.array(["2020-01-02T06"], "M8[ns]"),
    }
    ds.nni.regridder(targets, scale="auto").to_netcdf(tmp_path / "weights.nc")
    assert_same(
        nnjit.open_regridder(tmp_path / "weights.nc")(ds.transpose()),
        ds.nni.interp(targets, scale="auto"),
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda ds: ds.isel(station=slice(None, None, -1)), "another order"),
        (lambda ds: ds.isel(station=slice(1, None)), "39 samples, not 40"),
        (lambda ds: ds.assign_coords(x=ds.x + 1e-6), "differ by up to 1e-06"),
        (lambda ds: ds.drop_vars("y"), "lacks the position 'y'"),
    ],
)
def test_other_positions_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        stations().nni.regridder(x=XS, y=YS)(change(stations()))


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_damaged_foreign_and_newer_files_are_refused(engine, tmp_path):
    path = tmp_path / "weights.nc"
    stations().nni.regridder(x=XS, y=YS).to_netcdf(path)
    saved = xr.load_dataset(path).drop_encoding()
    saved.to_netcdf(path, engine=engine)
    whole = path.read_bytes()
    assert nnjit.open_regridder(path).weights.shape == (28, 40)
    for write, message in [
        (lambda: path.write_bytes(whole[:-200]), "truncated"),
        (lambda: path.write_bytes(whole[:100]), "truncated"),
        (lambda: path.write_bytes(b""), "truncated"),
        (lambda: path.write_text("x,y\n"), "not a netCDF regridder"),
        (lambda: stations().to_netcdf(path), "not an nnjit regridder"),
        (lambda: saved.assign_attrs(nnjit_format_version=4).to_netcdf(path), "newer.*Upgrade"),
        (lambda: saved.assign(nnjit_column=saved.nnjit_column + 99).to_netcdf(path), "damaged"),
        (lambda: saved.drop_vars("x").to_netcdf(path), "damaged"),
    ]:
        path.unlink()
        write()
        with pytest.raises(ValueError, match=message):
            nnjit.open_regridder(path)
    with pytest.raises(FileNotFoundError):
        nnjit.open_regridder(tmp_path / "none.nc")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(self, path):
        Path(path).write_bytes(b"half")
        raise OSError("disk full")

    (tmp_path / "weights.nc").write_bytes(b"old")
    monkeypatch.setattr(xr.Dataset, "to_netcdf", fail)
    with pytest.raises(OSError, match="disk full"):
        stations().nni.regridder(x=XS, y=YS).to_netcdf(tmp_path / "weights.nc")
    assert os.listdir(tmp_path) == ["weights.nc"]
    assert (tmp_path / "weights.nc").read_bytes() == b"old"


def test_a_file_of_format_1_opens():
    """Every release must open this file, so it is never written again."""
    regridder = nnjit.open_regridder(Path(__file__).parents[1] / "data" / "regridder-format-1.nc")
    x, y = np.array([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1), (1, 1)]).T
    values = [[0, 0, 0, 0, 2, 6], [*plane(x, y)[:4], np.nan, np.nan]]
    found = regridder(xr.DataArray(values, {"x": ("n", x), "y": ("n", y)}, ("step", "n")))
    assert (found.dims, found.x.attrs) == (("step", "y", "x"), {"units": "m"})
    np.testing.assert_allclose(found, [[[3, -1]], [[4.5, -1]]])


def test_a_file_of_format_2_opens():
    """Every release must open this file, so it is never written again."""
    regridder = nnjit.open_regridder(Path(__file__).parents[1] / "data" / "regridder-format-2.nc")
    x, y = np.array([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1), (1, 1)]).T
    values = [[0, 0, 0, 0, 2, 6], [*plane(x, y)[:4], np.nan, np.nan]]
    data = xr.DataArray(values, {"x": ("n", 1000 * x), "y": ("n", 1000 * y)}, ("step", "n"))
    found = regridder(data)
    np.testing.assert_allclose(found, [[2, -1], [4.5, -1]])
    assert (found.x.values.tolist(), found.x.units) == ([1, 5], "km")
    assert found.leg.values.tolist() == ["in", "out"]
    assert found.when.dt.year.values.tolist() == [1500, 2020]
    with pytest.raises(ValueError, match="another coordinate system"):
        regridder(data.assign_coords(crs=((), 0, {"epsg_code": "EPSG:32632"})))


@pytest.mark.parametrize(
    "times",
    [
        xr.Variable("time", [0.0, 1, 2], {"units": "days since 2000-01-01"}),
        xr.Variable("time", [0.0, 1, 2], {"units": "hours"}),
        xr.Variable("time", np.array([0, 1, 2], "m8[s]")),
        xr.Variable("time", np.array(["1500", "1501", "1502"], "M8[s]")),
        xr.Variable("time", np.array([1, 500, 10**18 + 1], "M8[ns]")),
        xr.Variable("time", xr.date_range("0001", periods=3, calendar="360_day", use_cftime=True)),
    ],
    ids=["undecoded", "hours", "durations", "early", "nanoseconds", "cftime"],
)
def test_every_kind_of_time_opens_again(times, tmp_path):
    data = xr.DataArray([1, 2, 4.0], {"time": times})
    regridder = data.nni.regridder(time=data.time[1:], scale="auto")
    regridder.to_netcdf(tmp_path / "weights.nc")
    found = nnjit.open_regridder(tmp_path / "weights.nc")(data)
    np.testing.assert_allclose(found, [2, 4])
    xr.testing.assert_identical(found, regridder(data))
