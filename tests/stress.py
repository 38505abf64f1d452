"""Random hard meshes against the exact reference, with bounds checks on.

    python tests/stress.py [--meshes 10000] [--first 0] [--jobs N]

A failure prints its seed; `check(seed)` repeats it.
"""

import argparse
import collections
import multiprocessing
import os
import sys

import numpy as np
from oracles.exact_delaunay import validate
from oracles.exact_sibson import sibson_weights
from support.families import FAMILIES, hard_targets, samples

import nnjit

WELL_SPREAD = 1e-13
ANY = 1e-10


def check_family(name, d, rng, compared):
    """Validate one mesh and its weights. Returns the largest error among `compared` targets."""
    points = samples(name, rng, d)
    mesh = nnjit.Mesh(points)
    validate(mesh)
    targets = hard_targets(rng, mesh, 40)
    weights = mesh.weights(targets).toarray()
    assert (weights >= 0).all(), "a target has no value, or a negative weight"
    assert np.abs(weights.sum(axis=1) - 1).max() < 1e-12
    missed = np.einsum("tn,tnd->td", weights, points - targets[:, None])
    assert np.abs(missed).max() <= 1e-12 * np.ptp(points, axis=0).max() + 8 * np.spacing(
        np.abs(points).max()
    )
    errors = []
    for x, found in zip(targets, weights, strict=True):
        expected = sibson_weights(points, x) if len(errors) < compared else None
        if expected is not None:  # else rounding put the target just outside
            errors.append(np.abs(found - expected).max())
    assert len(errors) == compared, "too few targets are inside the hull"
    worst = max(errors)
    assert worst < (WELL_SPREAD if name == "uniform" else ANY), f"error {worst:.2g}"
    return worst


def case(seed):
    return list(FAMILIES)[seed // 2 % len(FAMILIES)], 2 + seed % 2


def check(seed):
    name, d = case(seed)
    return check_family(name, d, np.random.default_rng(seed), 6 if d == 2 else 2)


def _attempt(seed):
    try:
        return seed, check(seed)
    except Exception as error:
        return seed, repr(error)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--meshes", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
    worst = collections.defaultdict(float)
    failures = 0
    with multiprocessing.get_context("spawn").Pool(arguments.jobs) as pool:
        results = pool.imap_unordered(
            _attempt, range(arguments.first, arguments.first + arguments.meshes)
        )
        for _ in range(arguments.meshes):
            seed, result = results.next(timeout=600)  # a crash or a hang ends the run here
            if isinstance(result, str):
                failures += 1
                print(f"seed {seed} {case(seed)}: {result}", flush=True)
            else:
                worst[case(seed)] = max(worst[case(seed)], result)
    for name in FAMILIES:
        print(f"{name:36} 2D {worst[name, 2]:.1e}   3D {worst[name, 3]:.1e}")
    print(f"{arguments.meshes - failures} passed, {failures} failed")
    return failures > 0


if __name__ == "__main__":
    sys.exit(main())
