"""Where the targets of a tiled job are, and how many of them make a tile."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._geometry.positions import as_numbers
from .._tiles.rectangles import is_in_box
from .._tiles.sketch import Sketch
from .dask_graph import Chunks, choose_tiles
from .decoding import extremes
from .samples import Samples
from .targets import LabelledTargets

_FEWEST_NODES = 16  # along a tile's side
_MOST_VALUES = 2**22  # in a tile
_BINS = 32  # along each axis, to tell the samples' usual density
# Where boxes cannot be cut to fit the tiles, one that two tiles share is meshed for each.
_WIDER_IF_ASKEW = 3


def _own_axes(targets: LabelledTargets) -> list[int] | None:
    """If the targets are a grid in memory, the dimension that each position runs along."""
    coords = targets.coords()
    axes = [np.flatnonzero(np.array(coord.shape) > 1).tolist() for coord in coords]
    if sorted(axes) != [[0], [1]] or any(hasattr(coord, "dask") for coord in coords):
        return None
    return [axis for (axis,) in axes]


def _bounds(coords: tuple[Array, ...]) -> Array:
    numbers = (as_numbers(coord, "Targets")[0] for coord in coords)
    return np.transpose([extremes(own[np.isfinite(own)]) for own in numbers])


def region_of(targets: LabelledTargets, samples: Samples) -> Array | None:
    """The rectangle around the targets in the samples' coordinates, unless that is costly to find."""
    coords = targets.coords()
    if any(hasattr(coord, "dask") for coord in coords):
        return None
    if targets.conversion.reprojection and _own_axes(targets):
        # The outline of a grid maps to the outline of its image, unless that holds a pole.
        x, y = (np.ravel(coord) for coord in coords)
        xs = np.concatenate([np.tile(x, 2), np.repeat(extremes(x), len(y))])
        ys = np.concatenate([np.repeat(extremes(y), len(x)), np.tile(y, 2)])
        coords = targets.conversion((xs, ys))
        is_on_globe = samples.system is not None and samples.system.crs.is_geographic
        if not np.isfinite(coords).all() or (is_on_globe and np.ptp(coords, axis=1).max() > 180):
            return None
    else:
        coords = targets.conversion(coords)
    region = _bounds(coords)
    return region if np.isfinite(region).all() else None


def _nodes_per_box(targets: LabelledTargets, region: Array, sketch: Sketch, box_size: int) -> float:
    """How many targets a box has, where the samples are as dense as most of them are."""
    inside = is_in_box(sketch.table.points, region)
    if not inside.any():
        return math.inf
    fractions = (sketch.table.points[inside] - region[0]) / (region[1] - region[0])
    bins = min(_BINS, math.isqrt(len(fractions) // 32) + 1)
    cells = np.ravel_multi_index((fractions.T * bins).astype(np.intp), (bins, bins), mode="clip")
    counts = np.sort(np.bincount(cells, sketch.counts[inside]))
    usual = counts[np.searchsorted(counts.cumsum(), counts.sum() / 2)]
    return float(math.prod(targets.shape()) / bins**2 * box_size / usual)


def choose_sizes(
    targets: LabelledTargets,
    samples: Samples,
    asked: Mapping[Hashable, Any],
    sketch: Sketch,
    box_size: int,
) -> Chunks:
    """The tiles: as asked, or else for a grid squares that have about a box of samples."""
    coords = targets.coords()
    sizes = dict(asked)
    if len(targets.dims) == 2 and not any(hasattr(coord, "dask") for coord in coords):
        region = region_of(targets, samples)
        nodes = _nodes_per_box(
            targets, sketch.bounds if region is None else region, sketch, box_size
        )
        if targets.conversion.reprojection or not _own_axes(targets):
            nodes *= _WIDER_IF_ASKEW**2
        slices = sum(math.prod(values.shape[1:]) for values in sketch.table.values)
        nodes = max(min(nodes, _MOST_VALUES / max(slices, 1)), _FEWEST_NODES**2)
        side = 2 ** int(math.log2(nodes) / 2)
        sizes |= {dim: side for dim in targets.dims if asked.get(dim, "auto") == "auto"}
    return choose_tiles(targets.dims, targets.shape(), coords, sizes)


def tile_edges(targets: LabelledTargets, tiles: Chunks) -> list[Array]:
    """For each position, the coordinates at which a grid's tiles meet, if they run along it."""
    axes = _own_axes(targets)
    if axes is None or targets.conversion.reprojection:
        return [np.empty(0), np.empty(0)]
    edges = []
    for coord, axis in zip(targets.conversion(targets.coords()), axes, strict=True):
        nodes = as_numbers(coord, "Targets")[0].ravel()
        firsts = np.cumsum(tiles[axis])[:-1]
        edges.append(nodes[firsts - 1] / 2 + nodes[firsts] / 2)
    return edges
