"""The signed simplices of higher-order Sibson weights (Claverol et al., Theorem 6).

A site's weight of order k is what the target takes from the region where that site is among the
k nearest. That region's volume is a sum of partial volumes too: over the simplices at the site
whose circumspheres hold i < k other sites, times (-1)^(k-1-i) C(d-1, k-1-i). Call i the simplex's
depth. Those that matter have the target as a corner or inside their circumsphere, and lie within
k rings of it. They are found facet by facet, from each facet's pencil of spheres.
"""

import math

from ..compiler.jit import Array, Vector, helper, hot, kernel
from ..limits import MAX_CORNERS, MAX_ORDER
from ..location.conflict_region import Region, add_neighbour, find_conflicts, hull_contact
from ..location.status import ILL_CONDITIONED
from ..mesh.csr import CSR, Graph
from ..mesh.tables import Tables, facet_of
from ..numbers.access import put_column, put_row, row, rows, scratch
from ..numbers.arithmetic import WIDTH
from ..triangulation.facet_hash import EMPTY, key_of, probe
from ..triangulation.graph import add_ring
from .pencil import Candidates, first_to_enter, holds, place_in_pencil
from .signed_simplices import (
    ERROR,
    FACTOR,
    FIRST_CORNER,
    OTHER_CORNERS,
    TARGET,
    SignedSimplices,
    end_target,
)

_RANKS = MAX_ORDER + 1
_FULL = -1


@hot
def _enqueue(candidates: Candidates, members: Array, d: int, queued: int) -> int:
    """Queue the facet members[:d], sorted, unless it has been. Returns the queue's length."""
    key = key_of(members, d, 21)
    at = probe(candidates.seen, key, len(candidates.seen) - 1)
    if candidates.seen[at, 0] == key:
        return queued
    candidates.seen[at, 0] = key
    for k in range(d):
        candidates.facets[queued, k] = members[k]
    candidates.facets[queued, d] = at
    return queued + 1


@hot
def _write_simplex(
    simplex: Array, factor: int, apex: int, members: Vector, count: int, positive: bool
) -> None:
    """Write the simplex of a facet and an apex, which is on its `positive` side or not."""
    d = len(members)
    simplex[FACTOR] = factor
    simplex[FIRST_CORNER] = apex
    for k in range(d):
        simplex[OTHER_CORNERS + k] = members[k]
    last = FIRST_CORNER + d
    if members[d - 1] == count:  # the members ascend, so the target can only be the last
        simplex[FIRST_CORNER] = TARGET
        simplex[last] = apex
        positive = not positive
    if not positive and d > 1:
        simplex[last - 1], simplex[last] = simplex[last], simplex[last - 1]


@helper
def _explore(
    candidates: Candidates,
    count: int,
    seed: Array,
    like: Vector,
    order: int,
    factors: Array,
    simplices: Array,
    used: int,
) -> tuple[int, int]:
    """List simplices from row `used` on, spreading from a seed facet that has the target.

    Returns the end of the list or _FULL, and the order, which is lower if its region is unbounded.
    """
    d = len(like)
    entering = scratch(0, 2, _RANKS)
    counts = scratch(0, 2)
    next_facet = scratch(0, MAX_CORNERS)
    queued = _enqueue(candidates, seed, d, 0)
    done = 0
    bounded = order
    while done < queued and bounded == order:
        if queued + 2 * order * d >= len(candidates.facets) or used + 2 * order > len(simplices):
            used = _FULL
            break
        members = row(candidates.facets, done, like)
        done += 1
        facet = rows(candidates.points, members, like)
        has_target = members[d - 1] == count
        place_in_pencil(candidates, count, facet)
        always_inside = first_to_enter(candidates, count, members, facet, order, entering, counts)
        if has_target:
            bounded = min(order, always_inside + min(counts[0], counts[1]))
        for side in range(2):
            behind = counts[1 - side]  # how many from the other side the sphere still holds
            for rank in range(counts[side]):
                apex = entering[side, rank]
                while behind and not holds(candidates, facet, apex, entering[1 - side, behind - 1]):
                    behind -= 1
                depth = always_inside + rank + behind
                if depth >= order or not (has_target or holds(candidates, facet, apex, count)):
                    continue
                factor = factors[0 if has_target else 1, depth]
                if apex < members[0] and factor:  # just one of a simplex's facets lists it
                    _write_simplex(simplices[used], factor, apex, members, count, side == 0)
                    used += 1
                for dropped in range(d):
                    for k in range(d):
                        next_facet[k] = apex if k == dropped else members[k]
                    queued = _enqueue(candidates, next_facet, d, queued)
    for j in range(queued):
        candidates.seen[candidates.facets[j, d], 0] = EMPTY
    return used, bounded


@kernel
def list_higher_order(
    graph: Graph,
    candidates: Candidates,
    factors: Array,
    tables: Tables,
    region: Region,
    targets: Array,
    hints: Array,
    status: Array,
    listed: SignedSimplices,
    out: CSR,
) -> int:
    """List the simplices for weights of order len(factors) - 1, or of the highest that is bounded.

    For order k, a simplex of depth i is multiplied by factors[k, 0, i] if it has the target as a
    corner, and by factors[k, 1, i] if its circumsphere holds the target. Returns how many targets
    fitted. One whose first order is unbounded gets no simplices, and the status ILL_CONDITIONED.
    """
    d = len(tables.axes)
    seed = scratch(0, MAX_CORNERS)
    out.indptr[0] = listed.indptr[0] = 0
    for t in range(len(targets)):
        x = row(targets, t, tables.axes)
        found, facets = find_conflicts(tables, region, x, hints[t])
        order = len(factors) - 1 if hull_contact(tables, region, facets, x) < 0 else 0
        done = count = 0
        for f in range(facets):
            for site in facet_of(tables, region.boundary[f] // 8, region.boundary[f] & 7):
                count = add_neighbour(region, site, count)[1]
        for _ in range(order - 1):
            if count >= 0:
                wider = add_ring(graph, region, done, count)
                done = count
                count = wider
        if (
            found == 0
            or count < 0
            or count + WIDTH >= len(candidates.points)
            or out.indptr[t] + count > len(out.indices)
        ):
            return t
        for p in range(count + 1):
            point = row(tables.points, region.neighbours[p], x) if p < count else x
            put_row(candidates.points, p, point)
            put_column(candidates.columns, p, point)
        put_row(candidates.points, len(candidates.points) - 1, x)
        used = begin = listed.indptr[t]
        while order:
            for k in range(d):
                seed[k] = k if k < d - 1 else count
            used, bounded = _explore(
                candidates, count, seed, x, order, factors[order], listed.simplices, begin
            )
            if used == _FULL:
                return t
            if bounded == order:
                break
            order = bounded
        if order == 0:
            status[t] = ILL_CONDITIONED
            count = 0
            used = begin
        for j in range(begin, used):
            listed.terms[ERROR, j] = math.inf
        end_target(region, count, used, t, listed, out)
    return len(targets)
