"""Natural neighbour weights inside the hull."""

from collections.abc import Iterator

from .._kernels.location.status import AT_SITE, ILL_CONDITIONED, INSIDE
from .._kernels.location.walk import locate_all
from .._kernels.weights.signed_simplices import list_barycentric_parts, list_conflict_regions
from .._kernels.weights.terms import LINEAR
from .block import Block
from .chunk import WeightChunk
from .fast_path import float64_weights
from .precision import summed_weights


def locate(block: Block) -> None:
    """Give every target a status, but leave those NEAR_HULL undecided."""
    triangulation = block.triangulation
    locate_all(triangulation.tables, block.metric, block.hints, block.status, triangulation.start)


def site_weights(block: Block) -> Iterator[WeightChunk]:
    """For the targets AT_SITE, all the weight on that site."""
    targets = block.having(AT_SITE)
    if len(targets):
        sites = block.triangulation.site_at(block.hints[targets], block.metric[targets])
        yield WeightChunk.of_single_sites(targets, sites)


def interior_weights(block: Block, kind: int) -> Iterator[WeightChunk]:
    """Locate every target, and weigh those that end up INSIDE or AT_SITE."""
    yield from float64_weights(block, kind)
    yield from ill_conditioned_weights(block, kind)


def ill_conditioned_weights(block: Block, kind: int) -> Iterator[WeightChunk]:
    """Weights at the ILL_CONDITIONED targets, which become INSIDE, or NEAR_HULL with none."""
    targets = block.having(ILL_CONDITIONED)
    if len(targets):
        block.status[targets] = INSIDE
        list_simplices = list_barycentric_parts if kind == LINEAR else list_conflict_regions
        yield from summed_weights(block, targets, kind, list_simplices, try_float64=False)
