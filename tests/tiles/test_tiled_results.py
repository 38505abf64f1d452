"""A job in tiles gives what one mesh gives."""

import gc
import pickle

import dask
import numpy as np
import pytest
import shapely
import xarray as xr
from checks import tiles
from checks.tiles import assert_as_one_mesh, survey
from support.families import lattice

from nnjit._tiles import store
from nnjit._xarray import mesh_limit, tile_graph, tiled_job


@pytest.fixture(autouse=True)
def _on_one_thread(tmp_path):
    with dask.config.set(scheduler="sync", temporary_directory=str(tmp_path)):
        yield


@pytest.fixture
def ds(rng):
    return survey(rng, tiles.lake(rng, 1000))


def compare(ds, call="grid", most=250, **keywords):
    chunked = ds.chunk({next(iter(ds.x.dims)): 300})
    tiled = getattr(chunked.nni, call)(**keywords, max_samples=most)
    assert_as_one_mesh(tiled, getattr(ds.nni, call)(**keywords))
    return tiled


@pytest.mark.parametrize("layout", tiles.LAYOUTS)
def test_random_options_on_hard_layouts(layout):
    rng = np.random.default_rng(list(tiles.LAYOUTS).index(layout))
    assert tiles.as_one_mesh(layout, 2, rng, counts=[600]) <= 1e-12


@pytest.mark.parametrize("method", tiles.METHODS)
def test_every_method_across_a_lake_with_gaps(method, rng):
    compare(survey(rng, tiles.lake(rng, 700), gaps=True), shape=30, method=method)


def test_limited_gradients_which_draw_on_two_rings(ds):
    compare(ds, shape=30, method="farin", gradients="limited")


def test_a_plane_comes_back_across_a_lake(ds):
    grid = ds.assign(z=3 * ds.x - ds.y).nni.grid(shape=30, region=(0.25, 0.9) * 2, max_samples=100)
    np.testing.assert_allclose(grid.z, (3 * grid.x - grid.y).T, rtol=0, atol=1e-13)


@pytest.mark.parametrize("method", ["sibson", "farin"])
def test_large_boxes_whose_inner_samples_are_passed_over(method, rng, monkeypatch):
    """Small holes straddle the boxes' sides, and narrow ones lead deep into them."""
    points = rng.random((40_000, 2))
    points = points[
        (np.sin(points * 25).prod(axis=1) < 0.9) & (np.abs(points @ (1, -1) - 0.1) > 0.02)
    ]
    borders = []
    find = store.find_border
    monkeypatch.setattr(store, "find_border", lambda *a: borders.append(find(*a)) or borders[-1])
    ds = survey(rng, points)
    tiled = ds.nni.grid(shape=200, method=method, max_samples=24_000)
    assert_as_one_mesh(tiled, ds.nni.grid(shape=200, method=method))
    assert 0 < np.concatenate(borders).mean() < 0.3


@pytest.mark.parametrize(
    "options",
    [
        {"duplicates": "first", "outside": "nearest"},
        {"duplicates": "last", "method": "nearest", "skipna": "mask"},
        {"duplicates": "max", "max_edge": 3, "skipna": False},
        {"scale": "auto", "max_distance": 0.05, "fill_value": -1},
        {"scale": {"y": 4}, "clip": shapely.Point(9, 9).buffer(8)},
    ],
)
def test_options_on_a_lattice_with_repeats_on_the_boxes_sides(options, rng):
    points = lattice(24, 24)
    points = points[np.abs(points - 12).max(axis=1) > 5]
    ds = survey(rng, np.vstack([points, points[::3]]), gaps=True)
    compare(ds, spacing=0.5, region=(-1, 24, -1, 24), **options)


@pytest.mark.parametrize("method", ["sibson", "nearest"])
def test_breaklines(method, ds, rng):
    lines = tiles.breaklines(rng, np.c_[ds.x, ds.y])
    compare(ds, shape=40, region=(-0.1, 1.1) * 2, method=method, breaklines=lines)


