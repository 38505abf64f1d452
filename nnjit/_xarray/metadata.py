"""What a result inherits from the Dataset that it came from."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
_STALE = (
    *PACKING,
    "bounds",
    "actual_range",
    "coordinates",
    "cell_measures",
    "valid_range",
    "valid_min",
    "valid_max",
)


def fresh_attrs(variable: xr.Variable) -> dict[Any, Any]:
    """The attributes that still hold at new positions."""
    return {key: value for key, value in variable.attrs.items() if key not in _STALE}


def inherit_metadata(result: xr.Variable, original: xr.Variable) -> None:
    """Give `result` the attributes and the encoding of `original` that still hold for it."""
    result.attrs = fresh_attrs(original)
    result.encoding = {
        key: value for key, value in original.encoding.items() if key == "grid_mapping"
    }


def describe_gradient(attrs: dict[Any, Any], axis_units: set[Any]) -> None:
    """Change a quantity's attributes to those of its gradient along axes in these units."""
    attrs.pop("standard_name", None)
    if "long_name" in attrs:
        attrs["long_name"] = f"gradient of {attrs['long_name']}"
    units = attrs.pop("units", None)
    if units and len(axis_units) == 1 and None not in axis_units:
        attrs["units"] = f"{units} / {next(iter(axis_units))}"


def assemble(
    ds: xr.Dataset,
    sample_dims: tuple[Hashable, ...],
    target_coords: xr.Dataset,
    results: Mapping[Hashable, xr.Variable],
) -> xr.Dataset:
    """The results with their metadata, the targets' coordinates, and all that has no samples."""
    gone = [
        name
        for name, variable in ds.variables.items()
        if set(sample_dims) & set(variable.dims) or name in target_coords.variables
    ]
    kept = ds.drop_vars(gone).copy()
    for variable in kept.variables.values():
        variable.attrs.pop("GeoTransform", None)  # it describes the samples' grid
    for name, result in results.items():
        inherit_metadata(result, ds[name].variable)
    everything = {**{name: kept.variables[name] for name in kept.data_vars}, **results}
    ordered = {name: everything[name] for name in ds.data_vars if name in everything}
    attrs = {
        key: value for key, value in ds.attrs.items() if key not in ("featureType", "coordinates")
    }
    return xr.Dataset(ordered, kept.coords, attrs).assign_coords(target_coords.coords.copy())
