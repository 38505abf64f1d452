"""Lazy results: one task for the meshes, one for each block of values, and one for each tile."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._base.arrays import Array
from .._base.errors import require
from .._base.memory import check_result
from .._base.options import Options
from .._base.shapes import LINE_OPTIONS
from .._fields.dtypes import filled_type
from .._fields.gaps import Reuse
from .._fields.steps import StepMeshes, Steps, StepValues
from .._geometry.sample_mesh import check_mesh, make_transform
from .._version import __version__
from .._weights.diagnostics import Diagnostics
from .batches import Batch, Layout
from .targets import Conversion

Shared = TypeVar("Shared")
Chunks = tuple[tuple[int, ...], ...]
Window = tuple[slice, ...]  # of the steps
Layer = dict[Any, tuple[Any, ...]]
_MOST_TILES = 10**7
_MOST_STEP_CHUNKS = 256  # by default, along a dimension that a variable in `by` becomes


class SharedTask(NamedTuple, Generic[Shared]):
    """The task that makes what all the others need: the meshes, or precomputed weights."""

    name: str
    make: Callable[[Any], Shared]
    argument: Any


def _name(kind: str, *identity: Any) -> str:
    tokenize = require("dask.base", "dask", "chunks").tokenize
    return f"nnjit-{kind}-{tokenize(__version__, *identity)}"


def _make_meshes(is_time: tuple[bool, ...], options: Options, steps: Steps) -> StepMeshes:
    meshes = StepMeshes(steps, is_time, options)
    if not steps.shape:
        meshes.get(0)  # built here, so that it reaches other workers ready
    return meshes


def mesh_task(steps: Steps, is_time: tuple[bool, ...], options: Options) -> SharedTask[StepMeshes]:
    """The task that gives the meshes. Any error in the positions or the scale is raised now."""
    settings = is_time, options.scale, options.sphere, options.lines
    if steps.shape:
        everywhere = np.concatenate(steps.points)
        make_transform(everywhere, *settings).to_metric(everywhere)
    else:
        check_mesh(steps.points[0], *settings)
    of_mesh = {name: getattr(options, name) for name in ("scale", "sphere", *LINE_OPTIONS)}
    own = Options(threads=1, progress=False, **of_mesh)
    make = functools.partial(_make_meshes, is_time, own)
    return SharedTask(_name("mesh", vars(steps), settings), make, steps)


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


def step_chunks(size: int, asked: Any) -> tuple[int, ...]:
    """The chunks along a dimension that a variable in `by` becomes: as asked, or a few steps each."""
    da = require("dask.array", "dask", "chunks")
    each = math.ceil(size / _MOST_STEP_CHUNKS) if asked in (None, "auto") else asked
    return tuple(da.core.normalize_chunks((each,), (size,))[0])


def in_chunks(coord: Any, chunks: Chunks) -> Any:
    """A coordinate as a dask array with these chunks, but along the axes where it has the length 1."""
    import dask.array as da

    sizes = tuple(
        own if n == sum(own) else (n,) for own, n in zip(chunks, coord.shape, strict=True)
    )
    return coord.rechunk(sizes) if isinstance(coord, da.Array) else da.from_array(coord, sizes)


def _indices(chunks: Chunks) -> Iterator[tuple[int, ...]]:
    return itertools.product(*(range(len(sizes)) for sizes in chunks))


class _Blocks:
    """A batch's values, in blocks that each have all the samples.

    `chunks` are those of the axes (*steps, variable, *other dims). They include the steps that
    pick rows, which the values have no axes for.
    """

    def __init__(self, batch: Batch, row_steps: Chunks) -> None:
        self.layout = layout = batch.layout
        joined = batch.joined()
        self._variable_axis = layout.rank + layout.step_axes
        whole = [
            *range(layout.rank),
            self._variable_axis,
            *[joined.ndim - 1] * bool(layout.derivatives),
        ]
        self.array = joined.rechunk(dict.fromkeys(whole, -1))
        own = self.array.chunks[layout.rank : joined.ndim - bool(layout.derivatives)]
        self.steps = own[: layout.step_axes] + row_steps
        self.chunks = self.steps + own[layout.step_axes :]
        self._starts = [np.cumsum((0, *sizes)).tolist() for sizes in self.steps]
        self.result_type = filled_type(joined.dtype, layout.options.fill_value)
        self.identity = (
            self.array.name,
            row_steps,
            {**vars(layout), "options": vars(layout.options)},
        )

    def key(self, block: tuple[int, ...]) -> tuple[Any, ...]:
        """The task that gives a block's values."""
        own = block[: self.layout.step_axes] + block[len(self.steps) :]
        return self.array.name, *[0] * self.layout.rank, *own, *[0] * bool(self.layout.derivatives)

    def window(self, block: tuple[int, ...]) -> Window:
        """A block's part of the steps."""
        return tuple(slice(at[i], at[i + 1]) for at, i in zip(self._starts, block, strict=False))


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


