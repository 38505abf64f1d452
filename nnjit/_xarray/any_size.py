"""Interpolating a Dataset in one mesh or, if it has too many samples for that, in tiles."""

import contextlib
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import xarray as xr

from .._base.computing import Stages, on_threads
from .._base.options import Options
from .._tiles.scratch import Scratch
from .batches import check_results_fit
from .chunked_samples import ChunkedSamples
from .grouping import parse_by
from .mesh_limit import CannotTile, MeshLimit, check_options_tile
from .operations import accessor_options, interpolate
from .sample_axes import checked_names
from .samples import Samples
from .tiled_job import TargetChoice, TiledJob


def chunked_samples(
    ds: xr.Dataset,
    names: tuple[Hashable, ...],
    wanted: Collection[Hashable],
    options: Options,
    by: Any,
    limit: MeshLimit,
) -> ChunkedSamples:
    """The samples of a job that is over its limit. Raises CannotTile before anything is read."""
    check_options_tile(options, len(names), by)
    box_size = limit.box_size(options.threads)
    return ChunkedSamples(ds, names, wanted, options, parse_by(by) == {}, box_size)


def _in_tiles(
    source: ChunkedSamples, options: Options, by: Any, choice: TargetChoice, chunks: Any
) -> xr.Dataset:
    def find_samples(small: xr.Dataset) -> Samples:
        return Samples(small, source.names, options, by)

    with contextlib.ExitStack() as stack:
        stack.enter_context(on_threads(options.threads))
        stages = stack.enter_context(Stages("Tiling", options.progress))
        scratch = Scratch()
        stack.push(lambda failure, *_: scratch.remove() if failure else None)
        job = TiledJob(source, find_samples, stages, scratch)
        samples, targets = job.read(choice)
        is_lazy = source.is_lazy or chunks is not None or targets.are_lazy
        if not is_lazy:
            check_results_fit(samples.fields, dict(zip(targets.dims, targets.shape(), strict=True)))
        result = job.interpolate(samples, targets, chunks)
        if not is_lazy:
            names = [name for name in samples.fields if name in result.data_vars]
            arrays = stages.compute([result.variables[name].data for name in names])
            for name, array in zip(names, arrays, strict=True):
                result.variables[name].data = array
            scratch.remove()
        return result


def interpolate_dataset(
    ds: xr.Dataset,
    names: Iterable[Hashable],
    given: Mapping[str, Any],
    choice: TargetChoice,
    gradient: bool = False,
) -> xr.Dataset:
    """Values or gradients at the chosen targets, under the options that an accessor was given."""
    options = accessor_options(given)
    names = checked_names(ds, names)
    by = given.get("by")
    chunks = given.get("chunks")
    limit = MeshLimit(ds, names, given.get("max_samples"), by)
    if limit.is_exceeded:
        try:
            if gradient:
                raise CannotTile("for gradients. Differentiate the grid")
            source = chunked_samples(ds, names, ds.data_vars, options, by, limit)
            return _in_tiles(source, options, by, choice, chunks)
        except CannotTile as obstacle:
            limit.fall_back(obstacle)
    samples = Samples(ds, names, options, by)
    limit.check(samples)
    return interpolate(samples, choice.choose(samples), chunks, gradient)
