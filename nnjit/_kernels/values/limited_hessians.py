"""The Hessians that go with limited gradients.

A Hessian starts as the gradient of the gradients, shrunk as the site's own gradient was. Then a round
dome or bowl is added, to make up what the site's quadratic misses at its neighbours on average.

A site whose gradient is not trusted would stand on a broad, level terrace, and so spread its noise
farther than in Sibson's surface. Its dome is made steeper, to come nearer to Sibson's cone.
"""

import math

from ..compiler.jit import Array, Vector, hot
from ..compiler.loops import loop
from ..mesh.csr import Graph
from ..numbers.vectors import dot
from .limiter import FirstEstimates, edge_to, reach_of, share_allowed

# These were chosen on the surveys of benchmarks/accuracy.py.
_ALLOWED_CHANGE = 1.0  # in ranges, at half the reach
_STEEPEST_DOME = 3.0  # times the fitted one, where there is no trust
_HIGHEST_DOME = 2.0  # in ranges, at half the reach


@hot
def _gradient_of_gradients(
    graph: Graph, weights: Array, site: int, gradients: Array, hessian: Array
) -> float:
    """Fill the Hessian's lower triangle from `gradients`, (sites, d). Returns its Frobenius norm."""
    norm = 0.0
    term = 0
    for k in range(gradients.shape[1]):
        for j in range(k + 1):
            entry = 0.0
            for e in range(graph.indptr[site], graph.indptr[site + 1]):
                other = graph.indices[e]
                entry += weights[k, e] * (gradients[other, j] - gradients[site, j]) / 2
                entry += weights[j, e] * (gradients[other, k] - gradients[site, k]) / 2
            hessian[term] = entry
            norm = math.hypot(norm, entry if j == k else entry * math.sqrt(2))
            term += 1
    return norm


@hot
def _missing_curvature(
    points: Array, axes: Vector, graph: Graph, site: int, values: Array, derivatives: Array
) -> float:
    """What the Hessian's diagonal lacks, for the quadratic to meet the neighbours' values on average."""
    d = len(axes)
    missed = squared_lengths = 0.0
    for other in graph.indices[graph.indptr[site] : graph.indptr[site + 1]]:
        edge = edge_to(points, axes, site, other)
        squared_lengths += dot(edge, edge)
        missed += values[other] - values[site]
        term = d
        for k in range(d):
            missed -= derivatives[k] * edge[k]
            for j in range(k + 1):
                missed -= derivatives[term] * edge[k] * edge[j] * (0.5 if j == k else 1.0)
                term += 1
    return 2 * missed / squared_lengths if squared_lengths > 0 else 0.0


@loop
def fit_limited_hessians(
    first: int,
    last: int,
    points: Array,
    axes: Vector,
    graph: Graph,
    sites: Array,
    rough: FirstEstimates,
    hermite: Array,
    trust: Array,
    weights: Array,
) -> int:
    """Fill the Hessians in hermite[i] for sites[i]. It follows `refine_gradients`, on the same arrays.

    `weights` are those of `fit_gradients`.
    """
    d = len(axes)
    columns = trust.shape[1]
    for i in range(first, last):
        site = sites[i]
        reach = reach_of(graph, site, rough.longest_edges)
        # A dome that is fitted to near neighbours is stretched to the whole reach.
        flattening = (rough.longest_edges[site] / reach) ** 2 if reach > 0 else 0.0
        for column in range(columns):
            hessian = hermite[i, 1 + d :, column]
            gradients = rough.hermite[:, 1:, column]
            norm = _gradient_of_gradients(graph, weights, site, gradients, hessian)
            change = norm * (reach / 2) ** 2 / 2
            share = share_allowed(change, _ALLOWED_CHANGE * rough.ranges[site, column])
            for term in range(len(hessian)):
                hessian[term] *= share * trust[i, column]

            values = rough.hermite[:, 0, column]
            dome = _missing_curvature(points, axes, graph, site, values, hermite[i, 1:, column])
            steepening = 1 + (_STEEPEST_DOME - 1) * (1 - trust[i, column])
            dome *= flattening * steepening
            # Many near neighbours make a steep dome, which would plunge along a lone long edge.
            height = abs(dome) * (reach / 2) ** 2 / 2
            highest = _HIGHEST_DOME * rough.ranges[site, column]
            if height > highest:
                dome *= highest / height
            for k in range(d):
                hessian[k * (k + 1) // 2 + k] += dome
    return 16 * (last - first) * columns
