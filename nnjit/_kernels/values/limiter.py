"""Limited gradients: estimates that are shrunk where they promise more than the values show.

Noise between close samples makes a steep slope, which would overshoot at the far neighbours. A site's
range is that of the values at it and its neighbours. The share of its gradient that remains is

    trust = min(1, 3 range / change)^2 / (1 + (doubt / 0.8)^3)
    doubt = error of the slope * reach / mean range of the neighbours

The change is the greatest that the gradient makes at a neighbour. A plane is trusted wholly.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, hot
from ..compiler.loops import loop
from ..mesh.csr import Graph
from ..numbers.access import row, scratch
from ..numbers.cholesky import factorise, solve_lower, solve_upper
from ..numbers.vectors import dot, minus
from .gradients import NEAR

# These were chosen on the surveys of benchmarks/accuracy.py.
_ALLOWED_CHANGE = 3.0  # in ranges
_HALVING_DOUBT = 0.8
_STEP = 1.5  # times the fitted correction
_DAMPING = 0.02  # of the stiffness's trace. It steadies the correction across a survey line


class FirstEstimates(NamedTuple):
    """What each site's own neighbours tell of it."""

    hermite: Array  # (sites, 1 + d, columns): its values, and then its gradients
    ranges: Array  # (sites, columns)
    longest_edges: Array  # (sites,)


@hot
def share_allowed(change: float, allowed: float) -> float:
    """How much remains of derivatives that would make this change. The steeper, the less."""
    return (allowed / change) ** 2 if change > allowed else 1.0


@hot
def edge_to(points: Array, axes: Vector, site: int, other: int) -> Vector:
    """The offset of another site from this one."""
    return minus(row(points, other, axes), row(points, site, axes))


@hot
def _neighbours_mean(graph: Graph, site: int, quantity: Array) -> float:
    neighbours = graph.indices[graph.indptr[site] : graph.indptr[site + 1]]
    mean = 0.0
    for other in neighbours:
        mean += quantity[other] / len(neighbours)
    return mean


@hot
def reach_of(graph: Graph, site: int, longest_edges: Array) -> float:
    """How far a site's derivatives are taken to act, in any direction.

    A site on a survey line weighs on targets far along the line, where it has no neighbours. It weighs
    on the gap between lines too, even if only its neighbours have edges across that gap.
    """
    return max(longest_edges[site], _neighbours_mean(graph, site, longest_edges))


@hot
def _greatest_change(
    points: Array, axes: Vector, graph: Graph, site: int, gradient: Array
) -> float:
    greatest = 0.0
    for other in graph.indices[graph.indptr[site] : graph.indptr[site + 1]]:
        edge = edge_to(points, axes, site, other)
        change = 0.0
        for k in range(len(axes)):
            change += gradient[k] * edge[k]
        greatest = max(greatest, abs(change))
    return greatest


@loop
def limit_gradients(
    first: int, last: int, points: Array, axes: Vector, graph: Graph, rough: FirstEstimates
) -> int:
    """Fill in the ranges and longest edges, and shrink the gradients that change by too much."""
    columns = rough.ranges.shape[1]
    for site in range(first, last):
        neighbours = graph.indices[graph.indptr[site] : graph.indptr[site + 1]]
        squared_length = 0.0
        for other in neighbours:
            edge = edge_to(points, axes, site, other)
            squared_length = max(squared_length, dot(edge, edge))
        rough.longest_edges[site] = math.sqrt(squared_length)
        for column in range(columns):
            low = high = rough.hermite[site, 0, column]
            for other in neighbours:
                low = min(low, rough.hermite[other, 0, column])
                high = max(high, rough.hermite[other, 0, column])
            rough.ranges[site, column] = high - low
            gradient = rough.hermite[site, 1:, column]
            change = _greatest_change(points, axes, graph, site, gradient)
            share = share_allowed(change, _ALLOWED_CHANGE * rough.ranges[site, column])
            for k in range(len(axes)):
                gradient[k] *= share
    return 4 * (last - first) * columns


