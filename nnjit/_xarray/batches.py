"""Variables joined into a few arrays, so that they share their weights."""

import dataclasses
import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.memory import check_result
from .._base.options import DERIVATIVE_OPTIONS, Options
from .._fields.dtypes import as_values, filled_type, is_categorical, result_type
from .given_derivatives import COMPONENT
from .point_set import Dims, PointSet
from .samples import Field


@dataclasses.dataclass(frozen=True)
class Layout:
    """How to read a batch's array, or one dask block of it.

    Its first `rank` axes are the samples', and the next `step_axes` are steps. With `derivatives`,
    its last axis holds a value and then the components of each of those options.
    """

    options: Options
    rank: int
    step_axes: int
    allow_degenerate: bool
    derivatives: dict[str, tuple[int, ...]]  # the shape of each at one value

    def unpack(self, array: Array) -> tuple[Array, Options]:
        """Values of shape (rows, ...), and the options for them."""
        values = as_values(array)
        values = values.reshape(math.prod(values.shape[: self.rank]), *values.shape[self.rank :])
        if not self.derivatives:
            return values, self.options
        given = {}
        first = 1
        for option, shape in self.derivatives.items():
            last = first + math.prod(shape)
            given[option] = values[..., first:last].reshape(values.shape[:-1] + shape)
            first = last
        return values[..., 0], self.options.replace(**given)


@dataclasses.dataclass
class Batch:
    """Variables that go through as one array. Each has the axes (*samples, *steps, *other dims)."""

    layout: Layout
    lazy: bool
    arrays: dict[Hashable, Any] = dataclasses.field(default_factory=dict)
    other_dims: dict[Hashable, Dims] = dataclasses.field(default_factory=dict)

    @property
    def _axis(self) -> int:
        return self.layout.rank + self.layout.step_axes

    def _other_shape(self, array: Any) -> tuple[int, ...]:
        return tuple(array.shape[self._axis : array.ndim - bool(self.layout.derivatives)])

    def joined(self) -> Any:
        """The one array. Lazy variables are of one shape, and lie along an axis after the steps."""
        axis = self._axis
        arrays = list(self.arrays.values())
        if self.lazy:
            return np.stack(arrays, axis=axis)
        if len(arrays) == 1:
            return arrays[0]
        last = arrays[0].shape[-1:] if self.layout.derivatives else ()
        flat = [a.reshape(*a.shape[:axis], math.prod(self._other_shape(a)), *last) for a in arrays]
        common = np.result_type(*(result_type(array.dtype) for array in arrays))
        return np.concatenate(flat, axis=axis, dtype=common, casting="unsafe")

    def split(self, result: Any, dims: Dims, gradient: bool = False) -> dict[Hashable, xr.Variable]:
        """Each variable's part of the joined array's result, whose first axes are these dims."""
        axis = len(dims)
        arrays = list(self.arrays.values())
        if self.lazy:
            parts = [result[(slice(None),) * axis + (i,)] for i in range(len(arrays))]
        elif len(arrays) == 1:
            parts = [result]
        else:
            shapes = [self._other_shape(array) for array in arrays]
            ends = np.cumsum([math.prod(shape) for shape in shapes])
            parts = []
            for part, array, shape in zip(
                np.split(result, ends[:-1], axis), arrays, shapes, strict=True
            ):
                whole_shape = result.shape[:axis] + shape + result.shape[axis + 1 :]
                parts.append(part.astype(result_type(array.dtype)).reshape(whole_shape))
        return {
            name: xr.Variable(dims + self.other_dims[name] + (COMPONENT,) * gradient, part)
            for name, part in zip(self.arrays, parts, strict=True)
        }


def _as_dask(variable: xr.Variable, chunks: Mapping[Hashable, Any]) -> xr.Variable:
    if not variable.chunks:
        variable = variable.copy(data=as_values(variable.values), deep=False).chunk(-1)
    return variable.chunk({dim: size for dim, size in chunks.items() if dim in variable.dims})


def make_batches(
    points: PointSet,
    fields: Mapping[Hashable, Field],
    step_dims: Dims,
    chunks: Mapping[Hashable, Any] | None,
    allow_degenerate: bool,
) -> list[Batch]:
    """Group the fields on some points. They are lazy unless `chunks` is None."""
    lazy = chunks is not None
    staying = {dim: size for dim, size in (chunks or {}).items() if dim not in points.dims}
    batches: dict[Any, Batch] = {}
    for name, field in fields.items():
        options = field.options.replace(threads=1, progress=False) if lazy else field.options
        other_dims = tuple(dim for dim in field.other_dims if dim not in step_dims)
        parts = [
            _as_dask(field.variable, staying) if lazy else field.variable,
            *(part for components in field.derivatives.values() for part in components),
        ]
        arrays = [points.values(part, step_dims + other_dims) for part in parts]
        array: Any = np.stack(arrays, axis=-1) if field.derivatives else arrays[0]
        key: Any = options.method, options.duplicates, options.circular, bool(field.derivatives)
        if is_categorical(array.dtype):
            key = "categories of", name
        elif lazy:
            key += array.dtype, array.chunks[len(points.dims) :]
        else:
            key += (array.dtype.kind == "c",)
        d = points.points.shape[-1]
        shapes = {option: (d,) * DERIVATIVE_OPTIONS[option] for option in field.derivatives}
        layout = Layout(options, len(points.dims), len(step_dims), allow_degenerate, shapes)
        batch = batches.setdefault(key, Batch(layout, lazy))
        batch.arrays[name] = array
        batch.other_dims[name] = other_dims
    return list(batches.values())


def check_results_fit(
    fields: Mapping[Hashable, Field], sizes: Mapping[Hashable, int], channels: int = 1
) -> None:
    """Raise unless memory can hold these fields on targets with these sizes."""
    bytes_each = 0
    for field in fields.values():
        kept = {**dict(zip(field.points.step_dims, field.points.points.shape, strict=False))}
        kept |= {dim: field.variable.sizes[dim] for dim in field.other_dims}
        kept |= {grouping.dim: grouping.size for grouping in field.points.groupings}
        slices = math.prod(size for dim, size in kept.items() if dim not in sizes)
        bytes_each += slices * filled_type(field.variable.dtype, field.options.fill_value).itemsize
    copies = min(len(fields), 2)  # several are computed together, and then split
    check_result(tuple(sizes.values()), bytes_each * channels * copies)
