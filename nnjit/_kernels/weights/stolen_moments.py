"""Hiyoshi's weights, from the volume V and the first moment M that a target steals from each site.

A site's weight is the integral of |y - site|^2 - |y - target|^2 over the stolen region. With M taken
about the site, and u = target - site, that is u . (2 M - V u). Its gradient is 2 (M - V u).
"""

import math

from ..compiler.jit import Array, Number, Vector, hot, u64
from ..location.conflict_region import Region
from ..mesh.tables import Tables, points_of, sites_of
from ..numbers.access import lane_corners, put_column, row, scratch
from ..numbers.arithmetic import WIDTH, if_less, lanes, magnitude, max_or_nan, number
from ..numbers.lanes import clear_lanes
from ..numbers.vectors import minus, norm1, promoted
from ..volumes.moments import partial_moments

_COORDINATES = 12  # of a tetrahedron
_TERMS = 17  # the error, and for each of its corners a volume and a moment


@hot
def to_weights(points: Array, sites: Array, x: Vector, sums: Array) -> Number:
    """Turn each site's column of sums from V and M into its weight and that weight's gradient.

    They are all divided by the farthest site's distance, so that their error is that of M. Returns
    the weights' total.
    """
    zero = number(0, x[0])
    farthest = magnitude(zero)
    for site in sites:
        distance = norm1(minus(x, promoted(row(points, site, x), zero)))
        farthest = if_less(farthest, distance, distance, farthest)
    inverse = 1 / number(farthest, zero)
    total = zero
    for slot in range(len(sites)):
        u = minus(x, promoted(row(points, sites[slot], x), zero))
        weight = zero
        for k in range(len(x)):
            about_target = sums[1 + k, slot] - sums[0, slot] * u[k]
            weight += u[k] * (sums[1 + k, slot] + about_target)
            sums[1 + k, slot] = 2 * inverse * about_target
        sums[0, slot] = weight * inverse
        total += sums[0, slot]
    return total


@hot
def sum_region_moments(tables: Tables, region: Region, found: int, count: int) -> float:
    """Fill region.volumes and region.moments from the simplices in conflict. Returns their error."""
    d = len(tables.axes)
    gathered = scratch(0.0, _COORDINATES, WIDTH)
    clear_lanes(gathered)
    terms = scratch(0.0, _TERMS, WIDTH)
    for slot in range(count):
        region.volumes[slot] = 0.0
        for k in range(d):
            region.moments[slot, k] = 0.0
    error = 0.0
    for first in range(0, found, WIDTH):
        simplices = region.simplices[first : min(first + WIDTH, found)]
        for j, simplex in enumerate(simplices):
            put_column(gathered, j, points_of(tables, sites_of(tables, simplex)))
        corners = lane_corners(gathered, 0, tables.axes + (0.0,), tables.axes)
        volumes, moments, _, errors = partial_moments(corners)
        put_column(terms, 0, (errors, volumes, moments))
        for j, simplex in enumerate(simplices):
            error = max_or_nan(error, terms[0, j])
            for i, site in enumerate(sites_of(tables, simplex)):
                slot = region.slots[site]
                region.volumes[slot] += terms[1 + i, j]
                for k in range(d):
                    region.moments[slot, k] += terms[2 + d + i * d + k, j]
    return error


@hot
def sum_stolen_moments(
    tables: Tables, region: Region, facets: int, count: int, x: Vector
) -> tuple[float, float]:
    """After `sum_region_moments`, fill region.sums for a target. Returns their total and error."""
    d = len(x)
    sums = region.sums
    terms = scratch(0.0, _TERMS, WIDTH)
    for slot in range(count):
        sums[0, slot] = region.volumes[slot]
        for k in range(d):
            sums[1 + k, slot] = region.moments[slot, k]
    target = promoted(x, lanes(0.0))
    error = 0.0
    for first in range(0, facets, WIDTH):
        facet = lane_corners(region.facet_points, first, x, x)
        volumes, moments, orientations, errors = partial_moments((target,) + facet)
        errors = if_less(-orientations, 0, errors, math.inf)  # unless x is on the inner side
        put_column(terms, 0, (errors, volumes[1:], moments[1:]))
        for j in range(u64(min(WIDTH, facets - first))):
            error = max_or_nan(error, terms[0, j])
            for i in range(d):
                slot = region.facet_slots[u64(first) + j, i]
                sums[0, slot] -= terms[1 + i, j]
                for k in range(d):
                    sums[1 + k, slot] -= terms[1 + d + i * d + k, j]
    return to_weights(tables.points, region.neighbours[:count], x, sums), error
