"""Placing shapes among the samples: in their coordinate system, their units and their longitudes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, entries_of
from .errors import ranges, require, warn
from .options import Options
from .shapes import SHAPE_OPTIONS, UNDEFINED_SYSTEMS, Shapes

# A straight edge bends in another system. It is followed to within this part of the samples' extent.
_TOLERANCES = {"clip": 1e-6, "breaklines": 1e-4, "barriers": 1e-4}
_MOST_HALVINGS = 12
_MARGIN = 10 / 360  # of a turn. Much farther from the samples, their projection may make no sense
_FAR = 10  # times the samples' extent


class SamplePlane(NamedTuple):
    """The two positions that shapes are drawn in."""

    axes: tuple[int, int]
    box: Array  # (2, 2), around the samples
    period: float = 0.0  # of the first, if it is a longitude
    # Gives their coordinate system, and what turns them into its units. Few calls need that.
    system: Callable[[], tuple[Any, Any]] | None = None

    @classmethod
    def of_array(cls, box: Array, sphere: bool) -> "SamplePlane":
        """That of an array of points within this box."""
        if sphere:
            return cls((0, 1), box[:, :2], 360.0, lambda: ("EPSG:4326", (1, 1)))
        return cls((0, 1), box[:, :2])


def _subdivided(shapes: Shapes, pieces: Array) -> Shapes:
    """With each segment cut into so many equal pieces."""
    counts = np.ones(len(shapes.vertices), np.intp)
    counts[shapes.segments] = pieces
    ends = np.append(0, counts.cumsum())
    before = np.repeat(np.arange(len(counts)), counts)
    fractions = (np.arange(ends[-1]) - ends[before]) / counts[before]
    steps = np.diff(shapes.vertices, axis=0, append=shapes.vertices[-1:])
    vertices = shapes.vertices[before] + fractions[:, None] * steps[before]
    return shapes.replace(vertices=vertices, starts=ends[shapes.starts])


def _within_a_turn(shapes: Shapes, centre: float, period: float) -> Shapes:
    """A copy of each path, whole turns away, for each time that it comes within half a turn of `centre`."""
    longitudes = shapes.vertices[:, 0]
    west = np.minimum.reduceat(longitudes, shapes.starts[:-1])
    east = np.maximum.reduceat(longitudes, shapes.starts[:-1])
    first = np.ceil((centre - east) / period - 0.5)
    copies = (np.floor((centre - west) / period + 0.5) - first + 1).astype(np.intp)
    paths = np.repeat(np.arange(len(copies)), copies)
    turns = first[paths] + np.arange(len(paths)) - (copies.cumsum() - copies)[paths]
    lengths = np.diff(shapes.starts)[paths]
    vertices = shapes.vertices[entries_of(shapes.starts, paths)]
    vertices[:, 0] += period * np.repeat(turns, lengths)
    starts = np.append(0, lengths.cumsum())
    return shapes.replace(vertices=vertices, starts=starts, is_hole=shapes.is_hole[paths])


def _near_samples(shapes: Shapes, bounds: tuple[float, ...], period: float) -> Shapes:
    """Shapes in longitude and latitude, with all that is far beyond some bounds moved in towards them."""
    west, south, east, north = bounds
    east += period * (east < west)
    margin = _MARGIN * period
    low = np.array([-np.inf, south - margin])
    high = np.array([np.inf, north + margin])
    if east - west + 2 * margin < period:
        shapes = _within_a_turn(shapes, (west + east) / 2, period)
        low[0] = west - margin
        high[0] = east + margin
    vertices = np.clip(shapes.vertices, low, high)
    path_of_vertex = shapes.path_of_vertex
    is_needed = np.zeros(len(vertices), bool)
    is_needed[shapes.starts[:-1]] = True
    is_needed[1:] |= (vertices[1:] != vertices[:-1]).any(axis=1)
    return Shapes.from_paths(vertices[is_needed], path_of_vertex[is_needed], shapes.is_hole)


def _unwrapped(shapes: Shapes, period: float, are_polygons: bool) -> Shapes:
    """With longitudes that run on across the date line. A ring round a pole is closed through it."""
    vertices = shapes.vertices.copy()
    turns = np.round(np.diff(vertices[:, 0], prepend=0) / period).cumsum()
    vertices[:, 0] -= period * (turns - turns[shapes.starts[:-1]][shapes.path_of_vertex])
    firsts = vertices[shapes.starts[:-1]]
    lasts = vertices[shapes.starts[1:] - 1]
    starts = shapes.starts.copy()
    for ring in np.flatnonzero(are_polygons & (abs(lasts - firsts)[:, 0] > period / 2)):
        pole = np.copysign(period / 4, vertices[starts[ring] : starts[ring + 1], 1].mean())
        closing = [(lasts[ring, 0], pole), (firsts[ring, 0], pole), firsts[ring]]
        vertices = np.insert(vertices, starts[ring + 1], closing, axis=0)
        starts[ring + 1 :] += len(closing)
    return shapes.replace(vertices=vertices, starts=starts)


def _projected(shapes: Shapes, transformer: Any, tolerance: float, period: float) -> Shapes:
    """The shapes in another system, with more vertices wherever a segment bends there."""

    def project(vertices: Array) -> Array:
        projected = vertices.copy()
        projected[:, 0], projected[:, 1] = transformer.transform(vertices[:, 0], vertices[:, 1])
        return np.where(np.isinf(projected), np.nan, projected)

    def offsets(starts: Array, ends: Array) -> Array:
        steps = (ends - starts)[:, :2]
        if period:
            steps[:, 0] -= period * np.round(steps[:, 0] / period)
        return np.asarray(steps)

    given = shapes.vertices
    projected = project(given)
    starts = shapes.starts
    segments = shapes.segments
    for _ in range(_MOST_HALVINGS):
        middles = (given[segments] + given[segments + 1]) / 2
        images = project(middles)
        bends = offsets(projected[segments], images) - offsets(images, projected[segments + 1])
        is_bent = np.hypot(*bends.T) / 2 > tolerance
        if not is_bent.any():
            break
        halved = segments[is_bent]
        given = np.insert(given, halved + 1, middles[is_bent], axis=0)
        projected = np.insert(projected, halved + 1, images[is_bent], axis=0)
        starts = starts + np.searchsorted(halved, starts)
        segments = ((halved + np.arange(len(halved)))[:, None] + (0, 1)).ravel()
    return shapes.replace(vertices=projected, starts=starts)


def _turn_of(crs: Any) -> float:
    """The full circle in the unit of a geographic system, and 0 for any other."""
    if not crs.is_geographic:
        return 0.0
    return float(round(2 * np.pi / crs.axis_info[0].unit_conversion_factor, 9))


def _reprojected(shapes: Shapes, option: str, source: Any, target: Any, box: Array) -> Shapes:
    """From one pyproj.CRS to another, in which the samples have this box."""
    pyproj = require("pyproj", "gis", "Working with coordinate systems")
    remedy = "Mend their coordinate system, or cut them to the samples' surroundings."
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        bounds = transformer.transform_bounds(*box.ravel(), direction="INVERSE")
    except pyproj.exceptions.ProjError as error:
        raise ValueError(
            f"There is no way for {option} from {source.name} to {target.name}: {error}"
        ) from None
    if turn := _turn_of(source):
        if (np.abs(shapes.vertices[:, :2]).max(axis=0) > (2 * turn, 0.26 * turn)).any():
            raise ValueError(
                f"The vertices of {option} cannot be degrees of {source.name}. {remedy}"
            )
        lengths = np.abs(np.diff(shapes.vertices[:, :2], axis=0)).max(axis=1)[shapes.segments]
        shapes = _subdivided(shapes, 1 + (lengths * 360 / turn).astype(np.intp))
        if not target.is_geographic and option != "breaklines" and np.isfinite(bounds).all():
            shapes = _near_samples(shapes, bounds, turn)
    tolerance = _TOLERANCES[option] * float(np.ptp(box, axis=0).max())
    shapes = _projected(shapes, transformer, tolerance, _turn_of(target))
    if np.isnan(shapes.vertices).any():
        raise ValueError(f"Some vertices of {option} have no place in {target.name}. {remedy}")
    if target.is_geographic:
        return _unwrapped(shapes, _turn_of(target), option == "clip")
    return shapes


def _gap(shapes: Shapes, box: Array) -> float:
    """About how far the shapes' box is from the samples'."""
    low, high = np.transpose([(x.min(), x.max()) for x in shapes.vertices.T[:2]])
    return float(np.maximum(low - box[1], box[0] - high).max())


def _in_samples_system(shapes: Shapes, option: str, plane: SamplePlane) -> Shapes:
    pyproj = require("pyproj", "gis", f"The coordinate system of {option}")
    source = pyproj.CRS.from_user_input(shapes.crs).to_2d()
    if source.name in UNDEFINED_SYSTEMS:
        return shapes
    if plane.system is None:
        if _gap(shapes, plane.box) > 0:
            raise ValueError(
                f"The shapes of {option} are in {source.name}, at {ranges(shapes.vertices[:, :2])}. The "
                f"samples have no coordinate system, and are at {ranges(plane.box)}. Declare "
                "theirs, as --crs does, or convert the shapes with to_crs."
            )
        return shapes
    crs, factors = plane.system()
    target = pyproj.CRS.from_user_input(crs)
    if not source.equals(target, ignore_axis_order=True):
        shapes = _reprojected(shapes, option, source, target, plane.box * factors)
    if target.is_geographic and not plane.period:  # such as a rotated pole's
        centre = float(plane.box[:, 0].mean() * factors[0])
        shapes = _within_a_turn(shapes, centre, _turn_of(target))
    vertices = shapes.vertices.copy()
    vertices[:, :2] /= factors
    return shapes.replace(vertices=vertices)


def _placed(shapes: Shapes, option: str, plane: SamplePlane) -> Shapes:
    if len(shapes.vertices) and np.isfinite(plane.box).all():
        if shapes.crs is not None:
            shapes = _in_samples_system(shapes, option, plane)
        if plane.period:
            if np.abs(shapes.vertices[:, 0]).max() > 3 * plane.period:
                raise ValueError(
                    f"The samples have longitudes, and the shapes of {option} are at "
                    f"{ranges(shapes.vertices[:, :2])}. Pass them in a GeoSeries that has their crs."
                )
            shapes = _within_a_turn(shapes, float(plane.box[:, 0].mean()), plane.period)
        if (
            option != "clip"
            and _gap(shapes, plane.box) > _FAR * np.ptp(plane.box, axis=0).max() > 0
        ):
            warn(
                f"The {option} are at {ranges(shapes.vertices[:, :2])}, far from the samples at "
                f"{ranges(plane.box)}. Check their units, axes and coordinate system."
            )
    return shapes.replace(crs=None, axes=plane.axes, period=plane.period, sample_box=plane.box)


def with_shapes_placed(options: Options, find_plane: Callable[[], SamplePlane]) -> Options:
    """The options with any shapes in the samples' coordinates. Only then is `find_plane` called."""
    given = {name: getattr(options, name) for name in SHAPE_OPTIONS}
    unplaced = {name: s for name, s in given.items() if s is not None and s.sample_box is None}
    if not unplaced:
        return options
    plane = find_plane()
    return options.replace(**{name: _placed(s, name, plane) for name, s in unplaced.items()})
