"""Laplace's weights: the area of the Voronoi face between the target and a site, over their distance."""

from ..._kernels.weights.terms import LAPLACE
from ..natural import natural_weights
from ..recipe import Recipe

RECIPE = Recipe(
    lambda block, options: natural_weights(block, LAPLACE, options.extrapolates), LAPLACE
)
