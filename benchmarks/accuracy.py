"""Errors on held-out data, beside SciPy's interpolators.

    python benchmarks/accuracy.py [--survey PATH POSITIONS VARIABLE HELD]...

The demo's terrain is always measured. POSITIONS are names between commas. HELD says which samples
of a survey are held out:

    blocks=SIZE    those in a random fifth of the square blocks of that size
    levels         those of every other distinct value, as of contours
    NAME           those of a random fifth of that column's values, such as drillholes
    NAME==VALUE    those that have this value, such as tie lines

Every method is scored on the same samples: the held-out ones within the hull of the rest.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import print_table
from scipy import interpolate

import nnjit
from nnjit._cli.demo import flight_lines, terrain

HELD_SHARE = 0.2
MARGIN = 1000  # metres. Along the terrain's edges, long thin triangles spoil every method alike
THIN_PLATE_NEIGHBOURS = 64
MOST_TARGETS = 20_000


class Split(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    truth: np.ndarray


def terrain_splits(rng):
    """The targets are nodes of the elevation model, away from its edges."""
    model = terrain()
    nodes = model.to_dataframe().reset_index()[["x", "y", "elevation"]].to_numpy()
    rng.shuffle(nodes)
    chosen, rest = nodes[:10_000], nodes[10_000:]
    is_inner = ((rest > nodes.min(axis=0) + MARGIN) & (rest < nodes.max(axis=0) - MARGIN))[:, :2]
    rest = rest[is_inner.all(axis=1)]
    yield (
        "terrain, 10,000 random samples",
        Split(chosen[:, :2], chosen[:, 2], rest[:, :2], rest[:, 2]),
    )
    lines = flight_lines(model)
    samples = np.c_[lines.x, lines.y], lines.elevation.values
    yield "terrain, lines 400 m apart", Split(*samples, rest[:, :2], rest[:, 2])


def is_held(table, points, values, rule, rng):
    if rule == "levels":
        return np.unique(values, return_inverse=True)[1] % 2 == 1
    if "==" in rule:
        name, value = rule.split("==")
        return (table[name].astype(str) == value).to_numpy()
    if rule.startswith("blocks="):
        blocks = np.floor(points[:, :2] / float(rule.removeprefix("blocks=")))
        groups = np.unique(blocks, axis=0, return_inverse=True)[1].ravel()
    else:
        groups = pd.factorize(table[rule])[0]
    return (rng.random(groups.max() + 1) < HELD_SHARE)[groups]


def survey_split(path, positions, variable, rule, rng):
    """Samples at one position are averaged, since SciPy's methods do not all take them."""
    names = positions.split(",")
    table = nnjit.read_samples(path).to_dataframe().dropna(subset=[*names, variable])
    points = table[names].to_numpy(float)
    values = table[variable].to_numpy(float)
    held = is_held(table, points, values, rule, rng)
    kept = table[~held].groupby(names)[variable].mean().reset_index().to_numpy(float)
    return Split(kept[:, :-1], kept[:, -1], points[held], values[held])


def ours(method, **options):
    return lambda points, values, x: nnjit.griddata(points, values, x, method, **options)


def scipys(method):
    def predict(points, values, x):
        if method == "cubic" and points.shape[1] > 2:
            raise NotImplementedError
        return interpolate.griddata(points, values, x, method)

    return predict


def thin_plate(points, values, x):
    return interpolate.RBFInterpolator(points, values, THIN_PLATE_NEIGHBOURS)(x)


METHODS = {
    "`sibson`": ours("sibson"),
    "`farin`, limited": ours("farin", gradients="limited"),
    "`sibson_c1`, limited": ours("sibson_c1", gradients="limited"),
    "`hiyoshi`, limited": ours("hiyoshi", gradients="limited"),
    "`farin`": ours("farin"),
    "`hiyoshi`": ours("hiyoshi"),
    "SciPy linear": scipys("linear"),
    "SciPy cubic": scipys("cubic"),
    "SciPy thin plate": thin_plate,
}


def rms_errors(split, rng):
    """For each method, its error or why there is none."""
    centre = split.points.mean(axis=0)  # for Qhull, which loses digits far from the origin
    points = split.points - centre
    targets = split.targets - centre
    inside = np.flatnonzero(np.isfinite(ours("linear")(points, split.values, targets)))
    chosen = np.sort(rng.permutation(inside)[:MOST_TARGETS])
    for predict in METHODS.values():
        try:
            errors = predict(points, split.values, targets[chosen]) - split.truth[chosen]
        except NotImplementedError:
            yield "2D only"
        except np.linalg.LinAlgError:
            yield "singular"
        else:
            error = np.sqrt(np.nanmean(errors**2))
            yield f"{error:,.0f}" if error >= 1000 else f"{error:#.3g}".rstrip(".")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    fields = "PATH", "POSITIONS", "VARIABLE", "HELD"
    parser.add_argument("--survey", nargs=4, action="append", default=[], metavar=fields)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    splits = dict(terrain_splits(rng))
    for path, *choices in arguments.survey:
        splits[f"{Path(path).name}, {choices[-1]}"] = survey_split(path, *choices, rng)
    rows = ([name, *rms_errors(split, rng)] for name, split in splits.items())
    print_table(["data", *METHODS], list(rows))


if __name__ == "__main__":
    main()
