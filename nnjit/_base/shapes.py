"""Polygons and lines as plain arrays, from whatever a user passes for an option that takes them."""

import dataclasses
import hashlib
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .cached import cached
from .errors import listed, require

LINE_OPTIONS = ("breaklines", "barriers")
SHAPE_OPTIONS = ("clip", *LINE_OPTIONS)
UNDEFINED_SYSTEMS = ("Undefined geographic SRS", "Undefined Cartesian SRS", "Undefined SRS")
# shapely's numbers for the types of geometry. Those above a polygon's have parts.
_POINT = 0
_POLYGON = 3
_FARTHEST = 1e100  # beyond which a polygon's area might overflow


@dataclasses.dataclass(frozen=True, eq=False)
class Shapes:
    """Paths, which are lines or closed rings. Path p has vertices[starts[p]:starts[p + 1]].

    The last three fields are set once the shapes have been placed among the samples.
    """

    vertices: Array  # (n, 2), or (n, 3) with heights
    starts: Array
    is_hole: Array  # for each path
    crs: Any = None  # as pyproj takes it. None means the samples' own coordinates
    axes: tuple[int, int] = (0, 1)  # the positions that the first two columns are
    period: float = 0.0  # of the first of those, if it is a longitude
    sample_box: Array | None = None  # (2, 2), along those axes

    @classmethod
    def from_paths(cls, vertices: Array, path_of_vertex: Array, is_hole: Array) -> "Shapes":
        """From vertices that are in the order of their paths."""
        starts = np.searchsorted(path_of_vertex, np.arange(len(is_hole) + 1))
        is_used = np.diff(starts) > 0
        return cls(vertices, np.unique(starts), is_hole[is_used])

    @property
    def points(self) -> Array:
        """The vertices as points of a plane, in the order of the samples' positions."""
        return np.ascontiguousarray(self.vertices[:, self.axes])

    @property
    def path_of_vertex(self) -> Array:
        """The number of each vertex's path."""
        return np.repeat(np.arange(len(self.is_hole)), np.diff(self.starts))

    @property
    def segments(self) -> Array:
        """The vertices at which a segment starts. It ends at the next."""
        return np.delete(np.arange(len(self.vertices)), self.starts[1:] - 1)

    def replace(self, **changes: Any) -> "Shapes":
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    @cached
    def digest(self) -> str:
        """A key that placed shapes share if they are the same."""
        digest = hashlib.sha256(repr((self.vertices.shape, self.axes, self.period)).encode())
        for array in (self.vertices, self.starts, self.is_hole):
            digest.update(array.tobytes())
        return digest.hexdigest()

    def __dask_tokenize__(self) -> str:
        return self.digest


class Lines(NamedTuple):
    """The lines of a mesh. One of the two may be None."""

    breaklines: Shapes | None
    barriers: Shapes | None

    @property
    def vertex_count(self) -> int:
        """Of both kinds."""
        return sum(len(shapes.vertices) for shapes in self if shapes is not None)


def holds_shapes(given: Any) -> bool:
    """Whether a value is a geometry, a file's path, or a list of geometries or of vertices."""
    if isinstance(given, list):
        return any(hasattr(item, "geom_type") or np.ndim(item) > 0 for item in given[:1])
    return isinstance(given, os.PathLike) or hasattr(type(given), "geom_type")


def _suitable_layer(layers: Array, option: str, path: Path) -> str:
    """The one layer that the option can use, from rows of (name, type of geometry)."""
    kinds = ("Polygon",) if option == "clip" else ("Polygon", "LineString")
    wanted = "polygons" if option == "clip" else "lines or polygons"
    names = [n for n, kind in layers if any(k in str(kind) for k in (*kinds, "Unknown", "Collect"))]
    if not names:
        found = listed([f"{name!r} ({kind or 'a table'})" for name, kind in layers] or ["nothing"])
        raise ValueError(f"{option} takes {wanted}, and {path} has only {found}.")
    if len(names) > 1:
        raise ValueError(
            f"{path} has the layers {listed(map(repr, names))}. For {option}, save one of them by "
            "itself, or read it with geopandas and pass the GeoDataFrame."
        )
    return str(names[0])


