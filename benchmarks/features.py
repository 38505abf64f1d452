"""What the features cost, each against its yardstick.

python benchmarks/features.py [NAME ...] [--gaps FILE.nc]

The exit status is 1 if a measure fails or misses its aim.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import workloads
import xarray as xr
from harness import best_times, extra_memory, isolated, memory, print_table

import nnjit

rng = np.random.default_rng(0)
HERE = Path(__file__).parent


def compare(what, limit, ours, yardstick, repeats=5, warm=True):
    """A row: our time over the yardstick's, and the most that it should be."""
    for job in (ours, yardstick) if warm else ():
        job()
    first, second = best_times(ours, yardstick, repeats=repeats)
    return [what, f"{first:.3g} s / {second:.3g} s", f"{first / second:.3g}", limit]


def labelled(points, values, dims=("sample",)):
    coords = {name: ("sample", column) for name, column in zip("xyz", points.T, strict=False)}
    return xr.DataArray(values, coords, dims, "value")


def python(code, **env):
    return lambda: subprocess.run(
        [sys.executable, "-c", code], env={**os.environ, **env}, check=True, capture_output=True
    )


def accessor():
    points, values, targets = workloads.stations()
    samples = labelled(points, values)
    axis = np.unique(targets[:, 0])
    yield compare(
        "`ds.nni.interp` / `griddata`, on stations",
        1.1,
        lambda: samples.nni.interp(x=axis, y=axis),
        lambda: nnjit.griddata(points, values, targets),
        25,
    )


def fields():
    points, values, targets = workloads.volume()
    mesh = nnjit.Mesh(points)
    many = rng.random((len(points), 100))
    yield compare(
        "100 fields / one, on volume, mesh ready",
        3,
        lambda: nnjit.griddata(mesh, many, targets),
        lambda: nnjit.griddata(mesh, values, targets),
    )


def smooth_methods():
    for name in ("stations", "lidar", "flightlines", "volume", "boreholes"):
        points, values, targets = workloads.WORKLOADS[name]()
        mesh = nnjit.Mesh(points)
        plain, smooth = (
            nnjit.Interpolator(mesh, values, m, threads=1) for m in ("sibson", "hiyoshi")
        )
        jobs = (lambda f=f, x=targets: f(x) for f in (smooth, plain))
        yield compare(f"`hiyoshi` / Sibson, queries on {name}", 6, *jobs, 3)
    for name in ("lidar", "volume"):
        job = workloads.WORKLOADS[name]()
        for method, gradients, limit in (("farin", "limited", 6), ("hiyoshi", None, 10)):
            yield compare(
                f"`{method}`{', limited' * bool(gradients)} / Sibson, whole job on {name}",
                limit,
                lambda job=job, m=method, g=gradients: nnjit.griddata(*job, m, gradients=g),
                lambda job=job: nnjit.griddata(*job),
                3,
            )


def options():
    for name in ("stations", "lidar", "volume"):
        points, values, targets = workloads.WORKLOADS[name]()
        mesh = nnjit.Mesh(points)
        spacing = len(points) ** (-1 / points.shape[1])

        def job(values=values, mesh=mesh, targets=targets, **options):
            surface = nnjit.Interpolator(mesh, values, threads=1, **options)
            return lambda: surface(targets)

        for what, ours in {
            "`nearest`": job(method="nearest"),
            "`max_distance` of two spacings": job(max_distance=2 * spacing),
            "`max_distance` of half a spacing": job(max_distance=spacing / 2),
            "float32 values": job(values.astype(np.float32)),
            "two variables": job(np.c_[values, values]),
        }.items():
            yield compare(f"{what} / plain Sibson, on {name}", 1.3, ours, job(), 9)


def one_target():
    points, values, _ = workloads.lidar()
    surface = nnjit.Interpolator(points, values)
    targets = rng.uniform(0.1, 0.9, (2000, 2))
    (took,) = best_times(lambda: [surface(target) for target in targets])
    yield ["µs for a call with one target, on lidar", "", f"{1e6 * took / len(targets):.0f}", 30]


