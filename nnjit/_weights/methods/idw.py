"""Inverse distance: weights 1 / distance^power, on the k nearest sites within a radius."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Array
from ..._base.options import Options
from ..._kernels.location.status import TOO_FAR
from ..block import Block
from ..chunk import WeightChunk
from ..distance import distance_weights
from ..recipe import Recipe
from ..search import most_within, nearest_sites

_DEFAULT_K = 12
_DEFAULT_POWER = 2
_NEIGHBOURS_PER_CALL = 2**18


def _inverse_distance(
    options: Options, block: Block, targets: Array, metric: Array
) -> Iterator[WeightChunk]:
    """Weigh some targets at the given coordinates. One with no site in reach becomes TOO_FAR."""
    if not len(targets):
        return
    moved = block.moved(targets, metric)
    power = _DEFAULT_POWER if options.power is None else options.power
    if options.radius is None:
        radius = math.inf
        k = options.k or _DEFAULT_K
    else:
        radius = block.transform.metric_length(options.radius)
        k = options.k or most_within(moved, radius)
    k = max(min(k, len(block.whole.sites)), 1)
    step = 1 + _NEIGHBOURS_PER_CALL // k
    for first in range(0, len(targets), step):
        part = slice(first, first + step)
        distances, sites = nearest_sites(moved, k, radius, part)
        found = np.isfinite(distances)
        distances = block.whole.path_lengths(moved.metric[part], sites, distances)
        # Dividing by the least keeps high powers from overflowing.
        least = distances.min(axis=1, keepdims=True)
        with np.errstate(invalid="ignore"):
            weights = np.where(least > 0, (least / distances) ** power, distances == 0)
            weights = np.where(found, weights, 0)
            weights /= weights.sum(axis=1, keepdims=True)
        block.status[targets[part][~found[:, 0]]] = TOO_FAR
        yield WeightChunk.from_counts(
            targets[part], found.sum(axis=1), sites[found], weights[found], on_whole=True
        )


def _weights(block: Block, options: Options) -> Iterator[WeightChunk]:
    weigh_at = functools.partial(_inverse_distance, options)
    return distance_weights(block, weigh_at, options.extrapolates)


RECIPE = Recipe(_weights)
