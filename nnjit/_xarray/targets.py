"""The targets as labelled arrays, and the way from their coordinates to the samples'."""

import dataclasses
import datetime
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.errors import warn
from .._geometry.positions import as_numbers, first_cftime
from .axes import axis_of, geographic
from .decoding import decoded
from .metadata import fresh_attrs
from .point_set import Dims, with_dims
from .sample_axes import LongitudeWrap
from .samples import Samples
from .systems import (
    Position,
    Reprojection,
    System,
    are_same,
    find_system,
    mapping_variable,
    mappings_in,
    mappings_named,
)
from .times import as_times
from .units import conversion_factor, degrees_per, units_of


@dataclasses.dataclass(frozen=True)
class Conversion:
    """From the targets' coordinates to the samples' working ones. It pickles, for dask's tiles."""

    factors: tuple[float, ...]  # applied after any reprojection
    reprojection: Reprojection | None = None
    horizontal: tuple[int, int] | None = None
    wrap: LongitudeWrap | None = None
    longitude: int | None = None

    def __call__(self, coords: tuple[Array, ...]) -> tuple[Array, ...]:
        converted = list(coords)
        if self.reprojection and self.horizontal:
            x, y = self.horizontal
            converted[x], converted[y] = self.reprojection(coords[x], coords[y])
        for k, factor in enumerate(self.factors):
            if factor != 1:
                converted[k] = as_numbers(converted[k], "Targets")[0] * factor
        if self.wrap and self.longitude is not None:
            converted[self.longitude] = self.wrap(
                as_numbers(converted[self.longitude], "Targets")[0]
            )
        return tuple(np.asarray(coord) for coord in converted)


@dataclasses.dataclass(frozen=True)
class LabelledTargets:
    """`labels` has the targets' positions, under `names`, and their other coordinates.

    `grid_mapping` is the label that holds their coordinate system, if any. If they have
    `own_system`, the samples' does not hold for the result.
    """

    dims: Dims
    labels: xr.Dataset
    names: tuple[Hashable, ...]  # in the order of the samples' positions
    conversion: Conversion
    grid_mapping: Hashable | None = None
    own_system: bool = False

    @property
    def are_lazy(self) -> bool:
        """Whether any of the positions is a dask array."""
        return any(self.labels[name].chunks for name in self.names)

    def shape(self, dims: Dims | None = None) -> tuple[int, ...]:
        """The length of each of their dimensions, or of some."""
        return tuple(self.labels.sizes[dim] for dim in (self.dims if dims is None else dims))

    def coords(self, dims: Dims | None = None) -> tuple[Any, ...]:
        """The positions as given, with an axis for each of these dimensions, or of their own."""
        order = self.dims if dims is None else dims
        return tuple(with_dims(self.labels[name].variable, order) for name in self.names)


def _as_variable(name: Hashable, target: Any) -> xr.Variable:
    if isinstance(target, xr.DataArray | xr.Variable):
        return (target.variable if isinstance(target, xr.DataArray) else target).to_base_variable()
    is_pair = isinstance(target, tuple) and len(target) == 2
    if is_pair and isinstance(target[0], str | tuple | list) and np.ndim(target[1]):
        return xr.Variable(*target)
    attrs = {}
    if hasattr(target, "magnitude") and hasattr(target, "units"):
        attrs["units"] = f"{target.units:D}"
        target = target.magnitude
    array = target if hasattr(target, "dask") or np.ma.isMaskedArray(target) else np.array(target)
    if array.ndim > 1:
        raise ValueError(
            f"The targets for {name!r} have {array.ndim} dimensions and no names for them. Pass a "
            "1-D axis, or a DataArray."
        )
    if array.dtype.kind == "O" and array.size and first_cftime(array) is None:
        if isinstance(array.flat[0], datetime.date):
            array = as_times(array, np.datetime64(0, "s"))
        elif isinstance(array.flat[0], datetime.timedelta):
            array = array.astype("timedelta64[us]")
        else:
            array = array.astype(float)
    return xr.Variable((name,)[: array.ndim], array, attrs)


def _read_position(samples: Samples, k: int, target: Any) -> xr.Variable:
    """The targets for the samples' position k, decoded as samples are."""
    variable = decoded(_as_variable(samples.names[k], target), k == samples.axes.longitude)
    example = samples.axes.examples[k]
    if example is not None and not variable.chunks:
        variable = xr.Variable(variable.dims, as_times(variable.values, example), variable.attrs)
    return xr.Variable(variable.dims, variable.data, fresh_attrs(variable))


