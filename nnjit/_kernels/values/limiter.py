"""Limited derivatives: estimates that are shrunk where they promise more than the values show.

Noise between close samples makes a steep slope, which would overshoot at the far neighbours. So let
r be the greatest change of a site's tangent plane at any neighbour, over ALLOWED times the range of
the values at the site and its neighbours. If r > 1, the gradient is divided by r^2. A plane has
r <= 1 / ALLOWED, and is kept. The steeper a slope, the less of it remains.

Derivatives also fade out where they explain the differences between neighbours worse than a level
surface would. They are zero if their squared misfits are twice those of that surface.
"""

import math

from ..compiler.jit import Array, Vector, hot
from ..compiler.loops import loop
from ..mesh.csr import Graph
from ..numbers.access import row, scratch
from ..numbers.vectors import dot, minus

# Both were chosen on held-out surveys: see benchmarks/accuracy.py.
ALLOWED = 2.0
_CORRECTION = 0.75


@hot
def _shrink(derivatives: Array, greatest_change: float, allowed: float) -> None:
    if greatest_change > allowed:
        for k in range(len(derivatives)):
            derivatives[k] *= (allowed / greatest_change) ** 2


@hot
def _limit(
    points: Array, axes: Vector, graph: Graph, site: int, values: Array, hermite: Array
) -> None:
    """Shrink the gradient in a site's Hermite data, and likewise any Hessian. It is for one column."""
    d = len(axes)
    low = high = values[site]
    by_slope = squared_reach = 0.0
    for other in graph.indices[graph.indptr[site] : graph.indptr[site + 1]]:
        edge = minus(row(points, other, axes), row(points, site, axes))
        low = min(low, values[other])
        high = max(high, values[other])
        change = 0.0
        for k in range(d):
            change += hermite[1 + k] * edge[k]
        by_slope = max(by_slope, abs(change))
        squared_reach = max(squared_reach, dot(edge, edge) / 4)
    _shrink(hermite[1 : 1 + d], by_slope, ALLOWED * (high - low))

    # A Hessian is tried in every direction, halfway to the farthest neighbour. A site on a survey
    # line weighs on targets that far along the line, where it has no neighbours.
    norm = 0.0
    term = 1 + d
    for k in range(d if len(hermite) > 1 + d else 0):
        for j in range(k + 1):
            norm = math.hypot(norm, hermite[term] * (1.0 if j == k else math.sqrt(2)))
            term += 1
    _shrink(hermite[1 + d :], norm * squared_reach / 2, high - low)


@loop
def limit_gradients(
    first: int, last: int, points: Array, axes: Vector, graph: Graph, rough: Array
) -> int:
    """Limit those in `rough`, which has each site's values and gradients, (sites, 1 + d, columns)."""
    for site in range(first, last):
        for column in range(rough.shape[2]):
            _limit(points, axes, graph, site, rough[:, 0, column], rough[site, :, column])
    return 4 * (last - first) * rough.shape[2]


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
    """Fill hermite[i, 1:] for sites[i], from the `rough` values and gradients of all the sites.

    A fit to the neighbours' values flattens ridges and valleys. The mean of the slopes at an edge's
    ends then misses the difference along it, and part of that misfit is fitted too. A Hessian is the
    gradient of the gradients. `weights` are those of `fit_gradients`.
    """
    d = len(axes)
    change = scratch(0.0, 3)
    for i in range(first, last):
        site = sites[i]
        for column in range(rough.shape[2]):
            for k in range(1, hermite.shape[1]):
                hermite[i, k, column] = 0.0
            edges = range(graph.indptr[site], graph.indptr[site + 1])
            unit = 1e-300  # of the differences, so that their squares do not overflow
            for e in edges:
                unit = max(unit, abs(rough[graph.indices[e], 0, column] - rough[site, 0, column]))
            misfits = differences = 0.0
            for e in edges:
                other = graph.indices[e]
                edge = minus(row(points, other, axes), row(points, site, axes))
                difference = rough[other, 0, column] - rough[site, 0, column]
                misfit = difference
                for k in range(d):
                    here = rough[site, 1 + k, column]
                    there = rough[other, 1 + k, column]
                    misfit -= (here + there) / 2 * edge[k]
                    change[k] = there - here
                misfits += (misfit / unit) ** 2
                differences += (difference / unit) ** 2
                term = 1 + d
                for k in range(d):
                    hermite[i, 1 + k, column] += weights[k, e] * (difference + _CORRECTION * misfit)
                    for j in range(k + 1 if hermite.shape[1] > 1 + d else 0):
                        both = weights[k, e] * change[j] + weights[j, e] * change[k]
                        hermite[i, term, column] += both / 2
                        term += 1
            _limit(points, axes, graph, site, rough[:, 0, column], hermite[i, :, column])
            if misfits > differences:
                for k in range(1, hermite.shape[1]):
                    hermite[i, k, column] *= max(2 - misfits / differences, 0.0)
    return 4 * (last - first) * rough.shape[2]
