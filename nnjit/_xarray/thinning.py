"""Block reduction: one sample in place of all those in a cell."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.errors import listed, warn
from .._base.options import REDUCTIONS
from .._fields.angles import to_angles, to_vectors
from .._fields.dtypes import result_type
from .._geometry.cells import cell_indices, occupied_cells
from .doubts import warn_of_pooling, warn_of_values
from .grids import grid_axes, spacings
from .metadata import fresh_attrs, inheriting
from .point_set import PointSet, with_dims
from .quantities import is_class
from .samples import Field, Samples
from .times import from_seconds


class _Cells:
    """The cell of each row. Every cell has a row."""

    def __init__(self, numbers: Array, count: int) -> None:
        self.numbers = numbers
        self.count = count

    def reduce(self, columns: Array, how: str) -> Array:
        """From (rows, k), each cell's reduction of the values that are not missing, (cells, k)."""
        import pandas as pd

        if columns.dtype.kind == "c":
            return self.reduce(columns.real, how) + 1j * self.reduce(columns.imag, how)
        cells = pd.Categorical.from_codes(self.numbers, pd.RangeIndex(self.count), validate=False)
        frame = pd.DataFrame(columns.astype(float, copy=False), copy=False)
        return np.asarray(frame.groupby(cells, observed=False).agg(how).to_numpy(copy=True))

    def first_rows(self, eligible: Array | None = None) -> Array:
        """Each cell's first row that is eligible, or else simply its first."""
        rows = np.arange(len(self.numbers))[::-1]
        first = np.empty(self.count, np.intp)
        first[self.numbers[rows]] = rows
        if eligible is not None:
            rows = rows[eligible[rows]]
            first[self.numbers[rows]] = rows
        return first


def _rows_of(points: PointSet, field: Field) -> tuple[Array, tuple[Hashable, ...]]:
    """A field as (rows, *other dims), with the rows of all steps in one axis, and those dims."""
    others = tuple(dim for dim in field.other_dims if dim not in points.step_dims)
    array = np.asarray(points.values(field.variable, points.step_dims + others))
    rank = len(points.dims)
    steps = range(rank, rank + len(points.step_dims))
    array = np.moveaxis(array, steps, range(len(steps)))
    return array.reshape(len(points.all_points), *array.shape[rank + len(steps) :]), others


def _steps_of_rows(samples: Samples, points: PointSet) -> dict[Hashable, tuple[Array, xr.Variable]]:
    """For each dimension or variable in `by`: each row's step or -1, and the steps' labels."""
    dims = points.step_dims + points.dims
    shape = (*points.points.shape[:-2], *points.shape)
    steps = [(d, xr.Variable((d,), np.arange(samples.ds.sizes[d])), None) for d in points.step_dims]
    return {
        dim: (
            np.broadcast_to(with_dims(codes, dims), shape).ravel(),
            samples.ds[dim].variable if labels is None else labels,
        )
        for dim, codes, labels in (*steps, *((g.dim, g.codes, g.labels) for g in points.groupings))
    }


def _reduced(cells: _Cells, values: Array, how: str, period: Any) -> Array:
    """The cells' values, from (rows, ...). Angles get their mean direction, whatever `how` is."""
    columns = values.reshape(len(values), math.prod(values.shape[1:]))
    dtype = result_type(values.dtype)
    if period:
        vectors = cells.reduce(to_vectors(columns, period), "mean")
        signed = np.asarray((columns < 0).any(axis=0))
        reduced = to_angles(vectors, period, signed, np.nan, dtype)
    else:
        reduced = cells.reduce(columns, how).astype(dtype, copy=False)
    return reduced.reshape(cells.count, *values.shape[1:])


def _fields_to_thin(samples: Samples) -> tuple[PointSet, dict[Hashable, Field]]:
    on_main = not samples.fields or samples.main in samples.point_sets
    points = samples.main if on_main else samples.point_sets[0]
    if others := [name for name, field in samples.fields.items() if field.points is not points]:
        warn(f"Left out: {listed(map(repr, others))}, on other points. Thin them by themselves.")
    return points, {name: f for name, f in samples.fields.items() if f.points is points}