def test_variables_of_every_kind(ds, rng):
    count = ds.sizes["n"]
    angles = rng.random(count) * 180
    angles[count // 2] = -170  # which alone makes the convention a signed one
    ds = ds.assign(
        single=ds.z.astype(np.float32).assign_attrs(units="m"),
        packed=("n", rng.integers(0, 9, count, np.int16), {"_FillValue": 3, "scale_factor": 0.5}),
        wave=ds.z * 1j + ds.x,
        rock=("n", rng.choice(["granite", "till"], count)),
        wind=("n", 1.9 * angles, {"standard_name": "wind_from_direction"}),
        constant=5,
    )
    tiled = ds.chunk(n=300).nni.grid(shape=25, max_samples=250).compute()
    whole = ds.nni.grid(shape=25)
    assert_as_one_mesh(tiled.drop_vars("single"), whole.drop_vars("single"))
    xr.testing.assert_allclose(tiled.single, whole.single, rtol=2e-7)
    assert {name: v.attrs for name, v in tiled.items()} == {n: v.attrs for n, v in whole.items()}


def test_targets_of_every_kind(ds, rng):
    x, y = (xr.DataArray(rng.uniform(-0.1, 1.1, 200), dims="site") for _ in range(2))
    x[5] = np.nan
    compare(ds, "interp", x=x, y=y)
    compare(ds, "interp", x=x.chunk(80), y=y.chunk(80))
    compare(ds, "interp", x=0.5, y=0.9)
    compare(ds, "interp", x=np.linspace(1, 0, 20), y=[0.5], chunks=7)
    i, j = (xr.DataArray(np.linspace(0, 0.7, 20), dims=dim) for dim in "ij")
    compare(ds, "interp_like", other=xr.Dataset(coords={"x": 0.5 + i - j, "y": i + j}))


def test_nodes_in_another_system(ds):
    ds = ds.assign_coords(lon=10 + 8 * ds.x, lat=50 + 5 * ds.y).drop_vars(["x", "y"])
    nodes = {"coords": ("lon", "lat"), "crs": "EPSG:3035", "spacing": 20_000}
    for region in (None, (4.5e6, 4.7e6, 3.1e6, 3.3e6)):
        tiled = ds.sortby("lon").chunk(n=200).nni.grid(**nodes, region=region, max_samples=250)
        assert_as_one_mesh(tiled, ds.nni.grid(**nodes, region=region))


def test_a_raster_with_holes_is_tiled_too(rng):
    z = np.where(rng.random((30, 40)) < 0.3, np.nan, rng.random((30, 40)))
    raster = xr.DataArray(z, {"y": np.arange(30.0)[::-1], "x": np.arange(40.0)})
    tiled = raster.chunk(10).nni.grid(spacing=1.3, max_samples=300)
    assert_as_one_mesh(
        tiled.to_dataset(name="z"), raster.nni.grid(spacing=1.3).to_dataset(name="z")
    )


def test_no_mesh_has_more_than_max_samples_wherever_they_crowd(rng, monkeypatch):
    sizes = []
    build = tile_graph.build_mesh
    monkeypatch.setattr(
        tile_graph, "build_mesh", lambda p, *a, **k: sizes.append(len(p)) or build(p, *a, **k)
    )
    survey(rng, tiles.clusters(rng, 20_000)).nni.grid(shape=60, max_samples=2000)
    assert 500 < max(sizes) <= 2000


def test_the_result_is_lazy_if_the_samples_are_and_its_graph_holds_no_samples(rng):
    ds = survey(rng, rng.random((20_000, 2)))
    lazy = ds.chunk(n=5000).nni.grid(shape=32, max_samples=10_000, chunks=16)
    assert lazy.z.data.chunksize == (16, 16)
    assert len(pickle.dumps(dict(lazy.z.data.dask))) < ds.nbytes / 20
    assert ds.nni.grid(shape=8, max_samples=10_000).z.chunks is None


def test_by_default_the_memory_decides(ds, monkeypatch, tmp_path):
    monkeypatch.setattr(mesh_limit, "_ALWAYS_ONE_MESH", 100)
    monkeypatch.setattr(mesh_limit, "available_memory", lambda: 1e6)
    tiled = ds.chunk(n=300).nni.grid(shape=10)
    assert len(list(tmp_path.iterdir())) == 1
    assert_as_one_mesh(tiled, ds.nni.grid(shape=10))
    # What cannot be tiled has one mesh for as long as that fits.
    xr.testing.assert_equal(
        ds.chunk(n=300).nni.grid(shape=10, method="idw"), ds.nni.grid(shape=10, method="idw")
    )
    monkeypatch.setattr(mesh_limit, "available_memory", lambda: 1e5)
    with pytest.raises(MemoryError, match=r"cannot be tiled with method='idw'. Use sibson"):
        ds.chunk(n=300).nni.grid(shape=10, method="idw")


def _unreadable(block):
    raise AssertionError("the work has begun")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "idw"}, "with method='idw'. Use sibson"),
        ({"order": 2}, "Use order=1"),
        ({"outside": "linear"}, "Use outside='nearest'"),
        ({"sphere": True, "coords": "xy"}, "Project the positions"),
        ({"barriers": [[(0, 0), (1, 1)]]}, "Use clip or breaklines"),
        ({"coords": "xyz"}, "in 3D. Thin"),
    ],
)
def test_what_cannot_be_tiled_is_refused_before_anything_is_read(options, message, ds):
    lazy = xr.Dataset(
        {
            n: ("n", v.chunk().data.map_blocks(_unreadable, dtype=float))
            for n, v in ds.variables.items()
        }
    )
    options = {**options, "coords": list(options.get("coords", "xy"))}
    with pytest.raises(ValueError, match=f"more than max_samples.*{message}.*raise max_samples"):
        lazy.nni.grid(shape=5, max_samples=100, **options)


