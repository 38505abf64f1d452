"""The nodes that a command's arguments ask for."""

import argparse
import dataclasses
from collections.abc import Hashable
from pathlib import Path

import xarray as xr

from .._io.geotiff import read_raster_axes
from .._io.names import matching, unused_name
from .._io.read import open_samples
from .._io.request import Reading
from .._io.write import FORMATS, TABLE_WRITERS, format_of
from .._xarray.grids import grid_targets, spacing_from_density
from .._xarray.like import positions_like
from .._xarray.samples import Samples
from .._xarray.targets import LabelledTargets, read_targets
from .messages import say
from .survey import by_own_names


def _renamed(targets: LabelledTargets, names: dict[Hashable, Hashable]) -> LabelledTargets:
    if set(names.values()) & {*targets.labels.variables, *targets.dims}:
        return targets
    return dataclasses.replace(
        targets,
        dims=tuple(names.get(dim, dim) for dim in targets.dims),
        labels=targets.labels.rename(names),
        names=tuple(names.get(name, name) for name in targets.names),
    )


def _columns_as_labels(table: xr.Dataset, samples: Samples) -> xr.Dataset:
    """The table with its columns as coordinates, which come along beside the results."""
    clashing = [name for name in table.variables if name in samples.fields]
    table = table.rename(
        {name: unused_name(f"{name}_target", table.variables) for name in clashing}
    )
    return table.set_coords(list(table.data_vars))


def _nodes_like(path: Path, samples: Samples, for_table: bool) -> LabelledTargets:
    """The positions in another file. For a grid in the samples' system they get the samples' names."""
    if FORMATS.get(path.suffix.lower()) == "GeoTIFF":
        opened = read_raster_axes(path)
    else:
        opened = open_samples([path], Reading(lenient=True, loading="on use"))
    with opened:
        other = opened.reset_coords()
        if for_table and len(other.dims) == 1:
            other = _columns_as_labels(other, samples)
        spellings: dict[Hashable, Hashable] = {}
        for name in samples.names:
            if len(matches := matching(name, other.variables)) == 1 and matches[0] != name:
                spellings[name] = matches[0]
        other = other.rename({own: name for name, own in spellings.items()})
        targets = read_targets(samples, positions_like(samples, other), other)
    if for_table:
        return _renamed(targets, {n: own for n, own in spellings.items() if n in targets.labels})
    if targets.own_system:
        return targets
    pairs = zip(targets.names, samples.names, strict=True)
    return _renamed(targets, {own: name for own, name in pairs if own != name})


def choose_nodes(arguments: argparse.Namespace, samples: Samples, lazy: bool) -> LabelledTargets:
    """From --like, or from --spacing or --shape, or else from the samples' density."""
    if arguments.like:
        return _nodes_like(arguments.like, samples, format_of(arguments.output) in TABLE_WRITERS)
    spacing = arguments.spacing
    shape = arguments.shape
    if spacing is None and shape is None:
        spacing = spacing_from_density(samples, arguments.to_crs)
        say(f"Spacing: {','.join(f'{step:g}' for step in spacing)} (--spacing chooses another)")
    if arguments.to_crs is None:
        spacing = by_own_names(spacing, samples.names)
    if shape and len(shape) == 1:
        shape = shape[0]
    region = arguments.region
    return grid_targets(samples, spacing, shape, region, arguments.to_crs, arguments.align, lazy)
