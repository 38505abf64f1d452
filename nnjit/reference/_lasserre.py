"""Braun and Sambridge's method: each stolen region as half-spaces, and Lasserre's recursion.

The volume of A y <= b in n dimensions is the sum over its faces i of b_i / |a_it| / n times the
volume of face i with the variable t eliminated.
"""

import math

from .._kernels.compiler.jit import Array, helper, kernel
from .._kernels.limits import MAX_CORNERS
from .._kernels.location.conflict_region import Region
from .._kernels.mesh.csr import CSR
from .._kernels.mesh.tables import Tables, corner_of, sites_of
from .._kernels.numbers.access import put_row, row, scratch
from .._kernels.numbers.vectors import dot, minus
from ._shared import append_row, find_neighbours


@helper
def _length(system: Array, count: int) -> float:
    """Of the interval where a y <= b, for each row (b, a)."""
    low = -math.inf
    high = math.inf
    for i in range(count):
        b = system[i, 0]
        a = system[i, 1]
        if a > 0:
            high = min(high, b / a)
        elif a < 0:
            low = max(low, b / a)
        elif b < 0:
            return 0.0
    return max(high - low, 0.0)


@helper
def _eliminate(system: Array, count: int, n: int, i: int, reduced: Array) -> float:
    """Write the system within face i, less its largest variable. Returns b_i / |a_it| / n."""
    t = 1
    for k in range(2, n + 1):
        t = k if abs(system[i, k]) > abs(system[i, t]) else t
    if system[i, t] == 0:
        return 0.0
    for j in range(count - 1):
        other = j + (j >= i)
        ratio = system[other, t] / system[i, t]
        for k in range(n):
            reduced[j, k] = system[other, k + (k >= t)] - ratio * system[i, k + (k >= t)]
    return system[i, 0] / abs(system[i, t]) / n


@helper
def _volume(systems: Array, count: int, d: int) -> float:
    """Of systems[d, :count]. systems[n] holds the face in n dimensions that is being visited."""
    face = scratch(0, MAX_CORNERS)
    factor = scratch(0.0, MAX_CORNERS)
    n = d
    face[d] = 0
    factor[d] = 1.0
    total = 0.0
    while n <= d:
        rows_left = count - (d - n)
        if n == 1:
            total += factor[1] * _length(systems[1], rows_left)
        if n == 1 or face[n] == rows_left:
            n += 1
            continue
        factor[n - 1] = factor[n] * _eliminate(systems[n], rows_left, n, face[n], systems[n - 1])
        face[n] += 1
        if factor[n - 1]:
            n -= 1
            face[n] = 0
    return total


@kernel
def lasserre(
    tables: Tables, region: Region, targets: Array, hints: Array, out: CSR, systems: Array
) -> int:
    """Weigh targets until `out` or `region` is full. Returns how many."""
    d = len(tables.axes)
    adjacent = region.facet_slots[:, 0]
    for t in range(len(targets)):
        x = row(targets, t, tables.axes)
        found, count = find_neighbours(tables, region, x, hints[t])
        for slot in range(count):
            for other in range(count):
                adjacent[other] = 0
            for s in region.simplices[:found]:
                for site in sites_of(tables, s):
                    adjacent[region.slots[site]] |= (
                        corner_of(tables, s, region.neighbours[slot]) >= 0
                    )
            # With x as the origin: nearer to x than to p, and nearer to p than to each q.
            p = minus(row(tables.points, region.neighbours[slot], x), x)
            bounds = 1
            put_row(systems[d], 0, (dot(p, p) / 2,) + p)
            for other in range(count):
                if adjacent[other] and other != slot:
                    q = minus(row(tables.points, region.neighbours[other], x), x)
                    put_row(systems[d], bounds, ((dot(q, q) - dot(p, p)) / 2,) + minus(q, p))
                    bounds += 1
            region.volumes[slot] = _volume(systems, bounds, d)
        if not append_row(region, count, t, out):
            return t
    return len(targets)
