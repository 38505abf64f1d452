r"""The fast path in 2D and on the sphere, for targets too far apart to share their conflict regions.

A conflict region in 2D has no site in its interior. So its triangles form a tree, a search needs no
marks, and each triangle brings exactly one new neighbour. A group of targets is searched together,
breadth first. Every step is then a long loop with no branch to mispredict, in which the
processor waits for many triangles at once.

            c                 An edge of the front runs from slot a to slot b, with its region
           / \                below. If the triangle beyond it conflicts too, that triangle's
          /   \               apex gets the slot c, and the edges a-c and c-b take its place.
         b--<--a              Otherwise it is on the boundary, and b is the neighbour after a.

The slots of all the group's targets share one numbering.
"""

from typing import NamedTuple

from ..compiler.jit import Array, Vector, hot, i64, u64
from ..compiler.loops import loop
from ..limits import SIMPLICES_PER_CALL
from ..location.nearest_site import site_at, squared_distance
from ..location.status import AT_SITE, ILL_CONDITIONED, INSIDE, OUTSIDE
from ..location.walk import is_outside, locate_once
from ..mesh.csr import CSR
from ..mesh.tables import (
    Tables,
    after,
    assume_shapes,
    before,
    in_conflict,
    is_ghost,
    sites_of,
    stored_power,
)
from ..numbers.access import prefetch, put_column, put_row, row, scratch
from ..numbers.arithmetic import EPSILON, WIDTH, assume, choose, rarely
from ..numbers.lanes import add_lanes, lane_rows
from .sink import Sink, prefetch_result, put_result
from .terms import LAPLACE, LARGEST_TOTAL, SIBSON_GRADIENT, SMALLEST_TOTAL, TOLERANCE, facet_terms

_GROUP = 64  # targets, whose slots fit in the first-level cache

# The columns of Fronts.slots. A slot starts as an edge that the search is to cross.
_SITE = 0  # at first, the half-facet beyond that edge
_TARGET = 1  # within the group
_NEXT = 2  # the slot of the following neighbour, anticlockwise; at first, the edge's slot b
_COLUMNS = (0, 0, 0, 0)  # the last has the edge's slot a
_LANES = tuple(range(WIDTH))


class Fronts(NamedTuple):
    """Storage for one group's search. Its capacity can grow."""

    slots: Array  # (capacity, 4)
    sums: Array  # (3, capacity): the totals in each slot, for the weight and its gradient
    terms: Array  # (4, capacity): the error of the edge after each slot, and its terms for the next
    visited: Array  # as in Region


@hot
def _nearer(tables: Tables, s: int, t: int, x: Vector) -> int:
    """Which of two triangles is about the nearer to x."""
    to_s = squared_distance(tables, max(sites_of(tables, s)), x)
    return t if squared_distance(tables, max(sites_of(tables, t)), x) < to_s else s


@hot
def _find_seeds(
    tables: Tables, targets: Array, hints: Array, status: Array, start: int, is_connected: bool
) -> int:
    """Give each target a status and, if that is INSIDE, a hint in conflict. Returns how many are.

    One that conflicts with its hint is taken to be INSIDE, until it proves not to be.
    """
    inside = 0
    located = OUTSIDE if is_ghost(tables, start) else INSIDE
    for t in range(len(targets)):
        x = row(targets, t, tables.coordinates)
        # The circles along the hull reach far out, and would lead to a search in vain.
        is_still_outside = is_connected and located == OUTSIDE and is_outside(tables, start, x)
        if not is_still_outside:
            hint = hints[t] if hints[t] >= 0 else start
            power, margin = stored_power(tables, hint, x)
            if power < -margin and located != OUTSIDE:
                located = INSIDE
                start = hint
            else:  # slivers may have held `approach` up
                start = _nearer(tables, hint, start, x) if is_connected else hint
                located, start = locate_once(tables, x, start)
        status[t] = located
        hints[t] = start
        inside += located == INSIDE
        prefetch(tables.vertices, start)
        prefetch(tables.partial_volumes, start)
    return inside


