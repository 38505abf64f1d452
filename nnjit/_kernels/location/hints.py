"""Hints: simplices near the targets, for their walks to start from. None of this need be exact.

A target's hint is a simplex, or NO_HINT to go on from where the last target's walk ended. Once the
target is located, its hint is the simplex where its own walk ended.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, hot, i64, u64
from ..compiler.loops import loop
from ..mesh.morton_curve import curve_key
from ..mesh.tables import Tables, assume_shapes, is_ghost, sites_of, stored_power
from ..numbers.access import prefetch, put_row, row, scratch
from ..numbers.arithmetic import assume, choose, if_less, rarely
from ..numbers.points import SPHERICAL, cartesian, chord
from ..numbers.vectors import dot, norm1

NO_HINT = -1
CHAIN = 128  # targets that `approach` takes one after another
_CHAINS = 16
_MOST_STEPS = 48
_LEVEL = 2.0**-10  # powers that differ by less count as the same


class JumpIndex(NamedTuple):
    """Simplices all over a triangulation, to be found by position."""

    box: Array  # around the sites
    bits: int  # the curve has 2**bits cells to a side
    landmarks: Array  # (2, n): ascending keys along the curve, and simplices there
    short_step: float  # up to this, a walk costs less than a jump
    # On the sphere no landmark is near a target far outside. These ghosts face different ways.
    lookouts: Array
    normals: Array  # (lookouts, 3): outwards from their hull edges


@hot
def _landmark_near(index: JumpIndex, x: Vector) -> int:
    key = curve_key(cartesian(x), index.box, index.bits)
    low = 0
    count = index.landmarks.shape[1]
    while count > 1:
        half = count >> 1
        low += half * (index.landmarks[0, u64(low + half)] <= key)
        count -= half
    s = index.landmarks[1, low]
    if len(x) == SPHERICAL:
        highest = 0.0
        for j in range(len(index.lookouts)):
            height = dot(row(index.normals, j, x[:3]), x[:3])
            s = index.lookouts[j] if height > highest else s
            highest = max(highest, height)
    return s


@loop
def jump(
    first: int,
    last: int,
    tables: Tables,
    index: JumpIndex,
    start: int,
    every: int,
    targets: Array,
    hints: Array,
) -> int:
    """Give a target the hint of a landmark near it, or NO_HINT if the target before is near.

    One in `every` so many always gets a hint. Any simplex in use serves as `start`.
    """
    like = tables.coordinates
    assume(targets.shape[1] == len(like))
    for t in range(first + 1, last):
        step = norm1(chord(row(targets, t - 1, like), row(targets, t, like)))
        hints[u64(t)] = NO_HINT if step < index.short_step else start
    for t in range(first, last, every):
        hints[t] = start
    for t in range(u64(first), u64(last)):
        if hints[t] != NO_HINT:
            landmark = _landmark_near(index, row(targets, t, like))
            if max(sites_of(tables, landmark)) > 0:  # an edit may have freed the simplex
                hints[t] = landmark
    return last - first


@hot
def first_start(hints: Array, first: int) -> int:
    """Where the walk of target `first` starts. A block's own first target always has a hint."""
    return hints[first] if hints[first] >= 0 else hints[first - 1]


@hot
def _lowest_neighbour(tables: Tables, s: int, x: Vector) -> tuple[int, float]:
    """The simplex next to s for which x has the least power, and that power less its margin."""
    lowest = s
    least = math.inf
    for across in row(tables.opposite, s, tables.axes + (0.0,)):
        power, margin = stored_power(tables, across // 8, x)
        lowest = choose(power - margin < least, i64(across // 8), lowest)
        least = if_less(power - margin, least, power - margin, least)
    return lowest, least


@loop
def approach(first: int, last: int, tables: Tables, targets: Array, hints: Array) -> int:
    """Give every target a hint that nearly always conflicts with it. One in CHAIN has a hint already.

    A step towards x lowers the power of x with respect to the circumsphere, so this goes downhill
    until the power is negative. Many chains of targets take turns, a step at a time and with no
    branch, so that the processor waits for their memory all at once.
    """
    assume_shapes(tables)
    assume(targets.shape[1] == len(tables.coordinates))
    chains = scratch(0, _CHAINS, 4)  # each one's target, its end, its simplex and its steps
    powers = scratch(0.0, _CHAINS)
    for group in range(first, last, _CHAINS * CHAIN):
        count = 0
        for t in range(group, min(group + _CHAINS * CHAIN, last), CHAIN):
            put_row(chains, count, (t, min(t + CHAIN, last), 0, 0))
            powers[count] = math.inf
            count += 1
        while count:
            for c in range(u64(count)):
                t, end, s, steps = row(chains, c, (0, 0, 0, 0))
                if rarely(t == end):  # the last chain takes this one's place
                    count -= 1
                    put_row(chains, c, row(chains, count, (0, 0, 0, 0)))
                    powers[c] = powers[count]
                    break
                s = choose(hints[u64(t)] >= 0, hints[u64(t)], s)
                x = row(targets, t, tables.coordinates)
                lowest, power = _lowest_neighbour(tables, s, x)
                if len(x) == SPHERICAL and hints[t] >= 0 and is_ghost(tables, s):  # a lookout
                    lowest = s
                    power = 0.0
                prefetch(tables.opposite, lowest)
                # Cospherical simplices have the same power, so a few level steps are allowed.
                steps += choose(power < powers[c] * (1 - _LEVEL), 1, _MOST_STEPS // 4)
                is_uphill = power >= powers[c] * (1 + _LEVEL)
                arrived = (power <= 0) | is_uphill | (steps >= _MOST_STEPS)
                hints[u64(t)] = lowest
                put_row(chains, c, (t + arrived, end, lowest, choose(arrived, 0, steps)))
                powers[c] = choose(arrived, math.inf, power)
    return last - first
