"""Files in chunks, and tiled jobs on them from Python and from the command line."""

import collections
import os
import shutil
import struct
from pathlib import Path

import dask
import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from checks.tiles import assert_as_one_mesh
from support.lidar import write_cloud, write_copc, write_points
from support.surveys import refuse_to_compute

import nnjit
from nnjit._cli.main import main
from nnjit._tiles.store import Store

REGION = (500_002, 500_008, 5_000_002, 5_000_008)  # within the first file
pytestmark = pytest.mark.filterwarnings("ignore:.*(Zarr|onsolidated)")


@pytest.fixture
def survey(rng, tmp_path, monkeypatch):
    """Nine files of 10 m, of which the middle one is a lake with no points. Gives their paths."""
    monkeypatch.chdir(tmp_path)
    Path("scratch").mkdir()
    paths = []
    for i, j in np.ndindex(3, 3):
        x, y = 10 * (rng.random((2, 0 if i == j == 1 else 400)) + [[i], [j]])
        paths.append(Path(f"{i}{j}.laz" if j else f"{i}{j}.las"))
        write_points(
            paths[-1], x, y, rng.random(len(x)), rng.choice([2, 2, 5], len(x)), 3 + 3 * (i > 0)
        )
    with dask.config.set(temporary_directory="scratch"):
        yield paths


def spoil(path):
    """Keep a lidar file's header alone."""
    content = path.read_bytes()
    path.write_bytes(content[: struct.unpack_from("<I", content, 96)[0] + 20])


def test_chunks_are_the_same_samples_and_are_not_read_until_they_are_used(survey):
    asked = survey, ["intensity"], "classification==2"
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = nnjit.read_samples(*asked, chunks=150)
    assert lazy.z.data.chunksize == (150,)
    assert lazy.sizes["sample"] == 3200
    whole = nnjit.read_samples(*asked)
    del whole.classification.attrs["flag_values"]  # which only reading can tell
    xr.testing.assert_identical(lazy.compute().dropna("sample"), whole)


def test_noise_is_blanked_and_one_mesh_takes_that_as_no_fault(tmp_path):
    write_cloud(tmp_path / "cloud.laz")
    lazy = nnjit.read_samples(tmp_path / "cloud.laz", where="classification==2", chunks="auto")
    assert lazy.x.isnull().values.tolist() == [False] * 5 + [True] * 4
    assert lazy.nni.grid(shape=3).z.notnull().all()


def test_chunks_that_start_within_a_compressed_block(rng, tmp_path):
    write_points(tmp_path / "long.laz", *rng.random((3, 120_000)))
    whole = nnjit.read_samples(tmp_path / "long.laz")
    for size in (35_000, 100_000):
        xr.testing.assert_identical(nnjit.read_samples(tmp_path / "long.laz", chunks=size), whole)


def test_a_region_reads_only_the_files_that_can_matter(survey):
    whole = nnjit.read_samples(survey)
    lake = (500_012, 500_014, 5_000_012, 5_000_014)
    tiled = nnjit.read_samples(survey, chunks=500).nni.grid(shape=9, region=lake, max_samples=500)
    assert_as_one_mesh(tiled, whole.nni.grid(shape=9, region=lake))
    for path in survey[2], survey[6], survey[8]:
        spoil(path)
    lazy = nnjit.read_samples(survey, chunks=500)
    tiled = lazy.nni.grid(spacing=0.5, region=REGION, max_samples=500)
    assert_as_one_mesh(tiled, whole.nni.grid(spacing=0.5, region=REGION))
    with pytest.raises(ValueError, match=r"Cannot read (02.laz|20.las|22.laz): .*Copy it again"):
        lazy.nni.grid(spacing=0.5, max_samples=500)


def test_a_header_with_wrong_bounds_makes_all_files_be_read(survey):
    whole = nnjit.read_samples(survey)
    for path, east in ((survey[0], 500_005), (survey[3], 500_100)):
        with path.open("r+b") as file:
            file.seek(179)
            file.write(struct.pack("<2d", east + 1, east))
    lazy = nnjit.read_samples(survey, chunks=500)
    region = (500_002, 500_015, 5_000_002, 5_000_008)
    with pytest.warns(UserWarning, match="beyond the bounds that it declares"):
        tiled = lazy.nni.grid(shape=9, region=region, max_samples=500)
    assert_as_one_mesh(tiled, whole.nni.grid(shape=9, region=region))


