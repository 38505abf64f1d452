"""Breaklines and barriers on Datasets: systems, steps, dask, regridders and the command line."""

from pathlib import Path

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import nnjit
from nnjit._cli.main import main

UTM = "EPSG:32633"
ORIGIN = np.array([400e3, 6_020e3])
X = ORIGIN[0] + np.arange(5, 1000, 30)
Y = ORIGIN[1] + np.arange(5, 1000, 40)
FAULT = shapely.LineString(ORIGIN + np.array([(500, -100), (500, 1100)]))
SHORE = shapely.force_3d(shapely.box(*(ORIGIN + 100), *(ORIGIN + 300)), 1)
LINES = {"barriers": FAULT, "breaklines": SHORE}
BLOCKS = np.broadcast_to(np.where(X < ORIGIN[0] + 500, 1, 2), (len(Y), len(X)))


def survey():
    """It is 1 west of the fault, and 2 east of it."""
    unit = np.vstack([(0, 0), (0, 1), (1, 0), (1, 1), np.random.default_rng(1).random((200, 2))])
    x, y = (ORIGIN + 1000 * unit).T
    coords = {"x": ("n", x), "y": ("n", y), "crs": ((), 0, pyproj.CRS(UTM).to_cf())}
    return xr.Dataset({"h": ("n", np.where(unit[:, 0] < 0.5, 1.0, 2))}, coords)


def series():
    """Days with their own values and gaps."""
    ds = survey()
    noise = np.random.default_rng(2).random((3, 204))
    noise[1, 5::3] = noise[2, 6::7] = np.nan
    return ds.assign(h=ds.h + xr.DataArray(noise, dims=("day", "n")))


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_lines_are_transformed_and_follow_the_axes(crs):
    lines = {name: geopandas.GeoSeries([g], crs=UTM).to_crs(crs) for name, g in LINES.items()}
    assert_allclose(survey().nni.interp(y=Y, x=X, **lines).h, BLOCKS)
    assert_allclose(survey().nni.interp(y=Y, x=X, barriers=[FAULT.coords]).h, BLOCKS)


def test_flat_longitudes_and_sections():
    ds = xr.Dataset(
        {"t": ("n", [1, 2, 1, 2])}, {"lon": ("n", [280, 290] * 2), "lat": ("n", [0, 0, 9, 9])}
    )
    found = ds.nni.interp(lon=[284, 286], lat=5, barriers=[[(-75, -9), (-75, 20)]])
    assert_allclose(found.t, [1, 2])
    section = ds.rename(lon="x", lat="depth")
    found = section.nni.interp(depth=5, x=[284, 286], barriers=[[(285, -9), (285, 20)]])
    assert_allclose(found.t, [1, 2])


@pytest.mark.parametrize("method", ["sibson", "nearest"])
@pytest.mark.parametrize("lines", [LINES, {"barriers": FAULT}], ids="+".join)
def test_gaps_dask_and_saved_regridders_give_what_each_day_alone_does(lines, method, tmp_path):
    ds = series()
    days = [ds.isel(day=day).dropna("n") for day in range(3)]
    options = {"x": X, "y": Y, "method": method, **lines}
    expected = xr.concat([day.nni.interp(**options) for day in days], "day")
    xr.testing.assert_allclose(ds.nni.interp(**options), expected)
    xr.testing.assert_allclose(ds.nni.interp(chunks={"x": 9, "day": 1}, **options), expected)
    ds.nni.regridder(**options).to_netcdf(tmp_path / "weights.nc")
    regridder = nnjit.open_regridder(tmp_path / "weights.nc")
    xr.testing.assert_allclose(regridder(ds), expected)
    xr.testing.assert_allclose(regridder(ds.isel(day=[0]).chunk()), expected.isel(day=[0]))

    table = xr.concat(
        [day.assign(day=("n", [i] * day.sizes["n"])) for i, day in enumerate(days)], "n"
    )
    for more in ({}, {"chunks": {"day": 2}}):
        assert_allclose(table.nni.interp(by="day", **options, **more).h, expected.h)


def test_gradients_and_cross_validation_do_not_see_the_step():
    slopes = survey().nni.gradient(x=X, y=Y, **LINES)
    assert_allclose(slopes.h, 0, atol=1e-12)
    for ds in (survey(), survey().chunk()):
        assert_allclose(ds.nni.cross_validate(**LINES).h[4:], survey().h[4:])


def test_classes_stop_at_a_barrier():
    ds = survey().assign(rock=lambda ds: xr.where(ds.h == 1, "gneiss", "shale"))
    found = ds.nni.interp(x=X, y=Y, barriers=FAULT)
    assert (found.rock == np.where(BLOCKS == 1, "gneiss", "shale")).all()


def test_breaklines_are_of_one_variable():
    with pytest.raises(ValueError, match="heights of one variable, and the data has 'h' and 'i'"):
        survey().assign(i=lambda ds: ds.h).nni.interp(x=X, y=Y, breaklines=SHORE)
    with pytest.raises(ValueError, match="no matrix of weights"):
        survey().nni.regridder(x=X, y=Y, breaklines=SHORE).weights  # noqa: B018


def test_a_lazy_job_reports_conflicting_heights_at_once():
    crossing = shapely.force_3d(shapely.LineString([ORIGIN + 200, ORIGIN + (200, 900)]), 5)
    with pytest.raises(ValueError, match=r"meet at \(400200, 6020300\)"):
        survey().nni.interp(x=X, y=Y, chunks=9, breaklines=[SHORE, crossing])


def test_the_command_line(grid, capsys):
    survey().to_netcdf("in.nc")
    for name, geometry in LINES.items():
        geopandas.GeoSeries([geometry], crs=UTM).to_crs(4326).to_file(f"{name}.gpkg")
    flags = "--barriers barriers.gpkg --breaklines breaklines.gpkg"
    grid(f"in.nc o.nc --shape 20 {flags}")
    assert_allclose(xr.load_dataset("o.nc").h, [[1] * 10 + [2] * 10] * 20)
    assert main(f"validate in.nc --method sibson,nearest {flags}".split()) == 0
    scores = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [float(row[2]) < 1e-12 for row in scores if row[:1] == ["sibson"]] == [True]
    assert "no height" in grid("in.nc p.nc --breaklines barriers.gpkg", 1)
    assert "not offered with method='farin'" in grid(f"in.nc p.nc --method farin {flags}", 1)


def test_a_file_of_format_3_opens():
    """Every release must open this file, so it is never written again.

    Its samples are a square's corners and (1, 1). It has a barrier along x = 2, a breakline of height 7
    from (3, 1) to (3, 3.3), and a clip below y = 3.5.
    """
    regridder = nnjit.open_regridder(Path(__file__).parents[1] / "data" / "regridder-format-3.nc")
    x, y = np.array([(0, 0), (4, 0), (0, 4), (4, 4), (1, 1)]).T
    values = [[1, 7, 1, 7, 1], [3, 0, 3, 0, np.nan]]
    found = regridder(xr.DataArray(values, {"x": ("n", x), "y": ("n", y)}, ("step", "n")))
    assert (found.x.values.tolist(), found.y.values.tolist()) == ([1.9, 3], [0.9, 3.2, 3.9])
    assert_allclose(found[0], [[1, 7], [1, 7], [-1, -1]])
    assert_allclose(found[1, :, 0], [-1, 3, -1])
    assert_allclose(found[1, 1, 1], 7)
