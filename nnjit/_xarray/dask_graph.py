"""Lazy results: one task for the mesh, one for each block of values, and one for each tile."""

import functools
import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._base.arrays import Array
from .._base.errors import require
from .._base.memory import check_result
from .._base.options import Options
from .._fields.dtypes import result_type
from .._fields.interpolant import Interpolant
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh, build_mesh, check_mesh
from .._version import __version__
from .._weights.diagnostics import Diagnostics
from .batches import Batch, Layout
from .samples import Samples

Shared = TypeVar("Shared")
Chunks = tuple[tuple[int, ...], ...]
Layer = dict[Any, tuple[Any, ...]]
_MOST_TILES = 10**7


class SharedTask(NamedTuple, Generic[Shared]):
    """The task that makes what all the others need: a mesh, or precomputed weights."""

    name: str
    make: Callable[[Any], Shared]
    argument: Any


def _name(kind: str, *identity: Any) -> str:
    tokenize = require("dask.base", "dask", "chunks").tokenize
    return f"nnjit-{kind}-{tokenize(__version__, *identity)}"


def mesh_task(samples: Samples, options: Options) -> SharedTask[SampleMesh]:
    """The task that builds the mesh. Its errors and warnings are given now."""
    check_mesh(samples.points, samples.is_time, options.scale, options.sphere)
    settings = {"is_time": samples.is_time, "scale": options.scale, "sphere": options.sphere}
    make = functools.partial(build_mesh, **settings, checked=True)
    return SharedTask(_name("mesh", samples.points, settings), make, samples.points)


def _itself(shared: Shared) -> Shared:
    return shared


def ready_task(shared: Shared, identity: Any) -> SharedTask[Shared]:
    """The task that hands out something made already. `identity` tells it from any other."""
    return SharedTask(_name("weights", identity), _itself, shared)


def choose_tiles(
    dims: tuple[Hashable, ...],
    shape: tuple[int, ...],
    coords: tuple[Any, ...],
    chunks: Mapping[Hashable, Any],
) -> Chunks:
    """The chunks along the targets' dimensions: as asked, else as the targets have, else whole."""
    da = require("dask.array", "dask", "chunks")
    lazy_coords = [coord for coord in coords if isinstance(coord, da.Array)]
    asked = []
    for axis, (dim, length) in enumerate(zip(dims, shape, strict=True)):
        own = [coord.chunks[axis] for coord in lazy_coords if coord.shape[axis] == length]
        asked.append(chunks.get(dim, max(own, key=len, default=-1)))
    tiles = da.core.normalize_chunks(tuple(asked), shape, dtype=np.float64, limit=2**25)
    if (count := np.prod([float(len(sizes)) for sizes in tiles])) > _MOST_TILES:
        raise ValueError(
            f"That makes {count:,.0f} tiles, too many to schedule. Check the spacing, or use "
            "larger chunks."
        )
    check_result(tuple(map(max, tiles)), 4)
    return tuple(tiles)


def _indices(chunks: Chunks) -> Iterator[tuple[int, ...]]:
    return itertools.product(*(range(len(sizes)) for sizes in chunks))


class _Blocks:
    """A batch's values, in blocks that each have all the samples."""

    def __init__(self, batch: Batch) -> None:
        self.layout = layout = batch.layout
        joined = batch.joined()
        whole = [*range(layout.rank + 1), *[joined.ndim - 1] * layout.with_gradients]
        self.array = joined.rechunk(dict.fromkeys(whole, -1))
        self.chunks = self.array.chunks[layout.rank : joined.ndim - layout.with_gradients]
        self.result_type = result_type(joined.dtype)
        self.identity = self.array.name, {**vars(layout), "options": vars(layout.options)}

    def key(self, block: tuple[int, ...]) -> tuple[Any, ...]:
        """The task that gives a block."""
        return self.array.name, *[0] * self.layout.rank, *block, *[0] * self.layout.with_gradients


