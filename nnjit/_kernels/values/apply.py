"""Weights times values, and gathering weights into one matrix."""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, hot, i64, kernel, u64
from ..compiler.loops import loop
from ..location.status import AT_SITE, INSIDE, NO_POSITION, OUTSIDE, TOO_FAR
from ..mesh.csr import CSR
from ..numbers.access import put_column, scratch
from ..numbers.arithmetic import WIDTH, lanes
from ..numbers.lanes import load_lanes

_STRIP = 4 * WIDTH  # columns summed at a time, in registers
WORK_PER_KEPT_ENTRY = 4


class KeptRows(NamedTuple):
    """Rows of weights that one thread has gathered."""

    csr: CSR
    numbers: Array  # the target of each row
    used: Array  # one number: how many rows there are


@hot
def _sum_column(csr: CSR, weights: Array, t: int, values: Array, j: int) -> float:
    total = -0.0  # which, unlike 0.0, changes no number that is added to it
    for e in range(u64(csr.indptr[t]), u64(csr.indptr[t + 1])):
        total += weights[e] * values[u64(csr.indices[e]), u64(j)] if weights[e] else -0.0
    return total


@hot
def _sum_strip(csr: CSR, weights: Array, t: int, values: Array, j: int, sums: Array) -> None:
    a = b = c = d = lanes(-0.0)
    for e in range(u64(csr.indptr[t]), u64(csr.indptr[t + 1])):
        weight = weights[e]
        site = csr.indices[e]
        if weight:
            a += weight * load_lanes(values, site, j)
            b += weight * load_lanes(values, site, j + WIDTH)
            c += weight * load_lanes(values, site, j + 2 * WIDTH)
            d += weight * load_lanes(values, site, j + 3 * WIDTH)
    put_column(sums, 0, (a, b, c, d))


@loop
def apply_weights(
    first: int, last: int, csr: CSR, values: Array, numbers: Array, results: Array
) -> int:
    """Set results[channel, numbers[t]] to that channel of row t - first times `values`.

    The values are float64 of (sites, columns). Empty rows are passed over, and so are zero weights,
    lest they spread a NaN.
    """
    columns = values.shape[1]
    entries = i64(csr.indptr[last - first]) - i64(csr.indptr[0])
    sums = scratch(0.0, 4, WIDTH)
    for channel in range(len(results) if entries else 0):
        weights = csr.data[channel]
        for t in range(last - first):
            if csr.indptr[t] == csr.indptr[t + 1]:
                continue
            result = results[channel, u64(numbers[u64(first + t)])]
            if columns < _STRIP:
                for j in range(columns):
                    result[j] = _sum_column(csr, weights, t, values, j)
                continue
            for start in range(0, columns, _STRIP):
                j = min(start, columns - _STRIP)  # the last strip overlaps the one before
                _sum_strip(csr, weights, t, values, j, sums)
                for k in range(_STRIP):
                    result[u64(j + k)] = sums[k // WIDTH, k % WIDTH]
    return entries


@loop
def spread_rows(first: int, last: int, csr: CSR, per_site: Vector, spread: CSR) -> int:
    """Fill in the indices of rows that have len(per_site) columns for each site of those of `csr`."""
    width = len(per_site)  # known to the compiler, which unrolls the inner loop
    for t in range(last - first + 1):
        spread.indptr[t] = csr.indptr[t] * width
    for e in range(csr.indptr[last - first]):
        start = csr.indices[e] * width
        for k in range(width):
            spread.indices[u64(e * width + k)] = start + k
    return last - first


@loop
def finish_results(
    first: int,
    last: int,
    status: Array,
    numbers: Array,
    fill: Array,
    factors: Array,
    results: Array,
) -> int:
    """Give `fill` to the targets with no value, and NaN to those with no position.

    If there are `factors`, each channel of the targets INSIDE is multiplied by its own.
    """
    unusual = len(factors)
    for found in status[first:last]:
        unusual |= (found != INSIDE) & (found != AT_SITE)
    for t in range(u64(first), u64(last if unusual else first)):
        if status[t] == INSIDE:
            for channel in range(len(factors)):
                for j in range(len(fill)):
                    results[channel, numbers[t], j] *= factors[channel]
        elif status[t] in (OUTSIDE, TOO_FAR, NO_POSITION):
            for channel in range(len(results)):
                for j in range(len(fill)):
                    result = math.nan if status[t] == NO_POSITION else fill[j]
                    results[channel, numbers[t], j] = result
    return last - first


@loop
def keep_rows(
    first: int, last: int, csr: CSR, status: Array, numbers: Array, kept: KeptRows, visited: Array
) -> int:
    """Append the rows of the targets that have a value. That counts as work, which bounds them."""
    rows = kept.used[0]
    used = i64(kept.csr.indptr[rows])
    visited[0] += WORK_PER_KEPT_ENTRY * i64(csr.indptr[last - first])
    for t in range(last - first):
        if status[first + t] in (INSIDE, AT_SITE) and csr.indptr[t] < csr.indptr[t + 1]:
            for e in range(u64(csr.indptr[t]), u64(csr.indptr[t + 1])):
                kept.csr.indices[u64(used)] = csr.indices[e]
                for channel in range(len(kept.csr.data)):
                    kept.csr.data[channel, u64(used)] = csr.data[channel, e]
                used += 1
            kept.numbers[rows] = numbers[first + t]
            rows += 1
            kept.csr.indptr[rows] = used
    kept.used[0] = rows
    return last - first


@kernel
def copy_rows(csr: CSR, numbers: Array, column_of_site: Array, matrix: CSR) -> None:
    """Copy each row t to row numbers[t] of a matrix whose indptr is already set."""
    for t in range(len(numbers)):
        to = matrix.indptr[numbers[t]]
        for e in range(csr.indptr[t], csr.indptr[t + 1]):
            matrix.indices[to] = column_of_site[csr.indices[e]]
            for channel in range(len(matrix.data)):
                matrix.data[channel, to] = csr.data[channel, e]
            to += 1
