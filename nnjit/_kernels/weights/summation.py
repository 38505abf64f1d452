"""Summing the terms of a target's signed simplices, in any number type."""

from ..compiler.jit import Array, Corners, Number, Vector, helper, hot, kernel
from ..limits import MAX_CORNERS
from ..mesh.csr import CSR
from ..mesh.tables import Tables, points_of
from ..numbers.access import row, scratch, viewed_as
from ..numbers.arithmetic import (
    DOUBLE_DOUBLE_EPSILON,
    EPSILON,
    double_double,
    if_less,
    magnitude,
    number,
    rounded,
)
from ..numbers.vectors import promoted
from ..predicates.filtered import signed_volume
from ..volumes.partial_volumes import partial_volumes
from .signed_simplices import FACTOR, FIRST_CORNER, OTHER_CORNERS, TARGET, SignedSimplices
from .terms import (
    LAPLACE,
    LARGEST_TOTAL,
    LINEAR,
    LOOSE_TOLERANCE,
    SIBSON_GRADIENT,
    SMALLEST_TOTAL,
    TOLERANCE,
    facet_terms,
)

_SURELY_WRONG = -1e-9  # no true weight is negative, whatever the error estimate says


@hot
def _add_simplex(
    x: Vector, first: Vector, facet: Corners, tag: Vector, simplex: Array, sums: Array
) -> Number:
    """Add the terms of one signed simplex, with the corners (first, *facet). Returns their error."""
    d = len(x)
    factor = int(simplex[FACTOR])
    if len(tag) == LINEAR:
        volume, error = signed_volume(x, facet)
        # In 1D a facet is a single point, whose orientation no order of corners can reverse.
        sums[0, factor] += -volume if d == 1 and factor == 1 else volume
        return error
    if simplex[FIRST_CORNER] == TARGET:
        terms, moments, error = facet_terms(x, facet, tag)
        for i in range(d):
            sums[0, simplex[OTHER_CORNERS + i]] += factor * terms[i]
            for k in range(d if len(tag) == SIBSON_GRADIENT else 0):
                sums[1 + k, simplex[OTHER_CORNERS + i]] += moments[i][k]
        return error
    if len(tag) == LAPLACE:  # which has no terms from the conflict region itself
        return magnitude(number(0, x[0]))
    volumes, _, _, error, _ = partial_volumes(first, (first,) + facet)
    for i in range(d + 1):
        sums[0, simplex[FIRST_CORNER + i]] += factor * volumes[i]
    return error


@helper
def sum_target(
    tables: Tables,
    tag: Vector,
    x: Vector,
    t: int,
    listed: SignedSimplices,
    storage: Array,
    out: CSR,
) -> tuple[Number, Number]:
    """Fill in the weights of row t of `out`, working in the number type of x.

    `storage` is Region.precise_sums. Returns the total before normalising, and its error estimate.
    """
    d = len(x)
    channels = 1 + d if len(tag) == SIBSON_GRADIENT else 1
    zero = number(0, x[0])
    first = int(out.indptr[t])
    count = int(out.indptr[t + 1]) - first
    sums = viewed_as(storage, zero)
    for channel in range(channels):
        for slot in range(count):
            sums[channel, slot] = zero
    sites = scratch(0, 1, MAX_CORNERS)
    error = magnitude(zero)
    for j in range(listed.indptr[t], listed.indptr[t + 1]):
        for i in range(d + 1):  # any site stands in for TARGET, and is then ignored
            sites[0, i] = out.indices[first + max(listed.simplices[j, FIRST_CORNER + i], 0)]
        corners = promoted(points_of(tables, row(sites, 0, tables.axes + (0.0,))), zero)
        own_error = _add_simplex(x, corners[0], corners[1:], tag, listed.simplices[j], sums)
        error = if_less(error, own_error, own_error, error)
    total = zero
    for slot in range(count):
        total += sums[0, slot]
    for slot in range(count):
        weight = rounded(sums[0, slot] / total)
        out.data[0, first + slot] = max(weight, 0.0)
        if weight < _SURELY_WRONG:
            error = error / magnitude(zero)  # infinite, in any number type
    for channel in range(1, channels):
        total_slope = zero
        for slot in range(count):
            total_slope += sums[channel, slot]
        for slot in range(count):
            change = sums[channel, slot] - sums[0, slot] / total * total_slope
            out.data[channel, first + slot] = rounded(change / total)
    return total, error


@hot
def _sum_pending(
    tables: Tables,
    tag: Vector,
    targets: Array,
    listed: SignedSimplices,
    storage: Array,
    out: CSR,
    pending: Array,
    like: Number,
    roundoff: float,
    tolerance: float,
) -> None:
    for t in range(len(targets)):
        if pending[t]:
            x = promoted(row(targets, t, tables.axes), like)
            precise_total, error = sum_target(tables, tag, x, t, listed, storage, out)
            total = rounded(precise_total)
            in_range = SMALLEST_TOTAL < total < LARGEST_TOTAL
            pending[t] = not (error * roundoff < tolerance * total and in_range)


@kernel
def sum_in_float(
    tables: Tables,
    tag: Vector,
    targets: Array,
    listed: SignedSimplices,
    storage: Array,
    out: CSR,
    pending: Array,
) -> None:
    """Weigh the pending targets in float64. Those whose error may be too large stay pending."""
    _sum_pending(tables, tag, targets, listed, storage, out, pending, 0.0, EPSILON, TOLERANCE)


@kernel
def sum_in_double_double(
    tables: Tables,
    tag: Vector,
    targets: Array,
    listed: SignedSimplices,
    storage: Array,
    out: CSR,
    pending: Array,
) -> None:
    """`sum_in_float`, in double-double."""
    like = double_double(0.0)
    roundoff = DOUBLE_DOUBLE_EPSILON
    _sum_pending(
        tables, tag, targets, listed, storage, out, pending, like, roundoff, LOOSE_TOLERANCE
    )
