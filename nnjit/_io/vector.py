"""Points from a GIS: GeoPackage, Shapefile, GeoJSON and FlatGeobuf, and data frames."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.errors import listed, require, warn
from .._base.shapes import UNDEFINED_SYSTEMS
from .._xarray.systems import parse_crs
from .request import Reading
from .source import Source
from .tables import as_placed_table, as_table, frame_columns

_POINT_TYPES = (-1, 0, 4)  # shapely's numbers for no geometry, a point and several points


def point_table(geometries: Array, columns: Mapping[Hashable, Array], crs: Any) -> xr.Dataset:
    """A row for each point. A feature with no geometry has one with a missing position."""
    shapely = require("shapely", "gis", "Reading points")
    others = geometries[~np.isin(shapely.get_type_id(geometries), _POINT_TYPES)]
    if len(others):
        raise ValueError(
            f"it has {others[0].geom_type} geometries, and samples are points. Extract their "
            "vertices or centroids first."
        )
    counts = shapely.get_num_coordinates(geometries)
    rows = np.repeat(np.arange(len(counts)), np.maximum(counts, 1))
    points = np.full((len(rows), 3), np.nan)
    points[counts[rows] > 0] = shapely.get_coordinates(geometries, include_z=True)
    x, y, z = np.array(points.T)
    repeated = {name: column[rows] for name, column in columns.items()}
    return as_placed_table(x, y, None if np.isnan(z).all() else z, repeated, crs)


def _layer_of_points(layers: Array, source: Source) -> str:
    """The first layer of points, from rows of (name, type of geometry)."""
    points = [name for name, kind in layers if "Point" in str(kind)]
    usable = points or [name for name, kind in layers if kind == "Unknown"]
    if not usable:
        found = listed([f"{name!r} ({kind or 'a table'})" for name, kind in layers] or ["nothing"])
        raise ValueError(f"it has no layer of points, only {found}.")
    if len(usable) > 1:
        warn(
            f"{source.path} has the layers {listed(map(repr, usable))}, and the first is read. For "
            "another, read it with geopandas and pass the GeoDataFrame."
        )
    return str(usable[0])


def read_vector(source: Source, reading: Reading) -> xr.Dataset:
    """The points and their fields, through GDAL."""
    pyogrio = require("pyogrio", "gis", "Reading points from a GIS file")
    shapely = require("shapely", "gis", "Reading points from a GIS file")
    suffix = ".zip" if source.members() else ".gpkg" if b"SQLite" in source.head[:6] else ""
    with source.on_disk(suffix) as path:
        layer = _layer_of_points(pyogrio.list_layers(path), source)
        fields = list(pyogrio.read_info(path, layer)["fields"])
        unused = reading.request(list(dict.fromkeys([*"xyz", *fields]))).unused
        wanted = [name for name in fields if name not in unused]
        about, _, wkb, values = pyogrio.raw.read(path, layer, columns=wanted)
    crs = parse_crs(about["crs"]) if about["crs"] else None
    if crs is not None and crs.name in UNDEFINED_SYSTEMS:
        crs = None
    return point_table(shapely.from_wkb(wkb), dict(zip(about["fields"], values, strict=True)), crs)


def read_frame(frame: Any, reading: Reading) -> xr.Dataset:
    """A GeoDataFrame, a GeoSeries or a DataFrame."""
    frame = frame.to_frame(frame.name or "geometry") if frame.ndim == 1 else frame
    geometry = getattr(frame, "active_geometry_name", None)
    offered = [*("xyz" if geometry else ()), *filter(None, frame.index.names), *frame.columns]
    unused = reading.request(list(dict.fromkeys(offered))).unused
    columns = frame_columns(frame, [*unused, geometry])
    if geometry is None:
        return as_table(columns)
    return point_table(np.asarray(frame.geometry), columns, frame.crs)
