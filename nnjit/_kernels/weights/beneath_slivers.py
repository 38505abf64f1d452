"""From a point of the hull to the samples just beneath it.

Rounding makes the straight edge of a lattice bumpy. The hull then spans from bump to bump, and
slivers fill the space between it and the other samples of that edge.
"""

import math

from ..compiler.jit import Array, Vector, helper, hot, kernel
from ..limits import MAX_CORNERS, MAX_DIMENSION
from ..location.conflict_region import Region
from ..mesh.csr import CSR
from ..mesh.tables import Tables, corner_of, facet_of, is_ghost, points_of
from ..numbers.access import put_row, row, scratch
from ..numbers.points import SPHERICAL, chord
from ..numbers.vectors import dot
from ..sphere.closest_point import closest_on_arc
from ..volumes.circumcentres import BARYCENTRIC, COLUMNS
from ..volumes.slivers import measure_sliver
from .closest_point import closest_on_facet

_REACH = 4  # times the roughness: how far beneath the hull its samples may lie
_TIE = 1.05  # a square's two diagonals give the same spread, and rounding must not choose
_NOT_FOUND = -1
_REGION_FULL = -2


@helper
def _weigh_facet(tables: Tables, half_facet: int, x: Vector, weights: Array) -> float:
    """Fill in the weights of a facet's sites at its closest point to x. Returns the squared distance."""
    facet = points_of(tables, facet_of(tables, half_facet // 8, half_facet & 7))
    if len(x) == SPHERICAL:
        parts, squared_distance = closest_on_arc(facet[0], facet[1], x)
        total = max(parts[0], 0.0) + max(parts[1], 0.0)
        put_row(weights, 0, (max(parts[0], 0.0) / total, max(parts[1], 0.0) / total))
        return squared_distance
    d = len(x)
    corners = scratch(0.0, MAX_CORNERS, MAX_DIMENSION)
    pair = scratch(0.0, 2, COLUMNS)
    for i in range(d):
        put_row(corners, i, chord(x, facet[i]))
    closest_on_facet(corners, tables.axes, pair)
    for i in range(d):
        weights[0, i] = pair[0, BARYCENTRIC + i]
    offset = row(pair, 0, x)
    return dot(offset, offset)


@hot
def _spread(tables: Tables, half_facet: int, x: Vector, weights: Array) -> float:
    """`_weigh_facet`, but it returns the spread: the weighted mean of the squared distances."""
    _weigh_facet(tables, half_facet, x, weights)
    total = 0.0
    for i, point in enumerate(points_of(tables, facet_of(tables, half_facet // 8, half_facet & 7))):
        total += weights[0, i] * dot(chord(x, point), chord(x, point))
    return total


@helper
def _first_solid(tables: Tables, region: Region, x: Vector, start: int, roughness: float) -> int:
    """The nearest half-facet to x of a simplex that is no thin sliver, or _NOT_FOUND or _REGION_FULL.

    The search enters the hull by the half-facet `start`, and always goes on by the nearest facet.
    """
    queue = region.entrances
    distances = region.volumes
    weights = scratch(0.0, 1, MAX_DIMENSION)
    queue[0] = start
    distances[0] = 0.0
    queued = 1
    passed = 0
    found = _NOT_FOUND
    while queued and found == _NOT_FOUND:
        nearest = 0
        for j in range(queued):
            nearest = j if distances[j] < distances[nearest] else nearest
        entrance = int(queue[nearest])
        queued -= 1
        queue[nearest] = queue[queued]
        distances[nearest] = distances[queued]
        s = entrance // 8
        if region.marks[s]:
            continue
        thickness, is_sliver = measure_sliver(tables, s)
        if not is_sliver or thickness > roughness:
            found = entrance
        elif max(queued, passed) + MAX_CORNERS >= len(queue):
            found = _REGION_FULL
        else:
            region.marks[s] = 1
            region.simplices[passed] = s
            passed += 1
            for i in range(len(tables.axes) + 1):
                across = int(tables.opposite[s, i])
                if not region.marks[across // 8] and not is_ghost(tables, across // 8):
                    queue[queued] = across
                    distances[queued] = _weigh_facet(tables, across, x, weights)
                    queued += math.sqrt(distances[queued]) <= _REACH * roughness
    for j in range(passed):
        region.marks[region.simplices[j]] = 0
    return found


@kernel
def weigh_beneath_slivers(
    tables: Tables,
    region: Region,
    roughness: float,
    closest: Array,
    ghosts: Array,
    spreads: Array,
    out: CSR,
) -> int:
    """For points on the hull facets of ghosts, linear weights on the facet beneath the slivers there.

    `spreads` are those of the points' weights on the hull itself. A row is left empty if the facet
    beneath draws on farther sites. Returns how many points fitted.
    """
    d = len(tables.axes)
    weights = scratch(0.0, 1, MAX_DIMENSION)
    out.indptr[0] = used = 0
    for t in range(len(closest)):
        x = row(closest, t, tables.coordinates)
        on_hull = int(tables.opposite[ghosts[t], corner_of(tables, ghosts[t], 0)])
        solid = _first_solid(tables, region, x, on_hull, roughness)
        if solid == _REGION_FULL or used + d > len(out.indices):
            return t
        if solid != _NOT_FOUND and solid != on_hull:
            if _spread(tables, solid, x, weights) < _TIE * spreads[t]:
                for i, site in enumerate(facet_of(tables, solid // 8, solid & 7)):
                    out.indices[used + i] = site
                    out.data[0, used + i] = weights[0, i]
                used += d
        out.indptr[t + 1] = used
    return len(closest)
