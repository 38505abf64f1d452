"""All the weight on the nearest site."""

from ..._kernels.weights.terms import NEAREST
from ..distance import distance_weights
from ..recipe import Recipe
from ..search import nearest_weights

RECIPE = Recipe(
    lambda block, options: distance_weights(block, nearest_weights, options.extrapolates), NEAREST
)