def thin(samples: Samples, spacing: Any, how: str) -> xr.Dataset:
    """The Dataset that `Accessor.thin` describes."""
    if not isinstance(how, str) or how not in REDUCTIONS:
        raise ValueError(f"reduce must be one of {listed(REDUCTIONS, 'or')}, not {how!r}.")
    if spacing is None:
        raise ValueError("thin needs the cells' spacing.")
    sizes = dict(zip(samples.given_names, spacings(grid_axes(samples), spacing), strict=True))
    points, fields = _fields_to_thin(samples)
    warn_of_pooling(samples, [points])
    warn_of_values(samples)
    arrays = {name: _rows_of(points, field) for name, field in fields.items()}
    numbers = [name for name, field in fields.items() if not is_class(field.variable)]
    steps = _steps_of_rows(samples, points)

    # A row without any value would only pull its cell's position aside.
    positions = points.all_points
    usable = np.full(len(positions), not numbers)
    for name in numbers:
        values = arrays[name][0]
        usable |= ~np.isnan(values).all(axis=tuple(range(1, values.ndim)))
    for column in positions.T:
        usable &= ~np.isnan(column)
    for codes, _ in steps.values():
        usable &= codes >= 0
    if not usable.any():
        raise ValueError("Too few samples: none has both a position and a value.")
    rows = slice(None) if usable.all() else np.flatnonzero(usable)
    positions = positions[rows] / samples.axes.factors
    indices = [cell_indices(positions[:, k], sizes[n]) for k, n in enumerate(samples.names)]
    cells = _Cells(*occupied_cells([*(codes[rows] for codes, _ in steps.values()), *indices[::-1]]))

    reduced = {
        name: _reduced(cells, arrays[name][0][rows], how, fields[name].options.circular)
        for name in numbers
    }
    # The row that stands for its cell, where values cannot be reduced.
    chosen = None
    if how in ("min", "max") and len(numbers) == 1 and reduced[numbers[0]].ndim == 1:
        chosen = cells.first_rows(arrays[numbers[0]][0][rows] == reduced[numbers[0]][cells.numbers])
        places = positions[chosen]
    else:
        places = cells.reduce(positions, "median" if how == "median" else "mean")
    if chosen is None and (steps or len(numbers) < len(fields)):
        offsets = (positions - places[cells.numbers]) / [sizes[name] for name in samples.names]
        distances = np.einsum("ij,ij->i", offsets, offsets)
        nearest = cells.reduce(distances[:, None], "min")[cells.numbers, 0]
        chosen = cells.first_rows(distances == nearest)
    reduced |= {name: arrays[name][0][rows][chosen] for name in fields if name not in numbers}
    labels = {dim: own[codes[rows][chosen]] for dim, (codes, own) in steps.items()}
    other_dims = {name: others for name, (_, others) in arrays.items()}
    return _as_samples(samples, points, places, reduced, other_dims, labels)


def _as_samples(
    samples: Samples,
    points: PointSet,
    places: Array,
    values: dict[Hashable, Array],
    other_dims: dict[Hashable, tuple[Hashable, ...]],
    labels: dict[Hashable, xr.Variable],
) -> xr.Dataset:
    """The cells along one dimension, beside all in the Dataset that has no samples."""
    ds = samples.ds
    gone = samples.names_along_samples() | set(samples.names)
    gone |= {name for name, variable in ds.variables.items() if set(variable.dims) & set(labels)}
    kept = ds.drop_vars([name for name in ds.variables if name in gone])
    own = points.dims if len(points.dims) == 1 else ()
    taken = {*kept.dims, *ds.variables.keys() - (gone - {*samples.names, *values, *labels})}
    dim = next(name for name in (*own, "sample", "cell", "nnjit_cell") if name not in taken)
    variables = {}
    for k, name in enumerate(samples.names):
        example = samples.axes.examples[k]
        place = places[:, k] if example is None else from_seconds(places[:, k], example)
        variables[name] = xr.Variable((dim,), place, fresh_attrs(samples.axes.positions[k]))
    for name, label in labels.items():
        variables[name] = xr.Variable((dim,), label.values, fresh_attrs(label))
    coords = [name for name in variables if name not in ds.data_vars]
    for name in (name for name in ds.data_vars if name in values):
        result = xr.Variable((dim, *other_dims[name]), values[name]).transpose(..., dim)
        variables[name] = inheriting(result, ds.variables[name])
    thinned = kept.assign(variables).set_coords(coords)
    thinned.attrs = {key: value for key, value in fresh_attrs(ds).items() if key != "featureType"}
    return thinned
