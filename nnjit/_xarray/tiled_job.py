"""A job with more samples than one mesh may have: storing them, and finding the boxes' borders.

What the samples mean is decided by `Samples`, as for any job, from a small Dataset that stands in.
"""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.computing import Stages
from .._base.errors import warn
from .._geometry.sample_mesh import check_mesh, make_transform, warn_of_dropped
from .._tiles.boxes import cut_into_boxes
from .._tiles.meshing import NO_TIMES, Meshing, patterns_of
from .._tiles.reach import find_reach, nearest_of
from .._tiles.rectangles import gaps
from .._tiles.scratch import Scratch, kept
from .._tiles.sketch import Sketch, anchor_rows
from .._tiles.store import Store
from .._tiles.table import Table
from .chunked_samples import ChunkedSamples
from .doubts import warn_of_positions, warn_of_repeats, warn_of_values
from .grids import reprojection_to
from .mesh_limit import CannotTile
from .operations import checked_chunks, labelled, shared_dims, warn_if_apart
from .samples import Counts, Samples
from .systems import Reprojection, parse_crs
from .targets import LabelledTargets
from .tile_graph import TileWork, lazy_tiles
from .tile_sizes import choose_sizes, region_of, tile_edges

# Of the work that is left.
_SHARE_OF_READING = 0.45
_SHARE_OF_BORDERS = 0.25
_ROOM_FOR_BORDERS = 1.05
_MANY_PATTERNS = 200


class TargetChoice(NamedTuple):
    """How a job's targets are chosen. They may `follow_samples`: their extent, in any `crs`, or their number."""

    choose: Callable[[Samples], LabelledTargets]
    follow_samples: bool = False
    crs: Any = None


def _extreme_rows(reprojection: Reprojection, axes: Any, points: Array) -> Array:
    """The rows that give the points their extent in another system, across the date line too."""
    x, y = reprojection(*points[:, axes].T)
    placed = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    ends = [(c.argmin(), c.argmax()) for c in (x[placed], x[placed] % 360, y[placed]) if len(c)]
    return np.asarray(placed[np.array(ends, np.intp).ravel()])


def _store_borders(path: Path, boxes: Array) -> Array:
    store: Store = kept(path)
    return np.fromiter(map(store.store_border, boxes.tolist()), object)


def _check_flat(samples: Samples) -> None:
    wrap = samples.axes.wrap
    if wrap is not None and samples.axes.longitude is not None:
        longitudes = samples.axes.positions[samples.axes.longitude].values
        if not np.array_equal(wrap(longitudes), longitudes):
            raise CannotTile("across the seam of the longitudes. Shift or project them")


def _warn_of_many_patterns(table: Table, skipna: bool | str) -> None:
    count = sum(1 for _ in patterns_of(table, skipna))
    if count > _MANY_PATTERNS:
        warn(
            f"The slices have at least {count:,} patterns of gaps. Every tile is meshed again for each, "
            "which is slow. Raise max_samples (--max-samples) if one mesh fits, or select fewer steps."
        )


