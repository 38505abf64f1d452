"""The fast path in 2D and on the sphere: a packet of eight consecutive targets in the lanes.

Neighbouring targets have nearly the same conflict region, so one search visits the union of theirs.
In 3D the regions overlap too little for that. A set of a packet's targets is an integer, with a
bit for each lane, and the region's storage is used like this:

    marks[s]                        the targets that conflict with triangle s
    bits[slot]                      the targets that have this neighbour
    sums[channel, 8 * slot + lane]  one target's sum for this neighbour

A packet goes through four stages: `_load`, `_search`, `_normalise` and `_deliver`.
"""

import math

from ..compiler.jit import Array, Corners, Number, Vector, helper, hot, i64, u64
from ..compiler.loops import loop
from ..limits import SIMPLICES_PER_CALL
from ..location.conflict_region import Region, find_slot
from ..location.hints import NO_HINT, first_start
from ..location.nearest_site import site_at
from ..location.status import AT_SITE, ILL_CONDITIONED, INSIDE, NO_POSITION
from ..location.walk import locate
from ..mesh.csr import CSR
from ..mesh.tables import (
    Tables,
    assume_shapes,
    in_conflict,
    points_of,
    sites_of,
    stored_power,
)
from ..numbers.access import lane_vector, put_column, row, scratch
from ..numbers.arithmetic import EPSILON, WIDTH, if_less, lanes, magnitude, trailing_zeros
from ..numbers.lanes import add_lanes, clear_lanes, less_bits, load_lanes, where_bits
from ..numbers.points import SPHERICAL
from ..numbers.vectors import norm1, promoted
from .sink import Sink, put_result
from .terms import LAPLACE, LARGEST_TOTAL, SIBSON_GRADIENT, SMALLEST_TOTAL, TOLERANCE, facet_terms


@hot
def _larger(a: Number, b: Number) -> Number:
    return if_less(a, b, b, a)


@hot
def _load(
    tables: Tables,
    targets: Array,
    hints: Array,
    status: Array,
    first: int,
    last: int,
    start: int,
    buffer: Array,
) -> tuple[int, int]:
    """Copy a packet's coordinates to the buffer. Returns its width, and the targets with a position.

    Those are taken to be INSIDE until they prove not to be.
    """
    width = active = 0
    while width < WIDTH and first + width < last:
        t = u64(first + width)
        if width and hints[t] >= 0:  # it is far from the others, or in another patch
            break
        target = row(targets, t, tables.coordinates)
        put_column(buffer, width, target)
        has_position = not math.isnan(norm1(target))
        status[t] = INSIDE if has_position else NO_POSITION
        hints[t] = start
        active |= has_position << width
        width += 1
    return width, active


@helper
def _exactly_in_conflict(tables: Tables, s: int, targets: Array, first: int, asked: int) -> int:
    bits = 0
    for lane in range(WIDTH):
        if (asked >> lane) & 1:
            bits |= (
                in_conflict(tables, s, row(targets, first + lane, tables.coordinates), False)
                << lane
            )
    return bits


@hot
def _in_conflict(tables: Tables, s: int, x: Vector, active: int, targets: Array, first: int) -> int:
    """Which of the active targets are inside the circumcircle of s. Exact."""
    power, margin = stored_power(tables, s, x)
    sure = less_bits(lanes(margin), magnitude(power))
    bits = less_bits(power, lanes(0.0)) & sure & active
    unsure = active & ~sure
    return bits | _exactly_in_conflict(tables, s, targets, first, unsure) if unsure else bits


@hot
def _add_neighbour(
    region: Region, site: int, slot: int, bits: int, count: int, channels: int
) -> tuple[int, int]:
    """Make a site a neighbour of some targets. If its slot is -1, it gets one, with zero sums.

    Returns its slot, and the new count of slots.
    """
    if slot < 0:
        slot = count
        count += 1
        region.neighbours[u64(slot)] = site
        region.slots[site] = slot
        region.bits[u64(slot)] = 0
        for channel in range(channels):
            put_column(region.sums[channel:], WIDTH * slot, lanes(0.0))
    region.bits[u64(slot)] |= bits
    return slot, count


@hot
def _add_edge(
    region: Region, x: Vector, edge: Corners, slots: Vector, bits: int, tag: Vector
) -> Number:
    """Add the terms of an edge on the boundary of some targets' regions. Returns their errors."""
    terms, moments, error = facet_terms(x, promoted(edge, x[0]), tag)
    for i in range(2):
        add_lanes(region.sums, 0, WIDTH * slots[i], where_bits(bits, terms[i]))
        for k in range(2 if len(tag) == SIBSON_GRADIENT else 0):
            add_lanes(region.sums, 1 + k, WIDTH * slots[i], where_bits(bits, moments[i][k]))
    return where_bits(bits, error)