def _upright(positions: Mapping[Hashable, xr.Variable]) -> Dims:
    """The dimensions in keyword order, except that those of known axes run T, Z, Y, X.

    If one position has all the dimensions, as on a curvilinear grid, its order stands.
    """
    widest = max(positions.values(), key=lambda position: position.ndim)
    dims = list(dict.fromkeys(dim for position in positions.values() for dim in position.dims))
    if widest.ndim == len(dims):
        return widest.dims
    axes: dict[Hashable, set[str | None]] = {}
    for name, position in positions.items():
        axis = axis_of(name, position.attrs) or geographic(name, position.attrs, loosely=True)
        for dim in position.dims:
            axes.setdefault(dim, set()).add(axis or axis_of(dim, {}))
    ranks = {dim: max("TZYX".find(a or "?") for a in found) for dim, found in axes.items()}
    known = iter(sorted((dim for dim in dims if ranks[dim] >= 0), key=ranks.__getitem__))
    return tuple(next(known) if ranks[dim] >= 0 else dim for dim in dims)


def _gather_labels(
    labelled: list[xr.DataArray], positions: Mapping[Hashable, xr.Variable]
) -> xr.Dataset:
    """The positions, and all the coordinates that came with them. A MultiIndex stays one."""
    import pandas as pd

    labels = {
        name: xr.Variable(
            label.dims, label.data if label.chunks else label.values, fresh_attrs(label.variable)
        )
        for target in labelled
        for name, label in target.coords.items()
    }
    stacked = {
        dim: index
        for target in labelled
        for dim in target.dims
        if isinstance(index := target.indexes.get(dim), pd.MultiIndex)
    }
    variables = {name: v for name, v in {**labels, **positions}.items() if name not in stacked}
    try:
        xr.align(*labelled, join="exact", copy=False)
        gathered = xr.Dataset(coords=variables)
    except ValueError as error:
        raise ValueError(f"Targets that share a dimension must agree along it: {error}") from None
    for dim, index in stacked.items():
        if all(variables[level].equals(labels[level]) for level in index.names):
            levels: Any = list(index.names)
            gathered = gathered.set_index({dim: levels})
    return gathered


def _unit_factor(samples: Samples, k: int, position: xr.Variable) -> float:
    """From the targets' units for position k to the samples' own."""
    units = "" if samples.axes.is_time[k] else units_of(position.attrs)
    own = samples.axes.units[k]
    if samples.options.sphere and not own:
        own = "degree"
    factor = conversion_factor(units, own)
    if factor is None:
        remedy = (
            ", or give both a coordinate system" if k in (samples.axes.horizontal or ()) else ""
        )
        raise ValueError(
            f"The targets for {samples.names[k]!r} are in {units}, and the samples are in {own}. "
            f"Convert one to the other's units{remedy}."
        )
    return factor


def _conversion(
    samples: Samples, positions: list[xr.Variable], system: System | None
) -> Conversion:
    axes = samples.axes
    reprojection = None
    converted: tuple[int, ...] = ()
    if system and samples.system and axes.horizontal:
        box = axes.extent()[:, axes.horizontal]
        if not are_same(samples.system, system, box):
            samples.system.check_holds(box)
            reprojection = Reprojection.between(system, samples.system)
            converted = axes.horizontal
    factors = tuple(
        axes.factors[k] * (1 if k in converted else _unit_factor(samples, k, position))
        for k, position in enumerate(positions)
    )
    wrap = axes.wrap
    longitude = axes.longitude
    if reprojection and axes.horizontal and wrap is None and not samples.options.sphere:
        if samples.system and samples.system.crs.is_geographic:  # such as a rotated pole's
            longitude = axes.horizontal[0]
            west, east = box[:, 0].tolist()
            wrap = LongitudeWrap(west, east, 360 / degrees_per(axes.units[longitude]))
    return Conversion(factors, reprojection, axes.horizontal, wrap, longitude)


def _warn_of_lost_mapping(
    users: list[xr.Variable], variables: Mapping[Hashable, xr.Variable], whose: str
) -> None:
    if lost := [name for name in mappings_named(users) if name not in variables]:
        warn(
            f"The grid mapping {lost[0]!r} of the {whose} is not there, so the samples and the "
            "targets are taken to be in one system. Pass the Dataset, or open it with "
            "decode_coords='all'."
        )