class TiledJob:
    """Call `read`, and then `interpolate`.

    `find_samples` gives the `Samples` of a Dataset that stands in for the whole.
    """

    def __init__(
        self,
        source: ChunkedSamples,
        find_samples: Callable[[xr.Dataset], Samples],
        stages: Stages,
        scratch: Scratch,
    ) -> None:
        scratch.check_shared()
        self._source = source
        self._find_samples = find_samples
        self._stages = stages
        self._sketches: dict[int, Sketch] = {}
        self._scratch = scratch
        self.counts = Counts(0, 0, 0)

    def _samples_of(self, table: Table, count: int) -> Samples:
        samples = self._find_samples(self._source.stand_in(table))
        samples.most_in_step = count
        samples.is_sketch = True
        return samples

    def _sketch(self) -> Sketch:
        return Sketch.joined([self._sketches[chunk] for chunk in sorted(self._sketches)])

    def _store(self, chunks: Array, more_rows: Callable[[Array], Array] | None = None) -> None:
        source = self._source
        self._scratch.check_room(_ROOM_FOR_BORDERS * source.row_bytes * source.rows[chunks].sum())
        lazy = source.lazy_sketches(self._scratch.folder, chunks, more_rows)
        share = 0 if self._sketches else _SHARE_OF_READING
        sketches = self._stages.compute([lazy], share)[0]
        self._sketches.update(zip(chunks.tolist(), sketches, strict=True))

    def _unread(self, bounds: Array) -> Array:
        """The chunks that are not stored, and may have samples."""
        may_have_samples = np.flatnonzero((bounds[:, 0] <= bounds[:, 1]).all(axis=1))
        return np.setdiff1d(may_have_samples, list(self._sketches))

    def _are_beyond(self, bounds: Array) -> bool:
        """Whether a stored chunk has samples outside its declared bounds."""
        found = np.array([sketch.bounds for sketch in self._sketches.values()])
        declared = bounds[list(self._sketches)]
        return bool(((found[:, 0] < declared[:, 0]) | (found[:, 1] > declared[:, 1])).any())

    def _store_within_reach(self, bounds: Array, region: Array, outline: Samples) -> None:
        """Store the chunks that the region's targets could draw on, starting with the nearest."""
        distances = gaps(bounds, region)
        meshing = Meshing.of(self._source.at_corners(bounds[:0]), outline.options)
        radius = 0.0
        self._store(np.flatnonzero(distances <= max(distances.min(), 0)))
        while len(unread := self._unread(bounds)):
            if self._are_beyond(bounds):
                warn(
                    "A file has samples beyond the bounds that it declares, so all files are read."
                )
                self._store(unread)
                return
            table = self._sketch().table
            reach = find_reach(
                table, outline.options.lines, meshing, region, bounds[unread], has_whole_hull=False
            )
            if not reach.rectangles.any():
                return
            is_next, radius = nearest_of(reach.rectangles, distances[unread], radius)
            self._store(unread[is_next])

    def _needs_all(self, outline: Samples) -> bool:
        """Whether something but the targets depends on all the samples."""
        given, placed = outline.given_options.breaklines, outline.options.breaklines
        are_moved = placed is not None and not np.array_equal(placed.vertices, given.vertices)
        is_auto = isinstance(outline.options.scale, str)
        return bool(is_auto or are_moved or any(self._source.are_angles))

    def read(self, choice: TargetChoice) -> tuple[Samples, LabelledTargets]:
        """Store the samples that can matter. Returns what stands in for them all, and the targets.

        The targets are first chosen for the chunks' bounds, so that errors come before the work.
        """
        source = self._source
        bounds = source.find_bounds(self._stages)
        if not len(unread := self._unread(bounds)):
            raise ValueError("Too few samples: none has a position.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # they are given for the real samples
            outline = self._samples_of(source.at_corners(bounds[unread]), int(source.rows.sum()))
            targets = choice.choose(outline)
        if shared := shared_dims(outline.fields, targets):
            raise CannotTile(f"with targets along the data's {shared[0]!r}. Select one step")

        region = None
        if not (choice.follow_samples or self._needs_all(outline)):
            region = region_of(targets, outline)
        if region is not None:
            self._store_within_reach(bounds, region, outline)
        elif choice.follow_samples and choice.crs is not None:
            reprojection = reprojection_to(outline, parse_crs(choice.crs))
            more_rows = functools.partial(_extreme_rows, reprojection, outline.axes.horizontal)
            self._store(unread, more_rows)
        else:
            self._store(unread)

        sketch = self._sketch()
        if not len(sketch.table):
            raise ValueError(
                "Too few samples: none has a position, or meets the conditions. Check their values."
            )
        count = int(sketch.counts.sum()) + sketch.unplaced * (not source.is_blanked)
        self.counts = Counts(count, 0, 0)
        beyond = source.at_corners(bounds[self._unread(bounds)], sketch.table)
        samples = self._samples_of(Table.joined([sketch.table, beyond]), count)
        _check_flat(samples)
        return samples, choice.choose(samples)

    def _with_borders(self, store: Store) -> Store:
        import dask.array as da

        task = functools.partial(_store_borders, self._scratch.keep(store))
        name = f"nnjit-border-{self._scratch.folder.name}"
        numbers = da.arange(len(store.boxes), chunks=1)
        lazy = numbers.map_blocks(task, name=name, meta=np.empty(0, object))
        summaries = self._stages.compute([lazy], _SHARE_OF_BORDERS)[0]
        usable = sum(summary.usable for summary in summaries)
        merged = usable - sum(summary.positions for summary in summaries)
        self.counts = Counts(self.counts.read, self.counts.read - usable, merged)
        return dataclasses.replace(store, box_bounds=np.array([s.bounds for s in summaries]))

    def interpolate(self, samples: Samples, targets: LabelledTargets, chunks: Any) -> xr.Dataset:
        """The lazy result, from what `read` has returned."""
        source = self._source
        options = samples.options
        asked: Mapping[Hashable, Any] = checked_chunks(chunks, samples, targets.dims) or {}
        sketch = self._sketch()
        warn_of_positions(samples, samples.point_sets)
        if not source.is_blanked:
            warn_of_dropped(self.counts.read - sketch.unplaced, self.counts.read)
        warn_of_values(samples)
        _warn_of_many_patterns(sketch.table, options.skipna)
        settings = NO_TIMES, options.scale, False, options.lines
        check_mesh(sketch.table.points, *settings)
        anchors = sketch.table.take(anchor_rows(sketch.table, source.are_angles))
        work = TileWork.of(samples, source.value_names, targets.conversion)
        meshing = Meshing.of(anchors, options)
        work.check_slices(anchors, meshing, may_be_degenerate=source.is_lazy or chunks is not None)

        tiles = choose_sizes(targets, samples, asked, sketch, source.box_size)
        factors = make_transform(sketch.table.points, *settings).factors
        edges = tile_edges(targets, tiles)
        boxes = cut_into_boxes(sketch.table.points, sketch.counts, source.box_size, edges, factors)
        stored = np.array(sorted(self._sketches))
        bounds = np.array([self._sketches[chunk].bounds for chunk in stored])
        store = Store(self._scratch.folder, stored, bounds, boxes, anchors, meshing)
        results = lazy_tiles(work, self._with_borders(store), self._scratch, targets, tiles, asked)
        if 2 * self.counts.merged > self.counts.read:
            warn_of_repeats(samples, source.ds, source.dims)
        warn_if_apart(samples, targets)
        return labelled(samples, targets, results)
