"""Which meshes a job has: one for each pattern of gaps. Each has borders of its own."""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.errors import DegenerateInputError
from .._base.options import Options
from .._base.shapes import Lines
from .._geometry.sample_mesh import build_mesh, make_transform
from .circles import Circles, circumcircles
from .segments import SegmentGroups
from .table import Table, is_among

NO_TIMES = (False, False)
# Of the largest coordinate: more than the tolerances of the hull and of the lines.
_MARGIN = 2.0**-40
_FARTHEST = 1e100  # in metric coordinates, so that squares do not overflow


class Pattern(NamedTuple):
    """The rows of a table that one mesh has, and its scale."""

    has_row: Array
    scale: Any


def patterns_of(table: Table, skipna: bool | str, scales: Any = None) -> Iterator[Pattern]:
    """The distinct ones. Any `scales` are for all the rows, and then for each slice."""
    everything = np.ones(len(table), bool)
    candidates = zip(
        itertools.chain([everything], table.has_value() if skipna else ()),
        scales or itertools.repeat(None),
        strict=False,
    )
    if skipna and skipna != "mask":  # only a mask asks where the missing samples are
        next(candidates)
    seen = set()
    for has_row, scale in candidates:
        if (key := (np.packbits(has_row).tobytes(), scale)) not in seen:
            seen.add(key)
            yield Pattern(has_row, scale)


class CircleMesh:
    """A mesh as its triangles' sites and circumcircles. Raises if the points span no area."""

    def __init__(self, points: Array, scale: Any, lines: Lines | None) -> None:
        mesh = build_mesh(points, NO_TIMES, scale, False, lines, checked=True)
        triangulation = mesh.triangulation
        self._transform = mesh.transform
        self._sites = triangulation.tables.points
        self._margin = _MARGIN * max(triangulation.tables.max_abs_coord)
        self.vertices = triangulation.tables.vertices[: triangulation.first_wall]
        self.is_finite = triangulation.finite[: triangulation.first_wall]
        self.circles: Circles = circumcircles(triangulation)

    def in_metric(self, rectangles: Array, outwards: int = 1) -> Array:
        """Rectangles as the circles take them, with a margin for the mesh's tolerances."""
        with np.errstate(over="ignore"):
            metric = np.clip(rectangles * self._transform.factors, -_FARTHEST, _FARTHEST)
        return np.asarray(metric + outwards * self._margin * np.array([[-1], [1]]))

    def _is_corner(self, triangles: Array) -> Array:
        is_corner = np.zeros(len(self._sites), bool)
        is_corner[self.vertices.compress(triangles, axis=0)] = True
        is_corner[0] = False
        return is_corner

    def with_stars(self, triangles: Array) -> Array:
        """From some triangles that are marked, all those that share a site with one."""
        first, second, third = self._is_corner(triangles)[self.vertices].T
        return np.asarray(first | second | third)

    def are_corners(self, points: Array, triangles: Array) -> Array:
        """Whether each of some points, in the user's coordinates, is a site of the marked triangles."""
        return is_among(self._transform.to_metric(points), self._sites[self._is_corner(triangles)])


@dataclasses.dataclass(frozen=True)
class Meshing:
    """What decides a job's meshes, and how far their results reach."""

    options: Options
    scales: list[Any]  # as `patterns_of` takes them
    segments: SegmentGroups

    @classmethod
    def of(cls, sketch: Table, options: Options) -> "Meshing":
        """From some samples, which for scale="auto" must include the corners of each pattern's hull."""
        scales = []
        for has_row in (np.ones(len(sketch), bool), *sketch.has_value()):
            scales.append(options.scale)
            if isinstance(options.scale, str):
                with contextlib.suppress(DegenerateInputError):
                    settings = NO_TIMES, options.scale, False, options.lines
                    transform = make_transform(sketch.points[has_row], *settings)
                    scales[-1] = tuple(transform.factors.tolist())
        if not isinstance(options.scale, str | None):
            scales = [tuple(map(float, options.scale))] * len(scales)
        return cls(options.replace(breaklines=None), scales, SegmentGroups(options.breaklines))

    def patterns(self, table: Table) -> Iterator[Pattern]:
        """Those of some of the job's rows."""
        return patterns_of(table, self.options.skipna, self.scales)
