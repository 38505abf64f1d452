"""Tables in scratch files, from which the rows in a box can be read without the others.

A file has its number of rows, then the rectangle around each page of rows, and then each array.
"""

import math
import os
import uuid
from pathlib import Path
from typing import IO

import numpy as np

from .._base.arrays import Array
from .rectangles import EVERYWHERE, around_groups, gaps, is_in_box
from .scratch import explaining_failure
from .table import Table

_PAGE = 512  # rows


def _bytes_of(array: Array) -> memoryview:
    return array.reshape(-1).view(np.uint8).data


def write_table(path: Path, table: Table) -> None:
    """Write it whole or not at all, since a task may be killed and run again."""
    pages = around_groups(table.points, table.points, _PAGE)
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}")
    with explaining_failure(path.parent):
        with draft.open("wb") as file:
            for array in (np.array([len(table)], np.int64), pages, *table.arrays):
                file.write(_bytes_of(np.ascontiguousarray(array)))
        os.replace(draft, path)


def _fill(array: Array, file: IO[bytes]) -> Array:
    if file.readinto(_bytes_of(array)) != array.nbytes:  # type: ignore[attr-defined]
        raise OSError("a file is cut short")
    return array


def read_table(path: Path, like: Table, box: Array = EVERYWHERE) -> Table:
    """The rows in a box, from a file whose arrays have the types and the other axes of `like`."""
    with explaining_failure(path.parent), path.open("rb") as file:
        count = int(_fill(np.empty(1, np.int64), file)[0])
        pages = _fill(np.empty((math.ceil(count / _PAGE), 2, 2)), file)
        is_wanted = gaps(pages, box) <= 0
        changes = np.flatnonzero(np.diff(is_wanted, prepend=False, append=False))
        runs = np.minimum(changes * _PAGE, count).reshape(-1, 2).tolist()
        rows = sum(last - first for first, last in runs)
        table = Table.of(np.empty((rows, *array.shape[1:]), array.dtype) for array in like.arrays)
        start = file.tell()
        for array in table.arrays:
            row_bytes = array.itemsize * math.prod(array.shape[1:])
            done = 0
            for first, last in runs:
                file.seek(start + first * row_bytes)
                _fill(array[done : done + last - first], file)
                done += last - first
            start += count * row_bytes
    return table.where(is_in_box(table.points, box))