def _read_file(path: Path, option: str) -> tuple[Array, Any]:
    """The geometries in a vector file, and their coordinate system."""
    pyogrio = require("pyogrio", "gis", f"Reading {option} from a file")
    shapely = require("shapely", "gis", f"Reading {option} from a file")
    if not path.exists():
        raise FileNotFoundError(f"The file for {option}, {path}, does not exist.")
    try:
        layer = _suitable_layer(pyogrio.list_layers(path), option, path)
        about, _, wkb, _ = pyogrio.raw.read(path, layer, columns=[])
        return shapely.from_wkb(wkb), about["crs"]
    except (RuntimeError, shapely.errors.ShapelyError) as error:
        raise ValueError(
            f"The file for {option}, {path}, is damaged or is no vector file ({str(error)[:120]}). "
            "Give a GeoPackage, Shapefile, GeoJSON or FlatGeobuf."
        ) from None


def _from_geometries(geometries: Array, option: str) -> Shapes:
    shapely = require("shapely", "gis", option)
    if not shapely.is_valid_input(geometries).all():
        raise ValueError(f"{option} takes geometries or arrays of vertices, but not both at once.")
    parts = shapely.get_parts(geometries)
    while (shapely.get_type_id(parts) > _POLYGON).any():
        parts = shapely.get_parts(parts)
    parts = parts[~shapely.is_empty(parts)]
    kinds = shapely.get_type_id(parts)
    if len(unfit := parts[kinds != _POLYGON if option == "clip" else kinds == _POINT]):
        wanted = "polygons" if option == "clip" else "lines or polygons"
        raise ValueError(f"{option} takes {wanted}, not a {unfit[0].geom_type}. Leave it out.")
    rings, polygon_of_ring = shapely.get_rings(parts[kinds == _POLYGON], return_index=True)
    paths = np.concatenate([rings, parts[kinds != _POLYGON]])
    is_hole = np.zeros(len(paths), bool)
    is_hole[1 : len(rings)] = np.diff(polygon_of_ring) == 0
    vertices, path_of_vertex = shapely.get_coordinates(
        paths, include_z=option == "breaklines", return_index=True
    )
    return Shapes.from_paths(vertices, path_of_vertex, is_hole)


def _as_floats(path: Any) -> Array:
    numbers = np.asarray(path, float)
    return np.where(path.mask, np.nan, numbers) if type(path) is np.ma.MaskedArray else numbers


def _from_arrays(given: Any, option: str) -> Shapes:
    columns = 3 if option == "breaklines" else 2
    try:
        is_one_path = len(given) > 0 and np.ndim(given[0]) == 1 and len(given[0]) > 0
        paths = [_as_floats(path) for path in ([given] if is_one_path else given)]
        shapes = [path.shape for path in paths if path.size and path.shape[1:] != (columns,)]
        problem = f"one of shape {shapes[0]}" if shapes else ""
    except (TypeError, ValueError, LookupError):
        problem = f"this {type(given).__name__}"
    if problem:
        raise ValueError(
            f"{option} takes shapely geometries, a GeoDataFrame, a vector file's path or a list of "
            f"arrays of shape (k, {columns}), not {problem}."
        )
    paths = [np.vstack([p, p[:1]]) if option == "clip" else p for p in paths if p.size]
    vertices = np.concatenate([np.empty((0, columns)), *paths])
    return Shapes(vertices, np.cumsum([0, *map(len, paths)]), np.zeros(len(paths), bool))


def _check_finite(shapes: Shapes, option: str) -> None:
    vertices = shapes.vertices
    farthest = _FARTHEST if option == "clip" else np.inf
    if not (np.abs(vertices[:, :2]) < farthest).all():
        raise ValueError(
            f"A vertex of {option} is NaN, infinite or a fill value. Leave it out, or split the line there."
        )
    if len(lacking := vertices[~np.isfinite(vertices[:, -1]), :2]):
        raise ValueError(
            f"A breakline has no height at {tuple(lacking[0].tolist())}. Give every vertex a z, as "
            "shapely.force_3d does. Lines without values are barriers."
        )


def read_shapes(given: Any, option: str) -> Shapes:
    """A checked copy of the value of one of SHAPE_OPTIONS."""
    if isinstance(given, Shapes):
        return given
    crs = getattr(given, "crs", None)
    if isinstance(given, str | os.PathLike):
        given, crs = _read_file(Path(given).expanduser(), option)
    elif hasattr(type(given), "geometry"):
        given = np.asarray(given.geometry)
    elif hasattr(given, "geom_type") and not hasattr(given, "__len__"):
        given = [given]
    items = list(given) if hasattr(given, "__len__") and getattr(given, "ndim", 1) == 1 else []
    if any(item is None or hasattr(item, "geom_type") for item in items):
        shapes = _from_geometries(np.fromiter(items, object, len(items)), option)
    else:
        shapes = _from_arrays(given, option)
    _check_finite(shapes, option)
    return shapes.replace(crs=crs)