def test_a_region_reads_only_the_blocks_of_copc_that_can_matter(rng, tmp_path):
    path = tmp_path / "cloud.copc.laz"
    starts = write_copc(path, *20 * rng.random((3, 2000)), side=20)
    whole = nnjit.read_samples(path)
    xr.testing.assert_identical(nnjit.read_samples(path, chunks=700), whole)
    with path.open("r+b") as file:
        file.seek(starts[4])
        file.write(bytes(int(starts[5] - starts[4])))
    tiled = nnjit.read_samples(path, chunks=700).nni.grid(shape=9, region=REGION, max_samples=900)
    assert_as_one_mesh(tiled, whole.nni.grid(shape=9, region=REGION))


def test_garbled_points_are_not_taken_as_samples(rng, tmp_path):
    path = tmp_path / "cloud.laz"
    write_points(path, *rng.random((3, 5000)))
    content = bytearray(path.read_bytes())
    content[6000:6040] = rng.bytes(40)
    path.write_bytes(content)
    for chunks in (None, 1000):
        with pytest.raises(ValueError, match=r"Cannot read .*cloud.laz: .*Copy it again"):
            nnjit.read_samples(path, chunks=chunks).compute()


@pytest.mark.parametrize("kind", ["parquet", "geoparquet", "zarr", "nc", "csv"])
def test_other_formats(kind, rng, tmp_path):
    x, y, z = rng.random((3, 1500))
    counts = pd.array(rng.integers(0, 9, 1500), "Int64")
    counts[700] = None
    table = pd.DataFrame(
        {"x": np.sort(x), "y": y, "z": np.where(z < 0.1, -9999, z), "count": counts}
    )
    path = tmp_path / f"survey.{kind}"
    ds = xr.Dataset({name: ("n", column.astype(float)) for name, column in table.items()})
    frame = geopandas.GeoDataFrame(
        table[["z", "count"]], geometry=geopandas.points_from_xy(ds.x, y)
    )
    {
        "parquet": lambda: table.to_parquet(path, row_group_size=200),
        "geoparquet": lambda: frame.to_parquet(path, row_group_size=900, write_covering_bbox=True),
        "zarr": lambda: ds.chunk(n=200).to_zarr(path),
        "nc": lambda: ds.to_netcdf(path),
        "csv": lambda: table.to_csv(path, index=False),
    }[kind]()
    reading = {"where": "count>1", "nodata": -9999}
    nodes = {"shape": 15, "region": (0.1, 0.3, 0.2, 0.8)}
    whole = nnjit.read_samples(path, **reading).nni.grid(**nodes)
    if kind == "zarr":
        (path / "z/c/7").write_bytes(b"spoilt")
    if kind == "parquet":
        content = bytearray(path.read_bytes())
        content[-12_000:-8000] = bytes(4000)
        path.write_bytes(content)
    lazy = nnjit.read_samples(path, chunks=400, **reading)
    assert max(lazy.z.chunks[0]) <= 400
    assert_as_one_mesh(lazy.nni.grid(**nodes, max_samples=800), whole)
    if kind in ("zarr", "parquet"):
        with pytest.raises(ValueError, match=f"Cannot read .*survey.{kind}"):
            lazy.nni.grid(shape=5, max_samples=800)


def test_files_may_differ_in_spelling_and_in_columns(tmp_path):
    pd.DataFrame({"x": [0, 1], "y": [0, 0], "z": [1, 2]}).to_parquet(tmp_path / "a.parquet")
    pd.DataFrame({"X": [0.5], "Y": [1]}).to_parquet(tmp_path / "b.parquet")
    with pytest.warns(UserWarning, match="b.parquet has no 'z'"):
        lazy = nnjit.read_samples(sorted(tmp_path.iterdir()), chunks=10)
    np.testing.assert_array_equal(lazy.to_dataarray(), [[0, 1, 0.5], [0, 0, 1], [1, 2, np.nan]])


def command(paths, rest):
    flags = "--where classification==2 --spacing 1 --align"
    return f"{' '.join(map(str, paths))} {rest} {flags}"


