"""The order in which sites are inserted, and the order in which simplices are finally stored.

Sites are numbered along the Morton curve, so sites with close numbers are close in space.
"""

from ..compiler.jit import Array, kernel, u32
from ..mesh.tables import Tables
from ..numbers.access import scratch
from .insertion import NO_SIMPLEX

_ROUNDS = 16
_COUNTERS = _ROUNDS + 2


@kernel
def insertion_order(order: Array) -> None:
    """Fill `order` with sites 1..n, in rounds that are each four times as large as the last.

    A round is a pseudo-random sample, in curve order. Randomness bounds the work (Amenta, Choi
    and Rote 2003), and curve order keeps walks short.
    """
    starts = scratch(0, _COUNTERS)
    for level in range(_COUNTERS):
        starts[level] = 0
    for placing in range(2):  # a counting sort: count each round's sites, then place them
        for site in range(1, len(order) + 1):
            noise = site * 0x1E3779B97F4A7C15
            noise = ((noise ^ (noise >> 29)) * 0x3F58476D1CE4E5B9) >> 32
            level = _ROUNDS - 1
            while level and noise & 3 == 0:
                level -= 1
                noise >>= 2
            if placing:
                order[starts[level]] = site
            starts[level + 1 - placing] += 1
        for level in range(0 if placing else _COUNTERS - 1):
            starts[level + 1] += starts[level]


@kernel
def rank_simplices(vertices: Array, ends: Array, ranks: Array) -> int:
    """Rank the simplices by their highest site, and so along the curve. Returns how many there are.

    A freed simplex gets NO_SIMPLEX. `ends` comes as zeros, two more than there are sites, and is
    left as where each site's simplices end.
    """
    for s in range(len(vertices)):
        highest = u32(0)
        for i in range(vertices.shape[1]):
            highest = max(highest, vertices[s, i])
        ranks[s] = highest
        ends[highest + 1] += highest > 0
    for site in range(1, len(ends)):
        ends[site] += ends[site - 1]
    for s in range(len(vertices)):
        highest = ranks[s]
        ranks[s] = ends[highest] if highest else NO_SIMPLEX
        ends[highest] += 1
    return ends[len(ends) - 1]


@kernel
def renumber(old: Tables, new: Tables, ranks: Array, first: int, last: int) -> None:
    """Copy simplices first..last to the rows that `ranks` gives."""
    for s in range(first, last):
        if ranks[s] != NO_SIMPLEX:
            for i in range(old.vertices.shape[1]):
                across = old.opposite[s, i]
                new.vertices[ranks[s], i] = old.vertices[s, i]
                new.opposite[ranks[s], i] = 8 * ranks[across // 8] + (across & 7)
