import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from distributed import LocalCluster
from support.families import lattice
from support.processes import finish, start
from support.surveys import plane, stations

from nnjit._cli.main import main


@pytest.fixture
def nnjit(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder with some surveys. Gives the status, output and messages."""
    monkeypatch.chdir(tmp_path)
    ds = stations()
    table = np.c_[ds.x, ds.y, plane(ds.x, ds.y)]
    np.savetxt("soundings.xyz", np.vstack([table, table[:2], [(np.nan, 0, 0), (3, 3, -99999)]]))
    casts = lattice(3, 3, 3) * (1, 1, 100)
    np.savetxt(
        "casts.csv",
        np.c_[casts, casts.sum(axis=1)],
        delimiter=",",
        header="Lon,Lat,Depth (m),Temp (degC)",
        comments="",
    )
    ds.to_netcdf("series.nc")

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def assert_is_plane(grid):
    np.testing.assert_allclose(grid, plane(grid.x, grid.y).T, rtol=1e-12)


@pytest.mark.parametrize("large", ["", "--chunks 4"])
@pytest.mark.parametrize("name", ["depth.nc", "depth.zarr"])
def test_a_headerless_file_becomes_a_cf_grid(name, large, nnjit):
    status, out, _ = nnjit(
        f"grid soundings.xyz {name} --coords x,y --spacing 1 --region -1,10,0,5 --nodata -99999 "
        f"--crs EPSG:32633 --plot map.png {large}"
    )
    assert status == 0
    assert out.startswith("44 samples read, 2 dropped, 2 merged; 66 of 72 nodes filled")
    grid = xr.load_dataset(name)
    assert_is_plane(grid.z[:, 1:])
    assert (grid.Conventions, grid.x.standard_name) == ("CF-1.8", "projection_x_coordinate")
    assert "UTM zone 33N" in grid[grid.z.grid_mapping].crs_wkt
    assert open("map.png", "rb").read(4) == b"\x89PNG"
    assert not [entry for entry in os.listdir() if entry.startswith(".")]


@pytest.mark.parametrize(
    "more", ["--coords x,y --spacing 2,1", "--coords y,x --spacing 1,2 --chunks 4"]
)
def test_a_geotiff_is_north_up_with_nodes_at_cell_centres(more, nnjit):
    assert nnjit(f"grid series.nc maps.tif --var warmth --crs EPSG:32633 {more}")[0] == 0
    with rasterio.open("maps.tif") as raster:
        assert (raster.count, raster.crs.to_epsg()) == (6, 32633)
        assert tuple(raster.bounds) == (-1000, -500, 11000, 5500)  # the samples are in km
        assert raster.xy(0, 0) == (0, 5000)
        found = next(raster.sample([(4000, 2000)]))
        np.testing.assert_allclose(found, plane(4, 2) + np.arange(6))
    assert nnjit("grid series.nc again.nc --var height --like maps.tif")[0] == 0
    again = xr.load_dataset("again.nc")
    assert (again.y.values.tolist(), again.height.grid_mapping) == (
        [*range(5000, -1, -1000)],
        "crs",
    )
    np.testing.assert_allclose(again.height, plane(again.x / 1000, again.y / 1000).T)


def test_three_dimensions_whatever_the_headers_case(nnjit):
    assert (
        nnjit(
            "grid casts.csv ocean.zarr --coords lon,lat,depth --var temp --shape 5,4,3 --scale "
            "depth=0.01 --plot a.png"
        )[0]
        == 0
    )
    ocean = xr.load_dataset("ocean.zarr")
    assert (ocean.temp.sizes, ocean.temp.units, ocean.lon.units) == (
        {"depth": 3, "lat": 4, "lon": 5},
        "degC",
        "degrees_east",
    )
    np.testing.assert_allclose(ocean.temp, ocean.depth + ocean.lat + ocean.lon, atol=1e-11)


def test_it_says_what_it_chose_and_like_repeats_it(nnjit):
    _, _, err = nnjit("grid soundings.xyz a.nc --nodata=-99999")
    assert all(
        said in err
        for said in (
            "Positions: x, y ",
            "Variables: z ",
            "Spacing: 0.05,0.05 ",
            "Interpolating: 100%",
        )
    )
    assert "Positions: Lon, Lat, Depth " in nnjit("grid casts.csv b.nc --shape 3")[2]
    assert "--nodata=-99999" in nnjit("grid soundings.xyz c.nc --like a.nc --method nearest")[2]
    assert xr.load_dataset("c.nc").coords.equals(xr.load_dataset("a.nc").coords)


def test_unused_columns_may_hold_anything_and_gradients_can_be_given(nnjit):
    rows = [
        f"{'1 2 x 4'.split()[i]},{x},{y},{x * x},{2 * x},0"
        for i, (x, y) in enumerate(lattice(2, 2))
    ]
    with open("bowl.csv", "w") as file:
        file.write("\n".join(["zone,x,y,v,dx,dy", *rows, "# 5,0.5,0.5,99,0,0"]))
    assert "line 4: 'x'" in nnjit("grid bowl.csv a.nc --shape 3")[2]
    assert nnjit("grid bowl.csv a.nc --shape 3 --var v --method farin --gradients dx,dy")[0] == 0
    np.testing.assert_allclose(xr.load_dataset("a.nc").v, [[0, 0.25, 1]] * 3, atol=1e-14)


def test_workers_and_a_scheduler(nnjit):
    assert (
        nnjit("grid series.nc a.nc --var warmth,rock --spacing 0.5 --chunks 8 --workers 2")[0] == 0
    )
    with LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        status, out, _ = nnjit(
            "grid series.nc b.zarr --var warmth --spacing 0.5 --scheduler "
            f"{cluster.scheduler_address}"
        )
    assert (status, "1,386 of 1,386 nodes" in out) == (0, True)
    for name in ("a.nc", "b.zarr"):
        assert_is_plane(xr.load_dataset(name).warmth[0])


def test_validate_prints_errors_and_the_worst_samples(nnjit):
    with open("bowl.csv", "w") as file:
        file.write("x,y,v\n0,0,0\n2,0,4\n0,2,4\n2,2,8\n1,1,2\n")
    status, out, _ = nnjit("validate bowl.csv --method sibson,idw --k 4")
    rows = [line.split() for line in out.splitlines()]
    assert status == 0
    assert ["sibson", "1", "2", "2", "2"] in rows
    assert ["idw", "1", "2", "2", "2"] in rows
    assert rows[-1] == ["4", "1", "1", "2", "4", "2"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("grid none.csv a.nc", "No such file"),
        ("grid none.csv series.nc", "--overwrite"),
        ("grid none.csv no/folder/a.nc", "Cannot write in"),
        ("grid none.csv a.grd", ".zarr"),
        ("grid none.csv a.nc --power 3", "idw"),
        ("grid none.csv a.nc --crs EPSG:1", "coordinate system"),
        ("grid series.nc series.nc --overwrite", "is the input"),
        ("grid casts.csv a.nc --coords lon,northing", "Lon, Lat, Depth"),
        ("grid casts.csv a.tif --coords lon,lat,depth --var temp", "2D"),
        ("grid casts.csv a.nc --coords lon,lat --var temp --spacing 1e-7", "--chunks"),
        ("grid casts.csv a.nc --spacing one", "--spacing"),
        ("grid casts.csv a.nc --spacing 1 --shape 2", "not allowed"),
        (
            "grid casts.csv a.nc --coords lon,lat --var temp --shape 3 --region=-1,2,0,2 --outside "
            "raise --chunks 2",
            "outside",
        ),
        ("validate casts.csv --method sibson,kriging", "Choose from"),
        ("warmup --dims 9", "Choose from"),
        ("", "COMMAND"),
    ],
)
def test_an_error_is_one_line_and_leaves_nothing(line, message, nnjit):
    before = sorted(os.listdir())
    status, out, err = nnjit(f"{line} --no-progress" if line.startswith("grid") else line)
    assert (status > 0, out, len(err.splitlines())) == (True, "", 1)
    assert message in err
    assert sorted(os.listdir()) == before


def test_a_missing_extra_is_named(nnjit, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert "'files' extra" in nnjit("grid casts.csv a.tif")[2]


def test_overwrite_replaces_a_store_but_no_other_folder(nnjit):
    for shape in (3, 4):
        assert nnjit(f"grid casts.csv a.zarr --shape {shape} --overwrite")[0] == 0
    assert xr.load_dataset("a.zarr").Temp.shape == (4, 4, 4)
    os.makedirs("thesis.zarr/chapter")
    assert "not a Zarr store" in nnjit("grid casts.csv thesis.zarr --overwrite")[2]


def launch(line, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "nnjit", *line.split()], stderr=subprocess.PIPE, text=True, **options
    )


@pytest.mark.parametrize("name", ["a.nc", "a.tif", "a.zarr"])
def test_a_full_disk_keeps_the_old_output(name, nnjit):
    resource = pytest.importorskip("resource")
    assert nnjit(f"grid series.nc {name} --var noise --shape 3")[0] == 0
    before = {entry: os.stat(entry).st_mtime_ns for entry in os.listdir()}

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    process = launch(
        f"grid series.nc {name} --coords x,y --var noise --shape 200 --overwrite --no-progress",
        preexec_fn=limit_files,
    )
    err = process.communicate(timeout=300)[1]
    assert (process.returncode, len(err.splitlines()), "Could not write" in err) == (1, 1, True), (
        err
    )
    assert {entry: os.stat(entry).st_mtime_ns for entry in os.listdir()} == before


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_kill_leaves_no_output(how, nnjit):
    process = launch(
        "grid series.nc big.zarr --var height --shape 30000 --chunks 500",
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    while not any("height" in folders for _, folders, _ in os.walk(".")):
        assert process.poll() is None, process.communicate()[1]
        time.sleep(0.05)
    time.sleep(0.5)
    process.send_signal(how)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == (-how if how == signal.SIGKILL else 128 + how)
    assert not os.path.exists("big.zarr")
    assert how == signal.SIGKILL or sorted(os.listdir()) == [
        "casts.csv",
        "series.nc",
        "soundings.xyz",
    ]


def test_help_has_examples_and_does_not_load_numba():
    command = [sys.executable, "-X", "importtime", "-m", "nnjit", "grid", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "nnjit grid soundings.xyz" in done.stdout
    assert " xarray" in done.stderr
    assert " numba" not in done.stderr


def test_demo(nnjit):
    status, out, _ = nnjit("demo shown")
    assert (status, sorted(os.listdir("shown"))) == (0, ["demo.nc", "demo.png"])
    grid = xr.load_dataset("shown/demo.nc")
    assert f"RMS error {float(np.sqrt((grid.error**2).mean())):.1f} m" in out
    assert grid.error.std() < grid.elevation.std() / 5


def test_warmup_reaches_every_kernel():
    code = """
    from nnjit._cli.main import main
    from support.compiled import kernels
    assert main(["warmup"]) == main(["warmup", "--dims", "4"]) == 0
    print([n for n, kernel in kernels().items() if not kernel.signatures and "reference" not in n])
    """
    out = finish(start(code, cwd=Path(__file__).parents[1])).splitlines()
    assert out[0].startswith("The kernels are cached in")
    assert out[2] == "[]"