@pytest.mark.parametrize("suffix", ["tif", "nc", "zarr"])
def test_the_command_line(suffix, survey, capsys, monkeypatch):
    assert main(["grid", *command(survey, f"whole.{suffix}").split()]) == 0
    summary = capsys.readouterr().out
    tiles = collections.Counter()
    nearby = Store.nearby
    monkeypatch.setattr(Store, "nearby", lambda s, t: tiles.update([t.tobytes()]) or nearby(s, t))
    assert main(["grid", *command(survey, f"tiled.{suffix} --max-samples 600").split()]) == 0
    said = capsys.readouterr()
    assert said.out == summary
    assert list(tiles.values()) == [1] * 4
    shares = [int(line[10:-1]) for line in said.err.splitlines() if line.endswith("%")]
    assert shares == sorted(set(shares))
    assert shares[-1] == 100
    assert said.err.count("Variables") == 1
    engine = {"tif": "rasterio", "nc": "netcdf4", "zarr": "zarr"}[suffix]
    grids = (xr.load_dataset(f"{name}.{suffix}", engine=engine) for name in ("tiled", "whole"))
    assert_as_one_mesh(*grids)
    assert not os.listdir("scratch")


def test_a_model_grid_with_cell_bounds_and_a_declared_system(rng, grid):
    i, j = np.mgrid[:20, :30]
    ds = xr.Dataset(
        {
            "t": (("time", "i", "j"), rng.random((2, 20, 30))),
            "corners": (("i", "j", "k"), np.ones((20, 30, 4))),
        },
        {
            "x": (("i", "j"), 5e5 + j + i / 3, {"bounds": "corners"}),
            "y": (("i", "j"), 5e6 + i - j / 5),
        },
    )
    ds.to_netcdf("model.nc")
    grid("model.nc whole.nc --crs EPSG:32633 --shape 20")
    grid("model.nc tiled.nc --crs EPSG:32633 --shape 20 --max-samples 300")
    tiled, whole = map(xr.load_dataset, ("tiled.nc", "whole.nc"))
    assert_as_one_mesh(tiled, whole)
    assert tiled.crs.attrs["crs_wkt"] == whole.crs.attrs["crs_wkt"]


def test_failures_come_early_and_leave_nothing(survey, grid, monkeypatch):
    before = sorted(os.listdir())
    spoil(survey[-1])
    job = command(survey, "dem.tif --max-samples 600")
    assert "cannot be tiled with method='idw'" in grid(f"{job} --method idw", 1)
    assert "scratch folder" in grid(f"{job} --scratch nowhere", 1)
    assert "two or more evenly spaced nodes" in grid(job.replace("spacing 1", "spacing 1e7"), 1)
    assert "Cannot read 22.laz" in grid(job, 1)
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10_000))
    assert "GB of scratch space" in grid(job, 1)
    assert sorted(os.listdir()) == before
    assert not os.listdir("scratch")


def test_ctrl_c_leaves_nothing(survey, grid, monkeypatch):
    def interrupt(*_):
        assert os.listdir("scratch")
        raise KeyboardInterrupt

    before = sorted(os.listdir())
    monkeypatch.setattr(Store, "nearby", interrupt)
    assert "interrupted" in grid(command(survey, "dem.zarr --max-samples 600"), 130)
    assert sorted(os.listdir()) == before
    assert not os.listdir("scratch")


# Each worker imports this. The first to store a chunk, a border or a tile is killed just after.
_DYING = """
import os, signal
from nnjit._tiles import sketch, store
from nnjit._xarray import tile_graph

def die_once_after(owner, name, label):
    work = getattr(owner, name)
    def dying(*arguments):
        result = work(*arguments)
        try:
            open(f"killed-{label}", "x").close()
        except FileExistsError:
            return result
        os.kill(os.getpid(), signal.SIGKILL)
    setattr(owner, name, dying)

die_once_after(sketch, "write_table", "chunk")
die_once_after(store, "write_table", "border")
die_once_after(tile_graph.TileWork, "evaluate", "tile")
"""


def test_killed_workers_change_no_value(survey, grid):
    Path("dying.py").write_text(_DYING)
    with dask.config.set({"distributed.worker.preload": [str(Path("dying.py").absolute())]}):
        grid(command(survey, "tiled.nc --max-samples 600 --workers 2"))
    assert len(list(Path().glob("killed-*"))) == 3
    grid(command(survey, "whole.nc"))
    assert_as_one_mesh(xr.load_dataset("tiled.nc"), xr.load_dataset("whole.nc"))
    assert not os.listdir("scratch")
