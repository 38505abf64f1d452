"""Coordinate systems, in all of CF's forms. pyproj is needed only where two may differ."""

import dataclasses
import functools
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.cached import cached
from .._base.errors import require
from .axes import attribute, geographic
from .units import conversion_factor, degrees_per, kind_of, units_of

Position = tuple[Hashable, Mapping[Any, Any]]  # its name and attributes
MAPPING_NAME = "crs"  # for a system that the user names
_WKT_KEYS = ("crs_wkt", "spatial_ref")
_CODE_KEYS = (
    "epsg_code",
    "EPSG_code",
    "epsg",
    "proj4",
    "proj4text",
    "proj4_params",
    "proj4_string",
)
_LON_LAT = {"epsg_code": "EPSG:4326"}


def _pyproj() -> Any:
    return require("pyproj", "files", "Working with coordinate systems")


def parse_crs(given: Any) -> Any:
    """A pyproj.CRS, from anything that pyproj takes."""
    try:
        return _pyproj().CRS.from_user_input(given)
    except _pyproj().exceptions.CRSError:
        raise ValueError(
            f"{given!r} is not a known coordinate system. Give one such as EPSG:32633."
        ) from None


def mapping_variable(crs: Any) -> xr.Variable:
    """The CF grid mapping of a pyproj.CRS."""
    return xr.Variable((), np.int32(0), crs.to_cf())


def axis_attrs(crs: Any, axis: str) -> dict[str, Any]:
    """The CF attributes of a pyproj.CRS's axis "X" or "Y"."""
    return next((attrs for attrs in crs.cs_to_cf() if attrs.get("axis") == axis), {})


def is_mapping(variable: xr.Variable) -> bool:
    """Whether a variable describes a coordinate system."""
    keys = ("grid_mapping_name", *_WKT_KEYS, *_CODE_KEYS)
    return variable.size == 1 and any(key in variable.attrs for key in keys)


def _is_lon_lat(attrs: Mapping[Any, Any]) -> bool:
    """Whether a grid mapping is of true longitude and latitude, as far as shows without pyproj."""
    if "grid_mapping_name" in attrs:
        return bool(attrs["grid_mapping_name"] == "latitude_longitude")
    text = " ".join(str(attrs[key]) for key in (*_WKT_KEYS, *_CODE_KEYS) if key in attrs)
    if re.search("BASEGEOG|ob_tran", text):
        return False
    return bool(re.match(r"GEOG|\+proj=l(onglat|atlong)|(\+init=)?(EPSG:)?4\d{3}$", text, re.I))


@dataclasses.dataclass(frozen=True, eq=False)
class System:
    """The coordinate system of an X and a Y position in these units.

    `name` and `variable` are its grid mapping, or None if it is only implied.
    """

    attrs: Mapping[Any, Any]
    units: tuple[str, str]
    name: Hashable | None = None
    variable: xr.Variable | None = None

    @cached
    def crs(self) -> Any:
        """The horizontal pyproj.CRS."""
        pyproj = _pyproj()
        attrs = dict(self.attrs)
        try:
            if any(key in attrs for key in _WKT_KEYS):
                return pyproj.CRS(next(attrs[key] for key in _WKT_KEYS if key in attrs)).to_2d()
            if self.is_only_a_code:
                code = next(attrs[key] for key in _CODE_KEYS if key in attrs)
                return pyproj.CRS(code if isinstance(code, str) else int(code)).to_2d()
            # CF gives these in the positions' units, and pyproj takes them in metres.
            for key, units in zip(("false_easting", "false_northing"), self.units, strict=True):
                if key in attrs:
                    attrs[key] = float(attrs[key]) * (conversion_factor(units, "m") or 1)
            return pyproj.CRS(pyproj.CRS.from_cf(attrs).to_wkt()).to_2d()
        except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"The grid mapping {self.name or 'crs'!r} cannot be read ({str(error)[:120]}). Mend it, or "
                "drop it if the samples and the targets are in the same system."
            ) from None

    @property
    def is_only_a_code(self) -> bool:
        """Whether an EPSG code or a PROJ string says more than any WKT or projection's parameters."""
        keys = set(self.attrs)
        has_parameters = "grid_mapping_name" in keys and len(keys) >= 4 and not self.is_lon_lat
        return bool(keys & set(_CODE_KEYS)) and not keys & set(_WKT_KEYS) and not has_parameters

    @property
    def is_lon_lat(self) -> bool:
        """Whether the positions are true longitude and latitude."""
        return _is_lon_lat(self.attrs)

    def unit_factors(self) -> tuple[float, float]:
        """What turns the positions into the system's own units. Raises if they cannot be in it."""
        crs = self.crs
        factors = []
        for units in self.units:
            kind = kind_of(units)
            if not units:
                factors.append(1.0)
            elif kind == ("angle" if crs.is_geographic else "length"):
                in_si = conversion_factor(units, "rad" if crs.is_geographic else "m") or 1
                factor = in_si / crs.axis_info[0].unit_conversion_factor
                factors.append(1.0 if abs(factor - 1) < 1e-12 else factor)
            elif kind == "angle" and "perspective_point_height" in (cf := crs.to_cf()):
                # A geostationary image has scanning angles, which PROJ takes times the height.
                factors.append(np.radians(degrees_per(units)) * cf["perspective_point_height"])
            else:
                raise ValueError(
                    f"Positions in {units} cannot be in {crs.name}, whose unit is the "
                    f"{crs.axis_info[0].unit_name}. Mend their units or their coordinate system."
                )
        return factors[0], factors[1]

    def check_holds(self, box: Array) -> None:
        """Raise unless positions in this box, (2, 2), can be in the system."""
        crs = self.crs
        if crs.is_geocentric or len(crs.axis_info) < 2:
            raise ValueError(f"{crs.name} is not a horizontal coordinate system.")
        x, y = np.abs(box * self.unit_factors()).max(axis=0)
        if crs.is_geographic and np.isfinite(box).all() and (x > 720 or y > 100):
            raise ValueError(
                f"Positions as large as {max(x, y):g} cannot be degrees of {crs.name}. Mend their "
                "coordinate system."
            )


