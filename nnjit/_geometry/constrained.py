"""A triangulation in the plane that has lines among its edges, and is cut along them."""

from typing import Any

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous
from .._base.cached import cached
from .._base.loops import BUDGET, run_loop
from .._base.parallel import interruptibly
from .._base.progress import Progress
from .._base.shapes import Lines
from .._kernels.lines.box_tree import BoxTree
from .._kernels.lines.constraints import Cavity, insert_segments
from .._kernels.lines.placing import Lie
from .._kernels.lines.sight import Onward
from .._kernels.lines.walls import find_banks, list_bank_sites, put_up_walls, split_sites
from .._kernels.location.hints import JumpIndex
from .._kernels.mesh.csr import Graph
from .._kernels.mesh.tables import Tables
from .._kernels.triangulation.graph import find_incident
from .build import delaunay, measured
from .curve import along_curve, bounding_box
from .duplicates import group_rows
from .line_values import Cut, LineValues, find_line_values
from .linework import Linework, box_tree, in_metric
from .noding import tangled
from .tidying import tidy_linework
from .transform import CoordinateTransform
from .triangulation import Triangulation, make_jump_index


class ConstrainedTriangulation(Triangulation):
    """Its sites are not the samples' own: `line_values` says what values they have.

    The rows of its tables from `first_wall` on are walls. `barriers` has the vertices and segments of
    those as they were given, beyond the hull too.
    """

    def __init__(
        self,
        tables: Tables,
        start: int,
        jump_index: JumpIndex | None,
        first_wall: int,
        line_values: LineValues,
        barriers: tuple[Array, Array],
    ) -> None:
        super().__init__(tables, start, jump_index)
        self.first_wall = first_wall
        self.line_values = line_values
        self.barriers = barriers

    def __reduce__(self) -> tuple[Any, ...]:
        restore, arguments = super().__reduce__()
        return restore, (*arguments, self.first_wall, self.line_values, self.barriers)

    @cached
    def sites(self) -> Array:
        """The sites that have a value of their own."""
        return np.flatnonzero(self.line_values.is_own)

    @cached
    def centre(self) -> Array:
        some = self.tables.vertices[:: 1 + len(self.tables.vertices) // 1000]
        return np.asarray(self.tables.points[some[some > 0]].mean(axis=0))

    @cached
    def lie(self) -> Lie:
        """What placing a target takes."""
        return Lie(as_contiguous(self.line_values.flags), tuple(self.centre.tolist()))

    @cached
    def onward(self) -> Onward:
        """What the search for the nearest sample takes."""
        values = self.line_values
        onward = Onward(np.zeros(len(values.flags), INDEX), np.full(len(values.flags), np.inf))
        onward.sites[self.sites] = self.sites
        onward.lengths[self.sites] = 0
        onward.sites[values.barrier_sites] = values.nearest
        onward.lengths[values.barrier_sites] = values.lengths
        return onward

    @cached
    def barrier_tree(self) -> BoxTree | None:
        """The tree of the barriers' segments, if there are any."""
        vertices, segments = self.barriers
        if not len(segments):
            return None
        order = along_curve(vertices.take(segments[:, 0], axis=0), 1)[0]
        return box_tree(as_contiguous(vertices), segments[order])

    def beside_walls(self, points: Array, walls: Array, fraction: float) -> Array:
        """Points on walls, moved so much of the way into their triangles, or more if rounding needs it."""
        corners = self.tables.points[self.tables.vertices[self.adjacent(walls)[:, 0]]]
        inward = corners.mean(axis=1) - points
        ends = self.tables.points[self.tables.vertices[walls, 1:]]
        dx, dy = (ends[:, 1] - ends[:, 0]).T
        heights = np.abs(dx * inward[:, 1] - dy * inward[:, 0]) / np.hypot(dx, dy)
        least = 64 * self.hull_tolerance
        fractions = np.maximum(least / np.maximum(heights, 2 * least), fraction)
        return np.asarray(points + fractions[:, None] * inward)


def _number_sites(linework: Linework, sample_count: int, threads: int) -> tuple[Array, Array]:
    """The vertex of each site from 1 on, along the curve, and the sites at the segments' ends."""
    is_used = np.zeros(len(linework.vertices), bool)
    is_used[:sample_count] = ~np.isnan(linework.vertices[:sample_count, 0])
    is_used[linework.segments] = True
    used = np.flatnonzero(is_used)
    vertices = used[group_rows(linework.vertices.take(used, axis=0), threads).rows]
    sites = np.empty(len(is_used), np.int64)
    sites[vertices] = np.arange(1, len(vertices) + 1)
    return vertices, sites[linework.segments]


def _distinct(ends: Array, site_count: int) -> tuple[Array, Graph, Array]:
    """The distinct segments as `insert_segments` takes them, and the bank that runs each one's way."""
    lesser = np.minimum(ends[:, 0], ends[:, 1])
    keys = lesser << 32 | np.maximum(ends[:, 0], ends[:, 1])
    keys, numbers = interruptibly(lambda: np.unique(keys, return_inverse=True), len(keys))
    starts = keys >> 32
    indptr = np.bincount(starts + 1, minlength=site_count + 1)
    segments = Graph(indptr.cumsum(out=indptr), keys.astype(INDEX))
    return starts, segments, 2 * numbers + (ends[:, 0] != lesser)


def _insert(
    tables: Tables, count: int, starts: Array, segments: Graph, transform: CoordinateTransform
) -> Array:
    """Insert the segments among the first `count` triangles. Returns a triangle at each site."""
    incident = np.empty(len(tables.points), INDEX)
    find_incident(tables.vertices[:count], incident)
    triangles, ring, corners = np.empty((3, count), np.int64)
    cavity = Cavity(triangles, np.zeros(count, bool), ring, corners, first_spare=count)
    done = 0
    while done < len(starts):
        done, is_barred = insert_segments(tables, segments, starts, done, BUDGET, incident, cavity)
        if is_barred:
            raise tangled(tables.points[starts[done]], transform)
    return incident


def _cut(
    tables: Tables, starts: Array, ends: Array, incident: Array, first_wall: int, threads: int
) -> tuple[Array, Array]:
    """Cut the tables along the segments, with a new site for each bank in their last rows.

    Returns each bank's sites and its triangle.
    """
    banks = np.empty(2 * len(starts), np.int64)
    bank_sites = np.empty((len(banks), 2), np.int64)
    first_site = len(tables.points) - len(banks)
    run_loop(find_banks, (tables, starts, ends, incident, banks), len(starts), threads)
    run_loop(put_up_walls, (tables, banks, first_wall), len(starts), threads)
    run_loop(split_sites, (tables, banks, first_site), len(banks), threads)
    run_loop(list_bank_sites, (tables, banks, bank_sites), len(banks), threads)
    copied = np.stack([starts, ends], axis=1).ravel()
    tables.points[first_site:] = tables.points.take(copied, axis=0)
    is_unused = np.zeros(len(tables.points), bool)
    is_unused[copied] = is_unused[first_site:] = True
    is_unused[bank_sites] = False
    tables.points[np.flatnonzero(is_unused)] = np.nan
    return bank_sites, banks // 8


def build_constrained(
    samples: Array, lines: Lines, transform: CoordinateTransform, threads: int, progress: Progress
) -> ConstrainedTriangulation:
    """The triangulation of sample sites 1, 2 and so on, which are at these metric points, among lines."""
    linework = tidy_linework(samples, lines, transform, threads)
    vertices, sites_at_ends = _number_sites(linework, len(samples), threads)
    starts, segments, bank_of_segment = _distinct(sites_at_ends, len(vertices) + 1)
    bank_count = 2 * len(starts)
    count = 2 * len(vertices) - 2  # of the triangles, with the hull's ghosts

    points = np.empty((1 + len(vertices) + bank_count, 2))
    uncut = points[: 1 + len(vertices)]
    uncut[0] = np.nan
    linework.vertices.take(vertices, axis=0, out=uncut[1:], mode="clip")
    box = bounding_box(uncut)
    max_abs_coord = tuple(np.abs(box).max(axis=0).tolist())
    progress.expect(len(vertices))
    tables, row_ends = delaunay(uncut, max_abs_coord, threads, progress, max(count, bank_count))
    jump_index = make_jump_index(tables, box, row_ends)
    incident = _insert(tables, count, starts, segments, transform)

    rows = slice(count + bank_count)
    tables = tables._replace(
        points=points, vertices=tables.vertices[rows], opposite=tables.opposite[rows]
    )
    banks = _cut(tables, starts, segments.indices, incident, count, threads)
    bank_starts = np.stack([vertices[starts - 1], vertices[segments.indices - 1]], axis=1).ravel()
    cut = Cut(
        np.concatenate([[-1], vertices, bank_starts], dtype=np.int32), bank_of_segment, *banks
    )
    values = find_line_values(
        tables, linework, cut, len(samples), lines.breaklines, transform, threads
    )
    barriers = in_metric(lines.barriers, transform)
    return ConstrainedTriangulation(
        measured(tables, threads), 0, jump_index, count, values, barriers
    )
