"""A target's weights as a list of signed simplices, whose terms `summation` then adds up.

This is the path for all that the float64 lanes cannot do. The list is exact, and keeps each
simplex's terms with their error. So only the simplices that need more digits are measured again.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, helper, hot, kernel
from ..limits import SIMPLICES_PER_CALL
from ..location.conflict_region import Region, add_neighbour, find_conflicts, hull_contact
from ..location.status import NEAR_HULL
from ..mesh.csr import CSR
from ..mesh.tables import Tables, facet_of, sites_of
from ..numbers.access import row
from ..numbers.arithmetic import EPSILON
from ..triangulation.graph import gather_star

TARGET = -1

# The columns of SignedSimplices.simplices.
FACTOR = 0  # what multiplies its terms
FIRST_CORNER = 1  # a slot among the target's neighbours, or TARGET
OTHER_CORNERS = 2  # from here on, d more slots

# The rows of SignedSimplices.terms.
ERROR = 0  # the most by which the others are wrong; infinite until the simplex is measured
CORNER_TERMS = 1  # one for each of the d + 1 corners; any moments follow, d for a corner


class SignedSimplices(NamedTuple):
    """Target t has the simplices indptr[t]:indptr[t + 1], each positively oriented."""

    indptr: Array
    simplices: Array
    terms: Array  # a column for each simplex
    totals: Array  # per target: its latest total of the terms, or NaN


@hot
def end_target(
    region: Region, count: int, used: int, t: int, listed: SignedSimplices, out: CSR
) -> None:
    """End target t's list at row `used`, and give it the region's first `count` neighbours."""
    for slot in range(count):
        out.indices[out.indptr[t] + slot] = region.neighbours[slot]
    out.indptr[t + 1] = out.indptr[t] + count
    listed.indptr[t + 1] = used
    listed.totals[t] = math.nan


@hot
def _list_stored(
    tables: Tables, region: Region, found: int, listed: SignedSimplices, used: int
) -> int:
    """List region.simplices[:found] with their stored partial volumes. Returns the new `used`."""
    for j in range(found):
        sites = sites_of(tables, region.simplices[j])
        stored = row(tables.partial_volumes, region.simplices[j], sites + (0,))
        listed.simplices[used, FACTOR] = 1
        listed.terms[ERROR, used] = stored[-1] * EPSILON
        for i in range(len(sites)):
            listed.simplices[used, FIRST_CORNER + i] = region.slots[sites[i]]
            listed.terms[CORNER_TERMS + i, used] = stored[i]
        used += 1
    return used


@helper
def list_region(
    tables: Tables,
    region: Region,
    found: int,
    facets: int,
    count: int,
    listed: SignedSimplices,
    used: int,
) -> tuple[int, int]:
    """List the simplices from a conflict region's boundary to its target, then the region's own.

    `count` neighbours have a slot already. Returns the new `used` and `count`.
    """
    for f in range(facets):
        listed.simplices[used, FACTOR] = 1
        listed.simplices[used, FIRST_CORNER] = TARGET
        listed.terms[ERROR, used] = math.inf
        facet = facet_of(tables, region.boundary[f] // 8, region.boundary[f] & 7)
        for k, site in enumerate(facet):
            listed.simplices[used, OTHER_CORNERS + k], count = add_neighbour(region, site, count)
        used += 1
    return _list_stored(tables, region, found, listed, used), count


@hot
def _fits(more: int, axes: Vector, listed: SignedSimplices, used: int, out: CSR) -> bool:
    """Whether this call can list so many more simplices, and their sites."""
    room = min(len(listed.simplices), len(out.indices) // (len(axes) + 1))
    return used + more <= room and used < SIMPLICES_PER_CALL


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
    """`list_region` for each located target. Returns how many fitted.

    One that proves to be on the hull gets no simplices, the status NEAR_HULL, and a ghost as its hint.
    """
    out.indptr[0] = listed.indptr[0] = used = 0
    for t in range(len(targets)):
        x = row(targets, t, tables.coordinates)
        found, facets = find_conflicts(tables, region, x, hints[t])
        if found == 0 or not _fits(found + facets, tables.axes, listed, used, out):
            return t
        count = 0
        ghost = hull_contact(tables, region, facets, x)
        if ghost >= 0:
            status[t] = NEAR_HULL
            hints[t] = ghost
        else:
            used, count = list_region(tables, region, found, facets, 0, listed, used)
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

    A part's first corner is given as the one that the target replaces, which gets its volume.
    Returns how many targets fitted.
    """
    d = len(tables.axes)
    simplices = listed.simplices
    out.indptr[0] = listed.indptr[0] = used = 0
    for t in range(len(targets)):
        if not _fits(d + 1, tables.axes, listed, used, out):
            return t
        count = 0
        for site in sites_of(tables, hints[t]):
            count = add_neighbour(region, site, count)[1]
        for i in range(d + 1):
            # In 1D a facet is a single point, whose orientation no order of corners can reverse.
            simplices[used, FACTOR] = -1 if d == 1 and i == 1 else 1
            simplices[used, FIRST_CORNER] = i
            listed.terms[ERROR, used] = math.inf
            for k, site in enumerate(facet_of(tables, hints[t], i)):
                simplices[used, OTHER_CORNERS + k] = region.slots[site]
            used += 1
        end_target(region, count, used, t, listed, out)
    return len(targets)


@kernel
def list_stars(
    tables: Tables, region: Region, sites: Array, incident: Array, listed: SignedSimplices, out: CSR
) -> int:
    """List the simplices at each of some sites inside the hull, given one that is `incident`.

    The site is its own first neighbour. Returns how many sites fitted.
    """
    out.indptr[0] = listed.indptr[0] = used = 0
    for t in range(len(sites)):
        found, count = gather_star(tables, region, sites[t], incident[sites[t]])
        if found == 0 or not _fits(found, tables.axes, listed, used, out):
            return t
        used = _list_stored(tables, region, found, listed, used)
        end_target(region, count, used, t, listed, out)
    return len(sites)