@hot
def _offer(
    tables: Tables, slots: Array, x: Vector, t: int, beyond: int, a: int, b: int, count: int
) -> int:
    """Give the edge a-b the slot `count`, if the triangle beyond it conflicts. Returns the new count."""
    power, margin = stored_power(tables, beyond // 8, x)
    conflicts = power < 0
    if rarely(not abs(power) > margin):
        conflicts = in_conflict(tables, beyond // 8, x, False)
    wanted = choose(conflicts, beyond // 8, 0)
    prefetch(tables.partial_volumes, wanted)
    prefetch(tables.vertices, wanted)
    slots[u64(a), _NEXT] = b  # which holds unless the edge is crossed
    put_row(slots, count, (beyond, t, b, a))
    return count + conflicts


@hot
def _search(
    tables: Tables, fronts: Fronts, tag: Vector, targets: Array, hints: Array, status: Array,
    inside: int, errors: Array,
) -> int:  # fmt: skip
    """Give the neighbours of the targets INSIDE their slots, and sum their stored partial volumes.

    Returns the count of slots, or -1 if they do not fit.
    """
    slots = fronts.slots
    sums = fronts.sums[0]
    count = 3 * inside
    first = 0
    for t in range(len(targets)):
        if status[t] != INSIDE:
            continue
        x = row(targets, t, tables.coordinates)
        sites = sites_of(tables, hints[t])
        beyond = row(tables.opposite, hints[t], sites)
        stored = row(tables.partial_volumes, hints[t], _COLUMNS)
        errors[t] = 0.0 if len(tag) == LAPLACE else stored[3]
        for i in range(3):
            put_row(slots, first + i, (sites[i], t))
            sums[u64(first + i)] = 0.0 if len(tag) == LAPLACE else stored[i]
        count = _offer(tables, slots, x, t, beyond[0], first + 1, first + 2, count)
        count = _offer(tables, slots, x, t, beyond[1], first + 2, first, count)
        count = _offer(tables, slots, x, t, beyond[2], first, first + 1, count)
        first += 3
    c = first
    while c < count:
        if rarely(count + 2 * WIDTH > len(slots)):
            return -1
        entrance, target, b, a = row(slots, c, _COLUMNS)
        x = row(targets, target, tables.coordinates)
        s = entrance // 8
        at_c = entrance & 7
        at_b = after(at_c)
        at_a = before(at_c)
        slots[u64(c), _SITE] = tables.vertices[s, at_c]
        if len(tag) == LAPLACE:
            sums[u64(c)] = 0.0
        else:
            sums[a] += tables.partial_volumes[s, at_a]
            sums[b] += tables.partial_volumes[s, at_b]
            sums[u64(c)] = tables.partial_volumes[s, at_c]
            errors[target] = max(errors[target], tables.partial_volumes[s, 3])
        count = _offer(tables, slots, x, target, tables.opposite[s, at_b], a, c, count)
        count = _offer(tables, slots, x, target, tables.opposite[s, at_a], c, b, count)
        c += 1
    return count


@hot
def _eight(slots: Array, j: Vector, column: int) -> Vector:
    """slots[j, column], for eight numbers j."""
    return (
        slots[j[0], column], slots[j[1], column], slots[j[2], column], slots[j[3], column],
        slots[j[4], column], slots[j[5], column], slots[j[6], column], slots[j[7], column],
    )  # fmt: skip


@hot
def _add_edges(
    tables: Tables, fronts: Fronts, tag: Vector, targets: Array, count: int, errors: Array
) -> None:
    """Add the terms of the boundary edge after each slot, eight edges at a time."""
    channels = 3 if len(tag) == SIBSON_GRADIENT else 1
    slots = fronts.slots
    like = tables.coordinates
    for slot in range(count, count + WIDTH):  # the last lanes repeat the first edge
        put_row(slots, slot, row(slots, 0, _COLUMNS))
        fronts.sums[0, u64(slot)] = 0.0
    for j in range(0, count, WIDTH):
        own = slots[j:]
        x = lane_rows(targets, _eight(own, _LANES, _TARGET), 1, like)
        a = lane_rows(tables.points, _eight(own, _LANES, _SITE), 1, like)
        b = lane_rows(tables.points, _eight(slots, _eight(own, _LANES, _NEXT), _SITE), 1, like)
        terms, moments, error = facet_terms(x, (a, b), tag)
        add_lanes(fronts.sums, 0, j, terms[0])
        if len(tag) == SIBSON_GRADIENT:
            put_column(fronts.sums[1:], j, moments[0])
            put_column(fronts.terms, j, (error, terms[1], moments[1]))
        else:
            put_column(fronts.terms, j, (error, terms[1]))
    for slot in range(count):
        t = slots[slot, _TARGET]
        errors[t] = max(errors[t], fronts.terms[0, slot])
        for channel in range(channels):
            fronts.sums[channel, slots[slot, _NEXT]] += fronts.terms[1 + channel, slot]


@hot
def _normalise(
    fronts: Fronts, channels: int, count: int, status: Array, errors: Array, totals: Array
) -> None:
    """Divide the sums V by their total T: w = V / T, and grad w = (grad V - w grad T) / T.

    A target whose weights are not accurate becomes ILL_CONDITIONED.
    """
    sums = fronts.sums
    for channel in range(channels):
        for t in range(len(status)):
            totals[channel, t] = 0.0
        for slot in range(count):
            totals[channel, fronts.slots[slot, _TARGET]] += sums[channel, slot]
    for t in range(len(status)):
        total = totals[0, t]
        in_range = (SMALLEST_TOTAL < total) & (total < LARGEST_TOTAL)
        is_accurate = in_range & (errors[t] * EPSILON < total * TOLERANCE)
        status[t] = ILL_CONDITIONED if (status[t] == INSIDE) & ~is_accurate else status[t]
        totals[0, t] = 1 / total
    for slot in range(count):
        t = fronts.slots[slot, _TARGET]
        weight = sums[0, slot] * totals[0, t]
        sums[0, slot] = max(weight, 0.0)
        for channel in range(1, channels):
            sums[channel, slot] = (sums[channel, slot] - weight * totals[channel, t]) * totals[0, t]


@hot
def _sum_values(
    fronts: Fronts, channels: int, count: int, status: Array, sink: Sink, first: int, totals: Array
) -> None:
    """Give the targets INSIDE their results. A zero weight does not pass on a NaN."""
    first_channel = 0 if channels == 1 else 1
    for channel in range(first_channel, channels):
        for column in range(sink.values.shape[1]):
            for t in range(len(status)):
                totals[0, t] = -0.0
            for slot in range(count):
                weight = fronts.sums[channel, slot]
                term = weight * sink.values[fronts.slots[slot, _SITE], column]
                totals[0, fronts.slots[slot, _TARGET]] += choose(weight != 0, term, -0.0)
            for t in range(len(status)):
                if status[t] == INSIDE:
                    put_result(sink, channel - first_channel, first + t, column, totals[0, t])


@hot
def _write_rows(
    tables: Tables, fronts: Fronts, channels: int, count: int, targets: Array, hints: Array,
    status: Array, out: CSR, first: int,
) -> None:  # fmt: skip
    """Write rows of `out` from number `first` on: the weights in `count` slots, and those AT_SITE.

    A target that took its seed on trust and proved ILL_CONDITIONED is located after all.
    """
    ends = scratch(0, _GROUP)  # each row's length, and then where it has been filled to
    for t in range(len(targets)):
        ends[t] = 0
    for slot in range(count):
        ends[fronts.slots[slot, _TARGET]] += 1
    used = i64(out.indptr[first])
    for t in range(len(targets)):
        length = ends[t]
        ends[t] = used
        if status[t] != INSIDE:
            length = 0
            x = row(targets, t, tables.coordinates)
            if status[t] == ILL_CONDITIONED:
                located, hints[t] = locate_once(tables, x, hints[t])
                status[t] = ILL_CONDITIONED if located == INSIDE else located
            if status[t] == AT_SITE and channels == 1:
                out.indices[used] = site_at(tables, hints[t], x)
                out.data[0, used] = 1.0
                length = 1
        used += length
        out.indptr[u64(first + t + 1)] = used
    for slot in range(count):
        t = fronts.slots[slot, _TARGET]
        if status[t] == INSIDE:
            out.indices[u64(ends[t])] = fronts.slots[slot, _SITE]
            for channel in range(channels):
                out.data[channel, u64(ends[t])] = fronts.sums[channel, slot]
            ends[t] += 1


@loop
def weigh_fronts(
    first: int,
    last: int,
    tables: Tables,
    fronts: Fronts,
    tag: Vector,
    all_targets: Array,
    all_hints: Array,
    all_status: Array,
    out: CSR,
    sink: Sink,
    is_connected: bool,
) -> int:
    """As `weigh_packets`.

    If the tables' triangles are all one connected mesh, as patches are not, a target may go on from
    the one before in spite of its hint. One OUTSIDE may then keep a ghost that is far away.
    """
    assume_shapes(tables)
    assume(all_targets.shape[1] == len(tables.coordinates))
    assume(fronts.slots.shape[1] == len(_COLUMNS))
    channels = 3 if len(tag) == SIBSON_GRADIENT else 1
    errors = scratch(0.0, _GROUP)
    totals = scratch(0.0, 3, _GROUP)
    out.indptr[0] = visited = 0
    done = first
    size = _GROUP
    while done < last and size and visited < SIMPLICES_PER_CALL:
        end = min(done + size, last)
        targets = all_targets[done:end]
        hints = all_hints[done:end]
        status = all_status[done:end]
        for t in range(done, end if sink.values.shape[1] else done):
            prefetch_result(sink, t)
        start = all_hints[max(done - 1, 0)]
        inside = _find_seeds(tables, targets, hints, status, start, is_connected)
        count = _search(tables, fronts, tag, targets, hints, status, inside, errors)
        visited += 2 * (len(fronts.slots) if count < 0 else count) + len(targets)
        if count < 0:
            size //= 2
            continue
        if out.indptr[done - first] + count + len(targets) > len(out.indices):
            break
        if count:
            _add_edges(tables, fronts, tag, targets, count, errors)
            _normalise(fronts, channels, count, status, errors, totals)
        if sink.values.shape[1]:
            _sum_values(fronts, channels, count, status, sink, done, totals)
            count = 0
        _write_rows(tables, fronts, channels, count, targets, hints, status, out, done - first)
        done = end
    fronts.visited[0] += visited
    return done - first
