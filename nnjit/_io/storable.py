"""Names and attributes that netCDF and Zarr can hold."""

import json
import re
import unicodedata
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._xarray.axes import attribute
from .names import unused_name

_LONGEST_NAME = 60  # characters, of up to four bytes each, where netCDF allows 256 bytes
_RESERVED = ("zarr.json", "CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties")


def _storable_name(name: Hashable) -> str:
    text = unicodedata.normalize("NFC", re.sub(r"[/\\\x00-\x1f\x7f]", "_", str(name)))
    if len(text.encode()) > 4 * _LONGEST_NAME:
        text = text[:_LONGEST_NAME]
    text = text.rstrip()
    starts_well = text[:1].isalnum() or text[:1] == "_" or not text[:1].isascii()
    return text if starts_well else f"_{text}"


def _storable_value(value: Any) -> Any:
    """Text and numbers as they are, truths as 0 or 1, and anything else as JSON."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    items = value if isinstance(value, list | tuple | np.ndarray) else [value]
    if all(isinstance(item, bool | np.bool_) for item in items) and len(items):
        return np.int8(value)
    if all(isinstance(item, int | float | np.integer | np.floating) for item in items):
        return value
    if all(isinstance(item, str) for item in items):
        return list(items)
    if isinstance(value, np.ndarray | Mapping | list | tuple) or value is None:
        return json.dumps(value.tolist() if isinstance(value, np.ndarray) else value, default=str)
    return str(value)


def _storable_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    names = (f"{key}_" if key in _RESERVED else _storable_name(key) for key in attrs)
    return dict(zip(names, map(_storable_value, attrs.values()), strict=True))


def storable_names(ds: xr.Dataset) -> dict[Hashable, str]:
    """A new name for each variable and dimension that needs one."""
    names = list(dict.fromkeys([*ds.variables, *ds.dims]))
    renamed: dict[Hashable, str] = {}
    for name in names:
        text = "zarr_json" if name == _RESERVED[0] else _storable_name(name)
        if text != name:
            renamed[name] = unused_name(text, [*names, *renamed.values()])
    return renamed


def made_storable(ds: xr.Dataset) -> xr.Dataset:
    """A copy that can be written. A variable that is renamed keeps its name as its long_name."""
    stacked = [dim for dim, index in ds.indexes.items() if dim in ds.dims and index.nlevels > 1]
    ds = (ds.reset_index(stacked) if stacked else ds).copy()
    renamed = storable_names(ds)
    ds.attrs = _storable_attrs(ds.attrs)
    for name, variable in ds.variables.items():
        variable.attrs = _storable_attrs(variable.attrs)
        if name in renamed:
            variable.attrs.setdefault("long_name", str(name))
    return ds.rename(renamed)


def for_scipy(ds: xr.Dataset) -> xr.Dataset:
    """SciPy writes names as Latin-1, and the format has them in UTF-8."""
    names = (name for name in {*ds.variables, *ds.dims} if not str(name).isascii())
    return ds.rename({name: str(name).encode().decode("latin-1") for name in names})


def for_zarr(ds: xr.Dataset) -> xr.Dataset:
    """Without netCDF's encoding, but for the fill values and the grid mappings."""
    stored = ds.copy()
    for name, variable in stored.variables.items():
        kept = ["grid_mapping", "bounds"]
        if variable.dtype.kind == "f" and name in ds.data_vars:
            kept.append("_FillValue")
        variable.encoding = {key: value for key, value in variable.encoding.items() if key in kept}
    for name, variable in ds.variables.items():
        bounds = attribute(variable, "bounds")
        if bounds in ds.variables and variable.dtype.kind in "MO":  # CF wants the same units
            units = variable.encoding.get("units", "seconds since 1970-01-01")
            for own in (name, bounds):
                stored.variables[own].encoding.update(units=units, dtype=np.dtype(float))
    return stored
