"""What masks, breaklines and barriers cost, each against the same job without them.

python benchmarks/lines.py [--threads N]

The samples are those of `lidar`: a million, at random in the unit square.
"""

import argparse
import functools

import numpy as np
import shapely
import workloads
from harness import best_times, print_table

import nnjit

rng = np.random.default_rng(0)
POINTS, VALUES, _ = workloads.lidar()
SPACING = len(POINTS) ** -0.5


def grid(count):
    axis = np.linspace(0.02, 0.98, count)
    return axis[:, None], axis


def meanders(count, segments, length):
    """Lines that wander, and now and then cross."""
    headings = rng.uniform(0, 7, (count, 1)) + rng.normal(0, 0.15, (count, segments + 1)).cumsum(1)
    steps = length * np.stack([np.cos(headings), np.sin(headings)], axis=-1)
    return rng.uniform(0.1, 0.9, (count, 1, 2)) + steps.cumsum(axis=1)


def island(radius, vertices=1_000_000):
    """Its coast has bays of every size."""
    spectrum = (
        np.exp(2j * np.pi * rng.random(vertices // 2)) / np.arange(2, vertices // 2 + 2) ** 1.3
    )
    bays = np.fft.irfft(np.append(0, spectrum))
    coast = (
        radius
        * (1 + 0.15 * bays / bays.std())
        * np.exp(2j * np.pi * np.arange(vertices) / vertices)
    )
    return shapely.Polygon(0.5 + np.c_[coast.real, coast.imag])


def ratio(ours, yardstick):
    ours()
    first, second = best_times(ours, yardstick)
    return f"{first:.3g} s / {second:.3g} s = {first / second:.2f}"


def row(name, threads, method="sibson", values=VALUES, **options):
    plain = functools.partial(nnjit.Interpolator, POINTS, values, method, threads=threads)
    ours = functools.partial(plain, **options)
    surfaces = ours(), plain()
    queries = (ratio(*(functools.partial(f, grid(n)) for f in surfaces)) for n in (1000, 4000))
    return [name, ratio(ours, plain), *queries]


def rows(threads):
    for spacings in (1, 3):
        lines = meanders(1000, 100, spacings * SPACING)
        what = f"100,000 segments of {spacings} spacing{'s' * (spacings > 1)}"
        breaklines = list(np.dstack([lines, lines.sum(axis=2)]))
        yield row(f"`breaklines`, {what}", threads, breaklines=breaklines)
        yield row(f"`barriers`, {what}", threads, barriers=list(lines))
    lines = list(meanders(1000, 100, SPACING))
    yield row("`nearest` among those `barriers` of 1 spacing", threads, "nearest", barriers=lines)
    yield row("`clip` of a million vertices, keeping 41%", threads, clip=island(0.345))
    yield row("`clip` of a million vertices, keeping 1%", threads, clip=island(0.054))
    yield row("`max_edge` of 2.5 spacings", threads, max_edge=2.5 * SPACING)
    on_land = np.where(POINTS.sum(axis=1) < 0.8, np.nan, VALUES)
    yield row('`skipna="mask"`, a third missing', threads, values=on_land, skipna="mask")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--threads", type=int)
    header = ["with / without", "build", "1,000² nodes", "4,000² nodes"]
    print_table(header, rows(parser.parse_args().threads))


if __name__ == "__main__":
    main()
