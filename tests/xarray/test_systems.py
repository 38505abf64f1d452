"""Coordinate systems. The expected places come from pyproj, called directly."""

import pickle

import numpy as np
import pyproj
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from numpy.testing import assert_allclose
from support.projected import LAMBERT, lambert, lon_lat, weather_stations
from support.surveys import X, Y, square

import nnjit

ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 50.0,
    "grid_north_pole_longitude": 87.0,
}


def system_of(result):
    name = result.t.attrs.get("grid_mapping") or result.t.encoding["grid_mapping"]
    return pyproj.CRS.from_cf(result[name].attrs)


@pytest.mark.parametrize("chunks", [None, 5])
@pytest.mark.parametrize("with_lon_lat", [False, True])
@pytest.mark.parametrize(("units", "mapping"), [("m", "lcc"), ("km", "lcc"), ("m", "lcc: x y")])
def test_stations_go_onto_a_projected_grid(units, mapping, with_lon_lat, chunks):
    model = lambert(units, mapping)
    other = model if with_lon_lat else model.drop_vars(["lon", "lat"])
    found = weather_stations().nni.interp_like(other, chunks=chunks)
    assert found.t.dims == ("y", "x")
    assert_allclose(found.t, model.lon, atol=1e-9)
    xr.testing.assert_identical(found.x.variable, model.x.variable)
    assert found[found.t.grid_mapping].attrs == model.lcc.attrs


@pytest.mark.parametrize(
    "attrs",
    [
        pyproj.CRS(32615).to_cf(),
        {"spatial_ref": pyproj.CRS(32615).to_wkt("WKT1_GDAL")},
        {"epsg_code": "EPSG:32615"},
        {"proj4": "+proj=utm +zone=15 +datum=WGS84"},
        {k: v for k, v in pyproj.CRS(32615).to_cf().items() if k != "crs_wkt"},
    ],
    ids=["cf", "gdal", "code", "proj", "parameters"],
)
def test_every_form_of_a_grid_mapping(attrs):
    utm = xr.Dataset(coords={"x": [4e5, 5e5], "y": [4.4e6, 4.5e6, 4.6e6], "crs": ((), 0, attrs)})
    found = weather_stations().nni.interp(lon=utm.x, lat=utm.y)
    assert_allclose(found.t, lon_lat(32615, utm.x, utm.y)[0], atol=1e-9)


def test_a_rotated_pole():
    model = xr.Dataset(
        coords={"rlon": [-1.0, 0, 1], "rlat": [-1.0, 1], "rotated_pole": ((), 0, ROTATED)}
    )
    found = weather_stations().nni.interp_like(model)
    assert found.t.dims == ("rlat", "rlon")
    assert_allclose(found.t, lon_lat(pyproj.CRS.from_cf(ROTATED), [-1, 0, 1], [-1, 1])[0])
    back = found.nni.interp_like(xr.Dataset(coords={"lon": [-93.2], "lat": [40.1]}))
    assert_allclose(back.t, -93.2, atol=0.01)
    assert "rotated_pole" not in back.variables


def test_a_geostationary_image_in_scanning_angles():
    height = 35786023.0
    geos = pyproj.CRS(f"+proj=geos +h={height} +lon_0=-90 +sweep=x +ellps=WGS84")
    x = np.array([-0.01, 0, 0.2])  # the last is off the disc
    y = np.array([0.105, 0.11])
    radians = {"units": "rad"}
    image = xr.Dataset(
        coords={"x": ("x", x, radians), "y": ("y", y, radians), "goes": ((), 0, geos.to_cf())}
    )
    found = weather_stations().nni.interp_like(image).t
    assert_allclose(found[:, :2], lon_lat(geos, x[:2] * height, y * height)[0])
    assert found[:, 2].isnull().all()


@pytest.mark.parametrize("sphere", [False, True])
def test_a_grid_in_another_system(sphere):
    region = (4e5, 6e5, 4.4e6, 4.5e6)
    found = weather_stations().nni.grid(spacing=5e4, region=region, crs=32615, sphere=sphere)
    assert (found.t.sizes, found.x.units) == ({"y": 3, "x": 5}, "metre")
    assert system_of(found).to_epsg() == 32615
    assert_allclose(found.t, lon_lat(32615, found.x, found.y)[0], atol=0.05 if sphere else 1e-9)


