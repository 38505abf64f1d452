"""The stages of natural neighbour weights in flat space. `natural.Space` says what each does."""

from collections.abc import Iterator

from .._kernels.location.status import ILL_CONDITIONED, INSIDE, NEAR_HULL, OUTSIDE, WITHIN_HULL
from .._kernels.location.walk import locate_all
from .._kernels.weights.signed_simplices import list_barycentric_parts, list_conflict_regions
from .._kernels.weights.terms import LINEAR
from .block import Block
from .chunk import WeightChunk
from .fast_path import float64_weights
from .precision import hull_weights, summed_weights


def locate(block: Block) -> None:
    """Walk to every target."""
    triangulation = block.triangulation
    locate_all(triangulation.tables, block.points, block.hints, block.status, triangulation.start)


def interior(block: Block, kind: int) -> Iterator[WeightChunk]:
    """The fast path, then more digits for the targets that need them."""
    if kind == LINEAR:
        locate(block)
        yield from summed_weights(block, block.having(*WITHIN_HULL), kind, list_barycentric_parts)
    else:
        yield from float64_weights(block, kind)
        yield from ill_conditioned(block, kind)


def ill_conditioned(block: Block, kind: int) -> Iterator[WeightChunk]:
    """Weights at the ILL_CONDITIONED targets, which become INSIDE, or NEAR_HULL with none."""
    targets = block.having(ILL_CONDITIONED)
    if len(targets):
        block.status[targets] = INSIDE
        yield from summed_weights(block, targets, kind, list_conflict_regions, try_float64=False)


def boundary(block: Block, kind: int, extrapolate: bool) -> Iterator[WeightChunk]:
    """The limit from inside, at the closest point of the hull."""
    targets = block.having(NEAR_HULL, OUTSIDE) if extrapolate else block.having(NEAR_HULL)
    yield from hull_weights(block, targets, kind, extrapolate)
