"""Each option's entry for `help()`, written once and put into every docstring that needs it."""

import re
import textwrap
from collections.abc import Callable, Iterable
from typing import TypeVar

from .methods import METHODS

Documented = TypeVar("Documented")

# For each option, its type and what it means.
OPTION_DOCS = {
    "method": ('str, default "sibson"', f"One of {', '.join(METHODS)}."),
    "outside": (
        '{"nan", "nearest", "project", "linear", "raise"}, default "nan"',
        "What a target outside the samples' convex hull gets: `fill_value`, the nearest sample's "
        "value, the value at the closest point of the hull, that value continued along the "
        "gradient, or an error.",
    ),
    "fill_value": ("scalar, default NaN", "The result where there is no value."),
    "duplicates": (
        '{"mean", "first", "last", "min", "max", "raise"}, default "mean"',
        "How samples at the same position become one.",
    ),
    "skipna": (
        'bool or "mask", default True',
        "Leave a sample out wherever its value is missing. If False, NaN spreads to the targets "
        'that it weighs on. "mask" is as True, but a target whose nearest sample is missing gets '
        "`fill_value`, as land does in an ocean model.",
    ),
    "scale": (
        'sequence of float, matrix or "auto", optional',
        "A factor on each axis, applied before distances are measured. In xarray it may be a "
        'mapping by name. "auto" makes the samples\' bounding box a cube. Times count in seconds, '
        "and need a scale. With a d x d matrix, such as `anisotropy` makes, distances are those "
        "between ``points @ scale.T``.",
    ),
    "sphere": ("bool, default False", "Take the positions as longitude and latitude in degrees."),
    "max_distance": (
        "float, optional",
        "Targets farther than this from every sample get `fill_value`. It is in scaled units, or "
        "in degrees of arc on the sphere.",
    ),
    "max_edge": (
        "float, optional",
        "Targets in a simplex with a longer edge get `fill_value`. Its units are those of "
        "`max_distance`.",
    ),
    "clip": (
        "polygons, optional",
        "Targets outside them get `fill_value`. They are shapely geometries, a GeoSeries or "
        "GeoDataFrame, a vector file's path, or a list of (k, 2) arrays. In 3D they act on the "
        "horizontal axes, which in arrays are the first two.",
    ),
    "breaklines": (
        "lines with heights, optional",
        "In the plane: lines along which the surface takes given values, and may crease. They are "
        "geometries with z, a vector file's path, or a list of (k, 3) arrays.",
    ),
    "barriers": (
        "lines or polygons, optional",
        "In the plane: coasts or faults, through which nothing passes. They are geometries, a "
        "vector file's path, or a list of (k, 2) arrays.",
    ),
    "order": (
        "int, default 1",
        "For sibson: above 1, higher-order weights, which smooth and so miss the samples.",
    ),
    "gradients": (
        '"limited", array_like, DataArray or Dataset, optional',
        "For sibson_c1, farin and hiyoshi: the gradient at each sample, along a last axis or a "
        'dimension "component". By default it is estimated. "limited" estimates it so that noise '
        "cannot make the surface overshoot far, and is the choice for measured data.",
    ),
    "hessians": (
        "array_like, DataArray or Dataset, optional",
        "For hiyoshi: the second derivatives at each sample, along two last axes or the dimensions "
        '"component" and "component2". By default they are estimated.',
    ),
    "power": ("float, default 2", "For idw: weights are 1 / distance ** power."),
    "radius": ("float, optional", "For idw: use the samples within this distance."),
    "k": ("int, optional", "For idw: use so many nearest samples. Without a radius it is 12."),
    "threads": ("int, optional", "By default, all the CPUs that the process may use."),
    "progress": (
        "bool, optional",
        "Show progress. By default a bar appears on long work in a terminal or notebook.",
    ),
    "circular": (
        "float, or in xarray a mapping by variable, optional",
        "The period of values that are angles, such as 360. Variables with CF's standard names for "
        "directions get it by themselves. False says that values are not angles.",
    ),
    "by": (
        "name, sequence of names, or mapping from names to bin widths, optional",
        "Dimensions or variables whose steps are interpolated separately, each from its own "
        'positions. A dimension stays, and a variable becomes one. ``{"time": "1h"}`` makes a step '
        "of each hour, and ``()`` pools all the samples.",
    ),
    "chunks": (
        'int, "auto" or mapping by dimension, optional',
        "Return a lazy result, computed by dask in tiles of this size.",
    ),
    "max_samples": (
        "int, optional",
        "The most samples in one mesh. With more, a job in the plane is tiled by way of scratch "
        "files, and has the same result. The default follows the memory.",
    ),
}


def lists_options(names: Iterable[str]) -> Callable[[Documented], Documented]:
    """Replace the line `{options}` of a docstring by the entries of these options."""
    entries = "\n".join(
        f"{name} : {OPTION_DOCS[name][0]}\n"
        + textwrap.fill(OPTION_DOCS[name][1], 80, initial_indent="    ", subsequent_indent="    ")
        for name in names
    )

    def fill_in(documented: Documented) -> Documented:
        if documented.__doc__:  # `python -OO` drops docstrings
            documented.__doc__ = re.sub(
                r"^( *)\{options\}$",
                lambda line: textwrap.indent(entries, line[1]),
                documented.__doc__,
                flags=re.MULTILINE,
            )
        return documented

    return fill_in
