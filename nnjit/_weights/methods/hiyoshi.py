"""Hiyoshi and Sugihara's C2 method: a quintic Bezier simplex in their C2 weights w.

Its five-fold sum over the neighbours collapses to a single one. For a site with the weight a, let
s = 1 - a. Over the other sites, at the offsets e from it, let

    p_r = sum(w^r),   v_r = sum(w^r e),   m_r = sum(w^r e e')

Then its value z, gradient g and Hessian H add

      z (a^5 + 5 a^4 s + 10 a^3 s^2 + a^2 (5 s^3 - 2 s p_2 - 3 p_3) + a (s^4 - s^2 p_2 - 2 s p_3 + 2 p_4))
    + g . (b_1 v_1 + b_2 v_2 + b_3 v_3 + b_4 v_4)
    + H : ((a^3 / 2 + c) v_1 v_1' - c m_2 - a (v_3 v_1' - m_4) / 3)

with the b and c below. All follow from sums about the target: P_r, V_r and M_r, in which the offsets
are q = site - target. Since the weights reproduce the target, v_1 = -q.
"""

from ..._kernels.compiler.jit import Array, Vector, u64
from ..._kernels.compiler.loops import loop
from ..._kernels.numbers.access import scratch
from ..._kernels.weights.terms import HIYOSHI, HIYOSHI_GRADIENT
from ..natural import natural_weights
from ..recipe import Recipe

_THIRD = 1 / 3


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
                q[k] = points[sites[e], k] - x[t, k]
                V2[k] += w2 * q[k]
                V3[k] += w3 * q[k]
                V4[k] += w4 * q[k]
                for j in range(k + 1):
                    M2[k, j] += w2 * (q[k] * q[j])
                    M4[k, j] += w4 * (q[k] * q[j])

        for e in range(u64(indptr[t]), u64(indptr[t + 1])):
            a = w[e]
            s = 1 - a
            a2 = a * a
            s2 = s * s
            p2 = P2 - a2
            p3 = P3 - a2 * a
            p4 = P4 - a2 * a2
            out[e, 0] = (
                a2 * a * (a2 + 5 * a * s + 10 * s2)
                + a2 * (5 * s2 * s - 2 * s * p2 - 3 * p3)
                + a * (s2 * s2 - s2 * p2 - 2 * s * p3 + 2 * p4)
            )
            third = a * _THIRD
            b1 = a2 * (a2 + 4 * a * s) + third * (7 * a * s2 + 2 * (s2 * s - p3))
            b2 = -third * s * (4 * a + 2 * s)
            b3 = -a2 - 2 * third * s
            b4 = 4 * third
            c = third * s * (a + s / 2)
            on_q = b1 + b2 * P2 + b3 * P3 + b4 * P4
            on_q_squared = a2 * a / 2 + c * (1 - P2) + third * (P4 - P3)
            for k in range(d):
                q[k] = points[sites[e], k] - x[t, k]
            for k in range(d):
                out[e, 1 + k] = b2 * V2[k] + b3 * V3[k] + b4 * V4[k] - on_q * q[k]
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
