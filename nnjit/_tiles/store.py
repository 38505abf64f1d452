"""The samples of a tiled job on disk, and the few of them that give some targets the whole mesh's result."""

import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.cached import cached
from .._base.shapes import Lines
from .._geometry.clip import unclipped
from .._geometry.convex_hull import hull_corners
from .._geometry.curve import bounding_box
from .._geometry.positions import Targets
from .._geometry.sample_mesh import count_positions
from .borders import find_border
from .circles import Circles, left_of
from .meshing import Meshing
from .reach import find_reach, nearest_of
from .rectangles import NOWHERE, gaps, is_in_box, widened
from .table import Table, is_among
from .table_files import read_table, write_table

_HULL_MARGIN = 1e-9  # of the largest coordinate: far more than any tolerance


def chunk_path(folder: Path, chunk: int) -> Path:
    """Where a chunk's samples are stored."""
    return folder / f"chunk-{chunk}"


class BoxSummary(NamedTuple):
    """The rectangle around a box's samples, how many of them count, and at how many positions."""

    bounds: Array
    usable: int
    positions: int


class Nearby(NamedTuple):
    """Some targets, by number, with samples and lines that give them what all would."""

    targets: Array
    table: Table
    lines: Lines | None


@dataclasses.dataclass
class Store:
    """The stored chunks, and the boxes that the plane is cut into. Each box has a file of its border."""

    folder: Path
    chunks: Array  # their numbers
    chunk_bounds: Array
    boxes: Array
    anchors: Table  # the rows that every mesh has
    meshing: Meshing
    box_bounds: Array | None = None  # around each box's samples, once the borders are stored

    def _samples_in(self, box: int) -> Table:
        chunks = self.chunks[gaps(self.chunk_bounds, self.boxes[box]) <= 0]
        paths = (chunk_path(self.folder, chunk) for chunk in chunks)
        tables = [read_table(path, self.anchors, self.boxes[box]) for path in paths]
        return Table.joined([self.anchors.take(chunks[:0]), *tables])

    def _border_path(self, box: int) -> Path:
        return self.folder / f"border-{box}"

    def _check_no_duplicates(self, table: Table) -> None:
        for pattern in self.meshing.patterns(table):
            points, counts = np.unique(table.points[pattern.has_row], axis=0, return_counts=True)
            if (counts > 1).any():
                raise ValueError(
                    f"Positions are repeated, such as {tuple(points[counts.argmax()].tolist())}. "
                    "Set duplicates to mean, first, last, min or max."
                )

    def store_border(self, box: int) -> BoxSummary:
        """Find a box's border, and write it."""
        table = self._samples_in(box)
        write_table(self._border_path(box), table.where(find_border(table, self.meshing)))
        if not len(table):
            return BoxSummary(NOWHERE, 0, 0)
        options = self.meshing.options
        usable = table
        if options.skipna:
            usable = table.where(functools.reduce(np.logical_or, table.has_value()))
        positions = count_positions(usable.points, sphere=False)
        if options.duplicates == "raise" and positions < len(usable):
            self._check_no_duplicates(table)
        return BoxSummary(bounding_box(table.points), len(usable), positions)

    @cached
    def _hull_sides(self) -> Circles:
        points = np.vstack([self.anchors.points, self.meshing.segments.corners])
        corners = points[hull_corners(points)].T
        return left_of(corners, np.roll(corners, -1, axis=1))

    def _is_beyond_hull(self, region: Array) -> bool:
        margin = _HULL_MARGIN * np.abs(self._hull_sides.origin).max()
        with np.errstate(over="ignore", invalid="ignore"):
            return not self._hull_sides.reach(widened(region, margin)).all()

    def _around(self, box: int, region: Array) -> tuple[Table, Lines | None]:
        """What the targets in a region of a box need beside its own samples.

        That is found from the borders alone. They are loaded, with the lines, until no circle that
        matters reaches any that are not.
        """
        assert self.box_bounds is not None
        segments = self.meshing.segments
        rectangles = np.concatenate([self.box_bounds, segments.bounds])
        distances = gaps(rectangles, region)
        is_loaded = distances <= 0
        is_loaded[: len(self.boxes)] |= gaps(self.boxes, self.boxes[box]) <= 0
        is_empty = np.isinf(distances)
        radius = np.ptp(region, axis=0).max() / 4
        borders: dict[int, Table] = {}
        while True:
            for other in np.flatnonzero((is_loaded & ~is_empty)[: len(self.boxes)]).tolist():
                if other not in borders:
                    borders[other] = read_table(self._border_path(other), self.anchors)
            table = Table.joined([*borders.values(), self.anchors])
            lines = segments.lines(is_loaded[len(self.boxes) :])
            lacking = np.flatnonzero(~is_loaded & ~is_empty)
            reach = find_reach(
                table, lines, self.meshing, region, rectangles[lacking], has_whole_hull=True
            )
            if not reach.rectangles.any():
                break
            is_next, radius = nearest_of(reach.rectangles, distances[lacking], radius)
            is_loaded[lacking[is_next]] = True

        is_kept = reach.rows
        first_anchor = len(table) - len(self.anchors)
        kept_points = table.points[:first_anchor][is_kept[:first_anchor]]
        is_kept[first_anchor:] = ~is_among(self.anchors.points, kept_points)
        return table.where(is_kept & ~is_in_box(table.points, self.boxes[box])), lines

    def nearby(self, targets: Array) -> Iterator[Nearby]:
        """Some targets, (m, 2), in groups: those of each box, and those that can have no value."""
        options = self.meshing.options
        is_left = np.ones(len(targets), bool)
        is_wanted = np.isfinite(targets[:, 0]) & np.isfinite(targets[:, 1])
        if options.clip is not None:
            is_wanted &= unclipped(options.clip, Targets.of_points(targets), range(len(targets)), 1)
        for box in np.flatnonzero(gaps(self.boxes, bounding_box(targets)) <= 0).tolist():
            own = np.flatnonzero(is_wanted & is_in_box(targets, self.boxes[box]))
            if not len(own):
                continue
            region = bounding_box(targets.take(own, axis=0))
            if options.outside == "nearest" or not self._is_beyond_hull(region):
                is_left[own] = False
                others, lines = self._around(box, region)
                yield Nearby(own, Table.joined([self._samples_in(box), others]), lines)
        if is_left.any():
            lines = self.meshing.segments.fewest_lines()
            yield Nearby(np.flatnonzero(is_left), self.anchors, lines)
