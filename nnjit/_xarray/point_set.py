"""The points that some of a Dataset's variables share, and how they fall into steps."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.cached import cached
from .._base.memory import check_memory
from .._fields.steps import Steps, find_steps
from .grouping import Grouping, rows_of_steps

Dims = tuple[Hashable, ...]


def with_dims(variable: xr.Variable, dims: Dims) -> Any:
    """The variable's data with these dimensions, of length 1 where it lacks them."""
    own = variable.to_base_variable().transpose(*(dim for dim in dims if dim in variable.dims))
    data = own.data if own.chunks else own.values
    return data[(..., *(slice(None) if dim in own.dims else None for dim in dims))]


def _collapsed(position: xr.Variable, dim: Hashable) -> tuple[xr.Variable, bool] | None:
    """If a position merely repeats along a dimension: one copy, and whether some copies are NaN."""
    if dim not in position.dims:
        return position, False
    values = np.moveaxis(position.values, position.get_axis_num(dim), 0)
    if len(values) > 1 and (np.abs(values[0] - values[1]) > 0).any():
        return None
    least = np.fmin.reduce(values, axis=0)
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    if (np.fmax.reduce(values, axis=0) > least).any() or np.max(counts) < min(len(values), 2):
        return None
    has_gaps = bool(np.any((counts > 0) & (counts < len(values))))
    return xr.Variable([other for other in position.dims if other != dim], least), has_gaps


class PointSet:
    """Positions, given as variables of float64.

    dims         the dimensions that the samples lie along, in the order of `pooled` if it has all
    step_dims    those along which each step has its own positions
    groupings    the steps that variables tell apart
    points       (*step dims, rows, d), with the rows in C order of `dims`

    A dimension along which the positions merely repeat is none of these, unless it is `pooled`.
    """

    def __init__(
        self,
        positions: Sequence[xr.Variable],
        sizes: Mapping[Hashable, int],
        by_dims: Collection[Hashable],
        groupings: Sequence[Grouping],
        pooled: Dims,
    ) -> None:
        self.groupings = groupings
        self._sizes = sizes
        widest_first = sorted(positions, key=lambda position: -position.ndim)
        grouped = [dim for grouping in groupings for dim in grouping.codes.dims]
        dims = list(dict.fromkeys([*(dim for p in widest_first for dim in p.dims), *grouped]))
        step_dims = []
        for dim in list(dims):
            may_repeat = sizes[dim] > 1 and len(dims) > 1 and dim not in (*pooled, *grouped)
            if not (dim in by_dims or may_repeat) or not all(sizes[other] for other in dims):
                continue
            copies = [copy for p in positions if (copy := _collapsed(p, dim)) is not None]
            repeats = len(copies) == len(positions)
            if repeats and not any(has_gaps for _, has_gaps in copies):
                positions = [position for position, _ in copies]
            elif repeats or dim in by_dims:
                step_dims.append(dim)
            else:
                continue
            dims.remove(dim)
        if by_dims and not dims:
            raise ValueError(
                "by names all of the positions' dimensions, which leaves one sample to a step."
            )
        self.dims = pooled if set(pooled) == set(dims) else tuple(dims)
        self.step_dims = tuple(step_dims)
        self.shape = tuple(sizes[dim] for dim in self.dims)
        step_shape = tuple(sizes[dim] for dim in step_dims)
        size = 8.0 * len(positions) * math.prod(step_shape + self.shape)
        check_memory(size, "The table of positions", "Check that they belong to the same samples.")
        points = np.empty((*step_shape, *self.shape, len(positions)))
        for k, position in enumerate(positions):
            points[..., k] = with_dims(position, self.step_dims + self.dims)
        self.points = points.reshape(*step_shape, math.prod(self.shape), len(positions))

    @property
    def all_points(self) -> Array:
        """The positions of all the steps together, (n, d)."""
        return self.points.reshape(-1, self.points.shape[-1])

    @property
    def has_steps(self) -> bool:
        """Whether its samples are interpolated in several steps."""
        return bool(self.step_dims or self.groupings)

    @cached
    def steps_rows(self) -> list[Array] | None:
        """The rows of each step that the groupings make, in C order, if there are any."""
        sizes = [grouping.size for grouping in self.groupings]
        check_memory(200.0 * math.prod(sizes), "The steps of by", "Give it bin widths.")
        spread = (with_dims(grouping.codes, self.dims) for grouping in self.groupings)
        codes = [np.broadcast_to(own, self.shape).ravel() for own in spread]
        return rows_of_steps(codes, sizes) if sizes else None

    def steps(self, more_dims: Dims = ()) -> Steps:
        """Its steps, on the axes (*step dims, *more dims, *groupings)."""
        value_shape = tuple(self._sizes[dim] for dim in self.step_dims + more_dims)
        sizes = [grouping.size for grouping in self.groupings]
        points = self.points[(..., *[None] * len(more_dims), slice(None), slice(None))]
        return find_steps(points, (*value_shape, *sizes), len(value_shape), self.steps_rows)

    def values(self, variable: xr.Variable, kept_dims: Dims) -> Any:
        """A variable's data with the axes (*dims, *kept dims), repeated along any that it lacks."""
        data = with_dims(variable, self.dims + kept_dims)
        shape = self.shape + tuple(self._sizes[dim] for dim in kept_dims)
        return data if data.shape == shape else np.broadcast_to(data, shape)
