"""Warnings of what may be other than it is taken for: the samples' positions, and their values."""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping

import numpy as np
import xarray as xr

from .._base.errors import listed, warn
from .._geometry.sample_mesh import warn_of_dropped, with_positions
from .._geometry.sphere import MOST_LATITUDE
from .._geometry.strays import warn_of_strays
from .axes import axis_of, is_time_dim
from .chunk_bounds import BLANKED
from .decoding import extremes, has_numbers, unpacked
from .point_set import Dims, PointSet
from .quantities import is_class, likely_nodata, period_of, seems_a_direction
from .sample_axes import SampleAxes
from .samples import Field, Samples
from .units import conversion_factor, degrees_per

_MOST_NAMED = 8  # variables in one message
_PROBES = 9  # samples that are looked at, to tell whether a table's positions repeat
# Flat degrees are stretched east to west by 1 / cos(latitude): twice at 60°, four times at 75°.
_HIGH_MIDDLE = 60
_HIGH_EDGE = 75


def _some(names: Collection[Hashable]) -> str:
    shown = [repr(name) for name in names][:_MOST_NAMED]
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown)} more")
    return listed(shown)


def _order_doubt(axes: SampleAxes) -> str | None:
    if not axes.order_is_a_guess:
        return None
    return (
        f"Nothing tells longitude from latitude, so {axes.names[0]!r} is taken as longitude. "
        "Give them the units degrees_east and degrees_north."
    )


def _look_like_radians(axes: SampleAxes, lon: int, lat: int) -> bool:
    west, east = extremes(axes.positions[lon].values)
    south, north = extremes(axes.positions[lat].values)
    within = west >= -3.1416 and east <= 6.2832 and max(-south, north) <= 1.5708
    if axes.units[lon] or axes.units[lat] or not within:
        return False
    if axes.sphere:  # but the unit square is usually made up
        return max(-west, east, -south, north) > 1
    return east - west > 5 and north - south > 2


def _globe_doubt(axes: SampleAxes, scale: object) -> str | None:
    """Whether longitude and latitude are in radians, or too far from flat. `scale` is as given."""
    lon = axes.longitude
    lat = axes.latitude
    if lon is None or lat is None:
        return None
    if _look_like_radians(axes, lon, lat):
        return (
            f"{axes.names[lon]!r} and {axes.names[lat]!r} have no units and are taken as degrees, "
            "but look like radians. Set their attribute units to 'radian' or to 'degree'."
        )
    if axes.sphere:
        return None
    scaled = scale is not None
    if isinstance(scale, Mapping):
        scaled = axes.names[lon] in scale or axes.names[lat] in scale
    extent = axes.extent()
    span = (extent[1, lon] - extent[0, lon]) * degrees_per(axes.units[lon])
    latitudes = extent[:, lat] * degrees_per(axes.units[lat])
    middle = abs(latitudes.mean())
    edge = np.abs(latitudes).max()
    remedy = "For the globe, pass sphere=True (--sphere)."
    if len(axes.names) > 2:
        remedy = f"Give {axes.names[lon]!r} a scale of cos(latitude), or project the positions."
    if span > 180 and (len(axes.names) == 2 or not scaled):
        return (
            f"{axes.names[lon]!r} spans {span:.0f} degrees of longitude, and is taken as flat. "
            f"{remedy}"
        )
    if not scaled and edge <= MOST_LATITUDE and (middle > _HIGH_MIDDLE or edge > _HIGH_EDGE):
        stretch = 1 / max(math.cos(math.radians(edge)), 0.01)
        return (
            f"Longitude and latitude are taken as flat, which at {edge:.0f}° makes east-west "
            f"distances {stretch:.1f} times too long. {remedy}"
        )
    return None


def _units_doubt(axes: SampleAxes, scale: object) -> str | None:
    """Whether a third position is in another unit of the same kind as X, with no scale."""
    if scale is not None or axes.horizontal is None:
        return None
    x = axes.horizontal[0]
    for k, units in enumerate(axes.units):
        if k not in axes.horizontal and conversion_factor(units, axes.units[x]) not in (None, 1):
            return (
                f"{axes.names[k]!r} is in {units} and {axes.names[x]!r} in {axes.units[x]}, and "
                "distances are measured in those numbers. Choose their ratio with scale."
            )
    return None


