"""Limited derivatives: estimates that are shrunk where they promise more than the values show.

Noise between close samples makes a steep slope, which would overshoot at the far neighbours. So the
changes that a site's derivatives would make are compared with the range of the values at the site
and its neighbours. Where a change is r times what is allowed, the derivatives are divided by r^2.
The steeper a slope is, the less of it remains. No rule touches a plane.
"""

import math

from ..compiler.jit import Array, Vector, hot
from ..compiler.loops import loop
from ..mesh.csr import Graph
from ..numbers.access import row, scratch
from ..numbers.vectors import dot, minus
from .gradients import NEAR

# The changes that are allowed, in ranges. They were chosen on the surveys of benchmarks/accuracy.py.
_AT_A_NEIGHBOUR = 3.0  # by the tangent plane
# A site on a survey line weighs on targets far along the line, where it has no neighbours. So these
# two hold in every direction.
_BY_DOUBTFUL_SLOPE = 0.7  # by the gradient times its misfit, as far as the farthest neighbour
_BY_CURVATURE = 1.0  # by the Hessian, half as far
# The quintic, which takes Hessians, follows a site's slope farther than the other blends do.
_QUINTIC_SLOPE_LOSS = 0.25  # the share of the gradient that it gives up at a misfit of 1


@hot
def _kept(change: float, allowed: float) -> float:
    """How much remains of derivatives that would make this change."""
    return (allowed / change) ** 2 if change > allowed else 1.0


@hot
def _longest_edge(points: Array, axes: Vector, graph: Graph, site: int) -> float:
    squared_length = 0.0
    for other in graph.indices[graph.indptr[site] : graph.indptr[site + 1]]:
        edge = minus(row(points, other, axes), row(points, site, axes))
        squared_length = max(squared_length, dot(edge, edge))
    return math.sqrt(squared_length)


@hot
def _changes(
    points: Array, axes: Vector, graph: Graph, site: int, values: Array, gradient: Array
) -> tuple[float, float]:
    """The range of the values at a site and its neighbours, and the gradient's greatest change there."""
    low = high = values[site]
    greatest_change = 0.0
    for other in graph.indices[graph.indptr[site] : graph.indptr[site + 1]]:
        edge = minus(row(points, other, axes), row(points, site, axes))
        low = min(low, values[other])
        high = max(high, values[other])
        change = 0.0
        for k in range(len(axes)):
            change += gradient[k] * edge[k]
        greatest_change = max(greatest_change, abs(change))
    return high - low, greatest_change


@loop
def limit_gradients(
    first: int, last: int, points: Array, axes: Vector, graph: Graph, rough: Array
) -> int:
    """Limit those in `rough`, which has each site's values and gradients, (sites, 1 + d, columns)."""
    for site in range(first, last):
        for column in range(rough.shape[2]):
            gradient = rough[site, 1:, column]
            spread, change = _changes(points, axes, graph, site, rough[:, 0, column], gradient)
            kept = _kept(change, _AT_A_NEIGHBOUR * spread)
            for k in range(len(axes)):
                gradient[k] *= kept
    return 4 * (last - first) * rough.shape[2]


@hot
def _refit(
    points: Array, axes: Vector, graph: Graph, weights: Array, site: int, rough: Array, out: Array
) -> float:
    """Fill `out` with a site's gradient and any Hessian, from one column of `rough`. Returns the misfit.

    A fit to the neighbours' values flattens ridges and valleys. The mean of the slopes at an edge's
    ends then misses the slope of the edge, and what it misses is fitted too. The misfit is the RMS of
    that, over the RMS of the edges' slopes. A Hessian is the gradient of the gradients.
    """
    d = len(axes)
    bend = scratch(0.0, 3)
    for k in range(len(out)):
        out[k] = 0.0
    near = NEAR * _longest_edge(points, axes, graph, site)
    missed_slopes = slopes = 0.0
    for e in range(graph.indptr[site], graph.indptr[site + 1]):
        other = graph.indices[e]
        edge = minus(row(points, other, axes), row(points, site, axes))
        difference = missed = rough[other, 0] - rough[site, 0]
        for k in range(d):
            missed -= (rough[site, 1 + k] + rough[other, 1 + k]) / 2 * edge[k]
            bend[k] = rough[other, 1 + k] - rough[site, 1 + k]
        length = math.sqrt(dot(edge, edge) + near**2)
        missed_slopes = math.hypot(missed_slopes, missed / length)
        slopes = math.hypot(slopes, difference / length)
        term = d
        for k in range(d):
            out[k] += weights[k, e] * (difference + missed)
            for j in range(k + 1 if len(out) > d else 0):
                out[term] += (weights[k, e] * bend[j] + weights[j, e] * bend[k]) / 2
                term += 1
    return missed_slopes / slopes if slopes > 0 else 0.0


@hot
def _norms(derivatives: Array, d: int) -> tuple[float, float]:
    """Those of a gradient, and of any Hessian's lower triangle that follows it."""
    slope = curvature = 0.0
    term = d
    for k in range(d):
        slope = math.hypot(slope, derivatives[k])
        for j in range(k + 1 if len(derivatives) > d else 0):
            curvature = math.hypot(curvature, derivatives[term] * (1 if j == k else math.sqrt(2)))
            term += 1
    return slope, curvature


@loop
def refine_derivatives(
    first: int,
    last: int,
    points: Array,
    axes: Vector,
    graph: Graph,
    weights: Array,
    sites: Array,
    rough: Array,
    hermite: Array,
) -> int:
    """Fill hermite[i, 1:] for sites[i], after `limit_gradients`. `weights` are those of `fit_gradients`."""
    d = len(axes)
    for i in range(first, last):
        reach = _longest_edge(points, axes, graph, sites[i])
        for column in range(rough.shape[2]):
            own = hermite[i, 1:, column]
            misfit = _refit(points, axes, graph, weights, sites[i], rough[:, :, column], own)
            spread, change = _changes(points, axes, graph, sites[i], rough[:, 0, column], own)
            slope, curvature = _norms(own, d)
            doubt = min(misfit, 1.0)
            kept = min(
                _kept(change, _AT_A_NEIGHBOUR * spread),
                _kept(slope * doubt * reach, _BY_DOUBTFUL_SLOPE * spread),
            )
            kept *= min(max(2 - misfit**2, 0.0), 1.0)  # beyond 1, a level surface fits better
            curvature_kept = _kept(curvature * (reach / 2) ** 2 / 2, _BY_CURVATURE * spread)
            if len(own) > d:
                kept *= 1 - _QUINTIC_SLOPE_LOSS * doubt
                curvature_kept *= 1 - doubt
            for k in range(len(own)):
                own[k] *= kept if k < d else kept * curvature_kept
    return 16 * (last - first) * rough.shape[2]
