"""Random hard meshes against independent references, with bounds checks on.

    python tests/stress.py [CHECK ...] [--meshes 500] [--first 0] [--jobs N]

Each check gets so many meshes. A failure prints its seed, and `run(check, seed)` repeats it.
"""

import argparse
import collections
import itertools
import multiprocessing
import os
import sys
import warnings

import numpy as np
from checks import inside, lines, outside, sphere, tiles
from support.families import FAMILIES, SPHERICAL_FAMILIES

_IN_ANY_DIMENSION = ["uniform", "integer_lattice", "rounded_lattice", "rotated_lattice"]
_FLAT = list(itertools.product(FAMILIES, (2, 3)))
_EVERY_DIMENSION = _FLAT + list(itertools.product(_IN_ANY_DIMENSION, (1, 4, 5)))
_SPHERE = list(itertools.product(SPHERICAL_FAMILIES, [2]))
# Differences of the surface need lengths that are all within a few digits of each other.
_MODERATE = list(itertools.product([*_IN_ANY_DIMENSION, "cospherical", "tracks"], (2, 3)))
_PLANE = list(itertools.product(FAMILIES, [2]))
_MODERATE_PLANE = [case for case in _MODERATE if case[1] == 2]
_LATTICES = list(itertools.product(["rotated", "far from the origin", "centimetres"], (2, 3)))

# Each check, and the families and dimensions that its seeds go through.
CHECKS = {
    "sibson": (inside.sibson, _FLAT),
    "weights": (inside.weights, _EVERY_DIMENSION),
    "distances": (inside.distances, _EVERY_DIMENSION),
    "second_order": (inside.second_order, _FLAT),
    "surfaces": (inside.surfaces, _EVERY_DIMENSION),
    "hiyoshi": (inside.hiyoshi, _FLAT),
    "voronoi_volumes": (inside.voronoi_volumes, _EVERY_DIMENSION),
    "cross_validation": (inside.cross_validation, _FLAT),
    "rules": (outside.rules, _EVERY_DIMENSION),
    "slopes_outside": (outside.slopes, _MODERATE),
    "beside_a_lattice": (outside.beside_a_lattice, _LATTICES),
    "breakline_planes": (lines.planes, _PLANE),
    "breakline_weights": (lines.breakline_weights, _PLANE),
    "barrier_weights": (lines.barrier_weights, _MODERATE_PLANE),
    "compartments": (lines.compartments, _PLANE),
    "lines_cross_validation": (
        lines.cross_validation,
        [c for c in _MODERATE_PLANE if c[0] != "cospherical"],
    ),
    "tiles": (tiles.as_one_mesh, [(layout, 2) for layout in tiles.LAYOUTS]),
    "sphere_inside": (sphere.inside, _SPHERE),
    "sphere_outside": (sphere.outside, _SPHERE),
    "sphere_areas": (sphere.voronoi_areas, _SPHERE),
}


def case(name, seed):
    cases = CHECKS[name][1]
    return cases[seed % len(cases)]


def run(name, seed):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Row \d+ of the samples")
        return CHECKS[name][0](*case(name, seed), np.random.default_rng(seed))


def _attempt(job):
    try:
        return job, run(*job)
    except Exception as error:
        return job, repr(error)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=", ".join(CHECKS))
    parser.add_argument("--meshes", type=int, default=500)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
    seeds = range(arguments.first, arguments.first + arguments.meshes)
    jobs = list(itertools.product(arguments.checks or CHECKS, seeds))
    worst = collections.defaultdict(float)
    failures = 0
    with multiprocessing.get_context("spawn").Pool(arguments.jobs) as pool:
        results = pool.imap_unordered(_attempt, jobs)
        for _ in jobs:
            (name, seed), result = results.next(timeout=600)  # a crash or a hang ends the run here
            if isinstance(result, str):
                failures += 1
                print(f"{name}, seed {seed} {case(name, seed)}: {result}", flush=True)
            else:
                worst[name] = max(worst[name], result)
    for name, error in worst.items():
        print(f"{name:20} {error:.1e}")
    print(f"{len(jobs) - failures} passed, {failures} failed")
    return failures > 0


if __name__ == "__main__":
    sys.exit(main())