def _other_axes(samples: Samples, ds: xr.Dataset, dims: Dims) -> Iterator[Hashable]:
    """The times and depths along a table's rows that are not among its positions."""
    for name, variable in ds.variables.items():
        role = "T" if variable.dtype.kind == "M" else None
        if has_numbers(variable) and axis_of(name, variable.attrs) == "Z":
            role = "Z" if len(samples.fields.keys() - {name}) else None  # or it is the value
        if role not in (None, *samples.axes.roles) and variable.dims == dims:
            yield name


def warn_of_repeats(samples: Samples, ds: xr.Dataset, dims: Dims) -> None:
    """For a tiled job on a Dataset whose positions mostly repeat, if they may be of several steps."""
    name = next(_other_axes(samples, ds, dims), None)
    if name is not None and samples.options.duplicates == "mean" and not samples.pools_all:
        warn(
            f"Most positions come again, perhaps at other values of {name!r}, and are averaged. "
            "Select one of those (--where), or pass by=() to pool them."
        )


def _unnamed_axis(samples: Samples, points: PointSet) -> Hashable | None:
    """In a table whose positions mostly come again at other times or depths, the name of those."""
    if points.has_steps or not points.points.size:
        return None
    for name in _other_axes(samples, samples.ds, points.dims):
        if (variable := samples.ds.variables[name]).chunks:
            continue
        values = variable.values.ravel()
        repeating = 0
        for probe in np.linspace(0, len(values) - 1, _PROBES).astype(int):
            rows = np.flatnonzero(points.points[:, 0] == points.points[probe, 0])
            rows = rows[(points.points[rows] == points.points[probe]).all(axis=1)]
            repeating += len(np.unique(values[rows])) > 1
        if repeating > _PROBES / 2:
            return name
    return None


def _pooling_doubt(samples: Samples, points: PointSet) -> str | None:
    """Whether samples that are taken as one set may be meant as several steps."""
    axes = samples.axes
    dims = [dim for dim in points.dims if samples.ds.sizes[dim] > 1]
    grouped = {dim for grouping in points.groupings for dim in grouping.codes.dims}
    named = {dim for dim in dims if dim in samples.names}
    for position, is_time in zip(axes.positions, axes.is_time, strict=True):
        if is_time:
            named.update(position.dims)
    free = [dim for dim in dims if dim not in grouped | named]

    position_dims = {dim for position in axes.positions for dim in position.dims}
    elements = [d for d in free if d in samples.ragged.element_dims and d not in position_dims]
    if elements and position_dims <= samples.ragged.with_owners(elements):
        return (
            f"The samples along {elements[0]!r} share their instance's position, and are merged. "
            "Name the position that tells them apart, or pass by= (--by) with such a variable, "
            "or by=() to merge them."
        )
    times = [dim for dim in free if is_time_dim(samples.ds, dim)] if len(dims) > 1 else []
    if times or (free and len(set(dims) - grouped) > len(samples.names)):
        return (
            f"The samples along {listed(map(repr, dims))} are pooled into one set. For a result "
            f"per step, pass by={(times or free)[0]!r} (--by), or by=() to pool them."
        )
    if samples.options.duplicates == "mean" and (name := _unnamed_axis(samples, points)):
        if has_numbers(samples.ds.variables[name]):
            return (
                f"Positions come again at other values of {name!r}, and are averaged. For a volume, "
                "name it as a position too (--coords), or pass by=() to pool them."
            )
        return (
            f"Positions come again at other times in {name!r}, and their values are averaged. For "
            f"a result per hour, say, pass by={{{name!r}: '1h'}} (--by {name}=1h), or by=() to "
            "pool them."
        )
    return None


def warn_of_positions(samples: Samples, point_sets: list[PointSet]) -> None:
    """Warn of whatever is doubtful about where the samples are."""
    doubts = [
        _order_doubt(samples.axes),
        _globe_doubt(samples.axes, samples.given_options.scale),
        _units_doubt(samples.axes, samples.given_options.scale),
    ]
    for doubt in filter(None, doubts):
        warn(doubt)
    warn_of_pooling(samples, point_sets)


