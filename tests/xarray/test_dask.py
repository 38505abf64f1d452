import os
import signal

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, wait
from support.surveys import XS, YS, assert_same, in_degrees, refuse_to_compute, stations

from nnjit._base.parallel import thread_count
from nnjit._geometry.triangulation import Triangulation


@pytest.mark.parametrize("tiles", [None, {"x": 3, "y": 3}, {"x": 4, "time": 2}, 5])
@pytest.mark.parametrize("chunks", [None, {"time": 4}, {"station": 7}, {"time": 1, "station": 25}])
def test_lazy_results_equal_eager_ones(chunks, tiles):
    ds = stations(gaps=True)
    lazy = ds if chunks is None else ds.chunk(chunks).assign_coords(x=ds.x, y=ds.y)
    with dask.config.set(scheduler=refuse_to_compute):
        found = lazy.nni.interp(x=XS * 1.1, y=YS, chunks=tiles, method="farin")
    assert bool(found.warmth.chunks) == bool(chunks or tiles)
    if tiles == {"x": 4, "time": 2}:
        assert found.warmth.chunks == ((2, 2, 2), (4,), (4, 3))
    assert_same(found, ds.nni.interp(x=XS * 1.1, y=YS, method="farin"))


def test_every_operation_is_lazy_and_chunked_targets_work():
    ds = stations(gaps=True)
    lazy = ds.chunk(time=4).assign_coords(x=ds.x, y=ds.y)
    targets = xr.Dataset({"x": ("p", XS), "y": ("p", XS / 2)})
    for operation in (
        lambda d: d.nni.gradient(x=XS, y=2),
        lambda d: d.nni.cross_validate(("x", "y")),
        lambda d: in_degrees(d).nni.grid(spacing=2, sphere=True),
        lambda d: d.nni.interp_like(targets),
        lambda d: d.nni.regridder(x=XS, y=YS)(d),
    ):
        with dask.config.set(scheduler=refuse_to_compute):
            found = operation(lazy)
        assert found.warmth.chunksizes["time"] == (4, 2)
        assert_same(found, operation(ds))
    with dask.config.set(scheduler=refuse_to_compute):
        found = ds.nni.interp_like(targets.chunk(p=3))
    assert found.height.chunks == ((3, 3, 1),)
    assert_same(found, ds.nni.interp_like(targets))


def test_one_mesh_under_a_deterministic_name_and_serial_tasks(monkeypatch):
    def build(ds):
        return ds.chunk(time=2).nni.interp(
            x=np.linspace(0, 10, 300), y=np.linspace(0, 5, 300), chunks={"x": 100}
        )

    def mesh_keys(result):
        return [key for key in result.__dask_graph__() if "nnjit-mesh" in str(key)]

    first = build(stations())
    builds = []
    threads = []
    assert len(mesh_keys(first)) == 1
    assert set(first.__dask_graph__()) == set(build(stations()).__dask_graph__())
    assert mesh_keys(build(stations().isel(station=slice(30)))) != mesh_keys(first)
    real_build = Triangulation.build
    monkeypatch.setattr(Triangulation, "build", lambda *a: builds.append(1) or real_build(*a))
    monkeypatch.setattr(
        "nnjit._weights.map_blocks.thread_count",
        lambda n, m: threads.append(n) or thread_count(n, m),
    )
    first.compute()
    assert (len(builds), set(threads)) == (1, {1})


def test_bad_positions_are_refused_when_the_graph_is_built():
    flat = xr.Dataset({name: ("n", np.arange(500.0)) for name in "xyv"}).chunk()
    with pytest.raises(ValueError, match="one line"):
        flat.nni.interp(x=XS, y=YS)


def test_a_grid_larger_than_memory_is_only_a_graph():
    grid = stations().height.nni.grid(shape=400_000, chunks={"x": 20_000, "y": 4000})
    assert grid.nbytes > 6e11
    small = stations().height.nni.grid(
        shape=400_000, chunks={"x": (10, 399_990), "y": (399_990 // 200,) * 200 + (200,)}
    )
    assert small[-1, 0].values == 16


@pytest.mark.filterwarnings("ignore:.*(Zarr|onsolidated)")
def test_a_cluster_of_two_processes_survives_losing_one(tmp_path):
    ds = stations(gaps=True)[["warmth", "noise", "rock"]]
    targets = {"x": np.linspace(0, 10, 400), "y": np.linspace(0, 5, 400)}
    expected = ds.nni.interp(targets)
    regridder = ds.nni.regridder(x=XS, y=YS)
    lazy = ds.chunk(time=3).nni.interp(targets, chunks=50)
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        running = client.persist(lazy)
        wait(running)
        # The worker that holds most tiles dies, so those must be computed again.
        held = client.has_what()
        victim = max(held, key=lambda worker: len(held[worker]))
        assert len(held[victim]) > 20
        os.kill(client.run(os.getpid)[victim], signal.SIGKILL)
        assert_same(running, expected)
        lazy[["warmth"]].to_zarr(tmp_path / "grid.zarr")
        assert_same(regridder(ds.chunk(time=2)), regridder(ds))
    np.testing.assert_allclose(
        xr.load_dataset(tmp_path / "grid.zarr").warmth, expected.warmth, rtol=1e-12
    )


def test_keys_come_from_values_and_not_from_how_they_print():
    noise = stations().noise.chunk()
    with np.printoptions(precision=2, suppress=True):
        a, b = (
            noise.nni.interp(x=XS, y=YS, scale=np.array([factor, 0.001]))
            for factor in (0.001, 0.004)
        )
    assert a.data.name != b.data.name
    np.testing.assert_allclose((a - b).compute(), a.compute() - b.compute())


def test_lazy_text_keeps_its_length():
    ds = stations()
    ds["rock"] = ds.rock.astype(object)
    found = ds.chunk().nni.interp(x=[0, 10, 11], y=0).rock.values.tolist()
    assert found[:2] == ["granite", "=basalt"]