def _step_values(
    layout: Layout, window: Window, many_tiles: bool, meshes: StepMeshes, array: Array
) -> StepValues:
    reuse = Reuse(meshes.memo, many_tiles)
    values = StepValues(meshes, window, *layout.unpack(array), layout.allow_degenerate, reuse)
    if not window:
        values.single  # noqa: B018  (made here, so that it reaches other workers ready)
    return values


@dataclasses.dataclass(frozen=True)
class _Tile:
    """The task for one tile of one block. The first tile speaks for them all in warnings."""

    conversion: Conversion
    gradient: bool
    dtype: np.dtype
    count_in_job: int
    is_first: bool

    def __call__(self, values: StepValues, *coords: Array) -> Array:
        result, diagnostics = values.evaluate(
            self.conversion(coords), self.gradient, self.count_in_job
        )
        if self.is_first:
            diagnostics.warn_of_slices()
        return result.astype(self.dtype, copy=False)


def interpolate_tiles(
    meshes: SharedTask[StepMeshes],
    batch: Batch,
    coords: tuple[Any, ...],
    conversion: Conversion,
    tiles: Chunks,
    row_steps: Chunks,
    gradient: bool,
) -> Any:
    """The batch at the targets, with the axes (*targets, *steps, variable, *other dims[, component]).

    `coords` have the axes (*targets, *steps), and `tiles` are the chunks along the targets' own.
    """
    blocks = _Blocks(batch, row_steps)
    coords = tuple(in_chunks(coord, tiles + blocks.steps) for coord in coords)
    many_tiles = any(len(sizes) > 1 for sizes in tiles)
    values_name = _name("values", meshes.name, blocks.identity, many_tiles)
    where = tiles, [coord.name for coord in coords], dataclasses.astuple(conversion)
    tile_name = _name("tile", values_name, gradient, where)
    settings = conversion, gradient, blocks.result_type, math.prod(map(sum, tiles))
    first, later = (_Tile(*settings, is_first) for is_first in (True, False))
    prepared: Layer = {}
    results: Layer = {}
    for block in _indices(blocks.chunks):
        prepare = functools.partial(_step_values, batch.layout, blocks.window(block), many_tiles)
        prepared[values_name, *block] = prepare, meshes.name, blocks.key(block)
        for tile in _indices(tiles):
            coord_keys = [
                (c.name, *(min(i, n - 1) for i, n in zip(tile + block, c.numblocks, strict=False)))
                for c in coords
            ]
            task = later if any(tile) else first, (values_name, *block), *coord_keys
            results[tile_name, *tile, *block, *[0] * gradient] = task
    layers = {
        values_name: (prepared, {meshes.name, blocks.array.name}),
        tile_name: (results, {values_name, *(coord.name for coord in coords)}),
    }
    chunks = (*tiles, *blocks.chunks, *[(len(coords),)] * gradient)
    return _array(layers, meshes, [blocks.array, *coords], chunks, blocks.result_type)


# Gives the whole result for one block of values, with the targets' axes first. Its window has all
# the steps that pick rows.
BlockFunction = Callable[[Layout, Window, Shared, Array], tuple[Array, Diagnostics]]


def _block(
    function: Callable[[Shared, Array], tuple[Array, Diagnostics]],
    dtype: np.dtype,
    shared: Shared,
    values: Array,
) -> Array:
    result, diagnostics = function(shared, values)
    diagnostics.warn_of_slices()
    return result.astype(dtype, copy=False)


def map_value_blocks(
    function: BlockFunction[Shared],
    shared: SharedTask[Shared],
    batch: Batch,
    shape: tuple[int, ...],
) -> Any:
    """The function's result on targets of this shape, with a task for each block of values."""
    blocks = _Blocks(batch, ())
    name = _name("block", function, shared.name, blocks.identity)
    results: Layer = {}
    for block in _indices(blocks.chunks):
        on_block = functools.partial(function, batch.layout, blocks.window(block))
        run = functools.partial(_block, on_block, blocks.result_type)
        results[name, *[0] * len(shape), *block] = run, shared.name, blocks.key(block)
    layers = {name: (results, {shared.name, blocks.array.name})}
    chunks = (*((length,) for length in shape), *blocks.chunks)
    return _array(layers, shared, [blocks.array], chunks, blocks.result_type)
