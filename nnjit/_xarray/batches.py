"""A Dataset's variables joined into a few arrays, so that they share their weights."""

import dataclasses
import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.memory import check_result
from .._base.options import Options
from .._fields.dtypes import as_values, is_categorical, result_type
from .._fields.interpolant import Interpolant
from .._geometry.sample_mesh import SampleMesh
from .samples import Samples

COMPONENT = "component"


@dataclasses.dataclass(frozen=True)
class Layout:
    """How to read a batch's array, or one dask block of it. Its first `rank` axes are the samples'.

    If `with_gradients`, its last axis holds a value and then that value's gradient.
    """

    options: Options
    rank: int
    allow_degenerate: bool
    with_gradients: bool

    def unpack(self, array: Array) -> tuple[Array, Options]:
        """Values of shape (rows, ...), and the options for them."""
        values = as_values(array)
        values = values.reshape(math.prod(values.shape[: self.rank]), *values.shape[self.rank :])
        if self.with_gradients:
            return values[..., 0], self.options.replace(gradients=values[..., 1:])
        return values, self.options

    def interpolant(self, mesh: SampleMesh, array: Array) -> Interpolant:
        """The array's values on a mesh."""
        return Interpolant.from_rows(mesh, *self.unpack(array), self.allow_degenerate)


@dataclasses.dataclass
class Batch:
    """Variables that go through as one array. Each has the axes (*samples, *its other dims)."""

    layout: Layout
    lazy: bool
    arrays: dict[Hashable, Any] = dataclasses.field(default_factory=dict)
    other_dims: dict[Hashable, tuple[Hashable, ...]] = dataclasses.field(default_factory=dict)

    def _other_shape(self, array: Any) -> tuple[int, ...]:
        return tuple(array.shape[self.layout.rank : array.ndim - self.layout.with_gradients])

    def joined(self) -> Any:
        """The one array. Lazy variables are of one shape, and lie along an axis after the samples'."""
        rank = self.layout.rank
        arrays = list(self.arrays.values())
        if self.lazy:
            return np.stack(arrays, axis=rank)
        if len(arrays) == 1:
            return arrays[0]
        last = arrays[0].shape[-1:] if self.layout.with_gradients else ()
        flat = [a.reshape(*a.shape[:rank], math.prod(self._other_shape(a)), *last) for a in arrays]
        common = np.result_type(*(result_type(array.dtype) for array in arrays))
        return np.concatenate(flat, axis=rank, dtype=common, casting="unsafe")

    def split(
        self, result: Any, dims: tuple[Hashable, ...], gradient: bool = False
    ) -> dict[Hashable, xr.Variable]:
        """Each variable's part of the joined array's result, whose first axes are these dims.

        The variables have those dimensions last.
        """
        axis = len(dims)
        arrays = list(self.arrays.values())
        if self.lazy:
            parts = [result[(slice(None),) * axis + (i,)] for i in range(len(arrays))]
        elif len(arrays) == 1:
            parts = [result]
        else:
            shapes = [self._other_shape(array) for array in arrays]
            ends = np.cumsum([math.prod(shape) for shape in shapes])
            parts = [
                part.astype(result_type(array.dtype)).reshape(
                    result.shape[:axis] + shape + result.shape[axis + 1 :]
                )
                for part, array, shape in zip(
                    np.split(result, ends[:-1], axis), arrays, shapes, strict=True
                )
            ]
        variables = {}
        for name, part in zip(self.arrays, parts, strict=True):
            others = self.other_dims[name] + (COMPONENT,) * gradient
            variables[name] = xr.Variable(dims + others, part).transpose(*others, *dims)
        return variables


def _for_categories(options: Options) -> Options:
    outside = "project" if options.outside == "linear" else options.outside
    return options.with_method("nearest").replace(outside=outside)


def _with_gradients(samples: Samples, name: Hashable, variable: xr.Variable, gradients: Any) -> Any:
    """The values, with each one's gradient after it along a further last axis."""
    d = len(samples.names)
    if isinstance(gradients, xr.Dataset) and name in gradients:
        gradients = gradients[name]
    elif sum(not is_categorical(v.dtype) for v in samples.variables.values()) > 1:
        gradients = None
    if isinstance(gradients, np.ndarray) and gradients.shape == (*variable.shape, d):
        gradients = xr.DataArray(gradients, dims=(*variable.dims, COMPONENT))
    sizes = {**variable.sizes, COMPONENT: d}
    if not isinstance(gradients, xr.DataArray) or dict(gradients.sizes) != sizes:
        raise ValueError(
            f"gradients must give {name!r} a DataArray of sizes {sizes}, in a Dataset if there are "
            "several."
        )
    if COMPONENT in gradients.coords:
        if set(gradients[COMPONENT].values.tolist()) != set(samples.names):
            raise ValueError(f"The components of gradients must be {samples.names}.")
        gradients = gradients.sel({COMPONENT: list(samples.names)})
    parts = [gradients.variable.isel({COMPONENT: k}).transpose(*variable.dims) for k in range(d)]
    return np.stack([samples.values(part) for part in (variable, *parts)], axis=-1)


def _chunked(
    samples: Samples, variable: xr.Variable, chunks: Mapping[Hashable, Any]
) -> xr.Variable:
    """The variable as a dask array, with the chunks asked for along the dimensions that stay."""
    if not variable.chunks:
        variable = variable.copy(data=as_values(variable.values), deep=False).chunk(-1)
    staying = samples.other_dims(variable)
    return variable.chunk({dim: size for dim, size in chunks.items() if dim in staying})


def make_batches(
    samples: Samples,
    variables: Mapping[Hashable, xr.Variable],
    options: Options,
    chunks: Mapping[Hashable, Any] | None,
) -> list[Batch]:
    """Group some of the samples' variables. They are lazy unless `chunks` is None."""
    lazy = chunks is not None
    rank = len(samples.dims)
    single_slice = len(variables) == 1 and not any(map(samples.other_dims, variables.values()))
    allow_degenerate = lazy or not single_slice
    with_gradients = options.gradients is not None
    bare = options.replace(gradients=None)
    if lazy:
        bare = bare.replace(threads=1, progress=False)
    batches: dict[Any, Batch] = {}
    for name, variable in variables.items():
        if chunks is not None:
            variable = _chunked(samples, variable, chunks)
        key: Any
        if is_categorical(variable.dtype):
            array = samples.values(variable)
            layout = Layout(_for_categories(bare), rank, allow_degenerate, False)
            key = "categories of", name
        else:
            if with_gradients:
                array = _with_gradients(samples, name, variable, options.gradients)
            else:
                array = samples.values(variable)
            layout = Layout(bare, rank, allow_degenerate, with_gradients)
            key = (array.dtype, array.chunks[rank:]) if lazy else array.dtype.kind == "c"
        batch = batches.setdefault(key, Batch(layout, lazy))
        batch.arrays[name] = array
        batch.other_dims[name] = samples.other_dims(variable)
    return list(batches.values())


def check_results_fit(
    samples: Samples,
    variables: Mapping[Hashable, xr.Variable],
    shape: tuple[int, ...],
    channels: int = 1,
) -> None:
    """Raise unless memory can hold these variables on targets of this shape."""
    bytes_each = sum(
        math.prod(v.sizes[dim] for dim in samples.other_dims(v)) * result_type(v.dtype).itemsize
        for v in variables.values()
    )
    copies = min(len(variables), 2)  # several are computed together, and then split
    check_result(shape, bytes_each * channels * copies)
