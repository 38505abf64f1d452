"""The command line on files whose dimensions, missing values and systems matter."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose
from rasterio.warp import transform_bounds
from support.projected import lambert, lon_lat, weather_stations
from support.surveys import PLANE, X, Y, plane, square

from nnjit._cli import picture


def assert_placed_like_lambert(path):
    with rasterio.open(path) as raster:
        box = transform_bounds(raster.crs or 4326, 4326, *raster.bounds)
    assert_allclose(box, (-95.2, 39.2, -91.4, 42.1), atol=0.5)


@pytest.mark.parametrize(
    ("model", "flags"),
    [
        (lambert(), "--coords lon,lat"),
        (lambert("km"), "--coords x,y"),
        (lambert(mapping="lcc: x y"), "--coords x,y"),
        (lambert(), "--to-crs EPSG:32615"),
    ],
    ids=["degrees", "km", "extended", "utm"],
)
@pytest.mark.parametrize("name", ["o.tif", "o.nc"])
def test_gdal_finds_the_grid_where_the_samples_were(name, model, flags, grid):
    model.to_netcdf("in.nc")
    grid(f"in.nc {name} --shape 20 {flags}")
    assert_placed_like_lambert("netcdf:o.nc:t" if name == "o.nc" else name)


@pytest.mark.parametrize("like", ["model.nc", "model.tif"])
def test_stations_go_onto_the_nodes_of_another_file(like, grid):
    lambert().to_netcdf("model.nc")
    grid("model.nc model.tif --shape 12,10")
    weather_stations().to_dataframe().to_csv("s.csv", index=False)
    grid(f"s.csv o.tif --like {like}")
    assert_placed_like_lambert("o.tif")
    with rasterio.open("o.tif") as raster:
        assert_allclose(raster.read(1), lambert().lon[::-1], atol=1e-6)


def test_samples_without_a_system_take_that_of_like(grid):
    lambert().to_netcdf("model.nc")
    np.savetxt("s.xyz", np.c_[2e5 + 1.5e5 * X, 1e5 + 1.5e5 * Y, PLANE])
    grid("s.xyz o.tif --like model.nc")
    assert_placed_like_lambert("o.tif")


def test_crs_declares_and_to_crs_moves(grid):
    np.savetxt("s.xyz", np.c_[X + 14, Y + 45, X + 14])
    grid("s.xyz o.nc --crs EPSG:4326 --to-crs EPSG:32633 --shape 5")
    found = xr.load_dataset("o.nc")
    assert_allclose(found.z[1:-1, 1:-1], lon_lat(32633, found.x, found.y)[0][1:-1, 1:-1])
    assert "look like degrees" in grid("s.xyz p.nc --crs EPSG:32633 --shape 5")


def test_a_system_that_cannot_be_the_samples_is_refused(grid):
    weather_stations().to_netcdf("degrees.nc")
    lambert().to_netcdf("model.nc")
    np.savetxt("metres.xyz", np.c_[X + 5e5, Y + 5e6, PLANE])
    assert "--to-crs" in grid("degrees.nc o.nc --crs EPSG:32615", 1)
    assert "--to-crs" in grid("model.nc o.nc --crs EPSG:32615", 1)
    assert "cannot be degrees" in grid("metres.xyz o.nc --crs EPSG:4326", 1)
    assert "--crs" in grid("metres.xyz o.nc --to-crs EPSG:4326", 1)


def test_a_rotated_pole_reaches_the_geotiff(grid):
    rotated = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    square(grid_mapping="pole").assign_coords(pole=((), 0, rotated)).to_netcdf("s.nc")
    grid("s.nc o.tif --spacing 1")
    with rasterio.open("o.tif") as raster:
        found = lon_lat(pyproj.CRS(raster.crs.to_wkt()), 0, 0)
    assert_allclose(np.ravel(found), (18, 50.75))


def test_a_compound_system_does_not_turn_depth_into_height(grid):
    depth = xr.DataArray([0, 10.0], dims="depth", attrs={"positive": "down"})
    (square() + depth).assign_coords(depth=depth).rename("v").to_netcdf("s.nc")
    grid("s.nc o.nc --shape 3 --coords x,y,depth --crs EPSG:32633+5773")
    assert xr.load_dataset("o.nc").depth.positive == "down"


@pytest.mark.parametrize("name", ["o.tif", "o.nc", "o.zarr"])
def test_the_fill_value_is_declared_as_nodata(name, grid):
    square().to_netcdf("s.nc")
    grid(f"s.nc {name} --spacing 1 --region -1,2,0,2 --fill-value -9999")
    if name == "o.tif":
        with rasterio.open(name) as raster:
            found = raster.read(1, masked=True).filled(np.nan)
    else:
        found = xr.load_dataset(name).v.values
    assert np.isnan(found).sum(axis=0).tolist() == [3, 0, 0, 0]


def test_nodata_0_leaves_positions_at_0_alone(grid):
    np.savetxt("s.xyz", np.c_[X, Y, [*PLANE[:4], 0]])
    grid("s.xyz o.nc --spacing 1 --nodata 0")
    found = xr.load_dataset("o.nc")
    assert_allclose(found.z, plane(found.x, found.y).T)


@pytest.mark.parametrize("large", ["", "--chunks 2"])
def test_a_map_per_hour_with_true_directions(large, grid):
    rows = [
        f"2020-01-01 {hour:02}:{7 * i:02},{X[i]},{Y[i]},{PLANE[i] + hour},{(350 + 10 * X[i]) % 360}"
        for hour in (6, 7)
        for i in range(5)
    ]
    with open("reports.csv", "w") as file:
        file.write("\n".join(["valid,x,y,t,drct", *rows]))
    grid(f"reports.csv o.nc --by valid=1h --circular drct=360 --shape 5 {large}")
    found = xr.load_dataset("o.nc")
    assert found.valid.dt.hour.values.tolist() == [6, 7]
    assert_allclose(found.t[:, 1, 2], [10.5, 11.5])
    assert_allclose(np.cos(np.radians(found.drct[:, 1, 2])), 1)
    messages = grid("reports.csv p.nc --shape 5")
    assert "--by valid=1h" in messages
    assert "--circular drct=360" in messages


def test_var_writes_only_what_it_names(grid):
    square().to_dataset().assign(w=square(), theta=3.0).to_netcdf("s.nc")
    grid("s.nc o.nc --var v --shape 3")
    assert list(xr.load_dataset("o.nc").data_vars) == ["v"]


def test_a_section_in_time_and_pressure(grid):
    days = np.array([0, 9, 21, 30])
    pressure = np.array([0, 8, 20.0]) + [[0], [-1], [0], [0]]
    floats = xr.Dataset(
        {
            "JULD": ("profile", np.datetime64("2020-01-01", "s") + days * np.timedelta64(1, "D")),
            "PRES": (("profile", "level"), pressure, {"units": "decibar", "axis": "Z"}),
            "TEMP": (("profile", "level"), days[:, None] + pressure),
            "HISTORY": (("none", "profile"), np.zeros((0, 4))),
        }
    )
    floats.to_netcdf("s.nc")
    grid(
        "s.nc o.nc --coords JULD,PRES --spacing 10D,10 --region 2020-01-01,2020-01-31,0,20 --scale auto"
    )
    found = xr.load_dataset("o.nc").TEMP
    assert_allclose(found, np.add.outer([0, 10, 20, 30], [0, 10, 20]), atol=1e-9)
    assert picture.drawn_order(found, ("PRES", "JULD")) == ("JULD", "PRES")


def test_overwrite_removes_the_old_rasters_overviews(grid):
    square().to_netcdf("s.nc")
    grid("s.nc o.tif --shape 64")
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open("o.tif", "r+") as raster:
        raster.build_overviews([2])
    square(PLANE + 1000).to_netcdf("s.nc")
    grid("s.nc o.tif --shape 64 --overwrite")
    with rasterio.open("o.tif") as raster:
        assert_allclose(raster.read(1, out_shape=(32, 32)).mean(), 1006, atol=0.2)
