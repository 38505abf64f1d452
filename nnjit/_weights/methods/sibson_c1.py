"""Sibson's (1981) C1 method: a blend of his plain interpolant and the sites' tangent planes.

    f = (alpha * sum(w z) + beta * xi) / (alpha + beta)

Here w are Sibson's weights, z the values and r the distances from the target. xi averages the
tangent planes with the weights w / r, alpha = sum(w r) / sum(w / r) and beta = sum(w r^2).
"""

import numpy as np

from ..._kernels.compiler.jit import Array, Vector
from ..._kernels.compiler.loops import loop
from . import sibson

# With this much of the weight, a site's tangent plane is the surface, to second order. The other
# weights are then too small to be known relatively, as their ratios in the blend would need.
_NEARLY_ALL = 1 - 1e-9


@loop
def _blend(
    first: int,
    last: int,
    indptr: Array,
    sites: Array,
    w: Array,
    points: Array,
    axes: Vector,
    targets: Array,
    out: Array,
) -> int:
    x = targets[first:last]
    d = len(axes)
    for t in range(len(x)):
        if indptr[t] == indptr[t + 1]:
            continue
        zero = 0 * x[t, 0]  # real or complex, as x is
        sum_over_r = sum_times_r = beta = zero
        beside_site = False
        for e in range(indptr[t], indptr[t + 1]):
            r_squared = zero + 1e-300  # so that a target at a site gives it all the weight
            for k in range(d):
                out[e, 1 + k] = x[t, k] - points[sites[e], k]
                r_squared += out[e, 1 + k] * out[e, 1 + k]
            r = np.sqrt(r_squared)
            out[e, 0] = w[e] / r
            sum_over_r += w[e] / r
            sum_times_r += w[e] * r
            beta += w[e] * r_squared
            beside_site |= w[e].real > _NEARLY_ALL
        alpha = sum_times_r / sum_over_r
        part_of_xi = zero + 1 if beside_site else beta / (alpha + beta)
        for e in range(indptr[t], indptr[t + 1]):
            weight_in_xi = out[e, 0] / sum_over_r
            if beside_site:
                weight_in_xi = zero + (w[e].real > _NEARLY_ALL)
            out[e, 0] = (1 - part_of_xi) * w[e] + part_of_xi * weight_in_xi
            for k in range(d):
                out[e, 1 + k] *= part_of_xi * weight_in_xi
    return len(x)


RECIPE = sibson.RECIPE._replace(blend=_blend)