def warn_of_pooling(samples: Samples, point_sets: list[PointSet]) -> None:
    """Warn of samples that may be taken together wrongly, or that are left out."""
    pooling = () if samples.pools_all else (_pooling_doubt(samples, p) for p in point_sets)
    if doubt := next(filter(None, pooling), None):
        warn(doubt)
    for name, grouping in samples.by_variables.items():
        if count := np.count_nonzero(grouping.codes.values < 0):
            warn(f"{count:,} samples have no {name!r}, and are left out.")
    for points in point_sets:
        warn_of_strays(points.all_points, by_row=not samples.is_sketch)
    if BLANKED in samples.ds[samples.names[0]].encoding:
        return
    kept = sum(len(with_positions(points.all_points)) for points in point_sets)
    warn_of_dropped(kept, sum(len(points.all_points) for points in point_sets))


def _warn_of_left_out(left_out: Mapping[Hashable, str]) -> None:
    by_reason: dict[str, list[Hashable]] = {}
    for name, reason in left_out.items():
        by_reason.setdefault(reason, []).append(name)
    if by_reason:
        reasons = "; ".join(f"{_some(names)} ({reason})" for reason, names in by_reason.items())
        warn(f"Left out: {reasons}. Drop them, or interpolate them by themselves.")


def _warn_of_directions(fields: Mapping[Hashable, Field], circular: object) -> None:
    names = [
        name
        for name, field in fields.items()
        if period_of(name, field.variable, circular) is None
        and seems_a_direction(name, field.variable)
    ]
    if names:
        warn(
            f"{_some(names)} may be directions, and are averaged as plain numbers, so that 350 and "
            f"10 give 180. Pass circular={{{names[0]!r}: 360}} (--circular {names[0]}=360), or "
            "False in place of 360 if they are not."
        )


def _is_mostly_invalid(samples: Samples, name: Hashable, field: Field) -> bool:
    """Whether a valid range excludes most of a variable, as it does after a change of units."""
    if not {"valid_range", "valid_min", "valid_max"} & set(field.variable.attrs):
        return False
    original = unpacked(samples.ds.variables[name])
    if original.shape != field.variable.shape:
        return False
    missing = np.isnan(field.variable.values)
    excluded = original.values[missing & ~np.isnan(original.values)]
    are_few_marks = len(np.unique(excluded[:: 1 + len(excluded) // 1000])) <= 8
    return not are_few_marks and len(excluded) > int(np.count_nonzero(~missing))


def _warn_of_nodata(arrays: Mapping[Hashable, np.ndarray]) -> None:
    marks = {name: mark for name, array in arrays.items() if (mark := likely_nodata(array))}
    if marks:
        name, mark = next(iter(marks.items()))
        others = f", and so has {_some(list(marks)[1:])}" if len(marks) > 1 else ""
        warn(
            f"{name!r} has values of {mark:.7g}, which look like a mark for missing{others}. If "
            f"they are, replace them by NaN (--nodata={mark:.7g})."
        )


def warn_of_values(samples: Samples) -> None:
    """Warn of variables that are left out, or that may not be what they are taken for.

    The numbers of a lazy variable are not looked at, since that would compute it.
    """
    _warn_of_left_out(samples.left_out)
    averaged = {name: f for name, f in samples.fields.items() if not is_class(f.variable)}
    _warn_of_directions(averaged, samples.options.circular)
    loaded = {
        name: field
        for name, field in averaged.items()
        if has_numbers(field.variable) and not field.variable.chunks
    }
    if invalid := [name for name, f in loaded.items() if _is_mostly_invalid(samples, name, f)]:
        warn(
            f"Most values of {_some(invalid)} lie outside the valid range in their attributes, "
            "and are left out. If their units were changed, delete that range."
        )
    arrays = {name: field.variable.values for name, field in loaded.items()}
    for name, position in zip(samples.names, samples.axes.positions, strict=True):
        arrays[name] = position.values
    _warn_of_nodata(arrays)
