"""Telling which axis a coordinate is, from its CF attributes or its name."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

_UNIT_SUFFIX = re.compile(r"[_ ](m|km|ft|deg|dd|degrees?|[en]|rho|dbar)$")
_LONGITUDES = {"lon", "long", "longitude", "lng", "lons", "nav_lon", "xlong"}
_LATITUDES = {"lat", "latitude", "lats", "nav_lat", "xlat"}
_NAMES = {
    "X": {"x", "east", "easting", "utm_x", "utmx", "xc", "rlon", *_LONGITUDES},
    "Y": {"y", "north", "northing", "utm_y", "utmy", "yc", "rlat", *_LATITUDES},
    "Z": {
        "z",
        "depth",
        "height",
        "altitude",
        "alt",
        "elevation",
        "elev",
        "level",
        "lev",
        "pressure",
        "pres",
        "plev",
    },
    "T": {"t", "time", "date", "datetime"},
}
_STANDARD_NAMES = {
    "X": {"longitude", "projection_x_coordinate", "grid_longitude"},
    "Y": {"latitude", "projection_y_coordinate", "grid_latitude"},
    "Z": {"depth", "height", "altitude"},
    "T": {"time"},
}


def stem(name: Hashable) -> str:
    """A name in lower case, without a unit on its end."""
    return _UNIT_SUFFIX.sub("", str(name).strip().lower())


def geographic(name: Hashable, attrs: Mapping[Any, Any]) -> str | None:
    """ "X" for a longitude, "Y" for a latitude."""
    units = str(attrs.get("units", "")).lower()
    standard = str(attrs.get("standard_name", ""))
    if re.fullmatch(r"degrees?_?e(ast)?", units) or standard == "longitude":
        return "X"
    if re.fullmatch(r"degrees?_?n(orth)?", units) or standard == "latitude":
        return "Y"
    return "X" if stem(name) in _LONGITUDES else "Y" if stem(name) in _LATITUDES else None


def axis_of(name: Hashable, attrs: Mapping[Any, Any]) -> str | None:
    """One of T, Z, Y and X."""
    if (axis := str(attrs.get("axis", "")).upper()) in _NAMES:
        return axis
    if "positive" in attrs:
        return "Z"
    by_standard = (
        a for a, names in _STANDARD_NAMES.items() if str(attrs.get("standard_name")) in names
    )
    by_name = (a for a, names in _NAMES.items() if stem(name) in names)
    return next(by_standard, None) or geographic(name, attrs) or next(by_name, None)


def horizontal_names(ds: xr.Dataset, sphere: bool) -> tuple[Hashable, Hashable]:
    """The names of the X and Y positions: x and y if they are there, else longitude and latitude."""
    bounds = {v.attrs.get("bounds", v.encoding.get("bounds")) for v in ds.variables.values()}
    usable = {
        n: v
        for n, v in ds.variables.items()
        if n not in bounds and v.ndim and v.dtype.kind in "iuf"
    }
    on_globe = [[n for n, v in usable.items() if geographic(n, v.attrs) == axis] for axis in "XY"]
    # On a curvilinear grid, x and y without units only number its cells.
    cells = {n for n in ds.xindexes if "units" not in ds[n].attrs} if all(on_globe) else set()
    plain = [[n for n in usable if stem(n) == letter and n not in cells] for letter in "xy"]
    any_axis = [[n for n, v in usable.items() if axis_of(n, v.attrs) == axis] for axis in "XY"]
    for xs, ys in (on_globe, any_axis) if sphere else (plain, on_globe, any_axis):
        if len(xs) == len(ys) == 1:
            return xs[0], ys[0]
    raise ValueError(
        f"Cannot tell which of {', '.join(map(str, ds.variables))} are the positions. Name them."
    )
