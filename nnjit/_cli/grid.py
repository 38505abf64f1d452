"""nnjit grid."""

import argparse
import contextlib
import time
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.computing import Stages
from .._base.errors import require
from .._base.options import parse_options
from .._fields.dtypes import filled_type, is_categorical
from .._io.write import TABLE_WRITERS, check_destination, format_of, rehearse, write_result
from .._tiles.scratch import Scratch
from .._xarray.any_size import chunked_samples
from .._xarray.axes import attribute
from .._xarray.mesh_limit import CannotTile, MeshLimit, check_max_samples
from .._xarray.operations import interpolate
from .._xarray.results import assemble
from .._xarray.samples import Samples
from .._xarray.systems import is_mapping, parse_crs
from .._xarray.targets import LabelledTargets
from .._xarray.tiled_job import TargetChoice, TiledJob
from . import picture
from .cluster import connected
from .messages import held_back, say
from .nodes import choose_nodes
from .survey import (
    Survey,
    check_flags,
    chosen_variables,
    count_samples,
    given_options,
    in_system,
    load_survey,
    open_if_large,
)


def _check(arguments: argparse.Namespace) -> None:
    """Whatever can be found wrong without reading the samples."""
    parse_options(given_options(arguments))
    check_flags(arguments)
    format_of(arguments.output)
    if arguments.like and arguments.region:
        raise ValueError("--like gives the region too. Leave out --region.")
    if arguments.align and (arguments.like or arguments.shape):
        raise ValueError("--align goes with a spacing, and not with --like or --shape.")
    if arguments.like and arguments.to_crs:
        raise ValueError("--like gives the coordinate system too. Leave out --to-crs.")
    for crs in filter(None, (arguments.crs, arguments.to_crs)):
        parse_crs(crs)
    inputs = [path for path in arguments.input if path.exists()]
    if arguments.output.exists() and any(map(arguments.output.samefile, inputs)):
        raise ValueError("The output is the input. Choose another name.")
    check_destination(arguments.output, arguments.overwrite)
    if arguments.plot:
        require("matplotlib", "plot", "--plot")
        if arguments.plot.suffix.lower() != ".png":
            raise ValueError(f"--plot writes PNG, so {arguments.plot} must end in .png.")
        check_destination(arguments.plot, arguments.overwrite)
    check_max_samples(arguments.max_samples)
    if arguments.chunks or arguments.workers or arguments.scheduler:
        require("dask.array", "dask", "--chunks")


def _check_fits(arguments: argparse.Namespace, samples: Samples, variables: list[Hashable]) -> None:
    categorical = [n for n in variables if is_categorical(samples.fields[n].variable.dtype)]
    d = len(samples.names)
    if format_of(arguments.output) == "GeoTIFF" and (d != 2 or categorical):
        cause = f"{categorical[0]!r} is not numbers" if categorical else f"this grid is {d}D"
        raise ValueError(
            f"GeoTIFF holds 2D grids of numbers, and {cause}. Write .nc or .zarr instead."
        )
    if arguments.plot and variables[0] in categorical:
        raise ValueError(f"--plot draws the first variable, and {variables[0]!r} is not numbers.")


def _outline(samples: Samples, targets: LabelledTargets) -> xr.Dataset:
    """A result with the real one's names, attributes and axes, which takes no memory."""
    stand_ins = {}
    for name, field in samples.fields.items():
        variable = field.variable
        value = np.zeros((), filled_type(variable.dtype, field.options.fill_value))
        if variable.dtype == object and variable.size and not variable.chunks:
            value[()] = variable.values.flat[0]  # only that tells whether they can be written
        stand_ins[name] = xr.Variable(targets.dims, np.broadcast_to(value, targets.shape()))
    return assemble(samples, targets, stand_ins)


def _only(grid: xr.Dataset, variables: list[Hashable]) -> xr.Dataset:
    """The variables, with their coordinates, those coordinates' bounds, and their grid mapping."""
    bounds = {attribute(coord.variable, "bounds") for coord in grid[variables].coords.values()}
    beside = [n for n, v in grid.variables.items() if n in bounds or is_mapping(v)]
    return grid[[*variables, *beside]]


def _count_filled(block: np.ndarray, fill_value: float | None) -> np.ndarray:
    filled = block == block  # false for NaN and NaT
    if block.dtype.kind in "OU":
        filled &= block != ""
    elif fill_value is not None and not is_categorical(block.dtype):
        filled &= block != fill_value
    return np.full((1,) * block.ndim, np.count_nonzero(filled))


def _filled_counts(array: Any, fill_value: float | None) -> Any:
    """Numbers that add up to how many nodes are filled. They are lazy if the array is."""
    if not hasattr(array, "dask"):
        return _count_filled(array, fill_value)
    meta = np.empty((0,) * array.ndim, int)
    return array.map_blocks(_count_filled, fill_value, chunks=(1,) * array.ndim, meta=meta)


class _Plan(NamedTuple):
    """A grid that can be written: its samples, its nodes and its variables."""

    samples: Samples
    targets: LabelledTargets
    variables: list[Hashable]


def _has_only_variables(arguments: argparse.Namespace) -> bool:
    return bool(arguments.var) or format_of(arguments.output) in TABLE_WRITERS