def scaling():
    for name, d, side in (("lidar", 2, 3162), ("volume", 3, 138)):
        small = workloads.WORKLOADS[name]()
        points = rng.random((10 * len(small[0]), d))
        large = points, points[:, 0].copy(), workloads.grid(*[np.linspace(0.02, 0.98, side)] * d)
        nnjit.griddata(*small)
        yield compare(
            f"ten times {name} / {name}, whole job",
            13,
            lambda a=large: nnjit.griddata(*a),
            lambda a=small: nnjit.griddata(*a),
            3,
            warm=False,
        )


def grid_memory():
    points, values, _ = workloads.lidar()
    nnjit.griddata(points[:100], values[:100], (0.5, 0.5))
    for side in (1000, 8000):
        axis = np.linspace(0.02, 0.98, side)
        peak = extra_memory(lambda a=axis: nnjit.griddata(points, values, (a, a[:, None])))[1]
        yield [
            f"bytes a sample, lidar onto {side:,}² nodes",
            f"{peak / 1e6:.0f} MB",
            f"{peak / len(points):.0f}",
            250,
        ]


def start_up():
    def first_result(d, points):
        return f"import numpy as np, nnjit; p = {points}; nnjit.griddata(p, p[:, 0], np.indices([11] * {d}).T / 10)"

    small = first_result(2, "np.random.default_rng(0).random((100, 2))")
    yield compare(
        "first 2D result, warm cache / `import xarray, numba`",
        2,
        python(small),
        python("import xarray, numba"),
        7,
    )
    for d, limit in ((2, 7), (3, 9)):
        for kind, points in (
            ("random", f"np.random.default_rng(0).random((100, {d}))"),
            ("lattice", f"np.indices([6] * {d}).reshape({d}, -1).T / 5"),
        ):
            with tempfile.TemporaryDirectory() as cache:
                (took,) = best_times(
                    python(first_result(d, points), NNJIT_CACHE_DIR=cache), repeats=1
                )
            yield [f"seconds to a first {d}D result, empty cache, {kind}", "", f"{took:.1f}", limit]
    with tempfile.TemporaryDirectory() as cache:
        demo = f"from nnjit._cli.main import main; raise SystemExit(main(['demo', {cache!r}]))"
        (took,) = best_times(python(demo, NNJIT_CACHE_DIR=cache), repeats=1)
    yield ["seconds for the demo, empty cache", "", f"{took:.1f}", 15]


def gaps(path=None):
    """On a file with the variable rainfall(id, time), or on a series of that size and gappiness."""
    if path:
        ds = xr.load_dataset(path)
        points = np.c_[ds.longitude, ds.latitude]
        values = ds.rainfall.transpose(..., "time").values
    else:
        points = rng.random((134, 2))
        values = rng.random((134, 26_784))
        values[rng.random(values.shape) < 0.27] = np.nan
    x, y = (
        np.linspace(low, high, 50)
        for low, high in zip(points.min(axis=0), points.max(axis=0), strict=True)
    )
    mesh = nnjit.Mesh(points)
    nodes = workloads.grid(x, y)
    warnings.simplefilter("ignore", UserWarning)

    def one_by_one():
        for field in np.nan_to_num(values.T):
            nnjit.Interpolator(mesh, field)(nodes)

    nnjit.griddata(mesh, values[:, :50], nodes)
    yield compare(
        f"{values.shape[1]:,} steps with gaps / as many single fields on a ready mesh",
        3,
        lambda: nnjit.griddata(points, values, nodes),
        one_by_one,
        1,
        warm=False,
    )


def regridder():
    points = rng.random((10_000, 2))
    axis = np.linspace(0.02, 0.98, 200)
    series = labelled(points, rng.random((1000, len(points))), ("time", "sample"))
    for threads in (1, None):
        regrid = series.nni.regridder(x=axis, y=axis, threads=threads)
        yield compare(
            f"regridder on 1,000 steps, {'one thread' if threads else 'all threads'} / SciPy's "
            "sparse product",
            1,
            lambda r=regrid: r(series),
            lambda w=regrid.weights: w @ series.values.T,
        )


