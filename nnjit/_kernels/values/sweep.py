"""The whole job of a block of targets: make their coordinates, locate, weigh, apply and fill.

The steps are loops that Python has bound to one thread's arrays. A block goes through them a strip
at a time, so that those arrays stay in cache. What the steps cannot settle is marked as hard.
"""

from typing import NamedTuple

from ..compiler.jit import Array, hot, u64
from ..compiler.loops import add_atomically, call, loop
from ..location.status import ILL_CONDITIONED, NO_POSITION, OUTSIDE, TOO_FAR

# The entries of Tally.counts.
PLACED = 0  # settled targets with a position
SERVED = 1  # of those, the ones with a value
HARD = 2
BEYOND_HULL = 3  # hard or not
COUNTS = 4


class Tally(NamedTuple):
    """What became of a span's targets. All threads share it."""

    hard_statuses: int  # a bit for each status that is left for later
    hard: Array  # a bit for each target, in the order in which they are taken
    counts: Array


@hot
def _count(status: Array, first: int, tally: Tally) -> None:
    """Add a strip to the tally. It starts at a multiple of 8, so no other thread has its bytes."""
    hard = unplaced = unserved = outside = 0
    for found in status:
        is_hard = (tally.hard_statuses >> found) & 1
        hard += is_hard
        outside += found == OUTSIDE
        unplaced += found == NO_POSITION
        unserved += ((found == OUTSIDE) | (found == TOO_FAR)) & (is_hard == 0)
    for t in range(len(status) if hard else 0):
        tally.hard[u64(first + t) >> 3] |= ((tally.hard_statuses >> status[t]) & 1) << (t & 7)
    placed = len(status) - hard - unplaced
    add_atomically(tally.counts, PLACED, placed)
    add_atomically(tally.counts, SERVED, placed - unserved)
    add_atomically(tally.counts, HARD, hard)
    add_atomically(tally.counts, BEYOND_HULL, outside)


@hot
def _count_ill_conditioned(status: Array) -> int:
    count = 0
    for found in status:
        count += found == ILL_CONDITIONED
    return count


@loop
def sweep_block(
    first: int,
    last: int,
    steps: Array,
    weighing: int,
    status: Array,
    visited: Array,
    most_visited: int,
    trial: int,
    tally: Tally,
) -> int:
    """Take a span's targets first..last through the steps.

    steps[0] loads a strip, which has room for len(status) targets. Those up to steps[weighing] run
    once on it. steps[weighing] does as many targets as it has room for, and those after it run on
    each such part. Past `most_visited` simplices, the rest of the block is hard. So is the rest of a
    strip whose first `trial` targets are often ill-conditioned, since they would be searched twice.
    """
    visited[0] = 0
    for strip in range(first, last, len(status)):
        count = min(len(status), last - strip)
        call(steps[0], strip, strip + count)
        for step in steps[1:weighing]:
            call(step, 0, count)
        done = 0
        while done < count and visited[0] < most_visited:
            reached = done + call(
                steps[weighing], done, min(trial, count) if done < trial else count
            )
            if reached == done:  # a region does not fit
                break
            for step in steps[weighing + 1 :]:
                call(step, done, reached)
            done = reached
            if done == trial and 4 * _count_ill_conditioned(status[:trial]) > trial:
                break
        for t in range(done, count):
            status[t] = ILL_CONDITIONED
        _count(status[:count], strip, tally)
    return visited[0] + last - first
