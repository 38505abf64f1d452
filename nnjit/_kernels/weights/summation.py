"""Summing the terms of a target's signed simplices, in any number type."""

import math

from ..compiler.jit import Array, Corners, Number, Vector, helper, hot, kernel
from ..limits import MAX_CORNERS, MAX_DIMENSION
from ..mesh.csr import CSR
from ..mesh.tables import Tables, points_of
from ..numbers.access import row, scratch, viewed_as
from ..numbers.arithmetic import (
    EPSILON,
    if_less,
    magnitude,
    number,
    rounded,
    roundoff,
    zero_in,
)
from ..numbers.points import SPHERICAL
from ..numbers.vectors import promoted
from ..predicates.filtered import signed_volume
from ..volumes.moments import partial_moments
from ..volumes.partial_volumes import partial_volumes
from .signed_simplices import (
    CORNER_TERMS,
    ERROR,
    FACTOR,
    FIRST_CORNER,
    OTHER_CORNERS,
    TARGET,
    SignedSimplices,
)
from .stolen_moments import to_weights
from .terms import (
    CELL,
    HIYOSHI,
    LAPLACE,
    LARGEST_TOTAL,
    LINEAR,
    LOOSE_TOLERANCE,
    MANY_FACETS,
    SIBSON_GRADIENT,
    SMALLEST_TOTAL,
    TOLERANCE,
    has_gradients,
    terms_from,
)

_SURELY_WRONG = -1e-9  # no true weight is negative, whatever the error estimate says
_MOST_TERMS = MAX_CORNERS + MAX_DIMENSION**2


@hot
def _measure(
    x: Vector, corners: Corners, joins_target: bool, tag: Vector, terms: Array
) -> tuple[int, Number]:
    """Fill in the terms of one simplex. Returns their count, and their error estimate."""
    d = len(corners) - 1
    facet = corners[1:]
    if len(tag) == LINEAR:
        if len(x) == SPHERICAL:
            terms[0], error = signed_volume(x, facet + corners[:1])
        else:
            terms[0], error = signed_volume(x, facet)
        return 1, error
    first = x if joins_target else corners[0]
    if len(tag) >= HIYOSHI:
        volumes, own_moments, _, error = partial_moments((first,) + facet)
        sign = -1 if joins_target else 1
        for i in range(d + 1):
            terms[i] = sign * volumes[i]
            for k in range(d):
                terms[d + 1 + i * d + k] = sign * own_moments[i][k]
        return (d + 1) ** 2, error
    measures = partial_volumes(first, (first,) + facet)
    for i in range(d + 1):
        terms[i] = measures[0][i]
    if not joins_target:
        return d + 1, measures[3]
    own, moments, error = terms_from(measures, x, facet, tag)
    for i in range(d):
        terms[1 + i] = own[i]
        for k in range(d if len(tag) == SIBSON_GRADIENT else 0):
            terms[d + 1 + i * d + k] = moments[i][k]
    return d + 1 + (d * d if len(tag) == SIBSON_GRADIENT else 0), error


@hot
def _add_terms(simplices: Array, j: int, d: int, tag: Vector, terms: Array, sums: Array) -> None:
    """Add the terms of listed simplex j to the sums of its corners."""
    factor = int(simplices[j, FACTOR])
    joins_target = simplices[j, FIRST_CORNER] == TARGET
    for i in range(1 if joins_target else 0, 1 if len(tag) == LINEAR else d + 1):
        sums[0, simplices[j, FIRST_CORNER + i]] += terms[i] if factor == 1 else factor * terms[i]
        for k in range(d if len(tag) >= HIYOSHI else 0):
            sums[1 + k, simplices[j, FIRST_CORNER + i]] += terms[d + 1 + i * d + k]
    for i in range(d if len(tag) == SIBSON_GRADIENT and joins_target else 0):
        for k in range(d):
            sums[1 + k, simplices[j, OTHER_CORNERS + i]] += terms[d + 1 + i * d + k]


@hot
def _write_weights(sums: Array, total: Number, channels: int, out: CSR, t: int) -> bool:
    """Fill in row t with the sums over their total. Returns whether no weight is negative."""
    first = int(out.indptr[t])
    count = int(out.indptr[t + 1]) - first
    plausible = True
    inverse = 1 / total
    for slot in range(count):
        weight = rounded(sums[0, slot] * inverse)
        out.data[0, first + slot] = max(weight, 0.0)
        plausible &= not weight < _SURELY_WRONG
    for channel in range(1, channels):
        total_slope = number(0, total)
        for slot in range(count):
            total_slope += sums[channel, slot]
        for slot in range(count):
            change = sums[channel, slot] - sums[0, slot] * inverse * total_slope
            out.data[channel, first + slot] = rounded(change * inverse)
    return plausible