def test_steps_are_refused_only_if_one_of_them_is_too_large(ds):
    ds = ds.assign_coords(day=("n", np.arange(ds.sizes["n"]) % 4))
    assert ds.nni.grid(shape=5, by="day", max_samples=500).z.shape == (4, 5, 5)
    with pytest.raises(ValueError, match=r"with by. Select one step"):
        ds.nni.grid(shape=5, by="day", max_samples=100)


def test_faults_of_the_samples_are_reported_as_for_one_mesh(ds, tmp_path):
    repeated = xr.concat([ds, ds.isel(n=[7])], "n")
    with pytest.raises(ValueError, match=f"repeated, such as .{ds.x.values[7]}"):
        repeated.nni.grid(shape=5, duplicates="raise", max_samples=500)
    with pytest.raises(ValueError, match="one line"):
        ds.assign_coords(y=ds.x).nni.grid(shape=5, max_samples=500)
    with pytest.raises(ValueError, match="outside the samples' convex hull"):
        ds.nni.interp(x=[0.5, 7], y=[0.9], outside="raise", max_samples=500)
    with pytest.raises(ValueError, match="max_samples must be a whole number of at least 10"):
        ds.nni.grid(shape=5, max_samples=2)
    assert not list(tmp_path.iterdir())
    with pytest.warns(UserWarning, match="In 1 slice the samples are too few"):
        ds.assign(none=ds.z * np.nan).nni.grid(shape=5, max_samples=500)
    with pytest.warns(UserWarning, match=r"1 of .* samples have a missing position"):
        ds.assign_coords(x=ds.x.where(ds.n != 3)).nni.grid(shape=5, max_samples=500)
    days = [ds.assign_coords(time=np.datetime64(day, "D")) for day in range(3)]
    with pytest.warns(UserWarning, match=r"Most positions come again, perhaps at .* 'time'"):
        xr.concat(days, "n").nni.grid(shape=5, max_samples=1000)
    with pytest.warns(UserWarning, match="-9999, which look like a mark"):
        ds.assign(z=ds.z.where(ds.n != 3, -9999)).nni.grid(shape=5, max_samples=500)


def test_scratch_space_lasts_as_long_as_anything_needs_it(ds, tmp_path):
    part = ds.chunk(n=300).nni.grid(shape=8, max_samples=500).z[:4] + 1
    assert len(list(tmp_path.iterdir())) == 1
    xr.testing.assert_allclose(part.compute(), ds.nni.grid(shape=8).z[:4] + 1)
    del part
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_very_many_patterns_of_gaps_are_warned_of(ds, rng, monkeypatch):
    monkeypatch.setattr(tiled_job, "_MANY_PATTERNS", 3)
    series = ds.z.where(
        xr.DataArray(rng.random((4, 1)) > rng.random(ds.z.size) / 2, dims=("time", *ds.z.dims))
    )
    with pytest.warns(UserWarning, match="at least 4 patterns of gaps"):
        series.nni.grid(shape=8, max_samples=500)
