"""One library on one workload: python contenders.py NAME WORKLOAD FOLDER.

Prints its times as JSON, and saves its answers, with NaN where it was not asked.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from harness import best_times, extra_memory
from workloads import WORKLOADS

THREADS = len(os.sched_getaffinity(0))


def nnjit_sibson(points, values, targets, folder):
    """Its figures include CGAL's. The two take turns, since the machine's speed drifts."""
    import nnjit

    # These compile, or load the cache. A large job would leave freed memory to blur the peak.
    for some in (targets[::50], np.tile(points[::20].mean(axis=0), (2**14, 1))):
        nnjit.griddata(points[::20], values[::20], some)
    result, peak = extra_memory(lambda: nnjit.griddata(points, values, targets))
    mesh = nnjit.Mesh(points)
    serial, parallel = (nnjit.Interpolator(mesh, values, threads=n) for n in (1, THREADS))
    cgal = CgalTurns(points, values, targets, folder)
    jobs = {
        "build": lambda: nnjit.Interpolator(points, values, threads=1),
        "build_all": lambda: nnjit.Interpolator(points, values, threads=THREADS),
        "query": lambda: serial(targets),
        "query_all": lambda: parallel(targets),
        "whole": lambda: nnjit.griddata(points, values, targets),
    }
    times = best_times(cgal.run, *jobs.values(), repeats=7)[1:]
    np.save(folder / "CGAL.npy", cgal.result)
    return result, dict(zip(jobs, times, strict=True), memory=peak, CGAL=cgal.figures())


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


class CgalTurns:
    """In 3D its queries are slow, so a part of them is timed and the time scaled up."""

    def __init__(self, points, values, targets, folder):
        self.asked = np.arange(len(targets))
        if points.shape[1] == 3:
            self.asked = self.asked[len(targets) // 2 :][
                : 20_000 if len(targets) > 200_000 else 400
            ]
        self.arguments = points, values, targets[self.asked], folder
        self.result = np.full(len(targets), np.nan)
        self.runs = []

    def run(self):
        self.result[self.asked], figures = run_cgal(*self.arguments)
        self.runs.append(figures)

    def figures(self):
        build, query, peak = np.min(self.runs, axis=0)
        scale = len(self.result) / len(self.asked)
        return {"build": build, "query": query * scale, "memory": peak, "scaled": scale > 1}


def hxt(points, values, targets, folder):
    """The build alone, on one thread, through Gmsh. Its time includes Gmsh's own copying."""
    import gmsh

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 1)
    gmsh.option.setNumber("Mesh.Algorithm3D", 10)  # HXT
    (build,) = best_times(lambda: gmsh.algorithm.tetrahedralize(points.ravel()))
    return np.full(len(targets), np.nan), {"build": build}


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
    "HXT": hxt,
    "natinterp3d": natinterp3d,
    "SciPy linear": scipy_linear,
    "MetPy": metpy,
}

if __name__ == "__main__":
    name, workload, folder = sys.argv[1:]
    answers, figures = CONTENDERS[name](*WORKLOADS[workload](), Path(folder))
    np.save(Path(folder) / f"{name}.npy", answers)
    print(json.dumps(figures))
