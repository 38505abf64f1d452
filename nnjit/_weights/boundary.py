"""Natural neighbour weights on the hull and beyond it."""

from collections.abc import Generator, Iterator

import numpy as np

from .._base.arrays import Array
from .._base.tuning import TUNING
from .._kernels.location.status import NEAR_HULL, OUTSIDE
from .._kernels.weights.beneath_slivers import weigh_beneath_slivers
from .._kernels.weights.terms import LINEAR
from .block import Block
from .chunk import NO_WEIGHTS, WeightChunk
from .hull import hull_weights
from .sphere import arc_weights


def _on_hull(block: Block, targets: Array, kind: int, extrapolate: bool) -> Iterator[WeightChunk]:
    if len(targets):
        weigh = arc_weights if block.triangulation.on_sphere else hull_weights
        yield from weigh(block, targets, kind, extrapolate)


def _spreads(block: Block, chunk: WeightChunk) -> Array:
    """For each target, the weighted mean squared distance of its sites from its closest point."""
    rows = np.repeat(np.arange(len(chunk.targets)), chunk.counts)
    sites = block.triangulation.tables.points[chunk.indices]
    offsets = block.triangulation.chords(block.closest[chunk.targets[rows]], sites)
    return np.bincount(rows, chunk.data[0] * (offsets**2).sum(axis=1), len(chunk.targets))


def _beneath_slivers(block: Block, targets: Array) -> Generator[WeightChunk, None, Array]:
    """Weigh the targets whose closest points lie on slivers, and move those. Returns the others."""
    triangulation = block.triangulation
    workspace = block.workspace
    spreads = np.zeros(len(block))
    for chunk in _on_hull(block, targets, LINEAR, extrapolate=True):
        spreads[chunk.targets] = _spreads(block, chunk)
        yield NO_WEIGHTS
    spreads = spreads[targets]
    closest = block.closest[targets]
    ghosts = block.hints[targets]
    served = np.zeros(len(targets), bool)

    def call(part: slice) -> int:
        where = block.whole.roughness, closest[part], ghosts[part], spreads[part]
        return weigh_beneath_slivers(triangulation.tables, workspace.region, *where, workspace.csr)

    most = TUNING[triangulation.d].hull_targets_per_call
    for part in workspace.fill_repeatedly(len(targets), call, most):
        latest = block.latest_chunk(targets[part])
        served[part] = latest.counts > 0
        done = targets[part][served[part]]
        sites = latest.indices.reshape(-1, triangulation.d)
        weights = latest.data[0].reshape(sites.shape)
        block.closest[done] = triangulation.weighted_means(sites, weights)
        yield WeightChunk.from_counts(done, triangulation.d, sites, weights.ravel(), on_hull=True)
    return np.asarray(targets[~served])


def boundary_weights(block: Block, kind: int, extrapolate: bool) -> Iterator[WeightChunk]:
    """Decide and weigh the targets NEAR_HULL and, with `extrapolate`, weigh those OUTSIDE."""
    yield from _on_hull(block, block.having(NEAR_HULL), kind, extrapolate=False)
    if not extrapolate or not len(outside := block.having(OUTSIDE)):
        return
    if block.whole.roughness:
        outside = yield from _beneath_slivers(block, outside)
    yield from _on_hull(block, outside, kind, extrapolate=True)
