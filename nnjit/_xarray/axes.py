"""Telling which axis a coordinate is, from its CF attributes or its name."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from .units import kind_of, units_of

_UNIT_SUFFIX = re.compile(r"[_ ](m|km|ft|deg|dd|degrees?|[en]|rho|dbar)$")
_LONGITUDES = {"lon", "long", "longitude", "lng", "lons", "nav_lon", "xlong"}
_LATITUDES = {"lat", "latitude", "lats", "nav_lat", "xlat"}
_NAMES = {
    "X": {"x", "east", "easting", "utm_x", "utmx", "xc", "rlon", *_LONGITUDES},
    "Y": {"y", "north", "northing", "utm_y", "utmy", "yc", "rlat", *_LATITUDES},
    "Z": set("z depth height altitude alt elevation elev level lev pressure pres plev".split()),
    "T": {"t", "time", "date", "datetime"},
}
_STANDARD_NAMES = {
    "X": {
        "longitude",
        "projection_x_coordinate",
        "projection_x_angular_coordinate",
        "grid_longitude",
    },
    "Y": {
        "latitude",
        "projection_y_coordinate",
        "projection_y_angular_coordinate",
        "grid_latitude",
    },
    "Z": {"depth", "height", "altitude"},
    "T": {"time"},
}
# Names that models give to the positions of one kind of point: lon_u, XLONG_V, lonCell, clon, x_u.
_POINT = r"(_\w+|(?-i:[A-Z][a-z]*))?"
_LIKE_GEOGRAPHIC = {
    "X": re.compile(rf"(\w+_|geo|[cevtux])?(lon|long|longitude){_POINT}", re.IGNORECASE),
    "Y": re.compile(rf"(\w+_|geo|[cevtux])?(lat|latitude){_POINT}", re.IGNORECASE),
}
_LIKE_PROJECTED = re.compile(rf"([xy]){_POINT}|([xy])[a-z]|\w+_([xy])", re.IGNORECASE)


def stem(name: Hashable) -> str:
    """A name in lower case, without a unit on its end."""
    return _UNIT_SUFFIX.sub("", str(name).strip().lower())


def geographic(name: Hashable, attrs: Mapping[Any, Any], loosely: bool = False) -> str | None:
    """ "X" for a true longitude, "Y" for a latitude. `loosely` is for what is known to be a position."""
    units = units_of(attrs).lower()
    standard = str(attrs.get("standard_name", ""))
    if (
        standard.startswith("grid_l")
        or stem(name) in ("rlon", "rlat")
        or kind_of(units) == "length"
    ):
        return None
    if re.fullmatch(r"degrees?_?e(ast)?", units) or standard == "longitude":
        return "X"
    if re.fullmatch(r"degrees?_?n(orth)?", units) or standard == "latitude":
        return "Y"
    if stem(name) in _LONGITUDES or stem(name) in _LATITUDES:
        return "X" if stem(name) in _LONGITUDES else "Y"
    like = (axis for axis, pattern in _LIKE_GEOGRAPHIC.items() if pattern.fullmatch(str(name)))
    return next(like, None) if loosely else None


def axis_of(name: Hashable, attrs: Mapping[Any, Any], loosely: bool = False) -> str | None:
    """One of T, Z, Y and X."""
    if (axis := str(attrs.get("axis", "")).upper()) in _NAMES:
        return axis
    if "positive" in attrs:
        return "Z"
    standard = str(attrs.get("standard_name"))
    by_standard = (axis for axis, names in _STANDARD_NAMES.items() if standard in names)
    by_name = (axis for axis, names in _NAMES.items() if stem(name) in names)
    found = next(by_standard, None) or geographic(name, attrs, loosely) or next(by_name, None)
    if found is None and loosely and (match := _LIKE_PROJECTED.fullmatch(str(name))):
        return (match[1] or match[3] or match[4]).upper()
    return found


def horizontal_pair(roles: Sequence[str | None]) -> tuple[int, int] | None:
    """Which of some positions, with these axes, are X and Y. Unknown ones are so in their order."""
    unknown = [k for k, role in enumerate(roles) if role is None]
    pair = []
    for axis in "XY":
        found = [k for k, role in enumerate(roles) if role == axis]
        if len(found) > 1 or not (found or unknown):
            return None
        pair.append(found[0] if found else unknown.pop(0))
    return pair[0], pair[1]


def is_time_dim(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether a dimension is one of time, by its name or its labels."""
    labels = ds.variables.get(dim)
    if labels is not None and (labels.dtype.kind == "M" or axis_of(dim, labels.attrs) == "T"):
        return True
    return "time" in str(dim).lower() or axis_of(dim, {}) == "T"


