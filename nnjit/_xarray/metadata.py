"""Which attributes still hold at new positions."""

import contextlib
from collections.abc import Mapping
from typing import Any

import xarray as xr

from .decoding import PACKING, pint_quantity

# Keys of a result's encodings, for the writers: which coordinate is "X" or "Y", and the fill value.
MAP_AXIS = "nnjit_axis"
FILL_VALUE = "nnjit_fill_value"
_STALE = (
    *PACKING,
    "bounds",
    "actual_range",
    "coordinates",
    "cell_measures",
    "valid_range",
    "valid_min",
    "valid_max",
    "GeoTransform",
)
_OF_A_RASTER = ("transform", "res")  # if they are numbers


def _is_stale(key: Any, attrs: Mapping[Any, Any]) -> bool:
    if key in _OF_A_RASTER:
        return not isinstance(attrs[key], str)
    return key in _STALE or (key in ("mesh", "location") and {"mesh", "location"} <= set(attrs))


def fresh_attrs(holder: xr.Variable | xr.Dataset) -> dict[Any, Any]:
    """The attributes that still hold at new positions."""
    return {key: value for key, value in holder.attrs.items() if not _is_stale(key, holder.attrs)}


def inheriting(result: xr.Variable, original: xr.Variable) -> xr.Variable:
    """The result, with what still holds of the original's attributes, encoding and pint unit."""
    data = result.data
    if (quantity := pint_quantity(original)) is not None:
        data = type(quantity)(data, quantity.units)
    encoding = {key: value for key, value in original.encoding.items() if key == "grid_mapping"}
    return xr.Variable(result.dims, data, fresh_attrs(original), encoding)


def as_gradient(result: xr.Variable, axis_units: set[str]) -> xr.Variable:
    """A result that has a quantity's metadata, with those of its gradient along axes in these units."""
    attrs = dict(result.attrs)
    data = result.data
    attrs.pop("standard_name", None)
    if "long_name" in attrs:
        attrs["long_name"] = f"gradient of {attrs['long_name']}"
    units = attrs.pop("units", None)
    per = next(iter(axis_units)) if len(axis_units) == 1 else ""
    if (quantity := pint_quantity(result)) is not None:
        # A difference, since a slope of degrees Celsius has no offset.
        difference = (type(quantity)(0, quantity.units) - type(quantity)(0, quantity.units)).units
        data = quantity.magnitude
        units = f"{difference:D}"
        with contextlib.suppress(AttributeError, ValueError):  # pint does not know every CF unit
            if per:
                data = type(quantity)(data, f"({units}) / ({per})")
                units = None
    if units and per:
        attrs["units"] = f"{units} / {per}"
    return xr.Variable(result.dims, data, attrs, result.encoding)
