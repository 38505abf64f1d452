"""What makes a GIS place a grid rightly: which axis is x, their order, units and system."""

import contextlib
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._xarray.axes import attribute, axis_of, geographic, is_time_dim
from .._xarray.metadata import FILL_VALUE, MAP_AXIS
from .._xarray.systems import (
    MAPPING_NAME,
    System,
    axis_attrs,
    find_system,
    is_mapping,
    mapping_variable,
    mappings_in,
    parse_crs,
)
from .._xarray.units import conversion_factor, degrees_per, units_of
from .names import unused_name

_ON_GLOBE = {
    "X": {"standard_name": "longitude", "units": "degrees_east"},
    "Y": {"standard_name": "latitude", "units": "degrees_north"},
}
_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
}


class Placement(NamedTuple):
    """The coordinates that run across and up a grid's maps, and the variables that are on them."""

    x: Hashable
    y: Hashable
    variables: list[Hashable]
    system: System | None


def _map_axes(ds: xr.Dataset) -> tuple[Hashable, Hashable] | None:
    """As nnjit marked them, else as CF or their names tell, else a raster's last two dimensions."""
    coords = ds.coords.variables
    marked = [[n for n, v in coords.items() if v.encoding.get(MAP_AXIS) == a] for a in "XY"]
    told = [
        [d for d in ds.dims if d in coords and axis_of(d, ds[d].attrs, loosely=True) == a]
        for a in "XY"
    ]
    if len(marked[0]) == len(marked[1]) == 1:
        x, y = marked[0][0], marked[1][0]
        dims = ds[x].dims
        # Longitude and latitude may only label a grid that has axes of its own.
        has_own_axes = len(dims) == 2 and all(dim in coords for dim in dims)
        if not (has_own_axes and mappings_in(ds.variables, ds.data_vars.variables.values())):
            return x, y
    if len(told[0]) == len(told[1]) == 1:
        return told[0][0], told[1][0]
    dims = max((v.dims for v in ds.data_vars.variables.values()), key=len, default=())
    return (dims[-1], dims[-2]) if len(dims) > 1 and {*dims[-2:]} <= {*coords} else None


def find_placement(ds: xr.Dataset) -> Placement | None:
    """None if the Dataset has no two axes."""
    axes = _map_axes(ds)
    if axes is None:
        return None
    dims = {dim for name in axes for dim in ds[name].dims}
    names = [
        n for n, v in ds.data_vars.items() if dims <= set(v.dims) and not is_mapping(v.variable)
    ]
    pair = [(name, ds[name].attrs) for name in axes]
    users = [ds.variables[name] for name in names]
    is_section = any(axis_of(*position) in ("Z", "T") for position in pair)
    system = None if is_section else find_system(pair, ds.variables, users, ds.attrs)
    return Placement(*axes, names, system)


def fill_value_of(variable: xr.Variable) -> float:
    """The number that stands where a variable has no value."""
    declared = variable.attrs.get("_FillValue", variable.encoding.get("_FillValue"))
    if {"scale_factor", "add_offset"} & set(variable.encoding):
        declared = None
    fill_value = variable.encoding.get(FILL_VALUE, declared)
    return np.nan if fill_value is None else float(fill_value)


def in_system_units(ds: xr.Dataset, placement: Placement) -> xr.Dataset:
    """The grid with its X and Y converted to the units of their system, if they have one."""
    system = placement.system
    if system is None:
        return ds
    for name, axis, factor in zip(placement[:2], "XY", system.unit_factors(), strict=True):
        if factor != 1:
            converted = ds.variables[name].copy(data=ds.variables[name].values * factor)
            converted.attrs["units"] = axis_attrs(system.crs, axis)["units"]
            ds = ds.assign_coords({name: converted})
    return ds


def _has_false_origin_in_other_units(system: System) -> bool:
    """In CF, a false origin has to be in the axes' units, and beside WKT it is in the system's."""
    attrs = system.attrs
    from_wkt = "crs_wkt" in attrs and any(attrs.get(f"false_{a}") for a in ("easting", "northing"))
    return from_wkt and conversion_factor(system.units[0], "m") not in (None, 1)


def _gdal_would_shift(x: xr.DataArray) -> bool:
    """GDAL takes an axis X between 180 and 540 for a longitude, and moves it by 360."""
    if geographic(x.name, x.attrs) or x.dtype.kind not in "iuf":
        return False
    return bool(((x.values > 180) & (x.values <= 540)).all())


def _describe_axis(ds: xr.Dataset, name: Hashable, axis: str | None) -> None:
    """Give a coordinate CF's attributes. `axis` is X or Y if it is one of the maps'."""
    variable = ds.variables[name]
    attrs = variable.attrs
    if degrees_per(units_of(attrs)) == 1:
        on_globe = geographic(name, attrs, loosely=axis is not None)
        attrs.update(_ON_GLOBE.get(str(on_globe), {}))
    told = "T" if variable.dtype.kind == "M" else axis_of(name, attrs)
    attrs.pop("axis", None)
    if name in ds.dims and (told or axis):
        attrs["axis"] = told or axis
        if attrs["axis"] == "X" and _gdal_would_shift(ds[name]):
            del attrs["axis"]
            attrs.setdefault("standard_name", "projection_x_coordinate")
    variable.encoding["_FillValue"] = None


def _with_stated_system(ds: xr.Dataset, placement: Placement) -> xr.Dataset:
    """With a grid mapping that each variable names, also where the system was only implied."""
    system = placement.system
    if system is None:
        return ds
    name = system.name
    if name is None:
        name = unused_name(MAPPING_NAME, ds.variables)
        mapping = xr.Variable((), np.int32(0), _WGS84)
        with contextlib.suppress(*[ImportError] * system.is_lon_lat):
            mapping = mapping_variable(parse_crs(system.crs))
        ds = ds.assign({name: mapping})
    elif system.is_only_a_code:  # which GDAL does not read
        with contextlib.suppress(ImportError):
            ds.variables[name].attrs.update(system.crs.to_cf())
    for variable in (ds.variables[n] for n in placement.variables):
        if str(name) not in attribute(variable, "grid_mapping"):
            variable.encoding.pop("grid_mapping", None)
            variable.attrs["grid_mapping"] = name
    return ds


def as_cf_grid(ds: xr.Dataset, placement: Placement | None) -> xr.Dataset:
    """A copy with the order of dimensions and the attributes that CF and GDAL ask for."""
    ds = ds.reset_coords([name for name in ds.coords if is_mapping(ds.variables[name])]).copy()
    for name, variable in ds.variables.items():
        fill_value = fill_value_of(variable) if variable.dtype.kind == "f" else np.nan
        if {"scale_factor", "add_offset"} & set(variable.encoding):  # it may not fit its packing
            variable.encoding = {}
        if name in ds.data_vars and FILL_VALUE in variable.encoding and not np.isnan(fill_value):
            variable.encoding["_FillValue"] = fill_value
    axes = {placement.x: "X", placement.y: "Y"} if placement else {}
    if placement and placement.system and _has_false_origin_in_other_units(placement.system):
        ds = in_system_units(ds, placement).copy()
    for name in dict.fromkeys([*axes, *(dim for dim in ds.dims if dim in ds.coords)]):
        _describe_axis(ds, name, axes.get(name))
    if placement:
        ds = _with_stated_system(ds, placement)
        if all(name in ds.dims and not is_time_dim(ds, name) for name in axes):
            order = ..., placement.y, placement.x
            ds = ds.assign({n: ds.variables[n].transpose(*order) for n in placement.variables})
    return ds.assign_attrs(Conventions="CF-1.8")