def streaming():
    points, values, _ = workloads.lidar()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        grid = labelled(points, values).nni.grid(shape=20_000, chunks={"x": 2000, "y": 2000})
        (took,) = best_times(lambda: grid.to_zarr(Path(folder) / "grid.zarr"), repeats=1)
    yield [
        "GB resident, 20,000² nodes from 1 million samples to Zarr",
        f"{took:.0f} s",
        f"{memory() / 1e9:.2f}",
        1.5,
    ]


def workers():
    from distributed import Client, LocalCluster

    points, values, _ = workloads.volume()
    total = (
        labelled(points, values)
        .nni.grid(("x", "y", "z"), shape=200, chunks={"z": 20, "y": 50})
        .sum()
    )
    times = []
    for count in (2, 1):
        with (
            LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
            ) as cluster,
            Client(cluster),
        ):
            times += best_times(total.compute, repeats=2)
    yield [
        "tiled job on two workers / on one",
        f"{times[0]:.3g} s / {times[1]:.3g} s",
        f"{times[0] / times[1]:.3g}",
        0.625,
    ]


def gradients():
    for name in ("stations", "lidar", "volume"):
        points, values, targets = workloads.WORKLOADS[name]()
        surface = nnjit.Interpolator(points, values)
        yield compare(
            f"gradients / values, on {name}",
            3,
            lambda f=surface, x=targets: f.gradient(x),
            lambda f=surface, x=targets: f(x),
        )


def cross_validation():
    for d in (2, 3):
        points = rng.random((100_000, d))
        nnjit.Interpolator(points[:999], points[:999, 0]).cross_validate()
        yield compare(
            f"build and cross-validation / build, 100,000 samples in {d}D",
            11,
            lambda p=points: nnjit.Interpolator(p, p[:, 0]).cross_validate(),
            lambda p=points: nnjit.Mesh(p),
            3,
            warm=False,
        )


def editing():
    points, values, _ = workloads.lidar()
    surface = nnjit.Interpolator(points, values)
    rows = iter(rng.permutation(len(points)))
    count = 3000
    warm = nnjit.Interpolator(points[:99], values[:99])
    warm.move(0, (0.5, 0.5))

    def edits():
        for step, x in enumerate(rng.uniform(0.1, 0.9, (count, 2))):
            (
                lambda p: surface.insert(p, 0.0),
                lambda _: surface.remove(next(rows)),
                lambda p: surface.move(next(rows), p),
            )[step % 3](x)
            surface(x + 1e-4)

    each, rebuild = best_times(edits, lambda: nnjit.Interpolator(points, values), repeats=1)
    yield [
        "an edit and a query / a rebuild, on lidar",
        f"{each / count:.2g} s / {rebuild:.2g} s",
        f"1/{rebuild * count / each:.0f}",
        "1/500",
    ]


def spaces():
    def query(points, targets, **options):
        surface = nnjit.Interpolator(points, points[:, 0], threads=1, **options)
        return lambda: surface(targets)

    def middle(count, d):
        return rng.uniform(0.2, 0.8, (count, d))

    for name in ("stations", "scattered"):
        points, _, targets = workloads.WORKLOADS[name]()
        yield compare(
            f"sphere / plane, on {name} spread over 60°",
            4,
            query(60 * points, 60 * targets, sphere=True),
            query(points, targets),
        )
    yield compare(
        "4D / 3D, 5,000 samples",
        100,
        *(query(rng.random((5000, d)), middle(5000, d)) for d in (4, 3)),
    )
    mesh = nnjit.Mesh(rng.random((5000, 2)))
    for count in (2000, 50_000):
        targets = middle(count, 2)
        yield compare(
            f"weights of order 3 / order 1, {count:,} targets among 5,000 samples in 2D",
            100,
            *(lambda k=k, x=targets: mesh.weights(x, order=k, threads=1) for k in (3, 1)),
        )


