"""A few fields that the 2D kernels sum themselves, so that no weights need be written."""

from typing import NamedTuple

from ..compiler.jit import Array, hot, u64
from ..numbers.access import prefetch

MOST_COLUMNS = 16  # with more, it is quicker to write the weights and then apply them


class Sink(NamedTuple):
    """Values, and where their results go. One of the two arrays of results is empty."""

    values: Array  # (sites, columns), with no columns if weights are wanted
    numbers: Array  # per target: its row of the results
    doubles: Array  # (channels, targets, columns): the values, or a derivative per axis
    singles: Array  # the same in float32


@hot
def put_result(sink: Sink, channel: int, t: int, column: int, result: float) -> None:
    """Store one of target t's results."""
    if len(sink.doubles):
        sink.doubles[u64(channel), u64(sink.numbers[u64(t)]), u64(column)] = result
    else:
        sink.singles[u64(channel), u64(sink.numbers[u64(t)]), u64(column)] = result


@hot
def prefetch_result(sink: Sink, t: int) -> None:
    """Start to fetch the place of target t's first result. That of a sorted target may be anywhere."""
    if len(sink.doubles):
        prefetch(sink.doubles[0], sink.numbers[u64(t)])
    else:
        prefetch(sink.singles[0], sink.numbers[u64(t)])
