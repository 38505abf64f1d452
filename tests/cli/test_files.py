"""The command line from the field's files to maps and tables."""

import datetime
import io
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose
from support.lidar import write_cloud
from support.surveys import PLANE, X, Y, plane, square

from nnjit._cli import grid as command
from nnjit._cli.main import main


def write_table(header="x,y,v", columns=(X, Y, PLANE)):
    np.savetxt("s.csv", np.transpose(columns), "%g", ",", header=header, comments="")


def test_lidar_tiles_become_an_aligned_terrain_model(grid):
    write_cloud("a.laz")
    write_cloud("b.laz", east=2)
    messages = grid("a.laz b.laz --where classification==2 dem.tif --spacing 1 --align")
    assert "3 of 9 points" in messages
    with rasterio.open("dem.tif") as raster:
        assert (raster.count, raster.crs.to_epsg()) == (1, 32633)
        assert raster.bounds == (5e5, 5e6, 5e5 + 4, 5e6 + 2)
        assert_allclose(raster.read(1), plane(np.arange(4) + 0.5, np.array([[1.5], [0.5]])))


def test_another_attribute_of_lidar_is_still_a_map(grid):
    write_cloud("a.las")
    grid("a.las o.nc --var intensity --where classification==2 --spacing 1")
    found = xr.load_dataset("o.nc")
    assert set(found) == {"intensity", "crs"}
    assert_allclose(found.intensity[1], [40, 60, 80])


def test_thinning_to_a_surface_model(grid):
    write_table(columns=(np.r_[X, X + 0.1], np.r_[Y, Y], np.r_[PLANE, PLANE - 20]))
    assert "10 samples to 5" in grid("s.csv o.nc --thin 0.5 --reduce max --spacing 1")
    assert_allclose(xr.load_dataset("o.nc").v[1], [4, 6, 8])
    assert "--thin" in grid("s.csv p.nc --reduce max", 1)


def test_thinning_keeps_steps_apart(grid):
    write_table("x,y,day,v", ([*X, *X], [*Y, *Y], [1] * 5 + [2] * 5, [*PLANE, *-PLANE]))
    grid("s.csv o.nc --thin 0.5 --by day --spacing 1")
    assert_allclose(xr.load_dataset("o.nc").v[:, 1, 1], [6, -6])


def test_standard_input(grid, monkeypatch):
    write_table()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("s.csv").read_bytes())))
    grid("- o.nc --spacing 1")
    assert_allclose(xr.load_dataset("o.nc").v[1], [4, 6, 8])


@pytest.mark.parametrize("large", ["", "--chunks 2"])
def test_positions_from_a_mesh_file(large, grid):
    xr.Dataset({"lon": ("n", X), "lat": ("n", Y), "area": ("n", X)}).to_netcdf("mesh.nc")
    xr.Dataset({"sst": ("n", PLANE)}).to_netcdf("sst.nc")
    for name, more in (("a.nc", ""), ("b.nc", "--var sst --coords lon,lat")):
        grid(f"sst.nc mesh.nc {name} --spacing 1 {large} {more}")
        assert set(xr.load_dataset(name)) == {"sst", "crs"}
        assert_allclose(xr.load_dataset(name).sst[1], [4, 6, 8])


def test_four_columns_without_a_header_are_loudly_3d(grid):
    write_table("", (X, Y, [0, 0, 0, 0, 1], PLANE))
    assert "warning: The file has no header" in grid("s.csv a.nc --shape 3")
    assert "warning" not in grid("s.csv b.nc --shape 3 --columns x,y,quality,depth --var depth")
    assert_allclose(xr.load_dataset("b.nc").depth[1], [4, 6, 8])


@pytest.mark.parametrize("name", ["o.csv", "o.parquet"])
@pytest.mark.parametrize("large", ["", "--chunks 1"])
def test_values_stand_beside_the_targets_own_columns(name, large, grid):
    write_table()
    Path("at.csv").write_text("zip,X,Y,v,note\n01234,1,0.5,7,=cmd\n99,9,9,8,3m\n")
    grid(f"s.csv {name} --like at.csv --plot at.png {large}")
    table = pd.read_csv(name, dtype={"zip": str}) if name == "o.csv" else pd.read_parquet(name)
    assert list(table) == ["zip", "X", "Y", "v_target", "note", "v"]
    assert table.zip.tolist() == ["01234", "99"]
    assert table.note[0] == ("'=cmd" if name == "o.csv" else "=cmd")
    assert_allclose(table[["v_target", "v"]], [[7, 4.5], [8, np.nan]])


def test_a_parquet_date_can_be_an_axis(grid):
    days = [datetime.date(2020, 1, 1 + int(y)) for y in Y]
    pq.write_table(pa.table({"x": X, "time": days, "v": PLANE}), "s.parquet")
    grid("s.parquet o.nc --coords x,time --spacing x=1,time=1D --scale auto")
    assert_allclose(xr.load_dataset("o.nc").v[1], [4, 6, 8])


@pytest.mark.parametrize("name", ["o.tif", "o.nc"])
def test_a_slash_in_a_positions_name(name, grid):
    write_table("x/m,y/m,v")
    grid(f"s.csv {name} --spacing 1 --coords x/m,y/m")
    with rasterio.open(name) as raster:
        assert_allclose(raster.read(1)[0], [7, 9, 11])


def test_what_cannot_be_written_fails_before_the_work(grid, monkeypatch):
    monkeypatch.delattr(command, "interpolate")
    write_table()
    xr.Dataset(coords={"x": [0, 1, 3], "y": [0, 1]}).to_netcdf("uneven.nc")
    assert "evenly spaced" in grid("s.csv o.tif --like uneven.nc", 1)
    (square() * 1j).rename("v").to_zarr("s.zarr", consolidated=False)
    assert "could not be written as netCDF" in grid("s.zarr o.nc --shape 3", 1)


def test_a_file_that_appears_meanwhile_is_not_replaced(grid, monkeypatch):
    def interpolate(*arguments, real=command.interpolate, **keywords):
        Path("o.nc").write_text("another job's result")
        return real(*arguments, **keywords)

    monkeypatch.setattr(command, "interpolate", interpolate)
    write_table()
    assert "--overwrite" in grid("s.csv o.nc --shape 3", 1)
    assert Path("o.nc").read_text() == "another job's result"
    assert sorted(os.listdir()) == ["o.nc", "s.csv"]


def test_validate_thins_too(grid, capsys):
    write_table(columns=(np.r_[X, 1.1], np.r_[Y, 1], np.r_[PLANE, 6.2]))
    assert main("validate s.csv --thin 0.5 --method sibson,linear".split()) == 0
    assert capsys.readouterr().out.startswith("5 samples read")


def test_lazy_times_that_are_no_index_go_to_zarr(grid):
    times = pd.date_range("2020", periods=2)
    series = (square() * xr.DataArray([1, 2], {"when": ("step", times)}, "step")).rename("v")
    series.to_netcdf("s.nc")
    grid("s.nc o.zarr --shape 3 --chunks 2")
    assert (xr.load_dataset("o.zarr").when.values == times).all()