def test_the_default_extent_in_another_system_holds_the_samples():
    model = lambert("km")
    found = model.nni.grid(shape=20, crs="EPSG:4326")
    assert_allclose(found.x[[0, -1]], [model.lon.min(), model.lon.max()])
    assert_allclose(found.t[5:15, 5:15], found.x[5:15].broadcast_like(found.t[5:15, 5:15]), 1e-5)
    assert "lcc" not in found.variables
    assert system_of(found).to_epsg() == 4326


def test_the_result_has_the_system_of_its_own_axes():
    model = lambert()
    assert system_of(model.nni.grid(("x", "y"), shape=3)) == pyproj.CRS.from_cf(model.lcc.attrs)
    degrees = model.nni.grid(("lon", "lat"), shape=3)
    assert "lcc" not in degrees.variables
    assert "grid_mapping" not in degrees.t.attrs


def test_the_same_numbers_in_another_zone_are_another_place():
    samples = square().assign_coords(x=("n", X + 5e5), y=("n", Y + 5e6)).rio.write_crs(32632)
    raster = xr.DataArray(np.zeros((2, 2)), {"y": [5e6 + 1, 5e6], "x": [5e5, 5e5 + 1]})
    same = samples.nni.interp_like(raster.rio.write_crs(32632))
    assert_allclose(same, [[4, 6], [1, 3]])
    with pytest.warns(UserWarning, match="No target"):
        other = samples.nni.interp_like(raster.rio.write_crs(32633))
    assert other.isnull().all()
    assert (same.rio.crs.to_epsg(), other.rio.crs.to_epsg()) == (32632, 32633)


def test_rioxarray_sees_the_new_transform():
    raster = xr.DataArray(np.ones((3, 3)), {"y": [2.0, 1, 0], "x": [0.0, 1, 2]})
    found = raster.rio.write_crs(32633).rio.write_transform().nni.grid(spacing=0.5)
    assert found.rio.resolution() == (0.5, 0.5)


def test_a_regridder_between_systems_is_saved(tmp_path):
    stations = weather_stations()
    model = lambert("km").drop_vars(["lon", "lat"]).set_coords("lcc")
    regridder = stations.nni.regridder(lon=model.x, lat=model.y)
    regridder.to_netcdf(tmp_path / "weights.nc")
    for each in (
        nnjit.open_regridder(tmp_path / "weights.nc"),
        pickle.loads(pickle.dumps(regridder)),
    ):
        xr.testing.assert_identical(each(stations), regridder(stations))
    assert_allclose(regridder(stations).t, lambert().lon, atol=1e-9)


def test_a_regridder_refuses_the_same_numbers_in_another_system_or_unit():
    regridder = lambert().nni.regridder(x=3e5, y=2e5)
    with pytest.raises(ValueError, match="another coordinate system"):
        regridder(lambert().assign(lcc=((), 0, pyproj.CRS(32615).to_cf())))
    with pytest.raises(ValueError, match="'x' is in ft"):
        regridder(lambert().assign_coords(x=lambert().x.assign_attrs(units="ft")))


def test_what_cannot_be_placed_is_refused():
    with pytest.raises(ValueError, match="known coordinate system"):
        square().nni.grid(spacing=1, crs=LAMBERT)
    with pytest.raises(ValueError, match="not a known coordinate system"):
        weather_stations().nni.grid(spacing=1, crs="EPSG:0")
    with pytest.raises(ValueError, match="targets have no coordinate system"):
        weather_stations().nni.interp_like(lambert().drop_vars(["lon", "lat", "lcc"]))


def test_a_false_origin_in_kilometres_stays_true_beside_targets_in_metres():
    model = lambert("km")
    model.lcc.attrs["false_easting"] = 100.0
    x = xr.DataArray([3e5], dims="x", attrs={"units": "m"})
    y = xr.DataArray([2e5], dims="y", attrs={"units": "m"})
    found = model.nni.interp(x=x, y=y)
    assert_allclose(lon_lat(system_of(found), x, y), lon_lat(LAMBERT, x - 1e5, y))
