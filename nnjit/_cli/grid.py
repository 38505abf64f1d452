"""nnjit grid."""

import argparse
import time
from typing import Any

import numpy as np
import xarray as xr

from .._base.errors import require
from .._fields.dtypes import is_categorical
from .._io.write import check_destination, described, format_of, parse_crs, write_grid
from .._xarray.grids import spacing_from_density
from . import picture
from .cluster import compute_with, connected
from .messages import say
from .nodes import nodes_like
from .survey import Survey, check_options, count_samples, load_survey


def _check(arguments: argparse.Namespace) -> None:
    """Whatever can be found wrong without reading the samples."""
    check_options(arguments)
    format_of(arguments.output)
    if arguments.like and arguments.region:
        raise ValueError("--like gives the region too. Leave out --region.")
    if (
        arguments.output.exists()
        and arguments.input.exists()
        and arguments.output.samefile(arguments.input)
    ):
        raise ValueError("The output is the input. Choose another name.")
    check_destination(arguments.output, arguments.overwrite)
    if arguments.plot:
        require("matplotlib", "plot", "--plot")
        if arguments.plot.suffix.lower() != ".png":
            raise ValueError(f"--plot writes PNG, so {arguments.plot} must end in .png.")
        check_destination(arguments.plot, arguments.overwrite)
    if arguments.chunks or arguments.workers or arguments.scheduler:
        require("dask.array", "dask", "--chunks")


def _check_fits(arguments: argparse.Namespace, survey: Survey) -> None:
    categorical = [name for name in survey.variables if is_categorical(survey.ds[name].dtype)]
    if format_of(arguments.output) == "GeoTIFF" and (len(survey.names) != 2 or categorical):
        cause = (
            f"{categorical[0]!r} is not numbers"
            if categorical
            else f"this grid is {len(survey.names)}D"
        )
        raise ValueError(
            f"GeoTIFF holds 2D grids of numbers, and {cause}. Write .nc or .zarr instead."
        )
    if arguments.plot and survey.variables[0] in categorical:
        raise ValueError(
            f"--plot draws the first variable, and {survey.variables[0]!r} is not numbers."
        )


def _interpolate(
    arguments: argparse.Namespace, survey: Survey, chunks: Any
) -> tuple[xr.Dataset, str | None]:
    options = {**survey.options, "chunks": chunks}
    if arguments.like:
        targets, crs = nodes_like(arguments.like, survey)
        return survey.ds.nni.interp(targets, **options), crs
    spacing = arguments.spacing
    shape = arguments.shape
    if spacing is None and shape is None:
        spacing = spacing_from_density(survey.samples, scaled="scale" in options)
        say(f"Spacing: {','.join(f'{step:g}' for step in spacing)} (--spacing chooses another)")
    spacing, shape = (
        given[0] if given and len(given) == 1 else given for given in (spacing, shape)
    )
    return survey.ds.nni.grid(survey.names, spacing, shape, arguments.region, **options), None


def _count_filled(block: np.ndarray, fill_value: float | None) -> np.ndarray:
    filled = block == block  # false for NaN and NaT
    if block.dtype.kind in "OU":
        filled &= block != ""
    elif fill_value is not None and not is_categorical(block.dtype):
        filled &= block != fill_value
    return np.full((1,) * block.ndim, np.count_nonzero(filled))


def run(arguments: argparse.Namespace) -> None:
    """Read, grid, write, and sum up."""
    began = time.monotonic()
    _check(arguments)
    crs = parse_crs(arguments.crs) if arguments.crs else None
    chunks = arguments.chunks or ("auto" if arguments.workers or arguments.scheduler else None)
    survey = load_survey(arguments, lazy=chunks is not None)
    _check_fits(arguments, survey)
    grid, inherited = _interpolate(arguments, survey, chunks)
    crs = crs or (parse_crs(inherited) if inherited else None)
    arrays = [grid[name].data for name in survey.variables]
    shown = [picture.section(grid[survey.variables[0]], survey.names)] if arguments.plot else []
    if chunks is None:
        extras = [
            *(_count_filled(array, arguments.fill_value) for array in arrays),
            *(s.data for s in shown),
        ]
    else:
        counted = [
            a.map_blocks(
                _count_filled,
                arguments.fill_value,
                chunks=(1,) * a.ndim,
                dtype=int,
                meta=np.empty((0,) * a.ndim, int),
            )
            for a in arrays
        ]
        extras = [*counted, *(s.data for s in shown)]
    with connected(arguments) as client:

        def compute(write: Any) -> None:
            extras[:] = compute_with(client, arguments, write, extras)

        write_grid(
            described(grid, survey.names, survey.variables, crs),
            survey.names,
            arguments.output,
            compute,
        )
    for part in shown:
        picture.draw(part.copy(data=extras[-1]), survey.names, arguments.plot)
    filled = sum(int(count.sum()) for count in extras[: len(arrays)])
    total = sum(array.size for array in arrays)
    sizes = " x ".join(f"{size:,} {dim}" for dim, size in grid[survey.variables[0]].sizes.items())
    each = f", {len(arrays)} variables" if len(arrays) > 1 else ""
    print(f"{count_samples(survey)}; {filled:,} of {total:,} nodes filled ({sizes}{each})")
    say(f"Wrote {arguments.output} in {time.monotonic() - began:.1f} s")
