"""A Dataset's samples as chunks of rows, and small Datasets that stand in for the whole."""

import functools
import math
from collections.abc import Callable, Collection, Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.computing import Stages
from .._base.errors import listed
from .._base.options import Options
from .._tiles.sketch import Sketch, store_chunk
from .._tiles.store import chunk_path
from .._tiles.table import Table
from .axes import bounds_in, geographic, is_time_dim
from .chunk_bounds import BLANKED, lazy_ranges, noted_ranges
from .decoding import decoded, has_numbers, pint_quantity, unpacked
from .mesh_limit import CannotTile
from .own_positions import PositionFinder
from .point_set import Dims
from .quantities import is_class, period_of
from .ragged import RaggedArrays

_ROW = "nnjit_sample"
_BYTES_IN_CHUNK = 2**26
_SKETCHED_IN_BOX = 64  # rows that tell how full a box is
_SKETCHED_IN_CHUNK = 1024  # and that tell roughly where a chunk has holes
_BYTES_IN_SKETCH = 2**26  # for the latter, in all
_SHARE_OF_BOUNDS = 0.1  # of the work, if the positions must be read for them


def _sample_dims(ds: xr.Dataset, positions: list[xr.Variable], pools_all: bool) -> Dims:
    """The dimensions that the samples lie along, in the order of their rows."""
    if RaggedArrays(ds).names:
        raise CannotTile("from ragged arrays. Give each sample its own position")
    if not all(has_numbers(unpacked(position)) for position in positions):
        raise CannotTile("with a time as a position. Convert it to numbers")
    widest_first = sorted(positions, key=lambda position: -position.ndim)
    dims = tuple(dict.fromkeys(dim for position in widest_first for dim in position.dims))
    if len(dims) == 1 or pools_all:
        return dims

    def vary_along(dim: Hashable) -> bool:
        middle = ds.sizes[dim] // 2
        pairs = [p.isel({dim: slice(middle - 1, middle + 1)}) for p in positions if dim in p.dims]
        return not middle or any(
            (abs(p.isel({dim: 0}) - p.isel({dim: 1})) > 0).any() for p in pairs
        )

    if len(dims) > 2 or any(is_time_dim(ds, dim) or not vary_along(dim) for dim in dims):
        raise CannotTile(
            f"with positions along {listed(map(repr, dims))}, which may be steps. Select one step, "
            "or pass by=() to pool them"
        )
    return dims


def _value_names(
    ds: xr.Dataset, names: tuple[Hashable, ...], wanted: Collection[Hashable], dims: Dims
) -> list[Hashable]:
    finder = PositionFinder(ds, names, RaggedArrays(ds))
    skipped = {*names, *bounds_in(ds)}
    value_names = []
    for name in (name for name in wanted if name not in skipped):
        if finder.positions_of(name) != names:
            raise CannotTile(f"with {name!r}, which is on other points. Leave it out (--var)")
        if set(dims) & set(ds.variables[name].dims):
            dtype = unpacked(ds.variables[name]).dtype
            if not isinstance(dtype, np.dtype) or dtype.kind not in "biufcmMSU":
                raise CannotTile(
                    f"with {name!r}, which holds text or objects. Leave it out (--var)"
                )
            value_names.append(name)
    if not value_names:
        raise ValueError(f"No variable but the positions has the samples' dimensions {dims}.")
    return value_names


