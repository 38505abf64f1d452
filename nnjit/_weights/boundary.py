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


def _beneath_slivers(block: Block, targets: Array) -> Generator[WeightChunk, None, Array]:
    """Weigh the targets whose closest points lie on slivers, and move those. Returns the others."""
    triangulation = block.triangulation
    workspace = block.workspace
    closest = block.closest[targets]
    ghosts = block.hints[targets]
    served = np.zeros(len(targets), bool)

    def call(part: slice) -> int:
        where = block.whole.roughness, closest[part], ghosts[part]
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
    weigh = arc_weights if block.triangulation.on_sphere else hull_weights
    yield from weigh(block, block.having(NEAR_HULL), kind, False)
    if not extrapolate or not len(outside := block.having(OUTSIDE)):
        return
    if block.whole.roughness:
        for _ in weigh(block, outside, LINEAR, False):  # which finds the closest points
            yield NO_WEIGHTS
        outside = yield from _beneath_slivers(block, outside)
    yield from weigh(block, outside, kind, True)
