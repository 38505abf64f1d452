"""A table's file as chunks of rows that can be read one by one."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array

Columns = Mapping[Hashable, Array]


class FileChunks(NamedTuple):
    """What a file's header tells, and how to read the rest."""

    outline: xr.Dataset  # two made-up rows, with the columns' names, types and attributes
    starts: Array  # chunk i has the rows starts[i]:starts[i + 1]
    read: Callable[[int, int], Columns]  # from the first row to the last, less one. It pickles
    ranges: Mapping[Hashable, Array]  # of some columns, (chunks, 2), as the file declares them


def group_blocks(sizes: Sequence[int], most: int) -> Array:
    """Where chunks of about `most` rows start, for a file that is stored in blocks of these sizes.

    Small blocks are joined. A large one is cut, though that means unpacking it more than once.
    """
    starts = [0]
    end = 0
    for size in sizes:
        if end + size - starts[-1] > most and end > starts[-1]:
            starts.append(end)
        if size > 1.25 * most:
            starts += range(end + most, end + size, most)
        end += size
    return np.unique([*starts, end])


def ranges_by_chunk(block_sizes: Sequence[int], block_ranges: Array, starts: Array) -> Array:
    """From the least and the greatest value in each block, those in each chunk."""
    ends = np.cumsum(block_sizes)
    firsts = np.searchsorted(ends, starts[:-1], "right")
    lasts = np.searchsorted(ends, starts[1:]) + 1
    own = (block_ranges[first:last] for first, last in zip(firsts, lasts, strict=True))
    return np.array([(ranges[:, 0].min(), ranges[:, 1].max()) for ranges in own]).reshape(-1, 2)
