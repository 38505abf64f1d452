"""The general fast path: float64 weights, one target at a time and eight facets in the lanes."""

from ..compiler.jit import Array, Vector, helper, hot, i64, u64
from ..compiler.loops import loop
from ..limits import SIMPLICES_PER_CALL
from ..location.conflict_region import (
    Region,
    add_neighbour,
    beyond_boundary,
    find_conflicts,
    hull_contact,
)
from ..location.hints import first_start
from ..location.nearest_site import site_at
from ..location.status import AT_SITE, ILL_CONDITIONED, INSIDE, NEAR_HULL
from ..location.walk import locate
from ..mesh.csr import CSR
from ..mesh.tables import Tables, assume_shapes, facet_of, points_of, sites_of, stored_power
from ..numbers.access import lane_corners, put_column, row
from ..numbers.arithmetic import EPSILON, WIDTH, assume, lanes, max_or_nan
from ..numbers.vectors import promoted
from .signed_simplices import CORNER_TERMS, ERROR, SignedSimplices, list_region
from .stolen_moments import sum_region_moments, sum_stolen_moments
from .terms import (
    HIYOSHI,
    LAPLACE,
    LARGEST_TOTAL,
    LOOSE_TOLERANCE,
    MANY_FACETS,
    SIBSON_GRADIENT,
    SMALLEST_TOTAL,
    TOLERANCE,
    facet_terms,
    has_gradients,
)


