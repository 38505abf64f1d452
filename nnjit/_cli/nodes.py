"""The nodes that a command's arguments ask for."""

import argparse
import contextlib
import dataclasses
from pathlib import Path

from .._io.geotiff import read_raster_axes
from .._io.read import open_samples
from .._io.tables import Request
from .._io.write import FORMATS
from .._xarray.grids import grid_targets, spacing_from_density
from .._xarray.like import positions_like
from .._xarray.samples import Samples
from .._xarray.targets import LabelledTargets, read_targets
from .messages import say
from .survey import find


def _nodes_like(path: Path, samples: Samples) -> LabelledTargets:
    """The positions in another file. In the samples' own system they get the samples' names."""
    if FORMATS.get(path.suffix.lower()) == "GeoTIFF":
        opened = read_raster_axes(path)
    else:
        opened = open_samples(path, None, None, lambda _: Request(), "on use")
    with opened:
        other = opened.reset_coords()
        for name in samples.names:
            with contextlib.suppress(ValueError):
                if (match := find(name, other.variables)) != name:
                    other = other.rename({match: name})
        targets = read_targets(samples, positions_like(samples, other), other)
    pairs = zip(targets.names, samples.names, strict=True)
    renamed = {own: name for own, name in pairs if own != name}
    if targets.own_system or set(renamed.values()) & {*targets.labels.variables, *targets.dims}:
        return targets
    dims = tuple(renamed.get(dim, dim) for dim in targets.dims)
    labels = targets.labels.rename(renamed)
    return dataclasses.replace(targets, dims=dims, labels=labels, names=samples.names)


def choose_nodes(arguments: argparse.Namespace, samples: Samples, lazy: bool) -> LabelledTargets:
    """From --like, or from --spacing or --shape, or else from the samples' density."""
    if arguments.like:
        return _nodes_like(arguments.like, samples)
    spacing = arguments.spacing
    if spacing is None and arguments.shape is None:
        spacing = spacing_from_density(samples, arguments.to_crs)
        say(f"Spacing: {','.join(f'{step:g}' for step in spacing)} (--spacing chooses another)")
    spacing, shape = (
        given[0] if given and len(given) == 1 else given for given in (spacing, arguments.shape)
    )
    return grid_targets(samples, spacing, shape, arguments.region, arguments.to_crs, lazy)
