"""The targets as labelled arrays: their dimensions, in order, and their coordinates."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .axes import axis_of
from .metadata import fresh_attrs
from .samples import Samples, with_dims


class LabelledTargets(NamedTuple):
    """`labels` has the targets' positions, under the samples' names, and their other coordinates."""

    dims: tuple[Hashable, ...]
    labels: xr.Dataset

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each dimension."""
        return tuple(self.labels.sizes[dim] for dim in self.dims)

    def coords(self, names: tuple[Hashable, ...]) -> tuple[Any, ...]:
        """The positions as arrays that broadcast to `shape`."""
        return tuple(with_dims(self.labels[name].variable, self.dims) for name in names)


def _as_variable(name: Hashable, target: Any) -> xr.Variable:
    if isinstance(target, xr.DataArray | xr.Variable):
        return (target.variable if isinstance(target, xr.DataArray) else target).to_base_variable()
    if (
        isinstance(target, tuple)
        and len(target) == 2
        and isinstance(target[0], str | tuple | list)
        and np.ndim(target[1])
    ):
        return xr.Variable(*target)
    array = target if hasattr(target, "dask") or np.ma.isMaskedArray(target) else np.array(target)
    if array.ndim > 1:
        raise ValueError(
            f"The targets for {name!r} have {array.ndim} dimensions and no names for them. Pass a "
            "1-D axis, or a DataArray."
        )
    if array.dtype.kind == "O" and array.size and not hasattr(array.flat[0], "calendar"):
        array = array.astype("datetime64[ns]" if hasattr(array.flat[0], "timetuple") else float)
    return xr.Variable((name,)[: array.ndim], array)


def _upright(positions: Mapping[Hashable, xr.Variable]) -> tuple[Hashable, ...]:
    """The dimensions in keyword order, except that those of known axes run T, Z, Y, X.

    If one position has all the dimensions, as on a curvilinear grid, its order stands.
    """
    widest = max(positions.values(), key=lambda position: position.ndim)
    dims = list(dict.fromkeys(dim for position in positions.values() for dim in position.dims))
    if widest.ndim == len(dims):
        return widest.dims
    axes: dict[Hashable, set[str | None]] = {}
    for name, position in positions.items():
        for dim in position.dims:
            axes.setdefault(dim, set()).add(axis_of(name, position.attrs) or axis_of(dim, {}))
    ranks = {dim: max("TZYX".find(a or "?") for a in found) for dim, found in axes.items()}
    known = iter(sorted((dim for dim in dims if ranks[dim] >= 0), key=ranks.__getitem__))
    return tuple(next(known) if ranks[dim] >= 0 else dim for dim in dims)


def read_targets(samples: Samples, targets: Mapping[Hashable, Any]) -> LabelledTargets:
    """Read targets as `xarray.Dataset.interp` does."""
    labelled = [target for target in targets.values() if isinstance(target, xr.DataArray)]
    positions = {}
    labels = dict[Hashable, xr.Variable]()
    for name, target in targets.items():
        variable = _as_variable(name, target)
        if samples.is_time[samples.names.index(name)] and variable.dtype.kind in "SU":
            variable = xr.Variable(variable.dims, variable.values.astype("datetime64[ns]"))
        attrs = {**fresh_attrs(samples.ds[name].variable), **fresh_attrs(variable)}
        positions[name] = xr.Variable(variable.dims, variable.data, attrs)
    for target in labelled:
        labels |= {
            name: xr.Variable(
                label.dims,
                label.data if label.chunks else label.values,
                fresh_attrs(label.variable),
            )
            for name, label in target.coords.items()
            if label.ndim
        }
    try:
        xr.align(*labelled, join="exact", copy=False)
        coords = xr.Dataset(coords={**labels, **positions})
    except ValueError as error:
        raise ValueError(f"Targets that share a dimension must agree along it: {error}") from None
    return LabelledTargets(_upright(positions), coords)