@hot
def _visit(
    tables: Tables,
    region: Region,
    tag: Vector,
    targets: Array,
    first: int,
    x: Vector,
    active: int,
    s: int,
    found: int,
    count: int,
    error: Number,
) -> tuple[int, int, Number]:
    """Add triangle s to the regions of the targets in conflict with it, and queue the adjacent ones.

    Returns `found`, `count` and `error`, brought up to date. The three corners are written out,
    with all loads before any store, so that the processor can overlap them.
    """
    channels = 3 if len(tag) == SIBSON_GRADIENT else 1
    marks = region.marks
    bits = i64(marks[s])
    sites = sites_of(tables, s)
    corners = points_of(tables, sites)
    across = row(tables.opposite, s, sites)
    adjacent = across[0] // 8, across[1] // 8, across[2] // 8
    stored = row(tables.partial_volumes, s, sites + (0,))
    known_slots = (
        find_slot(region, sites[0], count),
        find_slot(region, sites[1], count),
        find_slot(region, sites[2], count),
    )
    queued = marks[adjacent[0]], marks[adjacent[1]], marks[adjacent[2]]
    adjacent_bits = (
        _in_conflict(tables, adjacent[0], x, active, targets, first),
        _in_conflict(tables, adjacent[1], x, active, targets, first),
        _in_conflict(tables, adjacent[2], x, active, targets, first),
    )
    a, count = _add_neighbour(region, sites[0], known_slots[0], bits, count, channels)
    b, count = _add_neighbour(region, sites[1], known_slots[1], bits, count, channels)
    c, count = _add_neighbour(region, sites[2], known_slots[2], bits, count, channels)
    slots = a, b, c
    if len(tag) != LAPLACE:
        error = _larger(error, where_bits(bits, lanes(stored[3])))
    for i in range(3):
        if len(tag) != LAPLACE:
            add_lanes(region.sums, 0, WIDTH * slots[i], where_bits(bits, lanes(stored[i])))
        region.simplices[u64(found)] = adjacent[i]
        marks[adjacent[i]] = adjacent_bits[i]
        found += (adjacent_bits[i] != 0) & (queued[i] == 0)
    for i in range(3):
        bounded = bits & ~adjacent_bits[i]  # the targets whose regions end at edge i
        if bounded:
            error = _larger(error, _add_edge(region, x, corners[1:], slots[1:], bounded, tag))
        slots = slots[1:] + slots[:1]
        corners = corners[1:] + corners[:1]
    return found, count, error


