"""The weights that give values: any method, under any rule for outside the hull."""

from collections.abc import Iterator

from .._base.options import Options
from .._kernels.location.status import OUTSIDE
from .block import Block
from .chunk import WeightChunk
from .exclusions import exclusions_applied
from .hermite import blended, linearly_extrapolated
from .recipe import recipe_of
from .search import nearest_weights


def value_weights(whole: Block, options: Options) -> Iterator[WeightChunk]:
    """Weights for each target that has a value. Afterwards, the statuses say which have none."""
    recipe = recipe_of(options.method)
    with exclusions_applied(whole, options) as block:
        for unblended in recipe.weights(block, options):
            chunk = unblended
            if recipe.blend is not None:
                chunk = blended(block, unblended, recipe.blend, options)
            if unblended.on_hull and options.outside == "linear":
                chunk = linearly_extrapolated(block, chunk, unblended)
            yield chunk
        if options.outside == "nearest":
            outside = block.having(OUTSIDE)
            yield from nearest_weights(block, outside, block.metric[outside])
