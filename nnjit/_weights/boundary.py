"""Natural neighbour weights on the hull and beyond it."""

from collections.abc import Iterator

from .._kernels.location.status import NEAR_HULL, OUTSIDE
from .block import Block
from .chunk import WeightChunk
from .hull import hull_weights
from .sphere import arc_weights


def boundary_weights(block: Block, kind: int, extrapolate: bool) -> Iterator[WeightChunk]:
    """Decide and weigh the targets NEAR_HULL and, with `extrapolate`, weigh those OUTSIDE."""
    targets = block.having(NEAR_HULL, OUTSIDE) if extrapolate else block.having(NEAR_HULL)
    if len(targets):
        weigh = arc_weights if block.triangulation.on_sphere else hull_weights
        yield from weigh(block, targets, kind, extrapolate)