def attribute(variable: xr.Variable, key: str) -> str:
    """An attribute that names other variables, wherever xarray has put it."""
    return str(variable.attrs.get(key) or variable.encoding.get(key) or "")


def bounds_in(ds: xr.Dataset) -> set[str]:
    """The names of the variables that hold cell bounds."""
    return {attribute(variable, "bounds") for variable in ds.variables.values()}


def _best_pair(
    ds: xr.Dataset, xs: list[Hashable], ys: list[Hashable], asked: Collection[Hashable]
) -> tuple[Hashable, Hashable] | None:
    """Among several kinds of point, the one that most of the variables asked for are on."""
    variables = [ds.variables[name] for name in asked if name not in (*xs, *ys)]
    scores = {}
    for x in xs:
        for y in ys:
            dims = {*ds.variables[x].dims, *ds.variables[y].dims}
            if set(ds.variables[x].dims) == set(ds.variables[y].dims) or {x, y} == dims:
                listing = sum({x, y} <= set(attribute(v, "coordinates").split()) for v in variables)
                scores[x, y] = listing, sum(dims <= set(v.dims) for v in variables)
    best = [pair for pair, score in scores.items() if score == max(scores.values())]
    # A tie between different points is harmless, since each variable keeps its own.
    points = [frozenset(ds.variables[x].dims + ds.variables[y].dims) for x, y in best]
    return best[0] if best and points.count(points[0]) == 1 else None


def horizontal_names(
    ds: xr.Dataset, sphere: bool, asked: Collection[Hashable] = ()
) -> tuple[Hashable, Hashable]:
    """The names of the X and Y positions: x and y if they are there, else longitude and latitude.

    They are those of the variables `asked` for, or of all the data.
    """
    bounds = bounds_in(ds)
    usable = {
        name: variable
        for name, variable in ds.variables.items()
        if name not in bounds and variable.ndim and variable.dtype.kind in "iuf"
    }
    asked_dims = {dim for name in asked for dim in ds.variables[name].dims}
    fitting = {n: v for n, v in usable.items() if set(v.dims) <= asked_dims and n not in asked}

    def tiers(pool: Mapping[Hashable, xr.Variable]) -> list[list[list[Hashable]]]:
        on_globe = [[n for n, v in pool.items() if geographic(n, v.attrs) == a] for a in "XY"]
        # On a curvilinear grid, x and y without units only number its cells.
        cells = {n for n in ds.xindexes if "units" not in ds[n].attrs} if all(on_globe) else set()
        plain = [[n for n in pool if stem(n) == letter and n not in cells] for letter in "xy"]
        any_axis = [[n for n, v in pool.items() if axis_of(n, v.attrs) == a] for a in "XY"]
        alike = [[n for n, v in pool.items() if geographic(n, v.attrs, True) == a] for a in "XY"]
        return [*([] if sphere else [plain]), on_globe, any_axis, alike]

    for xs, ys in (*tiers(fitting), *tiers(usable)):
        if len(xs) == len(ys) == 1:
            return xs[0], ys[0]
        if pair := _best_pair(ds, xs, ys, asked or list(ds.data_vars)):
            return pair
    raise ValueError(
        f"Cannot tell which of {', '.join(map(str, ds.variables))} are the positions. Name them."
    )


def grows_downwards(name: Hashable, position: xr.Variable) -> bool:
    """Whether a vertical position is a depth or a pressure."""
    if "positive" in position.attrs:
        return str(position.attrs["positive"]).lower() == "down"
    is_depth = stem(name) in ("depth", "pres", "pressure") and bool(position.max() > 0)
    return is_depth or kind_of(units_of(position.attrs)) == "pressure"
