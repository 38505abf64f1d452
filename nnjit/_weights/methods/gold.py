"""Gold's (1989) method: Sibson's weights w eased by 3w^2 - 2w^3, and normalised again."""

from ..._kernels.compiler.jit import Array, Vector
from ..._kernels.compiler.loops import loop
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
    for t in range(len(x)):
        total = 0 * x[t, 0]  # real or complex, as x is
        for e in range(indptr[t], indptr[t + 1]):
            out[e, 0] = w[e] * w[e] * (3 - 2 * w[e])
            total += out[e, 0]
        for e in range(indptr[t], indptr[t + 1]):
            out[e, 0] /= total
    return len(x)


RECIPE = sibson.RECIPE._replace(blend=_blend)
