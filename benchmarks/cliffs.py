"""What a target costs on the inputs that are hardest for the arithmetic, on one thread.

python benchmarks/cliffs.py [NAME ...] [--casts FILE.nc]

The exit status is 1 if a measure misses its aim.
"""

import argparse
import sys
import warnings

import numpy as np
import xarray as xr
from harness import best_times, print_table
from workloads import grid

import nnjit


def rotated(points):
    d = points.shape[1]
    return points @ np.linalg.qr(np.random.default_rng(1).normal(size=(d, d)))[0]


def lattice(count, d):
    return grid(*[np.arange(count, dtype=float)] * d)


def uniform(low, high, shape):
    return np.random.default_rng(0).uniform(low, high, shape)


def microseconds(job, count):
    job()
    return 1e6 * best_times(job, repeats=3)[0] / count


def per_target(points, targets, **options):
    surface = nnjit.Interpolator(points, points[:, 0], threads=1, progress=False, **options)
    return microseconds(lambda: surface(targets), len(targets))


def sphere():
    region = grid(10 + 0.01 * np.arange(1000), 40 + 0.01 * np.arange(1000))
    inside = grid(np.linspace(10.2, 19.8, 70), np.linspace(40.2, 49.8, 70))
    around = grid(np.linspace(5, 25, 70), np.linspace(35, 55, 70))
    around = around[(np.abs(around - (15, 45)) > 5.2).any(axis=1)]
    cap = grid(np.arange(0, 360, 0.25), np.arange(60, 90, 0.25))
    below = grid(np.arange(0.1, 360, 5), np.linspace(-80, 59, 70))
    mesh = nnjit.Mesh(region, sphere=True)
    for where, points, targets, options, aim in (
        ("inside a regional lattice", region, inside, {}, None),
        ("outside it", region, around, {}, 4),
        ("outside it, with `project`", region, around, {"outside": "project"}, None),
        ("outside a polar cap", cap, below, {}, 4),
        ("outside it, with `project`", cap, below, {"outside": "project"}, None),
    ):
        on = mesh if points is region else nnjit.Mesh(points, sphere=True)
        surface = nnjit.Interpolator(on, points[:, 0], threads=1, **options)
        yield f"sphere, {where}", microseconds(lambda: surface(targets), len(targets)), aim  # noqa: B023


def faces():
    targets = uniform(0, 13, (600, 3))
    yield (
        "inside a rotated 14³ lattice",
        per_target(rotated(lattice(14, 3)), rotated(targets)),
        None,
    )
    targets[np.arange(600), np.arange(600) % 3] = np.arange(600) % 2 * 13
    yield "on its faces", per_target(rotated(lattice(14, 3)), rotated(targets)), 200


def four_dimensions():
    targets = rotated(uniform(0, 3, (100, 4)))
    yield "inside a rotated 4⁴ lattice", per_target(rotated(lattice(4, 4)), targets), 2000


def project():
    around = uniform(-5, 18, (2000, 3))
    around = rotated(around[(np.abs(around - 6.5) > 6.5).any(axis=1)])
    for name, points in (
        ("a rotated 14³ lattice", rotated(lattice(14, 3))),
        ("the same, rounded to hundredths", rotated(lattice(14, 3)).round(2)),
    ):
        yield f"`project` from {name}", per_target(points, around, outside="project"), 100
    holes = np.c_[
        np.repeat(uniform(0, 1000, (400, 2)), 100, 0), np.tile(-2.0 * np.arange(100), 400)
    ]
    around = uniform((-300, -300, -300), (1300, 1300, 100), (2000, 3))
    around = around[nnjit.Mesh(holes).find_simplex(around) < 0]
    yield "`project` from boreholes", per_target(holes, around, outside="project"), 100


def cross_validation():
    points = rotated(lattice(14, 3))
    surface = nnjit.Interpolator(points, points[:, 0], threads=1, progress=False)
    cost = microseconds(surface.cross_validate, len(points))
    yield "cross-validation on a rotated 14³ lattice", cost, 300


def stray_position():
    for d in (2, 3):
        points = uniform(0, 1, (2000, d))
        points[7] = 1e30
        yield (
            f"one position at 1e30, in {d}D",
            per_target(points, uniform(0, 1, (2000, d))[::-1] * 0.999),
            20,
        )


def _per_neighbour(points, targets, scale):
    mesh = nnjit.Mesh(points, scale=scale)
    targets = targets[mesh.find_simplex(targets) >= 0][:40]
    surface = nnjit.Interpolator(mesh, points[:, 0], threads=1, progress=False)
    return microseconds(lambda: surface(targets), mesh.weights(targets).nnz)


def casts(path=""):
    """Ten casts with a sample every decibar: from a SeaDataNet file, or made up."""
    if path:
        ds = xr.open_dataset(path, decode_times=False)
        columns = xr.broadcast(ds.LONGITUDE, ds.LATITUDE, ds.PRES)
        points = np.stack([column.values.ravel() for column in columns], axis=1)
        points = points[~np.isnan(points).any(axis=1)]
    else:
        stations = uniform((-30, 35), (-25, 38), (10, 2))
        points = np.c_[np.repeat(stations, 4000, axis=0), np.tile(np.arange(4000.0), 10)]
    targets = uniform(points.min(axis=0), points.max(axis=0), (4000, 3))
    yield (
        'a neighbour between casts, with `scale="auto"`',
        _per_neighbour(points, targets, "auto"),
        0.5,
    )


def inclined_holes():
    rng = np.random.default_rng(0)
    collars = np.c_[rng.uniform(0, 1000, (30, 2)), np.zeros(30)]
    steps = np.c_[rng.normal(0, 0.3, (30, 2)), -np.ones(30)]
    points = (collars[:, None] + np.arange(500)[:, None] * steps[:, None]).reshape(-1, 3)
    targets = uniform((0, 0, -500), (1000, 1000, 0), (400, 3))
    yield "a neighbour between 30 inclined holes", _per_neighbour(points, targets, None), None


MEASURES = {
    measure.__name__: measure
    for measure in (
        sphere, faces, four_dimensions, project, cross_validation, stray_position, casts,
        inclined_holes,
    )
}  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(MEASURES))
    parser.add_argument("--casts", default="", help="real CTD casts, as SeaDataNet's netCDF")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = []
    for name in arguments.names or MEASURES:
        rows += casts(arguments.casts) if name == "casts" else MEASURES[name]()
    shown = [(what, f"{float(f'{cost:.2g}'):,g}", aim or "") for what, cost, aim in rows]
    print_table(["a target", "µs", "aim, at most"], shown)
    return any(aim and cost > aim for _, cost, aim in rows)


if __name__ == "__main__":
    sys.exit(main())