@hot
def _search(
    tables: Tables,
    region: Region,
    tag: Vector,
    targets: Array,
    hints: Array,
    status: Array,
    first: int,
    width: int,
    active: int,
    start: int,
    buffer: Array,
) -> tuple[bool, int, int, int, Number]:
    """Visit the union of the active targets' conflict regions, and sum their terms.

    Returns whether it fitted, the counts of its triangles and neighbours, a triangle for the next
    packet to start from, and each target's error estimate.
    """
    x = lane_vector(buffer, 0, tables.coordinates)
    queue = region.simplices
    capacity = min(len(queue), region.sums.shape[1] // WIDTH) - 4
    error = lanes(0.0)
    unreached = active
    found = done = count = 0
    while (unreached or done < found) and max(found, count) < capacity:
        if done == found:  # walk to the first target, or to one whose region lies apart
            lane = trailing_zeros(unreached)
            unreached ^= 1 << lane
            located, start = locate(tables, row(targets, first + lane, tables.coordinates), start)
            status[first + lane] = located
            hints[first + lane] = start
            if located == INSIDE:
                region.marks[start] = _in_conflict(tables, start, x, active, targets, first)
                queue[found] = start
                found += 1
            else:
                active ^= 1 << lane
            continue
        s = queue[u64(done)]
        done += 1
        bits = i64(region.marks[s])
        unreached &= ~bits
        start = i64(s) if bits >> (width - 1) else start  # stay near the packet's last target
        found, count, error = _visit(
            tables, region, tag, targets, first, x, active, s, found, count, error
        )
    for j in range(found):
        region.marks[queue[j]] = 0
    return not unreached and done == found, found, count, start, error


@hot
def _normalise(region: Region, count: int, channels: int, error: Number) -> int:
    """Divide the sums V by their total T: w = V / T, and grad w = (grad V - w grad T) / T.

    Returns the targets whose weights are accurate.
    """
    sums = region.sums
    total = lanes(0.0)
    for slot in range(count):
        total += load_lanes(sums, 0, WIDTH * slot)
    inverse = 1 / total
    for channel in range(channels - 1, 0, -1):
        total_slope = lanes(0.0)
        for slot in range(count):
            total_slope += load_lanes(sums, channel, WIDTH * slot)
        for slot in range(count):
            slope = load_lanes(sums, channel, WIDTH * slot)
            weight = load_lanes(sums, 0, WIDTH * slot) * inverse
            put_column(sums[channel:], WIDTH * slot, (slope - weight * total_slope) * inverse)
    for slot in range(count):
        weight = load_lanes(sums, 0, WIDTH * slot) * inverse
        put_column(sums, WIDTH * slot, _larger(lanes(0.0), weight))
    in_range = less_bits(lanes(SMALLEST_TOTAL), total) & less_bits(total, lanes(LARGEST_TOTAL))
    return less_bits(error * EPSILON, total * TOLERANCE) & in_range


@hot
def _weighted_sum(region: Region, channel: int, count: int, values: Array, column: int) -> Number:
    """One channel of the weights times the values. A zero weight does not pass on a NaN."""
    total = lanes(0.0)
    for slot in range(count):
        weight = load_lanes(region.sums, channel, WIDTH * slot)
        nonzero = less_bits(lanes(0.0), magnitude(weight))
        total += where_bits(nonzero, weight * values[region.neighbours[slot], u64(column)])
    return total


@hot
def _write_row(region: Region, count: int, lane: int, channels: int, out: CSR, used: int) -> int:
    """Append one target's neighbours and weights to the `used` entries. Returns their new count."""
    for base in range(0, count, 64):
        own = 0  # a bit for each of 64 slots, to spare a branch on each
        for k in range(min(64, count - base) - 1, -1, -1):
            own = own << 1 | (i64(region.bits[u64(base + k)]) >> lane) & 1
        while own:
            slot = u64(base + trailing_zeros(own))
            out.indices[u64(used)] = region.neighbours[slot]
            for channel in range(channels):
                out.data[channel, u64(used)] = region.sums[channel, u64(WIDTH) * slot + u64(lane)]
            own &= own - 1
            used += 1
    return used


@hot
def _deliver(
    tables: Tables,
    region: Region,
    tag: Vector,
    targets: Array,
    hints: Array,
    status: Array,
    first: int,
    width: int,
    count: int,
    accurate: int,
    buffer: Array,
    sink: Sink,
    out: CSR,
    rows: int,
) -> None:
    """Give each target its result, its true status, or its weights after so many `rows` of `out`."""
    used = i64(out.indptr[u64(rows)])
    channels = 3 if len(tag) == SIBSON_GRADIENT else 1
    columns = sink.values.shape[1]
    first_channel = 0 if channels == 1 else 1
    for channel in range(first_channel, channels):
        for column in range(columns):
            put_column(buffer, 0, _weighted_sum(region, channel, count, sink.values, column))
            for lane in range(width):
                if (accurate >> lane) & 1:
                    put_result(sink, channel - first_channel, first + lane, column, buffer[0, lane])
    for lane in range(width):
        t = u64(first + lane)
        if (accurate >> lane) & 1:
            used = used if columns else _write_row(region, count, lane, channels, out, used)
        elif status[t] == INSIDE:  # if the search reached it without a walk, it may not be
            located, hints[t] = locate(tables, row(targets, t, tables.coordinates), hints[t])
            status[t] = ILL_CONDITIONED if located == INSIDE else located
        if status[t] == AT_SITE and len(tag) != SIBSON_GRADIENT:
            out.indices[used] = site_at(tables, hints[t], row(targets, t, tables.coordinates))
            out.data[0, used] = 1.0
            used += 1
        out.indptr[u64(rows + lane + 1)] = used


@loop
def weigh_packets(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    tag: Vector,
    targets: Array,
    hints: Array,
    status: Array,
    out: CSR,
    sink: Sink,
) -> int:
    """As `weigh_singly`, except that the hint of a target INSIDE is only a triangle near it.

    If the sink has values, targets INSIDE get their results there, and their rows of `out` are empty.
    """
    assume_shapes(tables)
    channels = 3 if len(tag) == SIBSON_GRADIENT else 1
    buffer = scratch(0.0, SPHERICAL, WIDTH)
    clear_lanes(buffer)
    start = first_start(hints, first)
    out.indptr[0] = visited = 0
    t = first
    while t < last and visited < SIMPLICES_PER_CALL:
        start = hints[t] if hints[t] >= 0 else start
        width, active = _load(tables, targets, hints, status, t, last, start, buffer)
        fitted, found, count, start, error = _search(
            tables, region, tag, targets, hints, status, t, width, active, start, buffer
        )
        if not fitted or out.indptr[t - first] + width * (count + 1) > len(out.indices):
            for other in range(t + 1, t + width):
                hints[other] = NO_HINT  # so that the next call forms the same packet
            break
        accurate = _normalise(region, count, channels, error)
        _deliver(
            tables, region, tag, targets, hints, status, t, width, count, accurate,
            buffer, sink, out, t - first,
        )  # fmt: skip
        t += width
        visited += 2 * found + width
    region.visited[0] += visited
    return t - first
