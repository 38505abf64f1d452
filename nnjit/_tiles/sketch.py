"""Storing a chunk of samples, and keeping a sketch of it: few rows, with all the extreme ones."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from .._base.arrays import Array, as_contiguous
from .._geometry.convex_hull import hull_corners
from .._geometry.curve import all_finite, bounding_box
from .._geometry.duplicates import group_rows
from .meshing import patterns_of
from .rectangles import NOWHERE
from .table import Table
from .table_files import write_table


@dataclasses.dataclass(frozen=True)
class Sketch:
    """Some rows of the samples, each of which stands for its `counts` of them."""

    table: Table
    counts: Array
    unplaced: int  # how many samples have no position

    @classmethod
    def joined(cls, sketches: Sequence["Sketch"]) -> "Sketch":
        """Those of one or more chunks."""
        return cls(
            Table.joined(sketch.table for sketch in sketches),
            np.concatenate([sketch.counts for sketch in sketches]),
            sum(sketch.unplaced for sketch in sketches),
        )

    @property
    def bounds(self) -> Array:
        """The rectangle around all the samples."""
        return bounding_box(self.table.points) if len(self.table) else NOWHERE


def anchor_rows(table: Table, are_angles: Sequence[bool]) -> Array:
    """The rows that decide something for all the others.

    Those are the corners of each pattern's hull, and each variable's least and greatest value. For
    angles they are each slice's, since a negative one sets its convention.
    """
    anchors = [np.empty(0, np.intp)]
    for has_row, _ in patterns_of(table, "mask"):
        rows = np.flatnonzero(has_row)
        anchors.append(rows[hull_corners(table.where(has_row).points)])
    for values, is_angle in zip(table.values, are_angles, strict=True):
        if values.dtype.kind in "iuf" and values.size:
            slices = values.reshape(len(values), -1)
            for extreme in (np.fmin, np.fmax):
                is_extreme = slices == extreme.reduce(slices, axis=0 if is_angle else None)
                anchors.append(is_extreme.argmax(axis=0)[is_extreme.any(axis=0)])
    return np.unique(np.concatenate(anchors))


def store_chunk(
    path: Path,
    table: Table,
    are_angles: Sequence[bool],
    fewest: int,
    stride: int,
    more_rows: Callable[[Array], Array] | None,
) -> Sketch:
    """Write the rows that have a position, along the curve.

    The sketch has one in every `stride` of them, or more to make up the `fewest`. It also has
    the anchors, and any that `more_rows` picks from the points.
    """
    total = len(table)
    table = dataclasses.replace(table, points=as_contiguous(table.points))
    if not all_finite(table.points):
        x, y = table.points.T
        table = table.where(np.isfinite(x) & np.isfinite(y))
    if len(table):
        table = table.take(group_rows(table.points).rows)
    write_table(path, table)
    spread = np.arange(0, len(table), min(stride, math.ceil((len(table) + 1) / fewest)))
    rows = np.union1d(spread, anchor_rows(table, are_angles))
    if more_rows is not None:
        rows = np.union1d(rows, more_rows(table.points))
    return Sketch(table.take(rows), np.diff(rows, append=len(table)), total - len(table))
