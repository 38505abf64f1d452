"""Linear weights: the target's barycentric coordinates in the simplex that holds it."""

from ..._kernels.weights.terms import LINEAR
from ..natural import natural_weights
from ..recipe import Recipe

RECIPE = Recipe(lambda block, options: natural_weights(block, LINEAR, options.extrapolates), LINEAR)
