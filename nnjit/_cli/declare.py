"""The coordinate system that --crs declares for the samples."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._base.errors import warn
from .._xarray.axes import geographic
from .._xarray.samples import Samples
from .._xarray.systems import (
    MAPPING_NAME,
    System,
    are_same,
    axis_attrs,
    mapping_variable,
    parse_crs,
)


def _warn_if_degrees(system: System, box: np.ndarray) -> None:
    """Numbers that could be degrees, and that lie where a projection is not meant for, likely are."""
    area = system.crs.area_of_use
    if area is None or any(system.units) or (np.abs(box).max(axis=0) > (360, 90)).any():
        return
    as_degrees = (area.west <= (box[:, 0] + 180) % 360 - 180) & (
        (box[:, 0] + 180) % 360 - 180 <= area.east
    )
    if as_degrees.any() and ((area.south <= box[:, 1]) & (box[:, 1] <= area.north)).any():
        warn(
            f"The positions are taken as {system.crs.name}, but look like degrees in its area. If "
            "they are, pass --crs EPSG:4326, and this system as --to-crs."
        )


def with_system(samples: Samples, given: Any) -> xr.Dataset:
    """The samples' Dataset in this system. Raises if they cannot be in it."""
    crs = parse_crs(given)
    axes = samples.axes
    if axes.horizontal is None:
        raise ValueError(f"{crs.name} is for an X and a Y, and {samples.names} are not those.")
    x, y = axes.horizontal
    pair: list[Hashable] = [samples.names[x], samples.names[y]]
    system = System(crs.to_cf(), (axes.units[x], axes.units[y]))
    lon_lat = axes.sphere or all(geographic(samples.names[k], axes.attrs[k]) for k in (x, y))
    if lon_lat and not system.is_lon_lat:
        raise ValueError(
            f"{pair[0]!r} and {pair[1]!r} are longitude and latitude, so they cannot be in "
            f"{crs.name}. To get a grid in that system, use --to-crs."
        )
    box = axes.extent()[:, axes.horizontal]
    system.check_holds(box)
    own = samples.system
    if own is not None and own.variable is not None and not are_same(own, system, box):
        raise ValueError(
            f"The file says that the samples are in {own.crs.name}, so they cannot be in {crs.name}. "
            "To get a grid in that system, use --to-crs."
        )
    if not system.crs.is_geographic:
        _warn_if_degrees(system, box)

    ds = samples.ds.drop_vars([MAPPING_NAME, own and own.name], errors="ignore").copy()
    for name, axis, units in zip(pair, "XY", system.units, strict=True):
        attrs = ds.variables[name].attrs
        stated = {"units": units} if units else {}
        attrs.update(axis_attrs(system.crs, axis), **stated)
    for name in ds.data_vars:
        ds.variables[name].encoding.pop("grid_mapping", None)
        if name not in pair and set(ds.variables[name].dims) & set(samples.main.dims):
            ds.variables[name].attrs["grid_mapping"] = MAPPING_NAME
    return ds.assign({MAPPING_NAME: mapping_variable(crs)})
