"""Errors on held-out data, beside SciPy's interpolators.

    python benchmarks/accuracy.py [--survey PATH POSITIONS VARIABLE HELD]... [--repeats N]

The demo's terrain is always measured. POSITIONS are names between commas. HELD says which samples
of a survey are held out together:

    blocks=SIZE    square blocks of that size
    samples        single positions
    NAME           those with one value in that column, such as a drillhole
    levels         those of every other distinct value, as of contours
    NAME==VALUE    those that have this value, such as tie lines

The first three are dealt at random into five folds. Each fold is held out in turn, and the errors are
pooled. Every method is scored on the same samples: the held-out ones within the hull of the rest.

--repeats deals anew so many times, and shows how far the errors over Sibson's depend on the deal.
"""

import argparse
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import print_table
from scipy import interpolate

import nnjit
from nnjit._cli.demo import flight_lines, terrain

FOLDS = 5
MARGIN = 1000  # metres. Along the terrain's edges, long thin triangles spoil every method alike
THIN_PLATE_NEIGHBOURS = 64
MOST_TARGETS = 20_000  # in a fold


class Fold(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    truth: np.ndarray


def terrain_nodes():
    """Those of the elevation model, as rows of x, y and height, and which are away from its edges."""
    nodes = terrain().to_dataframe().reset_index()[["x", "y", "elevation"]].to_numpy()
    is_inner = (nodes > nodes.min(axis=0) + MARGIN) & (nodes < nodes.max(axis=0) - MARGIN)
    return nodes, is_inner[:, :2].all(axis=1)


def terrain_from_random_samples(rng):
    nodes, is_inner = terrain_nodes()
    for _ in range(FOLDS):
        is_sample = rng.permutation(len(nodes)) < 10_000
        samples = nodes[is_sample]
        rest = nodes[is_inner & ~is_sample]
        yield Fold(samples[:, :2], samples[:, 2], rest[:, :2], rest[:, 2])


def terrain_from_lines(rng):
    nodes, is_inner = terrain_nodes()
    lines = flight_lines(terrain())
    inner = nodes[is_inner]
    yield Fold(np.c_[lines.x, lines.y], lines.elevation.values, inner[:, :2], inner[:, 2])


def held_out(table, points, values, rule, rng):
    """For each fold, a mask of its samples."""
    if rule == "levels":
        return [np.unique(values, return_inverse=True)[1] % 2 == 1]
    if "==" in rule:
        name, value = rule.split("==")
        return [(table[name].astype(str) == value).to_numpy()]
    if rule.startswith("blocks="):
        labels = np.floor(points[:, :2] / float(rule.removeprefix("blocks=")))
    else:
        labels = points if rule == "samples" else pd.factorize(table[rule])[0]
    groups = np.unique(labels, axis=0, return_inverse=True)[1].ravel()
    fold_of_group = rng.permutation(groups.max() + 1) % FOLDS
    return [fold_of_group[groups] == fold for fold in range(FOLDS)]


def survey_folds(table, positions, variable, rule, rng):
    """Samples at one position are averaged, since SciPy's methods do not all take them."""
    names = positions.split(",")
    table = table.dropna(subset=[*names, variable])
    points = table[names].to_numpy(float)
    values = table[variable].to_numpy(float)
    for held in held_out(table, points, values, rule, rng):
        kept = table[~held].groupby(names)[variable].mean().reset_index().to_numpy(float)
        yield Fold(kept[:, :-1], kept[:, -1], points[held], values[held])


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
# Linear interpolation has no slopes to overshoot with, so its spread shows what chance alone does.
REPEATED = [name for name in METHODS if name.endswith(("limited", "linear"))]


def scored_part(fold, rng):
    """The fold with only targets within the hull, and not too many."""
    centre = fold.points.mean(axis=0)  # for Qhull, which loses digits far from the origin
    points = fold.points - centre
    targets = fold.targets - centre
    inside = np.flatnonzero(np.isfinite(ours("linear")(points, fold.values, targets)))
    chosen = np.sort(rng.permutation(inside)[:MOST_TARGETS])
    return Fold(points, fold.values, targets[chosen], fold.truth[chosen])


def rms_errors(name, folds):
    """A method's error over all the folds, and then on each."""
    errors = [METHODS[name](fold.points, fold.values, fold.targets) - fold.truth for fold in folds]
    return np.sqrt([np.nanmean(part**2) for part in (np.concatenate(errors), *errors)])


def error_or_reason(name, folds):
    try:
        error = rms_errors(name, folds)[0]
    except NotImplementedError:
        return "2D only"
    except np.linalg.LinAlgError:
        return "singular"
    return f"{error:,.0f}" if error >= 1000 else f"{error:#.3g}".rstrip(".")


def spread_rows(label, deals):
    """The least and greatest errors over Sibson's: of all folds together, and of single folds."""
    ratios = []
    for folds in deals:
        errors = np.array([rms_errors(name, folds) for name in REPEATED])
        ratios.append(errors / rms_errors("`sibson`", folds))
    ratios = np.stack(ratios, axis=1)  # (methods, deals, 1 + folds)
    yield [label, "all folds", *(f"{r.min():.3f} to {r.max():.3f}" for r in ratios[..., 0])]
    yield [label, "one fold", *(f"{r.min():.3f} to {r.max():.3f}" for r in ratios[..., 1:])]
    yield [label, "folds above 1.03", *(f"{(r > 1.03).mean():.0%}" for r in ratios[..., 1:])]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    fields = "PATH", "POSITIONS", "VARIABLE", "HELD"
    parser.add_argument("--survey", nargs=4, action="append", default=[], metavar=fields)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repeats", type=int, default=0, metavar="N")
    arguments = parser.parse_args()
    dealers = {
        "terrain, 10,000 random samples": terrain_from_random_samples,
        "terrain, lines 400 m apart": terrain_from_lines,
    }
    for path, *choices in arguments.survey:
        table = nnjit.read_samples(path).to_dataframe()
        label = ", ".join([Path(path).name, *choices[1:]])
        dealers[label] = functools.partial(survey_folds, table, *choices)

    def deal(label, repeat):
        rng = np.random.default_rng([arguments.seed, repeat])
        return [scored_part(fold, rng) for fold in dealers[label](rng)]

    errors = []
    spreads = []
    for label in dealers:
        folds = deal(label, 0)
        errors.append([label, *(error_or_reason(name, folds) for name in METHODS)])
        if arguments.repeats and len(folds) > 1:
            spreads += spread_rows(label, (deal(label, n) for n in range(arguments.repeats)))
    print_table(["data", *METHODS], errors)
    if spreads:
        print_table(["data", "scored on", *REPEATED], spreads)


if __name__ == "__main__":
    main()
