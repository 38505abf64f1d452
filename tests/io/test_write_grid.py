"""What write_grid writes, as GDAL, pandas and xarray read it back."""

import os
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose
from support.surveys import PLANE, X, Y, plane, square

import nnjit

pytestmark = [
    pytest.mark.usefixtures("in_a_new_folder"),
    pytest.mark.filterwarnings("ignore:.*(Zarr|onsolidated)"),
]


def opened(name):
    return rasterio.open(f"netcdf:{name}:v" if name.endswith(".nc") else name)


@pytest.mark.parametrize("chunks", [None, 3])
@pytest.mark.parametrize("name", ["o.nc", "o.tif"])
@pytest.mark.parametrize(
    ("x", "y", "order", "origin"),
    [
        ("x", "y", -1, 0),
        ("E_Nad83", "N_Nad83", 1, 0),
        ("along", "across", 1, 200),
        ("easting", "northing", -1, 200),
        ("lon", "lat", -1, 0),
    ],
)
def test_gdal_places_every_node(x, y, order, origin, name, chunks):
    samples = xr.DataArray(PLANE, {x: ("n", X + origin), y: ("n", Y)}, "n", "v")
    grid = samples.nni.grid((x, y)[::order], spacing={x: 0.5, y: 1}, chunks=chunks)
    before = grid.copy(deep=True)
    nnjit.write_grid(grid, name)
    with opened(name) as raster:
        assert raster.bounds == (origin - 0.25, -0.5, origin + 2.25, 2.5)
        assert_allclose(raster.read(1), plane(np.arange(5) / 2, np.array([[2], [1], [0]])))
        assert (raster.crs and raster.crs.to_epsg()) == (4326 if x == "lon" else None)
    xr.testing.assert_identical(grid, before)


@pytest.mark.parametrize("name", ["o.nc", "o.tif"])
def test_a_raster_from_elsewhere_has_its_rows_first(name):
    grid = xr.DataArray([[1, 2, 3], [4, 5, 6.0]], {"row": [0, 10], "col": [0, 1, 2]}, name="v")
    nnjit.write_grid(grid, name)
    with opened(name) as raster:
        assert raster.read(1).tolist() == [[4, 5, 6], [1, 2, 3]]


@pytest.mark.parametrize("chunks", [None, 2])
@pytest.mark.parametrize("name", ["o.nc", "o.tif"])
def test_the_fill_value_is_the_nodata(name, chunks):
    grid = square().nni.grid(spacing=1, region=(-1, 2, 0, 2), fill_value=-9999, chunks=chunks)
    nnjit.write_grid(grid, name)
    with opened(name) as raster:
        assert (raster.nodata, raster.read(1, masked=True).mask.sum()) == (-9999, 3)


def test_a_large_geotiff_is_cloud_optimised_with_a_band_for_each_step():
    series = (square() * xr.DataArray([1, 2], {"day": [7, 8]})).rename("v").assign_attrs(units="K")
    nnjit.write_grid(series.astype("f4").nni.grid(shape=(1100, 40)), "o.tif")
    with rasterio.open("o.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.overviews(1), raster.dtypes) == ([2, 4], ("float32",) * 2)
        assert (raster.descriptions, raster.units) == (("v day=7", "v day=8"), ("K", "K"))
        assert raster.read(2)[0, -1] == 22
    assert os.listdir() == ["o.tif"]


@pytest.mark.parametrize("name", ["o.nc", "o.zarr", "bare.nc"])
def test_any_names_and_attributes_can_be_written(name, monkeypatch):
    attrs = {"checked": True, "none": None, "tree": {"a": [1]}, "a/b": "c"}
    ds = xr.Dataset({"höhe": square(), "m/s": square(), "m_s": square()}, attrs=attrs)
    with monkeypatch.context() as without:
        if name == "bare.nc":
            without.setitem(sys.modules, "netCDF4", None)
        nnjit.write_grid(ds.nni.grid(shape=2), name)
    found = xr.load_dataset(name)
    assert (set(found), found.m_s_2.long_name) == ({"höhe", "m_s", "m_s_2"}, "m/s")
    assert (found.checked, found.tree, found.a_b) == (1, '{"a": [1]}', "c")


def test_time_bounds_have_the_units_of_time_in_zarr():
    times = pd.date_range("2020-01-01 12:00", periods=3)
    half = pd.Timedelta("12h")
    ds = (square() * xr.DataArray([1.0, 2, 3], {"time": times})).to_dataset(name="v")
    ds["time_bnds"] = ("time", "nv"), np.c_[times - half, times + half]
    ds.time.attrs["bounds"] = "time_bnds"
    ds.time.encoding["units"] = "hours since 2020-01-01"
    nnjit.write_grid(ds.nni.grid(shape=2), "o.zarr")
    found = xr.load_dataset("o.zarr", decode_times=False)
    assert found.time_bnds.attrs.get("units", found.time.units) == found.time.units
    assert found.time_bnds[0].values.tolist() == [0, 24]


def test_values_at_points_as_a_table_whose_text_stays_text():
    names = ["=1+1", "@home", "-5", "plain"]
    at = xr.Dataset(coords={"x": ("p", [1, 1, 1, 9]), "y": ("p", [0.5] * 4), "+name": ("p", names)})
    found = (square() * xr.DataArray([1, 2], dims="step")).rename("v").nni.interp_like(at)
    nnjit.write_grid(found, "o.csv")
    nnjit.write_grid(found.chunk(), "o.parquet")
    text = pd.read_csv("o.csv")
    assert text["'+name"].tolist() == ["'=1+1", "'@home", "-5", "plain"] * 2
    assert pd.read_parquet("o.parquet")["+name"].tolist() == names * 2
    for table in (text, pd.read_parquet("o.parquet")):
        assert table.step.tolist() == [0] * 4 + [1] * 4
        assert_allclose(table.v, [4.5, 4.5, 4.5, np.nan, 9, 9, 9, np.nan])


def test_nothing_is_replaced_unasked():
    grid = square().nni.grid(shape=2)
    nnjit.write_grid(grid, "o.nc")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        nnjit.write_grid(-grid, "o.nc")
    nnjit.write_grid(2 * grid, "o.nc", overwrite=True)
    assert xr.load_dataset("o.nc").v.max() == 22


@pytest.mark.parametrize("name", ["o.nc", "o.zarr", "o.tif", "o.csv"])
def test_an_error_in_the_computation_is_reported_as_itself(name):
    def fail(block):
        raise OSError("the input is gone")

    grid = square().nni.grid(shape=4, chunks=2)
    with pytest.raises(OSError, match=r"^the input is gone"):
        nnjit.write_grid(grid.copy(data=grid.data.map_blocks(fail, dtype=float)), name)
    assert not os.listdir()


def test_aligned_grids_of_separate_jobs_fit_together():
    whole = square().nni.grid(spacing=0.1, align=True)
    assert_allclose(whole.x, np.arange(20) / 10 + 0.05)
    west = square().nni.grid(spacing=0.1, align=True, region=(0.03, 0.7, 0, 2))
    east = square().nni.grid(spacing=0.1, align=True, region=(0.7, 1.91, 0, 2))
    assert xr.concat([west, east], "x").x.equals(whole.x)
    with pytest.raises(ValueError, match="no shape"):
        square().nni.grid(shape=3, align=True)
