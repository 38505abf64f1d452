"""Masks on Datasets: coordinate systems, axes, files, dask and regridders."""

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.families import anywhere
from support.projected import lon_lat

import nnjit

UTM = "EPSG:32633"
LAKE = shapely.Point(420e3, 6_040e3).buffer(15e3) - shapely.Point(425e3, 6_040e3).buffer(5e3)
X = np.linspace(400.1e3, 449.9e3, 60)
Y = np.linspace(6_020.1e3, 6_059.9e3, 50)
IN_LAKE = shapely.intersects_xy(LAKE, X, Y[:, None])


def survey(crs=UTM, box=(400e3, 6_020e3, 450e3, 6_060e3), units="m"):
    rng = np.random.default_rng(1)
    unit = np.vstack([(0, 0), (0, 1), (1, 0), (1, 1), rng.random((200, 2))])
    x, y = (box[:2] + unit * np.subtract(box[2:], box[:2])).T / (1000 if units == "km" else 1)
    coords = {"x": ("n", x, {"units": units}), "y": ("n", y, {"units": units})}
    if crs:
        coords["crs"] = (), 0, pyproj.CRS(crs).to_cf()
    return xr.Dataset({"t": ("n", unit @ (1, 2))}, coords)


def blank(result):
    return np.isnan(result.t.transpose(..., "y", "x").values)


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3035"])
@pytest.mark.parametrize("name", [None, "lake.gpkg", "lake.shp", "lake.geojson", "lake.fgb"])
def test_polygons_come_from_any_system_and_file(crs, name, tmp_path):
    clip = geopandas.GeoDataFrame(geometry=[LAKE], crs=UTM).to_crs(crs)
    if name:
        clip.to_file(clip := tmp_path / name)
    assert_array_equal(blank(survey().nni.interp(x=X, y=Y, clip=clip)), ~IN_LAKE)


def test_polygons_follow_the_samples_units_and_axes():
    series = geopandas.GeoSeries([LAKE, None], crs=UTM)
    in_km = survey(units="km").nni.interp(y=Y / 1000, x=X / 1000, clip=series)
    assert_array_equal(blank(in_km), ~IN_LAKE)
    casts = xr.concat([survey().assign_coords(depth=z) for z in (0, 900)], "n", coords="all")
    found = casts.nni.interp(depth=[1, 500], y=Y, x=X, clip=LAKE)
    assert_array_equal(blank(found), [~IN_LAKE] * 2)


def test_an_edge_is_straight_in_its_own_system_and_the_far_side_of_the_world_does_no_harm():
    north = shapely.box(-170, 54.5, 170, 80)
    world = geopandas.GeoSeries([north, shapely.box(100, -20, 110, 20)], crs=4326)
    found = survey().nni.interp(x=X, y=Y, clip=world)
    assert_array_equal(blank(found), lon_lat(UTM, X, Y)[1] < 54.5)


def test_a_polar_cap_in_degrees_clips_a_polar_projection():
    axis = np.linspace(-2.9e6, 2.9e6, 41) + 1e3
    cap = geopandas.GeoSeries([shapely.box(-180, -90, 180, -70)], crs=4326)
    found = survey("EPSG:3031", (-3e6, -3e6, 3e6, 3e6)).nni.interp(x=axis, y=axis, clip=cap)
    assert_array_equal(blank(found), lon_lat("EPSG:3031", axis, axis)[1] > -70)


@pytest.mark.parametrize(
    ("crs", "polygon"),
    [
        ("EPSG:3031", shapely.box(-3e6, -2e6, 2e6, 3e6) - shapely.box(-1e6, -1.5e6, 1e6, -5e5)),
        ("EPSG:3832", shapely.box(1e6, -3e6, 7e6, 3e6)),
    ],
    ids=["pole", "date line"],
)
def test_a_projected_polygon_clips_the_sphere(crs, polygon, rng):
    points = anywhere(rng, 100)
    targets = anywhere(rng, 5000)
    clip = geopandas.GeoSeries([polygon], crs=crs)
    projected = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*targets.T)
    expected = shapely.intersects_xy(polygon, *projected)
    found = nnjit.griddata(points, np.ones(100), targets, sphere=True, clip=clip)
    assert_array_equal(np.isfinite(found), expected)
    ds = xr.Dataset({"lat": ("n", points[:, 1]), "lon": ("n", points[:, 0]), "t": ("n", [1] * 100)})
    at = {"lat": ("m", targets[:, 1]), "lon": ("m", targets[:, 0] % 360)}
    assert_array_equal(ds.nni.interp(at, sphere=True, clip=clip).t.notnull(), expected)


def test_flat_longitudes_may_be_in_another_convention():
    ds = survey(None, (280, 30, 300, 40), "degrees").rename(x="lon", y="lat")
    found = ds.nni.interp(lon=[285, 295, -75], lat=35, clip=shapely.box(-80, 0, -70, 50))
    assert_array_equal(found.t.notnull(), [True, False, True])


