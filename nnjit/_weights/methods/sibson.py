"""Sibson's weights: the volume that the target's Voronoi cell takes from each site's."""

from collections.abc import Iterator

from ..._base.options import Options
from ..._kernels.weights.terms import SIBSON, SIBSON_GRADIENT
from ..block import Block
from ..chunk import WeightChunk
from ..higher_order import higher_order_weights
from ..natural import natural_weights
from ..recipe import Recipe


def _weights(block: Block, options: Options) -> Iterator[WeightChunk]:
    if options.order > 1:
        return higher_order_weights(block, options)
    return natural_weights(block, SIBSON, options.extrapolates)


RECIPE = Recipe(_weights, SIBSON, derivatives=SIBSON_GRADIENT)
