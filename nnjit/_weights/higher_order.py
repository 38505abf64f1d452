"""Sibson weights of a higher order, in flat space."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._kernels.location.status import AT_SITE, ILL_CONDITIONED, INSIDE
from .._kernels.location.walk import HULL_TOLERANCE
from .._kernels.weights.higher_order import list_higher_order
from .._kernels.weights.terms import SIBSON
from .block import Block
from .boundary import boundary_weights
from .chunk import WeightChunk
from .interior import interior_weights, locate
from .precision import summed_weights


@functools.cache
def _factors(d: int, order: int, combine: bool) -> Array:
    """What multiplies the partial volumes of a simplex, as `list_higher_order` takes it.

    In the region of order k, a simplex of depth i counts (-1)^(k-1-i) C(d-1, k-1-i) times. One with
    the target as a corner is new, and takes that. One whose circumsphere holds the target gets one
    deeper, and takes the difference. With `combine`, orders 1 to k are added up.
    """

    def factor(k: int, depth: int) -> int:
        return int((-1) ** (k - 1 - depth)) * math.comb(d - 1, k - 1 - depth) if depth < k else 0

    single = np.zeros((order + 1, 2, order), np.int64)
    for k in range(1, order + 1):
        for depth in range(k):
            single[k, :, depth] = factor(k, depth), factor(k, depth) - factor(k, depth + 1)
    return single.cumsum(axis=0) if combine else single


def _beside_sites(block: Block, at_site: Array) -> Block:
    """The located block with some targets moved by a few ulps along the first axis.

    The weights jump at a site, and this gives their limit from that side.
    """
    metric = block.metric.copy()
    metric[at_site, 0] += HULL_TOLERANCE * block.triangulation.tables.max_abs_coord[0]
    moved = block.moved(np.arange(len(block)), metric)
    locate(moved)
    return moved


def higher_order_weights(block: Block, options: Options) -> Iterator[WeightChunk]:
    """`natural_weights` for options.order. Where even order 1 is unbounded, it is plain Sibson."""
    factors = _factors(block.triangulation.d, options.order, options.combine)

    def list_simplices(*arguments: object) -> int:
        own = block.triangulation.graph, block.workspace.candidates, factors
        return list_higher_order(*own, *arguments)  # type: ignore[arg-type]

    locate(block)
    at_site = block.having(AT_SITE)
    moved = _beside_sites(block, at_site) if len(at_site) else block
    yield from summed_weights(moved, moved.having(INSIDE), SIBSON, list_simplices)
    block.status = moved.status
    block.hints = moved.hints
    block.status[at_site[block.status[at_site] != INSIDE]] = ILL_CONDITIONED

    unbounded = block.having(ILL_CONDITIONED, AT_SITE)
    if len(unbounded):
        rest = block.moved(unbounded, block.metric[unbounded])
        for chunk in interior_weights(rest, SIBSON):
            yield chunk.renumbered(unbounded)
        block.status[unbounded] = rest.status
        block.hints[unbounded] = rest.hints
    yield from boundary_weights(block, SIBSON, options.extrapolates)
