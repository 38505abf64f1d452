"""One value for the rows that share a position. Site s has the rows[indptr[s]:indptr[s + 1]]."""

import math

import numpy as np

from ..compiler.jit import Array, hot, i64, kernel
from ..compiler.loops import loop
from ..numbers.access import prefetch

MEAN, FIRST, LAST, MIN, MAX = range(5)
_AHEAD = 32  # rows, which are on their way from memory
Merged = tuple[float, int]  # a value (for MEAN, a sum) and how many rows went into it


@hot
def _combine(a: Merged, b: Merged, rule: int) -> Merged:
    if a[1] == 0 or b[1] == 0:
        return b if a[1] == 0 else a
    if rule == MEAN:
        return a[0] + b[0], a[1] + b[1]
    if rule == MIN or rule == MAX:
        take_b = math.isnan(b[0]) or (b[0] < a[0] if rule == MIN else b[0] > a[0])
    else:
        take_b = rule == LAST
    return (b[0] if take_b else a[0]), 1


@hot
def _single(value: float, skipna: bool) -> Merged:
    return np.float64(value), i64(not (skipna and math.isnan(value)))


@loop
def merge_rows(
    start: int,
    end: int,
    values: Array,
    rows: Array,
    indptr: Array,
    rule: int,
    skipna: bool,
    merged: Array,
    has_gaps: Array,
) -> int:
    """Fill merged, (sites, columns), from values, (rows, columns). A site with no rows gets 0.

    Sets has_gaps[0] if any of the sites start..end lacks a value.
    """
    gaps = False
    for site in range(start, end):
        prefetch(values, rows[min(indptr[site] + _AHEAD, len(rows) - 1)] if len(rows) else 0)
        first = indptr[site]
        last = indptr[site + 1]
        result = merged[site]
        if last == first + 1:
            source = values[rows[first]]
            for j in range(len(result)):
                result[j] = source[j]
                gaps |= math.isnan(source[j])
            continue
        for j in range(len(result)):
            so_far = math.nan, 0
            for i in range(first, last):
                so_far = _combine(so_far, _single(values[rows[i], j], skipna), rule)
            result[j] = so_far[0] / so_far[1] if last > first else 0.0
            gaps |= math.isnan(result[j])
    if gaps:
        has_gaps[0] = True
    return (end - start) * (1 + values.shape[1] // 16)


@kernel
def merge_other_rows(
    values: Array,
    rows: Array,
    indptr: Array,
    rule: int,
    skipna: bool,
    others: Array,
    counts: Array,
) -> None:
    """Fill `others` with each row's site's value without that row, and `counts` with its rows.

    Both are shaped like the values. One pass merges the rows before each, and one those after.
    """
    for site in range(len(indptr) - 1):
        first = i64(indptr[site])
        last = i64(indptr[site + 1])
        for j in range(values.shape[1]):
            before = after = math.nan, 0
            for i in range(first, last):
                others[rows[i], j], counts[rows[i], j] = before
                before = _combine(before, _single(values[rows[i], j], skipna), rule)
            for i in range(last - 1, first - 1, -1):
                r = rows[i]
                both = _combine((others[r, j], counts[r, j]), after, rule)
                others[r, j] = both[0] / both[1]
                counts[r, j] = both[1]
                after = _combine(_single(values[r, j], skipna), after, rule)
