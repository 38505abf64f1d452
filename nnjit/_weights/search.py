"""Finding sites by distance, in the k-d tree."""

import math
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .block import Block
from .chunk import WeightChunk

_FARTHEST = 1e150  # beyond this, squared distances overflow
_INCLUSIVE = 1 + 1e-15  # a radius includes its end, whatever the rounding


def most_within(block: Block, radius: float) -> int:
    """The most sites that any target has within a metric radius."""
    tree = block.whole.site_tree.tree
    points = block.metric[:, : tree.m]
    return int(tree.query_ball_point(points, radius * _INCLUSIVE, return_length=True).max())


def nearest_sites(
    block: Block, k: int, radius: float = math.inf, part: slice = slice(None)
) -> tuple[Array, Array]:
    """For a part of the targets, the distances to the k nearest sites, and those sites.

    Both are (m, k), nearest first. A distance is infinite where no more lie within the radius.
    """
    tree, tree_sites = block.whole.site_tree
    ranks = np.arange(1, k + 1 + (block.left_out is not None))
    metric = np.clip(block.metric[part, : tree.m], -_FARTHEST, _FARTHEST)
    distances, found = tree.query(metric, ranks, distance_upper_bound=radius * _INCLUSIVE + 1e-150)
    sites = tree_sites[np.minimum(found, len(tree_sites) - 1)]
    if block.left_out is not None:
        own = (sites == block.left_out.sites[part, None]) & np.isfinite(distances)
        others = np.argsort(own, axis=1, kind="stable")[:, :k]
        distances = np.take_along_axis(distances, others, 1)
        sites = np.take_along_axis(sites, others, 1)
    return distances, sites


def nearest_weights(block: Block, targets: Array, metric: Array) -> Iterator[WeightChunk]:
    """For some targets, all the weight on the site nearest to the given coordinates."""
    if len(targets):
        sites = nearest_sites(block.moved(targets, metric), 1)[1]
        yield WeightChunk.of_single_sites(targets, sites, from_tree=True)
