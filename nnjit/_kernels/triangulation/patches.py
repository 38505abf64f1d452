"""Patches: small triangulations of the sites around one that is left out, for cross-validation.

Without a site, the triangulation changes only among its neighbours. Many patches share one set of
tables, so the ordinary kernels run on them, each target starting from a simplex of its own patch.
"""

from ..compiler.jit import Array, hot, kernel
from ..location.conflict_region import Region, add_neighbour
from ..mesh.csr import Graph
from ..mesh.tables import Tables
from ..numbers.access import put_row, row
from .first_simplex import first_simplex
from .graph import add_ring
from .insertion import insert_range
from .state import DONE, FREE, LATEST, NO_SIMPLEX, SPARE, BuildState

NO_PATCH = -1


@hot
def _shuffle(order: Array, first: int, last: int) -> None:
    """Shuffle order[first:last], since inserting the sites of a track in turn is the worst case."""
    for p in range(first + 1, last):
        other = first + (((p - first) * 0x9E3779B1) >> 8) % (p - first + 1)
        order[p], order[other] = order[other], order[p]


@kernel
def build_patches(
    tables: Tables,
    graph: Graph,
    region: Region,
    left_out: Array,
    rings: int,
    patches: Tables,
    state: BuildState,
    origins: Array,
    order: Array,
    hints: Array,
) -> tuple[int, int]:
    """Triangulate `rings` rings around each site left out, or more if those span no volume.

    origins[p] becomes the site that site p of the patches copies. hints[t] becomes a simplex of
    patch t, or NO_PATCH if all the other sites span no volume. `order` is scratch. Returns how
    many patches fitted, and how many rows of `patches.points` they use.
    """
    d = len(tables.axes)
    counters = state.counters
    state.used[0] = counters[SPARE] = 0
    counters[FREE] = NO_SIMPLEX
    first = 1  # this patch has the sites first..last
    for t in range(len(left_out)):
        count = add_neighbour(region, left_out[t], 0)[1]
        done = ring = 0
        spanned = -1
        simplices_before = state.used[0]
        last = first
        while spanned < d and done < count:
            wider = add_ring(graph, region, done, count)
            done = count
            count = wider
            ring += 1
            sites_fit = count >= 0 and first + count <= len(origins)
            if not sites_fit or simplices_before + d + 2 > len(patches.vertices):
                return t, first
            if ring >= rings or done == count:
                last = first + count - 1
                for p in range(first, last):
                    origins[p] = region.neighbours[p - first + 1]
                    order[p] = p
                    put_row(patches.points, p, row(tables.points, origins[p], tables.coordinates))
                _shuffle(order, first, last)
                spanned = first_simplex(patches, state, order, first, last)
        hints[t] = NO_PATCH
        if spanned == d:
            if insert_range(patches, state, order, hints[:0], first + d + 1, last, 2**62) != DONE:
                state.used[0] = simplices_before
                return t, first
            hints[t] = counters[LATEST]
            counters[FREE] = NO_SIMPLEX
            counters[SPARE] = 0
            first = last
    return len(left_out), first