@helper
def sum_target(
    tables: Tables,
    tag: Vector,
    x: Vector,
    t: int,
    listed: SignedSimplices,
    storage: Array,
    out: CSR,
    allowed: float,
) -> tuple[Number, Number, float]:
    """Fill in the weights of row t of `out`, working in the number type of x.

    A simplex is measured again unless its error is less than `allowed`. `storage` is
    Region.precise_sums. Returns the total before normalising, the largest error of the simplices
    that were measured, and that of the others.
    """
    d = len(tables.axes)
    channels = 1 + d if has_gradients(tag) else 1
    known_terms = 1 if len(tag) == LINEAR else d + 1 + (channels - 1) * d
    in_error = range(min(d + 1, known_terms))  # the terms whose rounding bears on the weights
    if len(tag) >= HIYOSHI:
        known_terms = (d + 1) ** 2
        in_error = range(d + 1, known_terms)
    zero = number(0, x[0])
    first = int(out.indptr[t])
    count = int(out.indptr[t + 1]) - first
    sums = viewed_as(storage, zero)
    for channel in range(channels):
        for slot in range(count):
            sums[channel, slot] = zero
    sites = scratch(0, 1, MAX_CORNERS)
    terms = scratch(zero, _MOST_TERMS)
    new_error = magnitude(zero)
    old_error = 0.0
    for j in range(listed.indptr[t], listed.indptr[t + 1]):
        joins_target = listed.simplices[j, FIRST_CORNER] == TARGET
        if len(tag) == LAPLACE and not joins_target:
            continue
        if listed.terms[ERROR, j] < allowed:
            old_error = max(old_error, listed.terms[ERROR, j])
            for i in range(known_terms):
                terms[i] = number(listed.terms[CORNER_TERMS + i, j], zero)
        else:
            for i in range(d + 1):  # any site stands in for TARGET, and is then ignored
                sites[0, i] = out.indices[first + max(listed.simplices[j, FIRST_CORNER + i], 0)]
            if len(tag) == LINEAR:  # which on the sphere needs its centre
                sites[0, 0] = 0
            corners = promoted(points_of(tables, row(sites, 0, tables.axes + (0.0,))), zero)
            measured, estimate = _measure(x, corners, joins_target, tag, terms)
            error = estimate * roundoff(zero)
            new_error = if_less(new_error, error, error, new_error)
            listed.terms[ERROR, j] = rounded(error)
            for i in range(measured):
                listed.terms[CORNER_TERMS + i, j] = rounded(terms[i])
            for i in in_error:
                listed.terms[ERROR, j] += EPSILON * abs(rounded(terms[i]))
        _add_terms(listed.simplices, j, d, tag, terms, sums)
    if len(tag) >= HIYOSHI:
        to_weights(tables.points, out.indices[first : first + count], x, sums)
    total = zero
    for slot in range(1 if len(tag) == CELL else count):
        total += sums[0, slot]
    listed.totals[t] = rounded(total)
    if len(tag) != CELL and not _write_weights(sums, total, channels, out, t):
        if not old_error:
            return total, 1 / magnitude(zero), old_error  # infinite, in any number type
        return total, new_error, math.inf
    return total, new_error, old_error


@kernel
def sum_pending(
    tables: Tables,
    tag: Vector,
    precision: Vector,
    targets: Array,
    listed: SignedSimplices,
    storage: Array,
    out: CSR,
    pending: Array,
) -> None:
    """Weigh the pending targets in one precision. Those whose error may be too large stay pending."""
    like = zero_in(precision)
    is_strict = roundoff(like) == EPSILON and len(tag) < HIYOSHI
    tolerance = TOLERANCE if is_strict else LOOSE_TOLERANCE
    for t in range(len(targets)):
        if not pending[t]:
            continue
        x = promoted(row(targets, t, tables.coordinates), like)
        is_large = out.indptr[t + 1] - out.indptr[t] > MANY_FACETS
        of_old = (
            LOOSE_TOLERANCE
            if is_large or len(tables.axes) > 3 or len(tag) >= HIYOSHI
            else TOLERANCE
        )
        # What error is small enough depends on the total, which may itself be far off at first.
        for attempt in range(3):
            allowed = of_old * listed.totals[t] / 2 if attempt < 2 else 0.0
            _, new_error, old_error = sum_target(tables, tag, x, t, listed, storage, out, allowed)
            total = listed.totals[t]
            in_range = SMALLEST_TOTAL < total < LARGEST_TOTAL
            if old_error == 0 or old_error < of_old * total:
                pending[t] = not (new_error < tolerance * total and in_range)
                break
