"""What the methods that go by distance alone have in common: they stop at the hull too."""

from collections.abc import Callable, Iterator

from .._base.arrays import Array
from .._kernels.location.status import OUTSIDE, WITHIN_HULL
from .block import Block
from .chunk import WeightChunk
from .natural import classify

# Takes a block, some of its targets, and the metric coordinates at which to weigh them.
WeighAt = Callable[[Block, Array, Array], Iterator[WeightChunk]]


def distance_weights(block: Block, weigh_at: WeighAt, extrapolate: bool) -> Iterator[WeightChunk]:
    """Weights within the hull and, with `extrapolate`, for the targets outside it."""
    classify(block, extrapolate)
    inside = block.having(*WITHIN_HULL)
    yield from weigh_at(block, inside, block.metric[inside])
    if extrapolate:
        outside = block.having(OUTSIDE)
        for chunk in weigh_at(block, outside, block.closest[outside]):
            yield chunk._replace(on_hull=True)
