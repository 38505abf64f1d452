"""A target's weights as a list of signed simplices, whose terms `summation` then adds up.

This is the path for all that the float64 lanes cannot do. Since the list is exact, only the sum
need be repeated when a target needs more digits.
"""

from typing import NamedTuple

from ..compiler.jit import Array, hot, kernel
from ..location.conflict_region import Region, add_neighbour, find_conflicts, hull_contact
from ..location.status import NEAR_HULL
from ..mesh.csr import CSR
from ..mesh.tables import Tables, facet_of, sites_of
from ..numbers.access import row

TARGET = -1

# The columns of SignedSimplices.simplices.
FACTOR = 0  # what multiplies its terms; for LINEAR weights, the slot that gets its volume
FIRST_CORNER = 1  # a slot among the target's neighbours, or TARGET
OTHER_CORNERS = 2  # from here on, d more slots


class SignedSimplices(NamedTuple):
    """Target t has the rows indptr[t]:indptr[t + 1], each a positively oriented simplex."""

    indptr: Array
    simplices: Array


@hot
def end_target(
    region: Region, count: int, used: int, t: int, listed: SignedSimplices, out: CSR
) -> None:
    """End target t's list at row `used`, and give it the region's first `count` neighbours."""
    for slot in range(count):
        out.indices[out.indptr[t] + slot] = region.neighbours[slot]
    out.indptr[t + 1] = out.indptr[t] + count
    listed.indptr[t + 1] = used


@kernel
def list_conflict_regions(
    tables: Tables,
    region: Region,
    targets: Array,
    hints: Array,
    status: Array,
    listed: SignedSimplices,
    out: CSR,
) -> int:
    """For located targets, list the conflict region and the simplices from its boundary to the target.

    Returns how many targets fitted. One that proves to be on the hull gets no simplices, the status
    NEAR_HULL, and a ghost as its hint.
    """
    d = len(tables.axes)
    simplices = listed.simplices
    out.indptr[0] = listed.indptr[0] = used = 0
    for t in range(len(targets)):
        x = row(targets, t, tables.axes)
        found, facets = find_conflicts(tables, region, x, hints[t])
        if found == 0 or used + found + facets > min(len(simplices), len(out.indices) // (d + 1)):
            return t
        count = 0
        ghost = hull_contact(tables, region, facets, x)
        if ghost >= 0:
            status[t] = NEAR_HULL
            hints[t] = ghost
        else:
            for f in range(facets):
                simplices[used, FACTOR] = 1
                simplices[used, FIRST_CORNER] = TARGET
                facet = facet_of(tables, region.boundary[f] // 8, region.boundary[f] & 7)
                for k, site in enumerate(facet):
                    simplices[used, OTHER_CORNERS + k], count = add_neighbour(region, site, count)
                used += 1
            for j in range(found):
                simplices[used, FACTOR] = 1
                for k, site in enumerate(sites_of(tables, region.simplices[j])):
                    simplices[used, FIRST_CORNER + k] = region.slots[site]
                used += 1
        end_target(region, count, used, t, listed, out)
    return len(targets)


@kernel
def list_barycentric_parts(
    tables: Tables,
    region: Region,
    targets: Array,
    hints: Array,
    status: Array,
    listed: SignedSimplices,
    out: CSR,
) -> int:
    """List the d + 1 parts into which each located target splits its simplex.

    Returns how many targets fitted.
    """
    d = len(tables.axes)
    simplices = listed.simplices
    out.indptr[0] = listed.indptr[0] = used = 0
    for t in range(len(targets)):
        if used + d + 1 > min(len(simplices), len(out.indices)):
            return t
        count = 0
        for site in sites_of(tables, hints[t]):
            count = add_neighbour(region, site, count)[1]
        for i in range(d + 1):
            simplices[used, FACTOR] = i
            simplices[used, FIRST_CORNER] = TARGET
            for k, site in enumerate(facet_of(tables, hints[t], i)):
                simplices[used, OTHER_CORNERS + k] = region.slots[site]
            used += 1
        end_target(region, count, used, t, listed, out)
    return len(targets)