def _array(
    layers: dict[str, tuple[Layer, set[str]]],
    shared: SharedTask[Any],
    inputs: list[Any],
    chunks: Chunks,
    dtype: np.dtype,
) -> Any:
    """A dask array from layers of tasks, each with the names that it needs. The last is its own."""
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    layers = {shared.name: ({shared.name: (shared.make, shared.argument)}, set()), **layers}
    given = HighLevelGraph.merge(*(array.dask for array in inputs))
    graph = HighLevelGraph(
        {**given.layers, **{name: tasks for name, (tasks, _) in layers.items()}},
        {**given.dependencies, **{name: needs for name, (_, needs) in layers.items()}},
    )
    return da.Array(graph, list(layers)[-1], chunks, meta=np.empty((0,) * len(chunks), dtype))


def _tile(
    gradient: bool, is_first: bool, dtype: np.dtype, interpolant: Interpolant, *coords: Array
) -> Array:
    targets = Targets(coords, interpolant.mesh.transform.is_time)
    result, diagnostics = interpolant.evaluate(targets, gradient)
    if is_first:
        diagnostics.warn_of_slices()
    return result.astype(dtype, copy=False)


def interpolate_tiles(
    mesh: SharedTask[SampleMesh],
    batch: Batch,
    coords: tuple[Any, ...],
    tiles: Chunks,
    gradient: bool,
) -> Any:
    """The batch at the targets, with the axes (*targets, variable, *other dims[, component])."""
    import dask.array as da

    def tiled(coord: Any) -> Any:
        pairs = zip(tiles, coord.shape, strict=True)
        return da.asarray(coord).rechunk(tuple(t if n == sum(t) else -1 for t, n in pairs))

    blocks = _Blocks(batch)
    coords = tuple(map(tiled, coords))
    values_name = _name("values", mesh.name, blocks.identity)
    tile_name = _name("tile", values_name, gradient, tiles, [coord.name for coord in coords])
    interpolants: Layer = {}
    results: Layer = {}
    for block in _indices(blocks.chunks):
        interpolants[values_name, *block] = batch.layout.interpolant, mesh.name, blocks.key(block)
        for tile in _indices(tiles):
            coord_keys = [
                (coord.name, *(min(i, n - 1) for i, n in zip(tile, coord.numblocks, strict=True)))
                for coord in coords
            ]
            evaluate = functools.partial(_tile, gradient, not any(tile), blocks.result_type)
            task = evaluate, (values_name, *block), *coord_keys
            results[tile_name, *tile, *block, *[0] * gradient] = task
    layers = {
        values_name: (interpolants, {mesh.name, blocks.array.name}),
        tile_name: (results, {values_name, *(coord.name for coord in coords)}),
    }
    chunks = (*tiles, *blocks.chunks, *[(len(coords),)] * gradient)
    return _array(layers, mesh, [blocks.array, *coords], chunks, blocks.result_type)


# Gives the whole result for one block of values, with the targets' axes first.
BlockFunction = Callable[[Layout, Shared, Array], tuple[Array, Diagnostics]]


def _block(
    function: BlockFunction[Shared], layout: Layout, dtype: np.dtype, shared: Shared, values: Array
) -> Array:
    result, diagnostics = function(layout, shared, values)
    diagnostics.warn_of_slices()
    return result.astype(dtype, copy=False)


def map_value_blocks(
    function: BlockFunction[Shared],
    shared: SharedTask[Shared],
    batch: Batch,
    shape: tuple[int, ...],
) -> Any:
    """The function's result on targets of this shape, with a task for each block of values."""
    blocks = _Blocks(batch)
    name = _name("block", function.__name__, shared.name, blocks.identity)
    run = functools.partial(_block, function, batch.layout, blocks.result_type)
    results: Layer = {
        (name, *[0] * len(shape), *block): (run, shared.name, blocks.key(block))
        for block in _indices(blocks.chunks)
    }
    layers = {name: (results, {shared.name, blocks.array.name})}
    chunks = (*((length,) for length in shape), *blocks.chunks)
    return _array(layers, shared, [blocks.array], chunks, blocks.result_type)
