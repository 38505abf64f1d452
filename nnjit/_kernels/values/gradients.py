"""Estimating the gradient at each site from its neighbours, as weights on their values."""

import math

from ..compiler.jit import Array, helper, kernel
from ..limits import MAX_DIMENSION
from ..mesh.csr import Graph
from ..mesh.tables import Tables
from ..numbers.access import put_row, row, scratch
from ..numbers.points import cartesian, chord
from ..numbers.vectors import dot
from ..sphere.coordinates import tangents

# The penalty on curvature. Without it, a site with few neighbours would fit their noise.
_RIDGE_PENALTY = 0.05
# Nearer than this fraction of the farthest neighbour, a sample gains no more influence.
NEAR = 1e-3
MAX_TERMS = MAX_DIMENSION * (MAX_DIMENSION + 3) // 2  # of a quadratic with no constant


@helper
def _factorise(design: Array, terms: int, equations: int, r: Array) -> None:
    """QR by Gram-Schmidt, in place. The matrix's columns are the rows of design[:terms, :equations].

    For accuracy each column is orthogonalised twice, and then normalised.
    """
    for j in range(terms):
        for i in range(j + 1):
            r[i, j] = 0.0
        for step in range(2 * j + 1):
            i = step % j if step < 2 * j else j
            product = 0.0
            for e in range(equations):
                product += design[i, e] * design[j, e]
            if i < j:
                r[i, j] += product
                for e in range(equations):
                    design[j, e] -= product * design[i, e]
            else:
                r[j, j] = math.sqrt(product) if product > 0 else math.inf
                for e in range(equations):
                    design[j, e] /= r[j, j]


@kernel
def fit_gradients(
    tables: Tables, graph: Graph, first: int, last: int, design: Array, weights: Array
) -> None:
    """Fill weights, (Cartesian axes, edges), for the edges of sites first..last. `design` is scratch.

    gradient(site) = sum over its edges e of weights[:, e] * (value at the other end - its own).
    That is the gradient of a quadratic through the site, fitted to its neighbours by least squares
    with weights 1 / distance^2. Planes are fitted exactly.
    """
    d = len(tables.axes)
    like = cartesian(tables.coordinates)
    quadratic = d * (d + 1) // 2  # these terms come first, and then the d linear ones
    right_side = quadratic + d  # the row of `design` that scales each equation's difference
    basis = scratch(0.0, MAX_DIMENSION, MAX_DIMENSION)
    offset = scratch(0.0, MAX_DIMENSION)
    slope = scratch(0.0, MAX_DIMENSION)
    r = scratch(0.0, MAX_TERMS, MAX_TERMS)
    for site in range(first, last):
        start = graph.indptr[site]
        count = graph.indptr[site + 1] - start
        centre = row(tables.points, site, tables.coordinates)
        for k in range(d):
            put_row(basis, k, like)
            basis[k, k] = 1.0
        if len(like) > d:  # on the sphere
            for k, tangent in enumerate(tangents(row(tables.points, site, (0, 0, 0)))):
                put_row(basis, k, tangent)
        radius = 0.0
        for e in range(count):
            edge = chord(centre, row(tables.points, graph.indices[start + e], centre))
            radius = max(radius, math.sqrt(dot(edge, edge)))

        # An equation for each neighbour, in units of the radius, then one for each penalty.
        for e in range(count):
            edge = chord(centre, row(tables.points, graph.indices[start + e], centre))
            weight = 1 / math.sqrt(dot(edge, edge) / radius**2 + NEAR**2)
            term = 0
            for k in range(d):
                offset[k] = dot(edge, row(basis, k, like)) / radius
                design[quadratic + k, e] = weight * offset[k]
                for j in range(k + 1):
                    isotropic = 1 if j == k else math.sqrt(2)  # or the penalty would favour axes
                    design[term, e] = weight * offset[k] * offset[j] * isotropic
                    term += 1
            design[right_side, e] = weight / radius
        for term in range(quadratic + d):
            for e in range(quadratic):
                design[term, count + e] = _RIDGE_PENALTY if e == term else 0.0
        _factorise(design, quadratic + d, count + quadratic, r)

        # Back-substitution gives the slope for a unit difference along each edge.
        for e in range(count):
            for k in range(d - 1, -1, -1):
                slope[k] = design[quadratic + k, e] * design[right_side, e]
                for j in range(k + 1, d):
                    slope[k] -= r[quadratic + k, quadratic + j] * slope[j]
                slope[k] /= r[quadratic + k, quadratic + k]
            for axis in range(len(like)):
                weights[axis, start + e] = 0.0
                for k in range(d):
                    weights[axis, start + e] += slope[k] * basis[k, axis]


@kernel
def sum_gradients(
    graph: Graph, weights: Array, sites: Array, values: Array, hermite: Array
) -> None:
    """Fill hermite[i, 1:], (Cartesian axes, columns), with the gradient of the values at sites[i]."""
    for i, site in enumerate(sites):
        for axis in range(len(weights)):
            for j in range(values.shape[1]):
                hermite[i, 1 + axis, j] = 0.0
            for e in range(graph.indptr[site], graph.indptr[site + 1]):
                for j in range(values.shape[1]):
                    difference = values[graph.indices[e], j] - values[site, j]
                    hermite[i, 1 + axis, j] += weights[axis, e] * difference
