"""Lidar, GIS points, workbooks, Parquet and netCDF, written by their own libraries."""

import datetime
import decimal
import gzip
import shutil
import sys
from pathlib import Path

import geopandas
import laspy
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from support.lidar import write_cloud
from support.surveys import PLANE, X, Y, square

import nnjit

pytestmark = pytest.mark.usefixtures("in_a_new_folder")


def epsg(ds, name):
    return pyproj.CRS.from_cf(ds[ds[name].grid_mapping].attrs).to_epsg()


@pytest.mark.parametrize("point_format", [1, 6])
@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_lidar(name, point_format):
    write_cloud(name, point_format)
    with pytest.warns(UserWarning, match="3 of 9 points"):
        ds = nnjit.read_samples(name)
    assert (list(ds), epsg(ds, "z"), ds.z.size) == (["z"], 32633, 6)
    with pytest.warns(UserWarning, match="3 of 9 points"):
        ground = nnjit.read_samples(name, ["Intensity"], "classification==2")
    found = ground.nni.interp(x=500_001, y=5_000_000.5)
    assert_allclose(found.to_dataarray(), [4.5, 45])
    with pytest.warns(UserWarning, match="2 of 9 points"):
        assert nnjit.read_samples(name, where="classification==7").z.item() == -50


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_truncated_lidar_is_refused(name):
    write_cloud(name)
    Path(name).write_bytes(Path(name).read_bytes()[:-60])
    with pytest.raises(ValueError, match="Cannot read"):
        nnjit.read_samples(name)


def test_a_lidar_file_without_a_system():
    cloud = laspy.create(point_format=0)
    cloud.x, cloud.y, cloud.z = X, Y, PLANE
    cloud.write("a.las")
    assert_allclose(nnjit.read_samples("a.las").nni.interp(x=1, y=0.5).z, 4.5)


def wells():
    table = {"v": PLANE, "x": list("abcde"), "name": list("abcde")}
    return geopandas.GeoDataFrame(table, geometry=shapely.points(X + 5e5, Y + 5e6), crs=32633)


def zipped_shapefile(path):
    Path("parts").mkdir()
    wells().to_file("parts/a.shp")
    shutil.make_archive("a", "zip", "parts")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        *((name, wells().to_file) for name in ("a.gpkg", "a.shp", "a.geojson", "a.fgb")),
        ("a.parquet", lambda path: wells().to_parquet(path, write_covering_bbox=True)),
        ("b.parquet", lambda path: wells().to_parquet(path, geometry_encoding="geoarrow")),
        ("a.zip", zipped_shapefile),
        (None, None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_gis_points(name, write):
    if name:
        write(name)
    ds = nnjit.read_samples(name or wells())
    assert (set(ds), epsg(ds, "v")) == ({"v", "x_2", "name"}, 32633)
    assert_allclose(ds.nni.grid(spacing=1).v[1], [4, 6, 8])
    assert list(nnjit.read_samples(name or wells(), ["v"], "name!=a")) == ["v"]


def test_heights_multipoints_and_empty_features():
    shapes = [shapely.MultiPoint([(0, 0, 1), (2, 0, 5)]), None, shapely.Point(0, 2, 7)]
    ds = nnjit.read_samples(geopandas.GeoDataFrame({"v": [1, 2, 3]}, geometry=shapes))
    assert_allclose([ds.x, ds.z, ds.v], [[0, 2, np.nan, 0], [1, 5, np.nan, 7], [1, 1, 2, 3]])


def test_layers_of_a_geopackage():
    wells().set_geometry(wells().buffer(1)).to_file("a.gpkg", layer="areas")
    with pytest.raises(ValueError, match=r"only 'areas' \(Polygon\)"):
        nnjit.read_samples("a.gpkg")
    wells().to_file("a.gpkg", layer="wells")
    assert nnjit.read_samples("a.gpkg").v.size == 5
    wells().to_file("a.gpkg", layer="more")
    with pytest.warns(UserWarning, match="'wells' and 'more'"):
        nnjit.read_samples("a.gpkg")


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("data")
    for row in [
        ["Survey of 2019"],
        [],
        ["id", "x", "y", "Depth (m)", "when"],
        ["007", 0.1 + 0.2, 2, -3.5, datetime.date(2020, 1, 2)],
        ["a\tb", 4, "5", None, datetime.datetime(2020, 2, 1, 6)],
    ]:
        sheet.append([None, *row])
    book.save(path)


def test_a_workbook():
    write_workbook("a.xlsx")
    ds = nnjit.read_samples("a.xlsx")
    assert (ds.id.values.tolist(), ds.Depth.units) == (["007", "a\tb"], "m")
    assert_allclose([ds.x, ds.y, ds.Depth], [[0.3, 4], [2, 5], [-3.5, np.nan]])
    assert (ds.when == np.array(["2020-01-02", "2020-02-01T06"], "M8[s]")).all()


@pytest.mark.parametrize(
    ("name", "write", "module", "extra"),
    [
        ("a.laz", write_cloud, "laspy", "lidar"),
        ("a.gpkg", wells().to_file, "pyogrio", "gis"),
        ("a.xlsx", write_workbook, "python_calamine", "excel"),
    ],
)
def test_a_missing_extra_is_named(name, write, module, extra, monkeypatch):
    write(name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"'{extra}' extra"):
        nnjit.read_samples(name)


def test_parquet_decimals_and_dates():
    v = pa.array([decimal.Decimal("1.25"), None], pa.decimal128(9, 6))
    pq.write_table(pa.table({"v": v, "day": [None, datetime.date(2020, 1, 2)]}), "a.parquet")
    ds = nnjit.read_samples("a.parquet")
    assert_allclose(ds.v, [1.25, np.nan])
    assert (ds.day[0].isnull(), ds.day[1]) == (True, np.datetime64("2020-01-02"))


def test_classic_netcdf_has_utf8_names_and_may_be_compressed():
    square().rename("température").to_netcdf("a.nc", format="NETCDF3_64BIT", engine="netcdf4")
    Path("a.nc.gz").write_bytes(gzip.compress(Path("a.nc").read_bytes()))
    for name in ("a.nc", "a.nc.gz"):
        xr.testing.assert_equal(nnjit.read_samples(name)["température"], square())
