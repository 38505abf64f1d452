"""Each method's error and cost on Franke's function: python benchmarks/methods.py [PICTURE.png]"""

import sys

import numpy as np
from harness import best_times, print_table
from matplotlib.colors import LightSource
from matplotlib.figure import Figure

import nnjit

METHODS = ("sibson", "laplace", "sibson_c1", "farin", "hiyoshi", "gold", "linear", "nearest", "idw")


def franke(x, y):
    x = 9 * x
    y = 9 * y
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )


def measure():
    points = np.random.default_rng(0).random((1000, 2))
    axis = np.linspace(0.1, 0.9, 500)
    for method in METHODS:
        surface = nnjit.Interpolator(points, franke(*points.T), method, threads=1)
        error = np.sqrt(
            np.mean((surface((axis, axis[:, None])) - franke(axis, axis[:, None])) ** 2)
        )
        (took,) = best_times(lambda f=surface: f((axis, axis[:, None])))
        yield method, f"{error:.2g}", f"{took / axis.size**2 * 1e9:.0f}"


def draw(path):
    from matplotlib import colormaps

    points = np.vstack([[(0, 0), (0, 1), (1, 0), (1, 1)], np.random.default_rng(1).random((56, 2))])
    axis = np.linspace(0, 1, 240)
    figure = Figure((8.4, 9), dpi=90, layout="constrained")
    for axes, method in zip(figure.subplots(3, 3).flat, METHODS, strict=True):
        z = nnjit.griddata(points, franke(*points.T), (axis, axis[:, None]), method)
        light = LightSource(315, 45)
        shaded = light.shade(
            z, colormaps["viridis"], vmin=0, vmax=1.2, blend_mode="soft", vert_exag=100
        )
        axes.imshow(shaded, origin="lower", extent=(0, 1, 0, 1))
        axes.plot(*points.T, "k.", markersize=3)
        axes.set(title=method, xticks=[], yticks=[])
    figure.savefig(path)


if __name__ == "__main__":
    print_table(["method", "RMS error", "ns a target"], measure())
    if sys.argv[1:]:
        draw(sys.argv[1])
