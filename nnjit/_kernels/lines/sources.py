"""The samples that each barrier site takes its value from: the nearest few along the mesh's edges.

No edge crosses a line, so those are on the site's own side, or round a tip.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, hot, i64, kernel, u64
from ..compiler.loops import loop
from ..location.nearest_site import squared_distance
from ..mesh.csr import CSR
from ..mesh.tables import Tables, after, assume_shapes, before, corner_of
from ..numbers.access import row
from .box_tree import PLANE

SOURCES = 4
_EACH = (0.0,) * SOURCES
_BEYOND_LAST = 1.01  # where a weight would be zero, over the length to the last source

# Whether a barrier site has sources to pass on.
_SETTLED = 0
_FOR_LATER = 1
_QUEUED = 2
_END = -1


class Sources(NamedTuple):
    """The barrier sites, and the search for their sources."""

    barrier_sites: Array
    corners: Array  # a triangle at each of them, and later 8 * the first of its sector + its corner
    # Per site: if it has a value of its own, the column of that, from 1 on. For barrier site j, -1 - j.
    columns: Array
    sites: Array  # (barrier sites, SOURCES): nearest first, and 0 where there are too few
    lengths: Array  # the same shape: of the paths to them, or infinite
    queue: Array  # of the barrier sites that have sources to pass on
    states: Array  # of each barrier site


@hot
def _offer(sources: Sources, j: int, site: int, length: float) -> bool:
    """Let barrier site j have a source at the end of a path of this length. Returns whether it takes it."""
    sites = sources.sites[u64(j)]
    lengths = sources.lengths[u64(j)]
    place = SOURCES - 1
    for i in range(SOURCES - 1):
        place = i if sites[i] == site else place
    if not length < lengths[u64(place)]:
        return False
    while place and lengths[u64(place - 1)] > length:
        sites[u64(place)] = sites[u64(place - 1)]
        lengths[u64(place)] = lengths[u64(place - 1)]
        place -= 1
    sites[u64(place)] = site
    lengths[u64(place)] = length
    return True


@hot
def _first_in_sector(tables: Tables, site: int, s: int) -> int:
    """From any triangle at a site on a line, the one after the ghost behind it, clockwise."""
    corner = i64(corner_of(tables, s, site))
    while True:
        across = tables.opposite[u64(s), before(corner)]
        if tables.vertices[across // 8, across & 7] == 0:
            return 8 * s + corner
        s = i64(across // 8)
        corner = i64(before(across & 7))


@hot
def _next_neighbour(tables: Tables, at: int) -> tuple[int, int]:
    """One step anticlockwise round a site, which is at 8 * triangle + corner.

    Returns a neighbour, and where the site is next. That is _END after the ghost that ends its sector.
    """
    s = u64(at) // u64(8)
    neighbour = i64(tables.vertices[s, after(at & 7)])
    across = tables.opposite[s, after(at & 7)]
    is_last = tables.vertices[s, before(at & 7)] == 0
    return neighbour, _END if is_last else 8 * i64(across // 8) + i64(after(across & 7))


@hot
def _take_adjacent(tables: Tables, sources: Sources, j: int) -> None:
    """Give barrier site j the sources that are its own neighbours."""
    for i in range(SOURCES):
        sources.sites[j, i] = 0
        sources.lengths[j, i] = math.inf
    site = sources.barrier_sites[j]
    x = row(tables.points, site, PLANE)
    at = sources.corners[j] = _first_in_sector(tables, site, sources.corners[j])
    while at != _END:
        other, at = _next_neighbour(tables, at)
        if sources.columns[u64(other)] > 0:
            _offer(sources, j, other, math.sqrt(squared_distance(tables, other, x)))


@hot
def _pass_on(sources: Sources, j: int, k: int, step: float) -> bool:
    """Offer the sources of barrier site j to its neighbour k. Returns whether that takes any."""
    is_bettered = False
    for i in range(SOURCES):
        length = sources.lengths[u64(j), i] + step
        if not length < sources.lengths[u64(k), SOURCES - 1]:
            break
        is_bettered |= _offer(sources, k, sources.sites[u64(j), i], length)
    return is_bettered


@loop
def find_sources(first: int, last: int, tables: Tables, sources: Sources, is_first: bool) -> int:
    """Pass sources from neighbour to neighbour among barrier sites first..last, until none is taken.

    Threads first do this on parts of the sites, starting from their own neighbours. Those that have a
    neighbour in another part are left for a second call, on all of them.
    """
    assume_shapes(tables)
    queue = sources.queue[first:last]  # a ring
    waiting = head = work = 0
    for j in range(first, last):
        if is_first:
            _take_adjacent(tables, sources, j)
        if is_first or sources.states[j] == _FOR_LATER:
            sources.states[j] = _QUEUED
            queue[waiting] = j
            waiting += 1
    while waiting:
        j = i64(queue[head])
        head = head + 1 if head + 1 < len(queue) else 0
        waiting -= 1
        work += 8
        sources.states[j] = _SETTLED
        x = row(tables.points, sources.barrier_sites[j], PLANE)
        at = sources.corners[j]
        while at != _END:
            other, at = _next_neighbour(tables, at)
            k = -1 - sources.columns[u64(other)]
            if not first <= k < last:
                sources.states[j] = _FOR_LATER if k >= 0 else sources.states[j]
            elif _pass_on(sources, j, k, math.sqrt(squared_distance(tables, other, x))):
                if sources.states[k] != _QUEUED:
                    sources.states[k] = _QUEUED
                    queue[(head + waiting) % len(queue)] = k
                    waiting += 1
    return work


@kernel
def list_sources(sources: Sources, matrix: CSR) -> None:
    """Fill in a row for each site: 1 on its own column, or else weights on those of its sources.

    They are Franke and Little's (1/length - 1/R)^2, which fade out towards R and so change smoothly.
    """
    used = matrix.indptr[0] = 0
    for site in range(len(sources.columns)):
        column = sources.columns[site]
        if column > 0:
            matrix.indices[u64(used)] = column
            matrix.data[0, u64(used)] = 1.0
            used += 1
        elif column < 0:
            lengths = row(sources.lengths, -1 - column, _EACH)
            first = used
            total = 0.0
            for i in range(SOURCES):
                if lengths[i] < math.inf:
                    ratio = lengths[0] / lengths[i] - lengths[0] / (_BEYOND_LAST * lengths[-1])
                    matrix.indices[u64(used)] = sources.columns[sources.sites[-1 - column, i]]
                    matrix.data[0, u64(used)] = ratio**2
                    total += ratio**2
                    used += 1
            for e in range(u64(first), u64(used)):
                matrix.data[0, e] /= total
        matrix.indptr[site + 1] = used
