"""Where samples and targets are: units, times, longitudes and the targets' own coordinates."""

import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.surveys import PLANE, X, Y, plane, square

import nnjit


def in_units(x_units, y_units, x_factor=1, y_factor=1, values=PLANE):
    x = ("n", X * x_factor, {"units": x_units})
    return square(values).assign_coords(x=x, y=("n", Y * y_factor, {"units": y_units}))


def point(value, units):
    return xr.DataArray([value], dims="p", attrs={"units": units})


def globe(lon="lon", lat="lat", per_degree=1, **attrs):
    """The latitude in degrees, at evenly spread places."""
    i = np.arange(2000) + 0.5
    lons = (i * 137.50776405 % 360 - 180) * per_degree
    lats = np.degrees(np.arcsin(1 - i / 1000))
    return xr.DataArray(lats, {lon: ("n", lons, attrs), lat: ("n", lats * per_degree, attrs)}, "n")


@pytest.mark.parametrize(("units", "per_km"), [("km", 1), ("metres", 1000), ("ft", 1000 / 0.3048)])
@pytest.mark.parametrize("chunks", [None, 1])
def test_targets_are_converted_and_keep_their_own_units(units, per_km, chunks):
    at = {"x": point(per_km, units), "y": point(per_km / 2, units)}
    found = in_units("m", "m", 1000, 1000).nni.interp(at, chunks=chunks)
    assert_allclose(found, [4.5])
    assert (found.x.item(), found.x.units) == (per_km, units)


def test_x_and_y_in_different_units_are_measured_alike():
    bump = [0, 0, 0, 1, 5]
    expected = square(bump).nni.interp(x=0.7, y=0.4)
    assert_allclose(in_units("m", "km", 1000, 1, bump).nni.interp(x=700, y=0.4), expected)


def test_units_of_another_kind_are_refused():
    with pytest.raises(ValueError, match="in degrees_east, and the samples are in m"):
        in_units("m", "m").nni.interp(x=point(1, "degrees_east"), y=point(1, "m"))
    with pytest.raises(ValueError, match="'x' is in km"):
        in_units("km", "km").nni.interp(x=1, y=1, sphere=True)


def test_radians_on_the_sphere():
    icon = globe("clon", "clat", np.pi / 180, units="radian")
    degrees = xr.DataArray([1.0, 45], dims="clat", attrs={"units": "degrees_north"})
    assert_allclose(icon.nni.interp(clon=0.0, clat=degrees, sphere=True), [1, 45], atol=0.1)
    grid = icon.nni.grid(shape=5, sphere=True)
    assert grid.clat.units == "radian"
    assert_allclose(grid[1:-1, 0], np.degrees(grid.clat[1:-1]), atol=0.1)


@pytest.mark.parametrize("sphere", [False, True])
def test_radians_without_units_warn(sphere):
    with pytest.warns(UserWarning, match="look like radians") as caught:
        globe("lonCell", "latCell", np.pi / 180).nni.grid(shape=3, sphere=sphere)
    assert len(caught) == 1


@pytest.mark.parametrize("names", [("lon", "lat"), ("XLONG", "XLAT"), ("x", "y"), ("a", "b")])
def test_longitude_and_latitude_are_told_apart_in_any_order(names):
    lon, lat = names
    found = globe(lon, lat).nni.interp({lat: [40.0], lon: [10.0, 20]}, sphere=True)
    assert_allclose(found, 40, atol=0.1)


def test_flat_degrees_warn_where_they_distort_badly():
    def survey(south):
        return xr.DataArray(PLANE, {"lon": ("n", X), "lat": ("n", Y + south)}, "n")

    assert_allclose(survey(45).nni.interp(lon=1, lat=45.5), 4.5)
    assert_allclose(survey(67).nni.interp(lon=1, lat=67.5, scale={"lon": 0.4}), 4.5)
    with pytest.warns(UserWarning, match="at 69°.*sphere=True"):
        survey(67).nni.interp(lon=1, lat=67.5)
    with pytest.warns(UserWarning, match="spans 360 degrees"):
        globe().nni.interp(lon=0, lat=0)


@pytest.mark.parametrize("sphere", [False, True])
@pytest.mark.parametrize(
    ("lons", "middle"), [([179, -179, 179, -179, 180], 180), ([359, 1, 359, 1, 0], 0)]
)
def test_extents_and_regions_cross_the_seam(lons, middle, sphere):
    fiji = xr.DataArray(PLANE, {"lon": ("n", lons), "lat": ("n", Y - 1)}, "n")
    for region in (None, (lons[0], lons[1], -1, 1)):
        grid = fiji.nni.grid(spacing=0.5, region=region, sphere=sphere)
        assert_allclose((grid.lon - middle + 180) % 360 - 180, [-1, -0.5, 0, 0.5, 1])
        assert (np.diff(grid.lon) > 0).all()
        assert_allclose(grid[1, 1:-1], [3.5, 4.5, 5.5], atol=1e-3)
    east = fiji.nni.interp(lon=middle + 0.5 + np.array([-360, 0]), lat=-0.5, sphere=sphere)
    assert_allclose(east, [5.5, 5.5], atol=1e-3)