def command_line():
    points, values, targets = workloads.flightlines()
    (west, south) = targets[0]
    (east, north) = targets[-1]
    with tempfile.TemporaryDirectory() as folder:
        lines = Path(folder) / "lines.csv"
        many = Path(folder) / "many.csv"
        pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "z": values}).to_csv(
            lines, index=False, float_format="%.4f"
        )
        grid = f"grid {lines} {folder}/out.nc --shape 1152,900 --region {west},{east},{south},{north} --overwrite"
        scipy = f"""import numpy as np, pandas as pd, scipy.interpolate as si; t = pd.read_csv("{lines}")
si.griddata(t[["x", "y"]], t.z, (np.linspace({west}, {east}, 1152)[:, None], np.linspace({south}, {north}, 900)))"""
        ours = python(f"from nnjit._cli.main import main; raise SystemExit(main({grid.split()}))")
        ours()
        yield compare(
            "`nnjit grid` on flightlines / pandas and SciPy's linear `griddata`",
            1,
            ours,
            python(scipy),
            2,
            warm=False,
        )
        block = pd.DataFrame(rng.random((100_000, 3)) * 1e4).to_csv(
            index=False, header=False, float_format="%.3f"
        )
        many.write_text("x,y,z\n" + block * 100)
        yield compare(
            "`read_samples` / `pandas.read_csv`, 10 million rows",
            1.5,
            lambda: nnjit.read_samples(many),
            lambda: pd.read_csv(many),
            3,
        )


def point_clouds():
    import laspy

    points, values, _ = workloads.lidar()
    samples = labelled(points, values)
    for how in ("mean", "median"):
        yield compare(
            f"`thin` to the {how} of about four samples / building the mesh, on lidar",
            1,
            lambda how=how: samples.nni.thin(
                spacing=2 * np.sqrt(np.ptp(points, axis=0).prod() / len(points)), reduce=how
            ),
            lambda: nnjit.Mesh(points),
        )
    scan = np.arange(10_000_000)
    for point_format, version in ((1, "1.2"), (6, "1.4")):
        cloud = laspy.create(point_format=point_format, file_version=version)
        cloud.x = 0.3 * (scan % 3000) + 0.2 * rng.random(len(scan))
        cloud.y = 0.3 * (scan // 3000) + 0.2 * rng.random(len(scan))
        cloud.z = 5 * np.sin(scan / 500) + rng.random(len(scan))
        cloud.classification = rng.integers(1, 6, len(scan), np.uint8)
        cloud.intensity = rng.integers(0, 999, len(scan))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "cloud.laz")
            cloud.write(path)
            yield compare(
                f"`read_samples` / `laspy.read`, 10 million points of LAZ {version}",
                1.3,
                lambda path=path: nnjit.read_samples(path),
                lambda path=path: laspy.read(path),
                3,
            )


MEASURES = {
    measure.__name__: measure
    for measure in (
        accessor,
        fields,
        smooth_methods,
        options,
        one_target,
        scaling,
        grid_memory,
        start_up,
        gaps,
        regridder,
        streaming,
        workers,
        gradients,
        cross_validation,
        editing,
        spaces,
        command_line,
        point_clouds,
    )
}


def number(cell):
    """From a cell of the table, such as 1.5 or 1/500."""
    numerator, _, denominator = str(cell).replace(",", "").partition("/")
    return float(numerator) / float(denominator or 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(MEASURES))
    parser.add_argument(
        "--gaps", default="", help="a real series, such as OpenSense's Amsterdam rain gauges"
    )
    parser.add_argument(
        "--here", action="store_true", help="measure one in this process, and print JSON"
    )
    arguments = parser.parse_args()
    if arguments.here:
        (name,) = arguments.names
        print(json.dumps(list(gaps(arguments.gaps) if name == "gaps" else MEASURES[name]())))
        return
    rows = []
    for name in arguments.names or MEASURES:
        began = time.monotonic()
        found = isolated(
            HERE / "features.py", name, "--here", "--gaps", arguments.gaps, timeout=900
        )
        rows += [[name, found, "", ""]] if isinstance(found, str) else found
        print(f"{name}: {time.monotonic() - began:.0f} s", file=sys.stderr, flush=True)
    print_table(["measure", "times", "result", "aim, at most"], rows)
    missed = [what for what, _, result, aim in rows if not result or number(result) > number(aim)]
    print(f"{len(rows) - len(missed)} of {len(rows)} aims are met.", *missed, sep="\nMissed: ")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
