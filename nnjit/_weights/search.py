"""Finding sites by distance: the nearest in the triangulation, and several in the k-d tree."""

import math
from collections.abc import Iterator

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous
from .._geometry.constrained import ConstrainedTriangulation
from .._geometry.sphere import GreatCircle
from .._kernels.compiler.loops import Loop
from .._kernels.location.status import TOO_FAR
from .._kernels.weights.nearest import QUARTER_TURN, find_nearest
from .block import Block
from .chunk import WeightChunk
from .sight import CANDIDATES, first_in_sight, nearest_within

_FARTHEST = 1e150  # beyond this, squared distances overflow


def reach_of(radius: float) -> float:
    """A little more than a radius, which then includes its end whatever the rounding."""
    return radius * (1 + 1e-15) + 1e-150


def most_within(block: Block, radius: float) -> int:
    """The most sites that any target has within a metric radius."""
    tree = block.whole.site_tree.tree
    points = block.metric[:, : tree.m]
    return int(tree.query_ball_point(points, reach_of(radius), return_length=True).max())


def nearest_sites(
    block: Block, k: int, radius: float = math.inf, part: slice = slice(None)
) -> tuple[Array, Array]:
    """For a part of the targets, the distances to the k nearest sites, and those sites.

    Both are (m, k), nearest first. A distance is infinite where no more lie within the radius.
    """
    tree, tree_sites = block.whole.site_tree
    ranks = np.arange(1, k + 1 + (block.left_out is not None))
    metric = np.clip(block.metric[part, : tree.m], -_FARTHEST, _FARTHEST)
    distances, found = tree.query(metric, ranks, distance_upper_bound=reach_of(radius))
    sites = tree_sites[np.minimum(found, len(tree_sites) - 1)]
    if block.left_out is not None:
        own = (sites == block.left_out.sites[part, None]) & np.isfinite(distances)
        others = np.argsort(own, axis=1, kind="stable")[:, :k]
        distances = np.take_along_axis(distances, others, 1)
        sites = np.take_along_axis(sites, others, 1)
    return distances, sites


def _nearest_by_descent(block: Block) -> tuple[Array, Array]:
    """`nearest_site` in the triangulation. A distance is infinite where the search may have stalled."""
    whole = block.whole
    sites = np.zeros(len(block), INDEX)
    squared = np.full(len(block), np.inf)
    if isinstance(whole, GreatCircle):  # which has no triangles
        return squared, sites
    left_out = np.zeros(len(block), np.int64) if block.left_out is None else block.left_out.sites
    hints = block.hints if block.left_out is None else whole.hints_for(block.metric)
    per_target = block.metric, hints, as_contiguous(left_out, np.int64), sites, squared
    with whole.workspace() as workspace:

        def call(part: slice) -> int:
            search = Loop(find_nearest, whole.tables, workspace.region, *per_target)
            return search(part.start, part.stop)

        for _ in workspace.fill_repeatedly(len(block), call):
            pass
    if whole.on_sphere:
        squared[squared > QUARTER_TURN] = np.inf
    return np.sqrt(squared), sites


def nearest_site(block: Block, outside_too: bool = True) -> tuple[Array, Array]:
    """Each target's distance to its nearest site, and that site. Without a position it is NaN.

    Among lines a target may have none, and gets site 0, infinitely far. So do those outside the hull,
    unless they are wanted too.
    """
    whole = block.whole
    if isinstance(whole, ConstrainedTriangulation):
        distances, sites = nearest_within(block, whole)
        if outside_too and len(left := np.flatnonzero(np.isinf(distances))):
            outside = block.moved(left, block.metric[left])
            candidates = nearest_sites(outside, 1 if whole.barrier_tree is None else CANDIDATES)
            distances[left], sites[left] = first_in_sight(whole, outside.metric, *candidates)
        return distances, sites
    distances, sites = _nearest_by_descent(block)
    if whole.on_sphere and len(left := np.flatnonzero(np.isinf(distances) & block.has_position)):
        found = nearest_sites(block.moved(left, block.metric[left]), 1)
        distances[left], sites[left] = (column[:, 0] for column in found)
    return distances, sites


def nearest_weights(block: Block, targets: Array, metric: Array) -> Iterator[WeightChunk]:
    """For some targets, all the weight on the site nearest to the given coordinates.

    One that has none becomes TOO_FAR.
    """
    if len(targets):
        sites = nearest_site(block.moved(targets, metric))[1]
        block.status[targets[sites == 0]] = TOO_FAR
        yield WeightChunk.of_single_sites(targets[sites > 0], sites[sites > 0], on_whole=True)