def _plan(arguments: argparse.Namespace, survey: Survey, samples: Samples, lazy: bool) -> _Plan:
    """Choose the variables and the nodes, and raise now if they could not be written."""
    variables = chosen_variables(samples, survey, were_named=bool(arguments.var))
    _check_fits(arguments, samples, variables)
    targets = choose_nodes(arguments, samples, lazy)
    outline = _outline(samples, targets)
    variables = [name for name in variables if name in outline.data_vars]
    if not variables:
        raise ValueError("No variable is left to write. Rename it, or choose another --var.")
    rehearse(
        _only(outline, variables) if _has_only_variables(arguments) else outline, arguments.output
    )
    return _Plan(samples, targets, variables)


def _write(arguments: argparse.Namespace, plan: _Plan, grid: xr.Dataset, stages: Stages) -> str:
    """Write the grid and any picture. Returns how many nodes are filled, in words."""
    samples, targets, variables = plan
    if _has_only_variables(arguments):
        grid = _only(grid, variables)
    names = tuple(targets.names[samples.names.index(name)] for name in samples.given_names)
    arrays = [grid[name].data for name in variables]
    drawn = picture.drawn_order(grid[variables[0]], names)
    shown = [picture.section(grid[variables[0]], drawn)] if arguments.plot else []
    extras = [*(_filled_counts(a, arguments.fill_value) for a in arrays), *(s.data for s in shown)]

    def compute(pending: Any) -> Any:
        done, *extras[:] = stages.compute([pending, *extras])
        return done

    write_result(grid, arguments.output, arguments.overwrite, compute)
    for part in shown:
        picture.draw(part.copy(data=extras[-1]), drawn, arguments.plot)
    filled = sum(int(count.sum()) for count in extras[: len(arrays)])
    total = sum(array.size for array in arrays)
    sizes = " x ".join(f"{size:,} {dim}" for dim, size in grid[variables[0]].sizes.items())
    each = f", {len(arrays)} variables" if len(arrays) > 1 else ""
    return f"{filled:,} of {total:,} nodes filled ({sizes}{each})"


def _asked_chunks(arguments: argparse.Namespace) -> Any:
    return arguments.chunks or ("auto" if arguments.workers or arguments.scheduler else None)


def _in_one_mesh(arguments: argparse.Namespace, survey: Survey, limit: MeshLimit) -> str:
    chunks = _asked_chunks(arguments)
    samples = survey.samples()
    limit.check(samples)
    plan = _plan(arguments, survey, samples, lazy=chunks is not None)
    grid = interpolate(samples, plan.targets, chunks, gradient=False)
    with (
        connected(arguments) if chunks else contextlib.nullcontext(),
        Stages("Gridding", arguments.progress) as stages,
    ):
        nodes = _write(arguments, plan, grid, stages)
    return f"{count_samples(samples)}; {nodes}"


def _in_tiles(arguments: argparse.Namespace, survey: Survey, limit: MeshLimit) -> str:
    """Raises CannotTile if the job must have one mesh."""
    options = parse_options(survey.options)
    source = chunked_samples(survey.ds, survey.names, survey.wanted, options, survey.by, limit)
    plans: list[_Plan] = []

    def find_samples(small: xr.Dataset) -> Samples:
        wanted = [name for name in survey.wanted if name in small.variables]
        return in_system(survey._replace(ds=small, wanted=wanted), arguments.crs).samples()

    def choose(samples: Samples) -> LabelledTargets:
        with contextlib.nullcontext() if plans else held_back():  # the first is a trial
            plans.append(_plan(arguments, survey, samples, lazy=True))
        return plans[-1].targets

    has_own_nodes = arguments.like or (arguments.region and (arguments.spacing or arguments.shape))
    with contextlib.ExitStack() as stack:
        scratch = Scratch(arguments.scratch)
        stack.callback(scratch.remove)  # once the workers have stopped
        stack.enter_context(connected(arguments))
        stages = stack.enter_context(Stages("Gridding", arguments.progress))
        job = TiledJob(source, find_samples, stages, scratch)
        samples, targets = job.read(TargetChoice(choose, not has_own_nodes, arguments.to_crs))
        grid = job.interpolate(samples, targets, arguments.chunks or "auto")
        nodes = _write(arguments, plans[-1], grid, stages)
    return f"{job.counts}; {nodes}"


def _grid(arguments: argparse.Namespace) -> str:
    """Read, grid and write. Returns the summary."""
    lazy = _asked_chunks(arguments) is not None
    survey = open_if_large(arguments)
    is_whole = survey is None
    survey = survey or load_survey(arguments, lazy)
    limit = MeshLimit(survey.ds, survey.names, arguments.max_samples, survey.by)
    if limit.is_exceeded:
        try:
            return _in_tiles(arguments, survey, limit)
        except CannotTile as obstacle:
            limit.fall_back(obstacle)
    if not is_whole:
        with held_back():  # it has all been said
            survey = load_survey(arguments, lazy)
    return _in_one_mesh(arguments, survey, limit)


def run(arguments: argparse.Namespace) -> None:
    """Read, grid, write, and sum up."""
    began = time.monotonic()
    _check(arguments)
    print(_grid(arguments))
    say(f"Wrote {arguments.output} in {time.monotonic() - began:.1f} s")
