"""Natural neighbour weights in any space: inside the hull, then on it and beyond it."""

from collections.abc import Iterator

from .._geometry.sphere import GreatCircle
from .._kernels.weights.terms import LINEAR
from .block import Block, for_status_only
from .boundary import boundary_weights
from .chunk import WeightChunk
from .great_circle import great_circle_weights
from .interior import interior_weights, locate


def classify(block: Block, extrapolate: bool = False) -> None:
    """Settle every target's status and, with `extrapolate`, the closest points of those outside."""
    if isinstance(block.triangulation, GreatCircle):
        for_status_only(great_circle_weights(block, block.triangulation, extrapolate))
    else:
        locate(block)
        for_status_only(boundary_weights(block, LINEAR, extrapolate))


def natural_weights(block: Block, kind: int, extrapolate: bool) -> Iterator[WeightChunk]:
    """Weights of one kind within the hull and, with `extrapolate`, for the targets outside it."""
    if isinstance(block.triangulation, GreatCircle):
        yield from great_circle_weights(block, block.triangulation, extrapolate)
    else:
        yield from interior_weights(block, kind)
        yield from boundary_weights(block, kind, extrapolate)