def _split(sizes: tuple[int, ...], most: int) -> tuple[tuple[int, ...], list[int]]:
    """Chunks of `most` at most, and how many of them each of the given ones has become."""
    counts = [max(math.ceil(size / most), 1) for size in sizes]
    pairs = zip(sizes, counts, strict=True)
    return tuple((size + i) // count for size, count in pairs for i in range(count)), counts


def _store(
    store: Callable[[Path, Table], Sketch],
    folder: Path,
    rank: int,
    dtypes: list[np.dtype],
    number: Array,
    *blocks: Array,
) -> Array:
    """The task for one chunk. Its first `rank` axes are the samples'."""
    rows = math.prod(blocks[0].shape[:rank])
    x, y, *values = (
        np.ma.filled(block.astype(dtype, copy=False), np.nan).reshape(rows, *block.shape[rank:])
        for block, dtype in zip(blocks, dtypes, strict=True)
    )
    table = Table(np.stack([x, y], axis=1), tuple(values))
    return np.array([store(chunk_path(folder, int(number[0])), table)], object)


class ChunkedSamples:
    """Nothing is read here but what tells whether the Dataset can be tiled.

    value_names    the variables along the samples, in the order of a `Table`'s values
    rows           of each chunk
    is_blanked     whether rows with no position are those that a reader has left out
    """

    def __init__(
        self,
        ds: xr.Dataset,
        names: tuple[Hashable, ...],
        wanted: Collection[Hashable],
        options: Options,
        pools_all: bool,
        box_size: int,
    ) -> None:
        positions = [ds[name].variable for name in names]
        self.ds = ds
        self.names = names
        self.box_size = box_size
        self.dims = dims = _sample_dims(ds, positions, pools_all)
        self.value_names = _value_names(ds, names, wanted, dims)
        self.is_blanked = BLANKED in positions[0].encoding
        originals = {name: ds[name].variable for name in (*names, *self.value_names)}
        self.is_lazy = any(originals[name].chunks for name in self.value_names)

        across = math.prod(ds.sizes[dim] for dim in dims[1:])
        slices = (
            math.prod(n for d, n in v.sizes.items() if d not in dims) for v in originals.values()
        )
        self.row_bytes = 8 * sum(slices)
        most_rows = min(_BYTES_IN_CHUNK // self.row_bytes, 2 * box_size)
        own = (v.chunksizes[dims[0]] for v in originals.values() if dims[0] in v.chunksizes)
        given = next(own, (ds.sizes[dims[0]],))
        self._sizes, self._pieces = _split(given, max(most_rows // across, 1))
        self._given_sizes = given
        self.rows = across * np.array(self._sizes)
        self._variables = {name: self._chunked(name, v) for name, v in originals.items()}
        self.are_angles = [
            not is_class(variable) and bool(period_of(name, variable, options.circular))
            for name, variable in list(self._variables.items())[2:]
        ]

    def _chunked(self, name: Hashable, variable: xr.Variable) -> xr.Variable:
        """Decoded, with the axes (*dims, *its others), and in chunks along the first alone."""
        first = self.dims[0]
        variable = unpacked(variable)
        chunks = {dim: self._sizes if dim == first else -1 for dim in variable.dims}
        is_longitude = name in self.names and geographic(name, variable.attrs, loosely=True) == "X"
        variable = decoded(variable.chunk(chunks), is_longitude)
        others = {dim: size for dim, size in variable.sizes.items() if dim not in self.dims}
        spread = variable.set_dims({dim: self.ds.sizes[dim] for dim in self.dims} | others)
        return spread.chunk({first: self._sizes})

    def find_bounds(self, stages: Stages) -> Array:
        """A rectangle around each chunk: as its file declares, or else from reading the positions."""
        positions = [self.ds[name].variable for name in self.names]
        noted = [noted_ranges(position) for position in positions]
        if all(
            ranges is not None and position.chunks == (self._given_sizes,)
            for ranges, position in zip(noted, positions, strict=True)
        ):
            return np.repeat(np.stack(noted, axis=-1), self._pieces, axis=0)  # type: ignore[arg-type]
        lazy = [lazy_ranges(self._variables[name].data) for name in self.names]
        found = np.stack(
            [r.reshape(-1, 2) for r in stages.compute(lazy, _SHARE_OF_BOUNDS)], axis=-1
        )
        return np.where(np.isnan(found), np.array([[np.inf], [-np.inf]]), found)

    def _dtypes(self) -> list[np.dtype]:
        values = (self._variables[name].dtype.newbyteorder("=") for name in self.value_names)
        return [np.dtype(float), np.dtype(float), *values]

    def lazy_sketches(
        self, folder: Path, chunks: Array, more_rows: Callable[[Array], Array] | None
    ) -> Any:
        """A dask array that stores some chunks, and has their sketches. See `store_chunk`."""
        import dask.array as da
        from dask.array.optimization import optimize

        affordable = _BYTES_IN_SKETCH // (self.row_bytes * len(self.rows))
        store = functools.partial(
            store_chunk,
            are_angles=self.are_angles,
            fewest=int(np.clip(affordable, 1, _SKETCHED_IN_CHUNK)),
            stride=max(self.box_size // _SKETCHED_IN_BOX, 1),
            more_rows=more_rows,
        )
        task = functools.partial(_store, store, folder, len(self.dims), self._dtypes())
        inputs = [da.arange(len(self.rows), chunks=1), self.dims[:1]]
        for variable in self._variables.values():
            inputs += [variable.data, variable.dims]
        sketches = da.blockwise(
            task,
            self.dims[:1],
            *inputs,
            name=f"nnjit-store-{folder.name}",
            adjust_chunks={self.dims[0]: (1,) * len(self.rows)},
            align_arrays=False,
            concatenate=True,
            meta=np.empty(0, object),
        )
        chosen = sketches.blocks[chunks.tolist()]
        # With its steps fused, a chunk stays on one worker and is soon let go of.
        graph = optimize(chosen.dask, chosen.__dask_keys__())
        return da.Array(graph, chosen.name, chosen.chunks, meta=chosen)

    def at_corners(self, bounds: Array, like: Table | None = None) -> Table:
        """Rows at the corners of some rectangles, with the first values of another table or with zeros."""
        corners = bounds[:, [0, 0, 0, 1, 1, 0, 1, 1], [0, 1] * 4].reshape(-1, 2)
        if like is not None and len(like):
            return Table(corners, like.take(np.zeros(len(corners), np.intp)).values)
        rank = len(self.dims)
        variables = (self._variables[name] for name in self.value_names)
        pairs = zip(variables, self._dtypes()[2:], strict=True)
        zeros = (np.zeros((len(corners), *v.shape[rank:]), dtype) for v, dtype in pairs)
        return Table(corners, tuple(zeros))

    def stand_in(self, table: Table) -> xr.Dataset:
        """The Dataset with these rows as its only samples, and without what is not interpolated along them."""
        replaced = {}
        arrays = (*table.points.T, *table.values)
        for (name, variable), array in zip(self._variables.items(), arrays, strict=True):
            original = self.ds[name].variable
            attrs = variable.attrs
            if name not in self.names and (quantity := pint_quantity(original)) is not None:
                array = type(quantity)(array, quantity.units)
                attrs = original.attrs
            dims = _ROW, *variable.dims[len(self.dims) :]
            replaced[name] = xr.Variable(dims, array, attrs, unpacked(original).encoding)
        small = self.ds.drop_dims(list(self.dims)).assign(replaced)
        small = small.set_coords([name for name in replaced if name not in self.ds.data_vars])
        order = [name for name in self.ds.data_vars if name in small.data_vars]
        return small[order].assign_coords(small.coords)
