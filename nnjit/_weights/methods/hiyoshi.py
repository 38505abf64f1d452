"""Hiyoshi and Sugihara's C2 method: a quintic Bezier simplex in their C2 weights w.

Its five-fold sum over the neighbours collapses to a single one, because the weights add up to 1 and
reproduce the target. With the offsets q = site - target, sum over all the neighbours

    P_r = sum(w^r),   V_r = sum(w^r q),   M_r = sum(w^r q q')

For a site with the weight a, let c = a (1 - a^2) / 6 and

    T_1 = a (1 - P_2 - 2 P_3 + 2 P_4),   T_2 = a^2 (1 - P_3),   T_3 = a^3 (2 + P_2),   T_4 = -2 a^4

Then its value z, gradient g and Hessian H add

      z (T_1 + T_2 + T_3 + T_4)
    + g . (a (4 V_4 - (2 + a) V_3) / 3 - 4 c V_2 - (2 T_1 + T_2 + 2 T_3 + T_4) q / 3)
    + H : (((T_1 + T_3) q / 6 + 2 c V_2 + a (V_3 - 2 V_4) / 3) q' + a M_4 / 3 - c M_2)
"""

from ..._kernels.compiler.jit import Array, Vector, u64
from ..._kernels.compiler.loops import loop
from ..._kernels.numbers.access import row, scratch
from ..._kernels.weights.terms import HIYOSHI, HIYOSHI_GRADIENT
from ..natural import natural_weights
from ..recipe import Recipe

_THIRD = 1 / 3
_SIXTH = 1 / 6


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
    zero = w.dtype.type(0)  # real or complex
    q = scratch(zero, 3)
    V2 = scratch(zero, 3)
    V3 = scratch(zero, 3)
    V4 = scratch(zero, 3)
    M2 = scratch(zero, 3, 3)
    M4 = scratch(zero, 3, 3)
    beside_q = scratch(zero, 3)
    for t in range(len(x)):
        target = row(x, t, axes)
        P2 = P3 = P4 = zero
        for k in range(d):
            V2[k] = V3[k] = V4[k] = zero
            for j in range(d):
                M2[k, j] = M4[k, j] = zero
        for e in range(u64(indptr[t]), u64(indptr[t + 1])):
            w2 = w[e] * w[e]
            w3 = w2 * w[e]
            w4 = w2 * w2
            P2 += w2
            P3 += w3
            P4 += w4
            for k in range(d):
                q[k] = points[u64(sites[e]), k] - target[k]
                V2[k] += w2 * q[k]
                V3[k] += w3 * q[k]
                V4[k] += w4 * q[k]
                for j in range(k + 1):
                    M2[k, j] += w2 * (q[k] * q[j])
                    M4[k, j] += w4 * (q[k] * q[j])

        for e in range(u64(indptr[t]), u64(indptr[t + 1])):
            a = w[e]
            a2 = a * a
            T1 = a * (1 - P2 - 2 * P3 + 2 * P4)
            T2 = a2 * (1 - P3)
            T3 = a2 * a * (2 + P2)
            T4 = -2 * a2 * a2
            of_value = (T1 + T3) + (T2 + T4)
            out[e, 0] = of_value
            third = a * _THIRD
            c = a * (1 - a2) * _SIXTH
            on_q = (of_value + (T1 + T3)) * _THIRD
            on_q_squared = (T1 + T3) * _SIXTH
            for k in range(d):
                q[k] = points[u64(sites[e]), k] - target[k]
            for k in range(d):
                out[e, 1 + k] = third * (4 * V4[k] - (2 + a) * V3[k]) - 4 * c * V2[k] - on_q * q[k]
                beside_q[k] = on_q_squared * q[k] + 2 * c * V2[k] + third * (V3[k] - 2 * V4[k])
                for j in range(k + 1):
                    of_moments = third * M4[k, j] - c * M2[k, j]
                    entry = beside_q[k] * q[j] + of_moments
                    if j < k:  # H has that entry twice
                        entry += beside_q[j] * q[k] + of_moments
                    out[e, 1 + d + k * (k + 1) // 2 + j] = entry
    return len(x)


RECIPE = Recipe(
    lambda block, options: natural_weights(block, HIYOSHI, options.extrapolates),
    HIYOSHI,
    derivatives=HIYOSHI_GRADIENT,
    blend=_blend,
)