def test_a_rotated_pole_whose_longitudes_pass_180():
    rotated = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +datum=WGS84"
    x, y = np.linspace(340.1, 359, 20), np.linspace(-9, 9, 20)
    clip = geopandas.GeoSeries([shapely.box(-60, 48, 60, 80)], crs=4326)
    found = survey(rotated, (340, -10, 360, 10), "degrees").nni.interp(x=x, y=y, clip=clip)
    assert_array_equal(blank(found), lon_lat(rotated, x, y)[1] < 48)


def test_samples_with_no_system_take_the_polygons_numbers_only_if_those_can_be_theirs():
    clip = geopandas.GeoSeries([LAKE], crs=UTM)
    assert_array_equal(blank(survey(None).nni.interp(x=X, y=Y, clip=clip)), ~IN_LAKE)
    with pytest.raises(ValueError, match="samples have no coordinate system"):
        survey(None).nni.interp(x=X, y=Y, clip=clip.to_crs(4326))
    with pytest.raises(ValueError, match="cannot be degrees"):
        survey().nni.interp(x=X, y=Y, clip=clip.set_crs(4326, allow_override=True))


def with_gaps():
    ds = survey()
    rows = xr.DataArray(np.arange(204), dims="n")
    return ds.assign(t=ds.t.where(rows % xr.DataArray([5, 9], dims="day") != 4))


MASKS = [{"clip": LAKE}, {"max_edge": 6e3}, {"skipna": "mask"}]


@pytest.mark.parametrize("options", [*MASKS, MASKS[0] | MASKS[1] | MASKS[2]], ids="+".join)
def test_dask_steps_and_saved_regridders_give_the_same(options, tmp_path):
    ds = with_gaps()
    expected = ds.nni.interp(x=X, y=Y, fill_value=-1, **options)
    assert 0.05 < (expected.t == -1).mean() < 0.95
    lazy = ds.nni.interp(x=X, y=Y, fill_value=-1, chunks={"x": 17, "day": 1}, **options)
    xr.testing.assert_allclose(lazy.compute(), expected)
    xr.testing.assert_allclose(
        ds.nni.interp(x=X, y=Y, fill_value=-1, by="day", **options), expected
    )
    ds.nni.regridder(x=X, y=Y, fill_value=-1, **options).to_netcdf(tmp_path / "weights.nc")
    xr.testing.assert_allclose(nnjit.open_regridder(tmp_path / "weights.nc")(ds), expected)


@pytest.mark.filterwarnings("ignore:No target lies inside clip")
@pytest.mark.parametrize(
    "clip", [shapely.box(170, -40, 200, 40), shapely.Polygon()], ids=["box", "empty"]
)
def test_a_saved_regridder_clips_the_sphere_where_values_are_missing(clip, rng, tmp_path):
    lon, lat = anywhere(rng, 99).T
    ds = xr.Dataset(
        {"t": ("n", np.where(lat > 60, np.nan, 1))}, {"lon": ("n", lon), "lat": ("n", lat)}
    )
    regridder = ds.nni.regridder(lat=0, lon=[-170, 0, 175], sphere=True, clip=clip)
    regridder.to_netcdf(tmp_path / "weights.nc")
    found = nnjit.open_regridder(tmp_path / "weights.nc")(ds)
    assert_array_equal(found.t.notnull(), [clip.area > 0, False, clip.area > 0])


def test_lazy_results_with_other_polygons_are_told_apart():
    left, right = (
        survey().nni.interp(x=X, y=Y, chunks=30, clip=shapely.box(x, 0, x + 25e3, 9e6)).t
        for x in (400e3, 425e3)
    )
    assert (left.notnull() ^ right.notnull()).all()
    with pytest.warns(UserWarning, match="No target lies inside clip"):
        survey().nni.interp(x=X, y=Y, chunks=30, clip=shapely.box(0, 0, 1, 1))


def test_a_position_called_clip_stays_one():
    ds = survey(None).rename(x="clip")
    assert_allclose(ds.nni.interp(clip=[425e3], y=6_020e3).t, [0.5])
    found = ds.nni.interp({"clip": X, "y": Y}, clip=LAKE)
    assert_array_equal(blank(found.rename(clip="x")), ~IN_LAKE)


def test_the_command_line(grid):
    ds = with_gaps().isel(day=0, drop=True)
    ds.drop_vars("crs").to_dataframe().to_csv("in.csv", index=False)
    geopandas.GeoSeries([LAKE], crs=UTM).to_crs(4326).to_file("lake.geojson")
    grid(f"in.csv o.nc --crs {UTM} --shape 40 --clip lake.geojson --max-edge 6e3 --mask-missing")
    expected = ds.nni.grid(shape=40, clip=LAKE, max_edge=6e3, skipna="mask")
    assert_allclose(xr.load_dataset("o.nc").t, expected.t)
    assert "drops the missing" in grid("in.csv p.nc --thin 1000 --mask-missing", 1)
    assert "does not exist" in grid("in.csv p.nc --clip none.shp", 1)
    assert "only 'in' (a table)" in grid("in.csv p.nc --clip in.csv", 1)
    assert "no vector file" in grid("in.csv p.nc --clip o.nc", 1)
