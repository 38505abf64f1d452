"""The conflict region of a target: the simplices whose circumspheres hold it.

Their sites are the target's natural neighbours. Each neighbour gets a slot, numbered from 0 in the
order in which they are met, where the terms of its weight are summed.
"""

from typing import NamedTuple

from ..compiler.jit import Array, Vector, helper, hot, i64, u32, u64
from ..limits import MAX_CORNERS
from ..mesh.tables import CIRCUMSPHERE_TOLERANCE, Tables, in_conflict, is_ghost, side
from ..numbers.access import prefetch, row
from ..numbers.arithmetic import magnitude, rarely, trailing_zeros
from ..numbers.lanes import lane_rows, less_bits
from ..numbers.points import SPHERICAL, cartesian
from ..numbers.vectors import dot, minus, promoted


class Region(NamedTuple):
    """Storage for one conflict region. All but the first two and the last have one capacity, which can grow."""

    marks: Array  # per simplex of the triangulation: whether it was met; 0 between targets
    slots: Array  # per site of the triangulation: its slot, if it is a neighbour; never cleared
    simplices: Array  # those in conflict
    entrances: Array  # for each of them, the half-facet through which the search entered it
    bits: Array  # bit sets, which each search explains
    boundary: Array  # the half-facets around the region, as seen from inside
    neighbours: Array  # the site in each slot
    volumes: Array  # per slot: the site's partial volumes in the region's simplices
    moments: Array  # (capacity, d): the first moments of those, for Hiyoshi's weights
    facet_points: Array  # (coordinates, capacity): the corners of each boundary facet
    facet_slots: Array  # (capacity, d): the slots of its sites
    facet_terms: Array  # (terms, capacity): what it adds to them
    sums: Array  # (1 + d, capacity): the totals in each slot, for the weight and its gradient
    precise_sums: Array  # room for the same in any number type: see `viewed_as`
    hull_faces: Array  # (capacity, MAX_CORNERS): the sites of faces of the hull
    visited: Array  # one count of the simplices that have been visited, as a measure of work


@hot
def _conflicts_across(tables: Tables, half_facets: Vector, x: Vector) -> int:
    """Bit i says whether x is strictly inside the circumsphere of the simplex of half_facets[i].

    The simplices are tested together, one in each lane. Ghosts never conflict.
    """
    y = cartesian(x)
    sphere = lane_rows(tables.circumspheres, half_facets, 8, y + (0.0,))
    used = (1 << len(half_facets)) - 1
    offset = minus(sphere[:-1], promoted(y, sphere[0]))
    power = dot(offset, offset) - sphere[-1]
    margin = CIRCUMSPHERE_TOLERANCE * sphere[-1]
    bits = less_bits(power, -margin) & used
    unsure = ~less_bits(margin, magnitude(power)) & used
    while rarely(unsure != 0):
        i = trailing_zeros(unsure)
        bits |= in_conflict(tables, half_facets[i] // 8, x, False) << i
        unsure ^= 1 << i
    return bits


@hot
def _test_front(tables: Tables, region: Region, x: Vector, first: int, last: int) -> None:
    """Set region.bits[j] to which simplices next to simplex j are in conflict, for j in first..last."""
    per_corner = tables.axes + (0.0,)
    if len(x) == 3:  # two tetrahedra fill the lanes
        for j in range(first, last, 2):
            s = region.entrances[u64(j)] // 8
            t = region.entrances[u64(min(j + 1, last - 1))] // 8
            half_facets = row(tables.opposite, s, per_corner) + row(tables.opposite, t, per_corner)
            bits = _conflicts_across(tables, half_facets, x)
            region.bits[u64(j)] = bits
            region.bits[u64(j + 1)] = bits >> 4
    else:
        for j in range(first, last):
            s = region.entrances[u64(j)] // 8
            region.bits[u64(j)] = _conflicts_across(tables, row(tables.opposite, s, per_corner), x)


@hot
def find_conflicts(tables: Tables, region: Region, x: Vector, seed: int) -> tuple[int, int]:
    """Search outwards from a simplex in conflict with x, filling `simplices` and `boundary`.

    Returns their counts, or (0, 0) if the region does not fit. Each entry is written first and then
    counted if it is wanted, since no processor could predict a branch on that.
    """
    entrances = region.entrances
    marks = region.marks
    per_corner = tables.axes + (0.0,)
    entrances[0] = 8 * seed
    marks[seed] = 1
    found = 1
    facets = done = 0
    while done < found and max(found, facets) + (found - done + 2) * MAX_CORNERS < len(entrances):
        # A whole front is tested before anything is written, so that the processor can overlap
        # the tests. region.bits[j] says which simplices next to simplex j are in conflict.
        front = found
        _test_front(tables, region, x, done, front)
        for j in range(u64(done), u64(front)):
            s = entrances[j] // 8
            bits = i64(region.bits[j])
            prefetch(tables.vertices, s)
            prefetch(tables.partial_volumes, s)
            for i, across in enumerate(row(tables.opposite, s, per_corner)):
                conflicts = (bits >> i) & 1
                is_new = conflicts & ~i64(marks[across // 8])
                marks[across // 8] = conflicts
                entrances[u64(found)] = across
                region.boundary[u64(facets)] = 8 * s + i
                found += is_new
                facets += 1 - conflicts
        done = front
    for j in range(found):
        s = entrances[j] // 8
        region.simplices[j] = s
        marks[s] = 0
    return (found, facets) if done == found else (0, 0)


@hot
def beyond_boundary(tables: Tables, region: Region, f: int) -> int:
    """The simplex just outside facet f of the region's boundary."""
    return tables.opposite[region.boundary[f] // 8, region.boundary[f] & 7] // 8


@helper
def hull_contact(tables: Tables, region: Region, facets: int, x: Vector) -> int:
    """A ghost next to the region whose hull facet has x in its plane, or -1."""
    if len(x) == SPHERICAL:  # where a Voronoi cell is bounded even on the hull
        return -1
    for f in range(facets):
        half_facet = region.boundary[f]
        outer = beyond_boundary(tables, region, f)
        if is_ghost(tables, outer) and side(tables, half_facet // 8, half_facet & 7, x) == 0:
            return outer
    return -1


@hot
def add_neighbour(region: Region, site: int, count: int) -> tuple[int, int]:
    """Give a site a slot, unless it is among the `count` that have one.

    Returns its slot and the new count. `region.slots` may hold stale entries, so a slot counts
    only if it points back at the site.
    """
    slot = min(region.slots[site], u32(count))
    region.neighbours[u32(count)] = site
    slot = slot if region.neighbours[slot] == site else u32(count)
    region.slots[site] = slot
    return slot, count + (slot == count)


@hot
def find_slot(region: Region, site: int, count: int) -> int:
    """The slot of a site among `count` neighbours, or -1."""
    slot = min(region.slots[site], u32(count))
    return i64(slot) if (slot < count) & (region.neighbours[slot] == site) else -1
