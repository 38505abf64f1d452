"""Weights times values, and gathering weights into one matrix."""

from ..compiler.jit import Array, hot, kernel, u64
from ..mesh.csr import CSR
from ..numbers.access import put_column, scratch
from ..numbers.arithmetic import WIDTH, lanes
from ..numbers.lanes import load_lanes

_STRIP = 4 * WIDTH  # columns summed at a time, in registers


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


@kernel
def apply_weights(csr: CSR, channel: int, values: Array, numbers: Array, out: Array) -> None:
    """Set out[numbers[t]] to one channel of row t times `values`, float64 of (sites, columns).

    Empty rows are passed over, and so are zero weights, lest they spread a NaN.
    """
    columns = values.shape[1]
    weights = csr.data[channel]
    sums = scratch(0.0, 4, WIDTH)
    for t in range(len(numbers)):
        if csr.indptr[t] == csr.indptr[t + 1]:
            continue
        result = out[u64(numbers[t])]
        if columns < _STRIP:
            for j in range(columns):
                result[j] = _sum_column(csr, weights, t, values, j)
            continue
        for start in range(0, columns, _STRIP):
            j = min(start, columns - _STRIP)  # the last strip overlaps the one before
            _sum_strip(csr, weights, t, values, j, sums)
            for k in range(_STRIP):
                result[u64(j + k)] = sums[k // WIDTH, k % WIDTH]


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
