"""Farin's (1990) C1 method: a cubic Bezier simplex in Sibson's weights w.

With values z, gradients g and offsets q = site - target, its triple sum over the neighbours is

    f = sum(w ((1 + w - S) (z - g . q / 2) - g . Q / 2)),   S = sum(w^2),   Q = sum(w^2 q)
"""

from ..._kernels.compiler.jit import Array, Vector
from ..._kernels.compiler.loops import loop
from ..._kernels.limits import MAX_DIMENSION
from ..._kernels.numbers.access import scratch
from . import sibson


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
    Q = scratch(w.dtype.type(0), MAX_DIMENSION)
    for t in range(len(x)):
        S = 0 * x[t, 0]  # real or complex, as x is
        for k in range(d):
            Q[k] = 0
        for e in range(indptr[t], indptr[t + 1]):
            S += w[e] * w[e]
            for k in range(d):
                Q[k] += w[e] * w[e] * (points[sites[e], k] - x[t, k])
        for e in range(indptr[t], indptr[t + 1]):
            out[e, 0] = w[e] * (1 + w[e] - S)
            for k in range(d):
                q = points[sites[e], k] - x[t, k]
                out[e, 1 + k] = -(out[e, 0] * q + w[e] * Q[k]) / 2
    return len(x)


RECIPE = sibson.RECIPE._replace(blend=_blend)
