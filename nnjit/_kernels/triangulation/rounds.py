"""The order in which sites are inserted: in rounds, each four times as large as the last.

Sites are numbered along the Morton curve. Four in a row make a group, four groups a larger one, and
so on. One of each group's members, chosen at random, is its heir and belongs to an earlier round. So
a round is an even, random sample, which bounds the work (Amenta, Choi and Rote 2003). It is in curve
order, which keeps walks short.
"""

from ..compiler.jit import Array, hot, i64, u64
from ..compiler.loops import loop


@hot
def groups_at(level: int, count: int) -> int:
    """How many groups of 4**level sites there are among so many."""
    return ((count - 1) >> 2 * level) + 1


@hot
def _heir(level: int, group: int, count: int) -> int:
    """Which of a group's members is its heir."""
    noise = (group * 32 + level) * 0x1E3779B97F4A7C15
    noise = ((noise ^ (noise >> 29)) * 0x3F58476D1CE4E5B9) >> 40
    return min(4 * group + (noise & 3), groups_at(level - 1, count) - 1)


@loop
def list_round(first: int, last: int, level: int, count: int, sites: Array) -> int:
    """Fill `sites` with one for each group of this level that is no heir, from sites 1..count."""
    for i in range(u64(first), u64(last)):
        parent = i64(i // u64(3))
        group = i64(i) + parent
        group += group >= _heir(level + 1, parent, count)
        for lower in range(level, 0, -1):
            group = _heir(lower, group, count)
        sites[i] = group + 1
    return (last - first) // 4