class _Origin(NamedTuple):
    """What targets come with: variables that may be grid mappings, and those that may name one."""

    variables: dict[Hashable, xr.Variable]
    users: list[xr.Variable]
    attrs: Mapping[Any, Any]


def _read_origin(labelled: list[xr.DataArray], other: xr.Dataset | xr.DataArray | None) -> _Origin:
    variables = {name: v.variable for target in labelled for name, v in target.coords.items()}
    users = [target.variable for target in labelled]
    if isinstance(other, xr.Dataset):
        variables |= other.variables
        users += [other.variables[name] for name in other.data_vars]
    elif other is not None:
        users.append(other.variable)
    return _Origin(variables, users, {} if other is None else other.attrs)


def _system_of_targets(samples: Samples, pair: list[Position], origin: _Origin) -> System | None:
    system = find_system(pair, *origin)
    if system is None and samples.system is not None:
        _warn_of_lost_mapping(origin.users, origin.variables, "targets")
    elif system is not None and samples.system is None:
        users = [samples.ds.variables[name] for name in samples.ds.data_vars]
        _warn_of_lost_mapping(users, samples.ds.variables, "samples")
    return system


def _with_mapping(
    targets: LabelledTargets, name: Hashable, mapping: xr.Variable, replaces: bool
) -> LabelledTargets:
    """The targets with a grid mapping among their labels, which may replace the samples'."""
    mapping = mapping.compute().squeeze()
    labels = targets.labels.assign_coords({name: ((), mapping.values, fresh_attrs(mapping))})
    own_system = targets.own_system or replaces
    return dataclasses.replace(targets, labels=labels, grid_mapping=name, own_system=own_system)


def _placed(
    targets: LabelledTargets, samples: Samples, system: System | None, origin: _Origin
) -> LabelledTargets:
    """The targets with the grid mapping of their own axes, if they have or need one."""
    horizontal = samples.axes.horizontal or ()
    factors = targets.conversion.factors
    in_other_units = any(factors[k] != samples.axes.factors[k] for k in horizontal)
    if system and system.variable is not None:
        return _with_mapping(targets, system.name, system.variable, in_other_units)
    if system and all(targets.labels[targets.names[k]].ndim == 2 for k in horizontal):
        # Longitude and latitude may label a projected grid, whose axes the result then has.
        if (name := next(iter(mappings_in(origin.variables, origin.users)), None)) is not None:
            return _with_mapping(targets, name, origin.variables[name], True)
    own = samples.system
    if (
        in_other_units
        and own
        and (own.attrs.get("false_easting") or own.attrs.get("false_northing"))
    ):
        # Those are in the samples' units, and WKT does not depend on them.
        return _with_mapping(targets, own.name, mapping_variable(own.crs), True)
    return targets


def read_targets(
    samples: Samples,
    given: Mapping[Hashable, Any],
    other: xr.Dataset | xr.DataArray | None = None,
) -> LabelledTargets:
    """Read targets, by the names of the samples' positions, as `xarray.Dataset.interp` does.

    If they are the positions of an `other` object, they keep its names and have its system.
    """
    axes = samples.axes
    targets = [given[name] for name in samples.names]
    labelled = [target for target in given.values() if isinstance(target, xr.DataArray)]
    positions = [_read_position(samples, k, target) for k, target in enumerate(targets)]
    own_names = [
        getattr(t, "name", None) or name for t, name in zip(targets, samples.names, strict=True)
    ]
    origin = _read_origin(labelled, other)
    system = None
    if axes.horizontal and all(isinstance(targets[k], xr.DataArray) for k in axes.horizontal):
        pair: list[Position] = [(own_names[k], positions[k].attrs) for k in axes.horizontal]
        system = _system_of_targets(samples, pair, origin)
    conversion = _conversion(samples, positions, system)

    reprojected = axes.horizontal if conversion.reprojection and axes.horizontal else ()
    names = list(own_names if other is not None else samples.names)
    for k, position in enumerate(positions):
        if k in reprojected:
            names[k] = own_names[k]
        else:
            position.attrs = {**fresh_attrs(axes.positions[k]), **position.attrs}
    if len(set(names)) < len(names):
        names = list(samples.names)
    labels = _gather_labels(labelled, dict(zip(names, positions, strict=True)))
    dims = _upright({names[k]: positions[k] for k in map(samples.names.index, given)})
    found = LabelledTargets(dims, labels, tuple(names), conversion, None, bool(reprojected))
    return _placed(found, samples, system, origin)