@hot
def _factorise_stiffness(
    points: Array, axes: Vector, graph: Graph, site: int, near: float, stiffness: Array
) -> None:
    """Fill `stiffness` with the Cholesky factor of sum(e e' / |e|^3) over a site's edges e, damped."""
    d = len(axes)
    for k in range(d):
        for j in range(d):
            stiffness[k, j] = 0.0
    for other in graph.indices[graph.indptr[site] : graph.indptr[site + 1]]:
        edge = edge_to(points, axes, site, other)
        length = math.sqrt(dot(edge, edge) + near**2)
        for k in range(d):
            for j in range(k + 1):
                stiffness[k, j] += (edge[k] / length) * (edge[j] / length) / length
    trace = 0.0
    for k in range(d):
        trace += stiffness[k, k]
    for k in range(d):
        stiffness[k, k] += _DAMPING * trace
    factorise(stiffness, d, 0.0)


@hot
def _correct(
    points: Array,
    axes: Vector,
    graph: Graph,
    site: int,
    near: float,
    stiffness: Array,
    rough: Array,
    gradient: Array,
) -> float:
    """Fill in a site's gradient from one column of the first estimates. Returns the error of its slope.

    A fit to the neighbours' values flattens ridges and valleys. The mean of the slopes at an edge's
    ends then misses the slope of the edge. The error is the RMS of what it misses. A plane is fitted
    to that, with the weights 1 / |e|^3 of a network of bending rods, and corrects the gradient.
    """
    d = len(axes)
    correction = scratch(0.0, 3)
    for k in range(d):
        correction[k] = 0.0
    neighbours = graph.indices[graph.indptr[site] : graph.indptr[site + 1]]
    error = steepest_edge = 0.0
    for other in neighbours:
        edge = edge_to(points, axes, site, other)
        length = math.sqrt(dot(edge, edge) + near**2)
        missed_rise = rise = rough[other, 0] - rough[site, 0]
        steepest_edge = max(steepest_edge, abs(rise) / length)
        for k in range(d):
            missed_rise -= (rough[site, 1 + k] + rough[other, 1 + k]) / 2 * edge[k]
        missed_slope = missed_rise / length
        for k in range(d):
            correction[k] += missed_slope * (edge[k] / length) / length
        error = math.hypot(error, missed_slope / math.sqrt(len(neighbours)))
    solve_lower(stiffness, d, correction)
    solve_upper(stiffness, d, correction)
    slope = 0.0
    for k in range(d):
        gradient[k] = rough[site, 1 + k] + _STEP * correction[k]
        slope = math.hypot(slope, gradient[k])
    # Across neighbours that are nearly in line, the fit magnifies the edges' slopes, and their errors too.
    return error * (slope / steepest_edge) if slope > steepest_edge > 0 else error


@loop
def refine_gradients(
    first: int,
    last: int,
    points: Array,
    axes: Vector,
    graph: Graph,
    sites: Array,
    rough: FirstEstimates,
    hermite: Array,
    trust: Array,
) -> int:
    """Fill the gradients in hermite[i], and trust[i], for sites[i]. It follows `limit_gradients`.

    `trust` is (len(sites), columns).
    """
    d = len(axes)
    columns = trust.shape[1]
    stiffness = scratch(0.0, 3, 3)
    for i in range(first, last):
        site = sites[i]
        reach = reach_of(graph, site, rough.longest_edges)
        near = NEAR * rough.longest_edges[site]
        _factorise_stiffness(points, axes, graph, site, near, stiffness)
        for column in range(columns):
            gradient = hermite[i, 1 : 1 + d, column]
            estimates = rough.hermite[:, :, column]
            error = _correct(points, axes, graph, site, near, stiffness, estimates, gradient)
            # At a summit or a saddle, the site's own range says too little of the relief.
            relief = _neighbours_mean(graph, site, rough.ranges[:, column])
            doubt = error * reach / relief if relief > 0 else 0.0
            change = _greatest_change(points, axes, graph, site, gradient)
            share = share_allowed(change, _ALLOWED_CHANGE * rough.ranges[site, column])
            trust[i, column] = share / (1 + (doubt / _HALVING_DOUBT) ** 3)
            for k in range(d):
                gradient[k] *= trust[i, column]
    return 16 * (last - first) * columns