@hot
def _prepare_region(
    tables: Tables, region: Region, x: Vector, seed: int
) -> tuple[int, int, int, float]:
    """Find the conflict region of x, and gather what any target with that region needs.

    Returns the counts of its simplices, boundary facets and neighbours, and the error estimate of
    the stored partial volumes.
    """
    found, facets = find_conflicts(tables, region, x, seed)
    d = len(x)
    count = 0
    for site in sites_of(tables, seed):
        count = add_neighbour(region, site, count)[1]
    for j in range(1, found):  # only the corner opposite a simplex's entrance can be new
        site = tables.vertices[region.simplices[j], region.entrances[j] & 7]
        count = add_neighbour(region, site, count)[1]
    for slot in range(count):
        region.volumes[slot] = 0.0
    error = 0.0
    for j in range(found):
        sites = sites_of(tables, region.simplices[j])
        stored = row(tables.partial_volumes, region.simplices[j], sites + (0,))
        for i in range(d + 1):
            region.volumes[region.slots[sites[i]]] += stored[i]
        error = max(error, stored[d + 1])
    for f in range(facets):
        facet = facet_of(tables, region.boundary[f] // 8, region.boundary[f] & 7)
        put_column(region.facet_points, f, points_of(tables, facet))
        for k in range(d):
            region.facet_slots[f, k] = region.slots[facet[k]]
    return found, facets, count, error


@hot
def _try_last_region(
    tables: Tables, region: Region, found: int, facets: int, x: Vector
) -> tuple[bool, int]:
    """Whether x surely has the last target's region, and a simplex of it in conflict, or -1."""
    seed = -1
    same = found > 0
    for j in range(found):
        power, margin = stored_power(tables, region.simplices[j], x)
        seed = i64(region.simplices[j]) if power < -margin else seed
        same &= power < -margin
        if j >= WIDTH and seed >= 0 and not same:
            break
    if same:
        for f in range(facets):
            power, margin = stored_power(tables, beyond_boundary(tables, region, f), x)
            same &= power > margin
    return same, seed


@hot
def _sum_terms(
    region: Region, facets: int, count: int, x: Vector, tag: Vector
) -> tuple[float, float]:
    """Fill region.sums for the target x. Returns the weights' total, and the error estimate."""
    d = len(x)
    channels = 1 + d if len(tag) == SIBSON_GRADIENT else 1
    sums = region.sums
    terms = region.facet_terms  # rows: the error, d terms for weights, d * d for gradients
    target = promoted(x, lanes(0.0))
    for f in range(0, facets, WIDTH):
        corners = lane_corners(region.facet_points, f, x, x)
        weights, moments, errors = facet_terms(target, corners, tag)
        if len(tag) == SIBSON_GRADIENT:
            put_column(terms, f, (errors, weights, moments))
        else:
            put_column(terms, f, (errors, weights))
    for slot in range(count):
        sums[0, slot] = 0.0 if len(tag) == LAPLACE else region.volumes[slot]
        for channel in range(1, channels):
            sums[channel, slot] = 0.0
    total = error = 0.0
    for f in range(facets):
        error = max(error, terms[0, f])
        for k in range(d):
            slot = region.facet_slots[f, k]
            sums[0, slot] += terms[1 + k, f]
            for channel in range(1, channels):
                sums[channel, slot] += terms[d + k * d + channel, f]
    for slot in range(count):
        total += sums[0, slot]
    return total, error


@hot
def _write_row(
    region: Region, count: int, inverse: float, channels: int, out: CSR, used: int
) -> None:
    """Append the sums V, normalised by their total T: w = V / T, grad w = (grad V - w grad T) / T."""
    for slot in range(count):
        e = u64(used + slot)
        weight = max(region.sums[0, slot] * inverse, 0.0)
        out.indices[e] = region.neighbours[slot]
        out.data[0, e] = weight
    for channel in range(1, channels):
        total_slope = 0.0
        for slot in range(count):
            total_slope += region.sums[channel, slot]
        for slot in range(count):
            change = region.sums[channel, slot] - region.sums[0, slot] * inverse * total_slope
            out.data[channel, u64(used + slot)] = change * inverse


@helper
def _list_with_terms(
    tables: Tables,
    region: Region,
    found: int,
    facets: int,
    count: int,
    listed: SignedSimplices,
    first: int,
) -> int:
    """`list_region`, with the terms that `_sum_terms` has just found. Returns where the list ends."""
    end = list_region(tables, region, found, facets, count, listed, first)[0]
    for f in range(facets):
        listed.terms[ERROR, first + f] = region.facet_terms[0, f] * EPSILON
        for k in range(len(tables.axes)):
            listed.terms[CORNER_TERMS + 1 + k, first + f] = region.facet_terms[1 + k, f]
    return end


@hot
def _weigh(
    tables: Tables,
    region: Region,
    tag: Vector,
    targets: Array,
    hints: Array,
    status: Array,
    start: int,
    out: CSR,
    listed: SignedSimplices,
) -> int:
    """`weigh_singly` for all these targets. The first walks from `start` if it has no hint."""
    d = len(tables.axes)
    channels = 1 + d if has_gradients(tag) else 1
    assume_shapes(tables)
    assume(region.facet_slots.shape[1] == d)
    found = facets = count = used = rows = largest = visited = 0
    stored_error = 0.0
    out.indptr[0] = listed.indptr[0] = 0
    for t in range(len(targets)):
        # Between casts a region is too costly to find and then have no room for.
        if visited > SIMPLICES_PER_CALL or rows + 2 * largest > len(listed.simplices):
            return t
        x = row(targets, t, tables.axes)
        if hints[t] >= 0:
            start = hints[t]
            found = 0
        # Neighbouring targets often share a region, or at least a simplex of it. But the formula
        # for any dimension cannot tell that a target has left the hull, so there each one walks.
        same, seed = _try_last_region(tables, region, found if 2 <= d <= 3 else 0, facets, x)
        located = INSIDE
        if seed < 0:
            located, seed = locate(tables, x, start)
            found = 0
        start = seed
        if located == INSIDE:
            if not same:
                found, facets, count, stored_error = _prepare_region(tables, region, x, seed)
                if len(tag) >= HIYOSHI:
                    stored_error = sum_region_moments(tables, region, found, count)
            if found == 0 or used + count > len(out.indices):
                return t
            visited += found + facets
            region.visited[0] += found + facets
            tolerance = TOLERANCE if facets < MANY_FACETS or d > 3 else LOOSE_TOLERANCE
            if len(tag) >= HIYOSHI:
                total, error = sum_stolen_moments(tables, region, facets, count, x)
                tolerance = LOOSE_TOLERANCE
            else:
                total, error = _sum_terms(region, facets, count, x, tag)
            if len(tag) != LAPLACE:
                error = max_or_nan(error, stored_error)
            if error * EPSILON < tolerance * total and SMALLEST_TOTAL < total < LARGEST_TOTAL:
                _write_row(region, count, 1 / total, channels, out, used)
                used += count
            else:  # a target that took its seed from the last region may have left the hull
                located, seed = locate(tables, x, seed)
                located = ILL_CONDITIONED if located == INSIDE else located
                if located == ILL_CONDITIONED and not has_gradients(tag):
                    ghost = hull_contact(tables, region, facets, x)
                    if ghost >= 0:
                        located = NEAR_HULL
                        seed = ghost
                    elif len(tag) < HIYOSHI and len(listed.simplices):
                        if rows + found + facets > len(listed.simplices):
                            return t
                        rows = _list_with_terms(tables, region, found, facets, count, listed, rows)
                        largest = max(largest, found + facets)
                        listed.totals[t] = total
                        _write_row(region, count, 1 / total, channels, out, used)
                        used += count
                found = 0
        if located == AT_SITE and not has_gradients(tag):
            if used == len(out.indices):
                return t
            out.indices[used] = site_at(tables, seed, x)
            out.data[0, used] = 1.0
            used += 1
        status[t] = located
        hints[t] = seed
        out.indptr[t + 1] = used
        listed.indptr[t + 1] = rows
    return len(targets)


@loop
def weigh_singly(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    tag: Vector,
    targets: Array,
    hints: Array,
    status: Array,
    out: CSR,
    listed: SignedSimplices,
) -> int:
    """Locate and weigh targets first..last until `out` or `region` is full. Returns how many are done.

    Each target gets its status, its hint and the next row of `out`. The row is empty unless the target
    is INSIDE. If no gradient is wanted, one AT_SITE has its row too. If `listed` has any room, one that
    is ILL_CONDITIONED then has its neighbours in its row and its simplices listed, but for HIYOSHI.
    """
    start = first_start(hints, first)
    return _weigh(
        tables, region, tag, targets[first:last], hints[first:last], status[first:last], start,
        out, listed,
    )  # fmt: skip