@pytest.mark.parametrize("year", ["0001", "1500", "2020", "5000"])
@pytest.mark.parametrize("calendar", ["noleap", "360_day", "all_leap", "julian"])
def test_any_calendar_and_any_year(calendar, year):
    time = xr.date_range(f"{year}-02-25", periods=3, freq="5D", calendar=calendar, use_cftime=True)
    days = xr.DataArray([0, 5, 10.0], {"time": time})
    assert_allclose(days.nni.interp(time=time[[1]], scale="auto"), [5])
    found = days.nni.interp(time=[f"{year}-02-27T12:00"], scale="auto")
    assert_allclose(found, [2.5])
    assert found.time.dt.calendar == calendar
    grid = days.nni.grid("time", spacing="2D", scale="auto")
    assert_allclose(grid, np.arange(0, 11, 2), atol=1e-9)
    assert grid.time[-1] == time[-1]


def test_calendars_are_not_mixed():
    noleap, other = (
        xr.date_range("2020", periods=3, calendar=name, use_cftime=True)
        for name in ("noleap", "360_day")
    )
    with pytest.raises(ValueError, match="convert_calendar"):
        xr.DataArray([0, 1, 2.0], {"time": noleap}).nni.interp(time=other, scale="auto")


def test_dates_before_1678_do_not_wrap():
    days = xr.DataArray([0, 10.0], {"time": np.array(["1500-01-01", "1500-01-11"], "M8[s]")})
    found = days.nni.interp(time=["1500-01-06"], scale="auto")
    assert (found.time.dt.year, found.item()) == (1500, 5)


def test_the_targets_coordinates_come_along_and_never_replace_data():
    at = {"x": ("s", [1, 1.5]), "y": ("s", [0.5, 1]), "v": ("s", [-1, -2]), "datum": 7}
    found = square().to_dataset().nni.interp_like(xr.Dataset(coords={**at, "s": ["a", "b"]}))
    assert_allclose(found.v, [4.5, 7])
    assert (found.s.values.tolist(), found.datum.item()) == (["a", "b"], 7)


def test_a_multiindex_of_targets_unstacks(tmp_path):
    axes = {"y": [0.5, 1], "x": [0.5, 1]}
    stacked = xr.DataArray(np.ones((2, 2)), axes).stack(p=["y", "x"])
    square().nni.regridder(x=stacked.x, y=stacked.y).to_netcdf(tmp_path / "weights.nc")
    regridded = nnjit.open_regridder(tmp_path / "weights.nc")(square())
    for found in (square().nni.interp_like(stacked), regridded):
        assert_allclose(found.unstack("p"), [[3.5, 4.5], [5, 6]])


@pytest.mark.parametrize("lazy", [False, True])
def test_targets_that_share_a_dimension_with_the_data_go_step_by_step(lazy):
    series = square() * xr.DataArray([1, 2, 3], {"time": [10, 20, 30]})
    ship = xr.DataArray([0.5, 1, 1.5], {"time": [10, 20, 30]})
    found = (series.chunk(time=2) if lazy else series).nni.interp(x=ship, y=0.5)
    assert_allclose(found, plane(ship, 0.5) * [1, 2, 3])
    unlabelled = series.nni.interp(x=ship.drop_vars("time"), y=0.5)
    assert unlabelled.time.values.tolist() == [10, 20, 30]
    with pytest.raises(ValueError, match="must agree"):
        series.nni.interp(x=ship[::-1], y=0.5)


def test_what_describes_the_old_raster_is_dropped():
    raster = xr.DataArray(np.ones((3, 3)), {"y": [2.0, 1, 0], "x": [0.0, 1, 2]})
    raster.attrs = {"res": (1, 1), "transform": (1, 0, -0.5, 0, -1, 2.5), "units": "m"}
    assert raster.nni.grid(spacing=0.5).attrs == {"units": "m"}


def test_durations_as_targets():
    forecast = xr.DataArray([0, 10.0], {"lead": np.array([0, 2], "m8[h]")})
    assert_allclose(forecast.nni.interp(lead=[datetime.timedelta(hours=1)], scale="auto"), [5])
