"""The gradient of the surface that "project" and "linear" give outside the hull.

That surface follows from the natural neighbour weights at the hull's closest point. They are
piecewise linear in the target, but for a limit on a flat face that has no formula for its
derivative. So they are differenced, and all that follows from them is differentiated exactly.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._kernels.location.status import OUTSIDE
from .block import Block
from .chunk import WeightChunk
from .hermite import surface_gradient
from .recipe import recipe_of

_STEP = 2.0**-24  # of the distance to the farthest neighbour
_LEAST_ULPS = 64
_TARGETS_AT_A_TIME = 512


class _Entries(NamedTuple):
    """Weights, with the key row * site count + site for each."""

    keys: Array
    weights: Array
    block: Block


def _weights_at(block: Block, targets: Array, metric: Array, options: Options) -> _Entries:
    moved = block.moved(targets, metric)
    keys = []
    weights = []
    for chunk in recipe_of(options.method).weights(moved, options):
        rows = np.repeat(chunk.targets, chunk.counts)
        keys.append(rows * len(block.triangulation.tables.points) + chunk.indices)
        weights.append(chunk.data[0].copy())
    return _Entries(np.concatenate(keys), np.concatenate(weights), moved)


def _steps(block: Block, x: Array, here: _Entries) -> Array:
    """For each target, a step that is short beside its neighbours' distances, but not beside an ulp."""
    points = block.triangulation.tables.points
    rows, sites = np.divmod(here.keys, len(points))
    farthest = np.zeros(len(x))
    np.maximum.at(farthest, rows, np.abs(points[sites] - here.block.closest[rows]).max(axis=1))
    return np.asarray(np.maximum(_STEP * farthest, _LEAST_ULPS * np.spacing(np.abs(x).max(axis=1))))


def _one_slope(slopes: list[Array], usable: list[Array], rows: Array) -> Array:
    """From each entry's forward and backward differences, their mean.

    Where a step went inside the hull, or over a crease or a jump, it is the other side's alone.
    """
    forward, backward = (
        np.where(outside, np.bincount(rows, np.abs(slope), len(outside)), np.inf)
        for slope, outside in zip(slopes, usable, strict=True)
    )
    share = np.select([forward > 2 * backward, backward > 2 * forward], [0, 1], 0.5)[rows]
    return np.asarray(share * slopes[0] + (1 - share) * slopes[1])


def _differenced(block: Block, targets: Array, options: Options) -> WeightChunk:
    """The natural neighbour weights, and their derivatives in a further channel for each axis."""
    x = block.metric[targets]
    here = _weights_at(block, targets, x, options)
    block.closest[targets] = here.block.closest
    block.hints[targets] = here.block.hints
    steps = _steps(block, x, here)[:, None]
    around = [
        [_weights_at(block, targets, x + sign * steps * axis, options) for sign in (1, -1)]
        for axis in np.eye(x.shape[1])
    ]
    keys = np.unique(np.concatenate([here.keys, *(side.keys for pair in around for side in pair)]))
    rows, sites = np.divmod(keys, len(block.triangulation.tables.points))

    def aligned(entries: _Entries) -> Array:
        return np.bincount(np.searchsorted(keys, entries.keys), entries.weights, len(keys))

    channels = [aligned(here)]
    for k, pair in enumerate(around):
        slopes = [(aligned(side) - channels[0]) / (side.block.metric - x)[rows, k] for side in pair]
        usable = [side.block.has_status(OUTSIDE) for side in pair]
        channels.append(_one_slope(slopes, usable, rows))
    counts = np.bincount(rows, minlength=len(targets))
    return WeightChunk.from_counts(targets, counts, sites, np.array(channels), on_hull=True)


def outer_gradients(block: Block, options: Options) -> Iterator[WeightChunk]:
    """`gradient_weights` for the targets OUTSIDE."""
    outside = block.having(OUTSIDE)
    size = max(_TARGETS_AT_A_TIME >> 3 * max(block.triangulation.d - 3, 0), 1)
    for first in range(0, len(outside), size):
        chunk = _differenced(block, outside[first : first + size], options)
        yield surface_gradient(block, chunk, recipe_of(options.method).blend, options)
