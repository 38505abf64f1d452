"""One library on one workload: python contenders.py NAME WORKLOAD FOLDER.

Prints its times as JSON, and saves its answers, with NaN where it was not asked.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from harness import PATIENCE, REPEATS, best_times, extra_memory
from workloads import WORKLOADS

THREADS = len(os.sched_getaffinity(0))


def nnjit_sibson(points, values, targets, folder):
    import nnjit

    nnjit.griddata(points[::20], values[::20], targets[::50])  # compiles, or loads the cache
    result, peak = extra_memory(lambda: nnjit.griddata(points, values, targets))
    mesh = nnjit.Mesh(points)
    serial, parallel = (nnjit.Interpolator(mesh, values, threads=n) for n in (1, THREADS))
    times = best_times(
        lambda: nnjit.Interpolator(points, values),
        lambda: serial(targets),
        lambda: parallel(targets),
        lambda: nnjit.griddata(points, values, targets),
    )
    return result, dict(
        zip(("build", "query", "query_all", "whole"), times, strict=True), memory=peak
    )


def run_cgal(points, values, targets, folder):
    """Its answers, and its build time, query time and peak memory."""
    driver = folder / "cgal_driver"
    if not driver.exists():
        raise FileNotFoundError("the driver did not compile: it needs g++ and libcgal-dev")
    files = [folder / name for name in ("points", "values", "targets", "result")]
    for array, file in zip((points, values, targets), files, strict=False):
        array.tofile(file)
    unordered = np.abs(np.diff(targets[:1000], axis=0)).mean() > np.ptp(targets) / 10
    printed = subprocess.check_output([driver, str(points.shape[1]), *files, str(int(unordered))])
    return np.fromfile(files[3]), list(map(float, printed.split()))


def cgal(points, values, targets, folder):
    """In 3D its queries are slow, so a part of them is timed and the time scaled up."""
    asked = np.arange(len(targets))
    scaled = points.shape[1] == 3
    if scaled:
        asked = asked[len(asked) // 2 :][: 20_000 if len(targets) > 100_000 else 400]
    result = np.full(len(targets), np.nan)
    runs = []
    while len(runs) < REPEATS and sum(run[0] + run[1] for run in runs) < PATIENCE:
        result[asked], figures = run_cgal(points, values, targets[asked], folder)
        runs.append(figures)
    build, query, peak = np.min(runs, axis=0)
    query *= len(targets) / len(asked)
    return result, {"build": build, "query": query, "memory": peak, "scaled": scaled}


def natinterp3d(points, values, targets, folder):
    from natinterp3d import Interpolator

    made = []
    answers = []

    def build_one():
        made[:] = [Interpolator(points, parallel=False)]

    (build,) = best_times(build_one)
    (query,) = best_times(lambda: answers.append(made[0].interpolate(targets, values)))
    made.clear()

    def in_parallel():
        surface = Interpolator(points, num_threads=THREADS)
        made.extend(
            best_times(lambda: answers.append(surface.interpolate(targets, values)), repeats=1)
        )
        return answers[-1]

    peak = extra_memory(in_parallel)[1]
    return answers[0], {"build": build, "query": query, "query_all": made[0], "memory": peak}


def scipy_linear(points, values, targets, folder):
    from scipy.interpolate import griddata

    runs = []
    (whole,) = best_times(
        lambda: runs.append(extra_memory(lambda: griddata(points, values, targets)))
    )
    return runs[0][0], {"whole": whole, "memory": runs[0][1]}


def metpy(points, values, targets, folder):
    """On the 2,000 samples nearest the centre and 300 targets among them. The time is scaled up."""
    from metpy.interpolate import natural_neighbor_to_points

    centre = points.mean(axis=0)
    distances = np.linalg.norm(points - centre, axis=1)
    near = np.argsort(distances)[:2000]
    asked = np.argsort(np.linalg.norm(targets - centre, axis=1))[:300]
    asked = asked[np.linalg.norm(targets[asked] - centre, axis=1) < distances[near[-1]] / 3]
    result = np.full(len(targets), np.nan)

    def job():
        result[asked] = natural_neighbor_to_points(
            points[near] - centre, values[near], targets[asked] - centre
        )

    return result, {
        "query": best_times(job, repeats=1)[0] * len(targets) / len(asked),
        "scaled": True,
    }


CONTENDERS = {
    "nnjit": nnjit_sibson,
    "CGAL": cgal,
    "natinterp3d": natinterp3d,
    "SciPy linear": scipy_linear,
    "MetPy": metpy,
}

if __name__ == "__main__":
    name, workload, folder = sys.argv[1:]
    answers, figures = CONTENDERS[name](*WORKLOADS[workload](), Path(folder))
    np.save(Path(folder) / f"{name}.npy", answers)
    print(json.dumps(figures))
