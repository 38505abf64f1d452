"""The lazy result of a tiled job: one task for each tile, which reads what it needs from the store."""

import dataclasses
import operator
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._fields.dtypes import filled_type
from .._fields.interpolant import Interpolant
from .._geometry.positions import Targets
from .._geometry.sample_mesh import build_mesh
from .._tiles.meshing import NO_TIMES, Meshing
from .._tiles.scratch import Scratch, kept
from .._tiles.store import Nearby, Store
from .._tiles.table import Table
from .._weights.diagnostics import Diagnostics
from .batches import Batch, make_batches
from .dask_graph import Chunks, in_chunks
from .operations import allows_degenerate
from .samples import Samples
from .targets import Conversion, LabelledTargets

Results = dict[Hashable, Array]


@dataclasses.dataclass(frozen=True)
class TileWork:
    """What is done with any table of the job's samples. The `batches` have no rows."""

    batches: list[Batch]
    value_names: list[Hashable]
    conversion: Conversion
    has_several_slices: bool

    @classmethod
    def of(
        cls, samples: Samples, value_names: list[Hashable], conversion: Conversion
    ) -> "TileWork":
        """For the fields of some samples. `value_names` are those of a table's values."""
        fields = {
            name: field._replace(options=field.options.replace(threads=1, progress=False))
            for name, field in samples.fields.items()
        }
        batches = make_batches(samples.main, fields, (), None, allow_degenerate=True)
        for batch in batches:
            batch.arrays = {name: array[:0].copy() for name, array in batch.arrays.items()}
        return cls(batches, value_names, conversion, allows_degenerate(fields, lazy=False))

    def empty(self, count: int) -> Results:
        """Room for each variable's results at so many targets."""
        return {
            name: np.empty((count, *a.shape[1:]), filled_type(a.dtype, b.layout.options.fill_value))
            for b in self.batches
            for name, a in b.arrays.items()
        }

    def evaluate(
        self, nearby: Nearby, targets: Array, results: Results, may_be_degenerate: bool = True
    ) -> Diagnostics:
        """Fill in the results of some of the targets, (m, 2), from the samples near them."""
        scale = self.batches[0].layout.options.scale
        mesh = build_mesh(nearby.table.points, NO_TIMES, scale, False, nearby.lines, checked=True)
        values = dict(zip(self.value_names, nearby.table.values, strict=True))
        own = Targets.of_points(targets.take(nearby.targets, axis=0))
        diagnostics = Diagnostics()
        for batch in self.batches:
            batch = dataclasses.replace(batch, arrays={name: values[name] for name in batch.arrays})
            columns, options = batch.layout.unpack(batch.joined())
            interpolant = Interpolant.from_rows(mesh, columns, options, may_be_degenerate)
            array, counts = interpolant.evaluate(own)
            diagnostics += counts
            for name, variable in batch.split(array, (object(),)).items():
                results[name][nearby.targets] = variable.data
        return diagnostics

    def check_slices(self, anchors: Table, meshing: Meshing, may_be_degenerate: bool) -> None:
        """Warn or raise now for slices that span no area, which the corners of their hulls show."""
        nearby = Nearby(np.arange(1), anchors, meshing.segments.fewest_lines())
        nowhere = np.full((1, 2), np.nan)
        may_be_degenerate |= self.has_several_slices
        self.evaluate(nearby, nowhere, self.empty(1), may_be_degenerate).warn_of_slices()


@dataclasses.dataclass(frozen=True)
class _Tile:
    """The task. It holds the scratch space, which so lasts as long as any graph that needs it."""

    scratch: Scratch
    path: Path  # of the work and the store

    def __call__(self, *coords: Array) -> Results:
        work, store = kept(self.path)
        targets = Targets(work.conversion(coords), NO_TIMES)
        points = targets.take(0, targets.count)
        results = work.empty(targets.count)
        for nearby in store.nearby(points):
            work.evaluate(nearby, points, results)
            del nearby  # before the next box is read
        return {name: r.reshape(targets.shape + r.shape[1:]) for name, r in results.items()}

    def __dask_tokenize__(self) -> str:
        return str(self.path)


def lazy_tiles(
    work: TileWork,
    store: Store,
    scratch: Scratch,
    targets: LabelledTargets,
    tiles: Chunks,
    asked: Mapping[Hashable, Any],
) -> dict[Hashable, xr.Variable]:
    """Each variable's result, with the targets' dimensions first. `asked` are any others' chunks."""
    import dask.array as da

    task = _Tile(scratch, scratch.keep((work, store)))
    coords = [in_chunks(coord, tiles) for coord in targets.coords()]
    meta = np.empty((0,) * len(tiles), object)
    together = da.map_blocks(task, *coords, name="nnjit-tile", chunks=tiles, meta=meta)
    other_dims = {name: dims for batch in work.batches for name, dims in batch.other_dims.items()}
    results = {}
    for name, like in work.empty(0).items():
        chunks = (*tiles, *((size,) for size in like.shape[1:]))
        array = together.map_blocks(
            operator.itemgetter(name),
            chunks=chunks,
            new_axis=range(len(tiles), len(chunks)) or None,
            meta=np.empty((0,) * len(chunks), like.dtype),
        )
        variable = xr.Variable(targets.dims + other_dims[name], array)
        results[name] = variable.chunk(
            {dim: asked[dim] for dim in other_dims[name] if dim in asked}
        )
    return results
