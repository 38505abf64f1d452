"""The weights that give values: any method, under any rule for outside the hull."""

from collections.abc import Iterator

from .._base.options import Options
from .._kernels.location.status import OUTSIDE
from .block import Block
from .chunk import WeightChunk
from .exclusions import exclusions_applied
from .hermite import surface
from .recipe import recipe_of
from .search import nearest_weights


def value_weights(whole: Block, options: Options) -> Iterator[WeightChunk]:
    """Weights for each target that has a value. Afterwards, the statuses say which have none."""
    recipe = recipe_of(options.method)
    with exclusions_applied(whole, options) as block:
        for chunk in recipe.weights(block, options):
            yield surface(block, chunk, recipe.blend, options)
        if options.outside == "nearest":
            outside = block.having(OUTSIDE)
            yield from nearest_weights(block, outside, block.metric[outside])