@functools.lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Any:
    return _pyproj().Transformer.from_crs(source, target, always_xy=True)


@dataclasses.dataclass(frozen=True)
class Reprojection:
    """From X and Y in one system and its positions' units to those in another. It pickles."""

    source: str  # as WKT
    target: str
    source_factors: tuple[float, float]
    target_factors: tuple[float, float]

    @classmethod
    def between(cls, source: System, target: System) -> "Reprojection":
        """The reprojection from one system to another."""
        wkt = source.crs.to_wkt(), target.crs.to_wkt()
        try:
            _transformer(*wkt)
        except _pyproj().exceptions.ProjError as error:
            raise ValueError(
                f"There is no way from {source.crs.name} to {target.crs.name}: {error}"
            ) from None
        return cls(*wkt, source.unit_factors(), target.unit_factors())

    def __call__(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The new coordinates, broadcast together, and NaN where there are none."""
        shape = np.broadcast_shapes(np.shape(x), np.shape(y))
        x, y = (
            np.broadcast_to(np.asarray(coord, float) * factor, shape).flatten()
            for coord, factor in zip((x, y), self.source_factors, strict=True)
        )
        _transformer(self.source, self.target).transform(x, y, inplace=True)
        lost = ~(np.isfinite(x) & np.isfinite(y))
        x[lost] = y[lost] = np.nan
        x /= self.target_factors[0]
        y /= self.target_factors[1]
        return x.reshape(shape), y.reshape(shape)


def _as_lists(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: np.ravel(value).tolist() for key, value in attrs.items() if key != "GeoTransform"}


def are_same(a: System, b: System, box: Array) -> bool:
    """Whether two systems give the same numbers to places in this box of the first, units apart."""
    if a.units == b.units and _as_lists(a.attrs) == _as_lists(b.attrs):
        return True
    if a.is_lon_lat and b.is_lon_lat:
        try:
            _pyproj()
        except ImportError:  # only their datums could differ, and nothing here could shift those
            return True
    if a.crs == b.crs:
        return True
    if a.crs.is_geographic != b.crs.is_geographic:
        return False
    a_to_b = Reprojection.between(a, dataclasses.replace(b, units=a.units))
    x = box[[0, 0, 1, 1], 0]
    y = box[[0, 1, 0, 1], 1]
    shifts = np.subtract(a_to_b(x, y), (x, y)) * np.array(a.unit_factors())[:, None]
    if a.crs.is_geographic:
        return bool(np.all(np.abs((shifts + 180) % 360 - 180) < 1e-9))
    same_unit = a.crs.axis_info[0].unit_name == b.crs.axis_info[0].unit_name or all(a.units)
    return same_unit and bool(np.all(np.abs(shifts) < 1e-4))


def mappings_named(users: Iterable[xr.Variable]) -> dict[Hashable, list[str]]:
    """The grid mappings that some variables name, each with any positions that it is said to be for."""
    named: dict[Hashable, list[str]] = {}
    for variable in users:
        text = attribute(variable, "grid_mapping").strip()
        if ":" not in text:
            named |= {text: named.get(text, [])} if text else {}
        for name, positions in re.findall(r"(\S+?)\s*:\s*((?:[^\s:]+(?:\s+|$)(?!:))*)", text):
            named[name] = positions.split()
    return named


def mappings_in(
    variables: Mapping[Hashable, xr.Variable], users: Iterable[xr.Variable]
) -> dict[Hashable, list[str]]:
    """`mappings_named` that are there. If none is named, a lone one counts, as in rioxarray."""
    named = mappings_named(users)
    found = {n: positions for n, positions in named.items() if n in variables}
    if not found and len(unnamed := [n for n, v in variables.items() if is_mapping(v)]) == 1:
        return {unnamed[0]: []}
    return {name: positions for name, positions in found.items() if is_mapping(variables[name])}


def find_system(
    pair: Sequence[Position],
    variables: Mapping[Hashable, xr.Variable],
    users: Sequence[xr.Variable],
    global_attrs: Mapping[Any, Any],
    on_sphere: bool = False,
) -> System | None:
    """The system of an X and a Y position, from the grid mappings that the `users` name."""
    x_units, y_units = (units_of(attrs) for _, attrs in pair)
    units = x_units, y_units
    lon_lat = all(geographic(name, attrs, loosely=True) for name, attrs in pair)
    for name, positions in mappings_in(variables, users).items():
        attrs = variables[name].attrs
        if positions:
            applies = all(position in positions for position, _ in pair)
        else:  # longitude and latitude beside a projection are not in it, nor are metres in degrees
            applies = kind_of(x_units) != "length" if _is_lon_lat(attrs) else not lon_lat
        if applies:
            return System(attrs, units, name, variables[name])
    if lon_lat:
        return System(_LON_LAT, units)
    for text in (*(variable.attrs.get("crs") for variable in users), global_attrs.get("crs")):
        if isinstance(text, str) and re.match(r"\+|\w+:\d+$|\w+\[", text):
            return System({"proj4": text}, units)
    return System(_LON_LAT, units) if on_sphere else None
