"""Estimating a site's gradient and Hessian from a cubic through it, fitted to the sites around."""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, helper, hot
from ..compiler.loops import loop
from ..limits import CUBIC_RINGS
from ..mesh.csr import Graph
from ..numbers.access import row, scratch
from ..numbers.cholesky import factorise, solve_lower, solve_upper
from ..numbers.vectors import dot, minus

_TERMS = 19  # of a cubic in 3D with no constant
# The least share of a term's sum of squares that the terms before it must leave unexplained: for two
# rings to be enough, and for the term to be fitted at all.
_WELL_DETERMINED = 1e-3
_DETERMINED = 1e-10
_NEAR = 0.25  # of the mean distance. Nearer than that, a site gains little more influence


class Nearby(NamedTuple):
    """A set of sites, which needs no clearing: a site is in it if sites[places[site]] is itself."""

    sites: Array
    places: Array


@hot
def _add_ring(graph: Graph, nearby: Nearby, first: int, count: int) -> int:
    """Add the neighbours of nearby.sites[first:count]. Returns the new count."""
    for site in nearby.sites[first:count]:
        for other in graph.indices[graph.indptr[site] : graph.indptr[site + 1]]:
            place = nearby.places[other]
            if place >= count or nearby.sites[place] != other:
                nearby.places[other] = count
                nearby.sites[count] = other
                count += 1
    return count


@hot
def _find_shape(points: Array, sites: Array, centre: Vector, shape: Array) -> float:
    """Fill `shape` with the factor that makes the sites' offsets round. Returns their mean length.

    Between survey lines, the powers of plain offsets would be nearly dependent.
    """
    d = len(centre)
    for k in range(d):
        for j in range(d):
            shape[k, j] = 0.0
    total = 0.0
    for site in sites:
        offset = minus(row(points, site, centre), centre)
        total += math.sqrt(dot(offset, offset))
        for k in range(d):
            for j in range(k + 1):
                shape[k, j] += offset[k] * offset[j]
    for k in range(d):
        shape[k, k] *= 1 + 1e-14  # so that rounding loses no direction, however thin
    factorise(shape, d, 0.0)
    return total / len(sites)


@hot
def _fill_terms(offset: Vector, shape: Array, near: float, terms: Array) -> float:
    """A site's linear, quadratic and cubic terms, times the weight of its equation, which is returned."""
    d = len(offset)
    weight = near * near / (dot(offset, offset) + near * near)
    u = scratch(0.0, 3)
    for k in range(d):
        u[k] = offset[k]
    solve_lower(shape, d, u)
    quadratic = d
    cubic = d * (d + 3) // 2
    for k in range(d):
        terms[k] = weight * u[k]
        for j in range(k + 1):
            terms[quadratic] = terms[k] * u[j]
            for i in range(j + 1):
                terms[cubic] = terms[quadratic] * u[i]
                cubic += 1
            quadratic += 1
    return weight


@hot
def _write_derivatives(coefficients: Array, shape: Array, d: int, derivatives: Array) -> None:
    """From the coefficients of the terms, the gradient and then the Hessian's lower triangle."""
    solve_upper(shape, d, coefficients)
    hessian = scratch(0.0, 3, 3)
    term = d
    for k in range(d):
        derivatives[k] = coefficients[k]
        for j in range(k + 1):
            hessian[k, j] = hessian[j, k] = coefficients[term] * (2 if j == k else 1)
            term += 1
    for k in range(d):
        solve_upper(shape, d, hessian[k])
    column = scratch(0.0, 3)
    term = d
    for k in range(d):
        for j in range(d):
            column[j] = hessian[j, k]
        solve_upper(shape, d, column)
        for j in range(k + 1):
            derivatives[term] = column[j]
            term += 1


@helper
def _fit_site(
    points: Array, axes: Vector, graph: Graph, nearby: Nearby, site: int, values: Array, out: Array
) -> int:
    """Fill out[1:] for one site. Returns how many sites it drew on."""
    d = len(axes)
    n = 9 if d == 2 else _TERMS
    centre = row(points, site, axes)
    shape = scratch(0.0, 3, 3)
    gram = scratch(0.0, _TERMS, _TERMS)
    terms = scratch(0.0, _TERMS)
    nearby.sites[0] = site
    nearby.places[site] = 0
    inner = 1
    count = _add_ring(graph, nearby, 0, 1)
    near = 0.0
    for _ in range(CUBIC_RINGS - 1):
        inner, count = count, _add_ring(graph, nearby, inner, count)
        near = _NEAR * _find_shape(points, nearby.sites[1:count], centre, shape)
        for i in range(n):
            for j in range(n):
                gram[i, j] = 0.0
        for other in nearby.sites[1:count]:
            _fill_terms(minus(row(points, other, axes), centre), shape, near, terms)
            for i in range(n):
                for j in range(n):
                    gram[i, j] += terms[i] * terms[j]
        if factorise(gram, n, _DETERMINED) > _WELL_DETERMINED:
            break

    coefficients = scratch(0.0, _TERMS)
    change = scratch(0.0, _TERMS)
    for column in range(values.shape[1]):
        for i in range(n):
            coefficients[i] = 0.0
        # A plane is fitted first, so that it comes back however ill-determined the rest is. Fitting
        # the residuals once more restores the digits that `gram` has lost.
        for fitted in (d, n, n):
            for i in range(n):
                change[i] = 0.0
            for other in nearby.sites[1:count]:
                weight = _fill_terms(minus(row(points, other, axes), centre), shape, near, terms)
                residual = weight * (values[other, column] - values[site, column])
                for i in range(n):
                    residual -= terms[i] * coefficients[i]
                for i in range(n):
                    change[i] += terms[i] * residual
            solve_lower(gram, fitted, change)
            solve_upper(gram, fitted, change)
            for i in range(fitted):
                coefficients[i] += change[i]
        _write_derivatives(coefficients, shape, d, out[1:, column])
    return count


@loop
def fit_cubics(
    first: int,
    last: int,
    points: Array,
    axes: Vector,
    graph: Graph,
    nearby: Nearby,
    sites: Array,
    values: Array,
    hermite: Array,
) -> int:
    """Fill hermite[i, 1:], (derivatives, columns), for sites[i]. It is by weighted least squares."""
    work = 0
    for i in range(first, last):
        count = _fit_site(points, axes, graph, nearby, sites[i], values, hermite[i])
        work += count * len(axes) * (3 + values.shape[1])
    return work
