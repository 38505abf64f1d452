"""The mesh: the user's rows and coordinates, over a triangulation of their distinct positions."""

import hashlib
from typing import Any

import numpy as np

from .._base.ahead import compile_ahead
from .._base.arrays import INDEX, Array, as_contiguous
from .._base.cached import Memo, cached
from .._base.errors import DegenerateInputError, warn
from .._base.loops import run_loop
from .._base.options import QUIETLY, Running, check_flag
from .._base.parallel import thread_count
from .._base.progress import Progress
from .._base.shapes import Lines
from .._base.tuning import TUNING
from .._kernels.mesh.morton_curve import find_box
from .._kernels.mesh.sites import copy_leaders
from .builder import TriangulationBuilder, degenerate_input, empty_tables
from .constrained import ConstrainedTriangulation, build_constrained
from .curve import all_finite, bounding_box
from .duplicates import RowGroups, RowMap
from .skew import SkewTransform, is_matrix
from .sphere import SphereTransform, SphericalTriangulation
from .strays import warn_of_strays
from .transform import CoordinateTransform
from .triangulation import Triangulation

_TRIAL_SAMPLES = 100


class SampleMesh:
    """`points` is (rows, d) in the user's coordinates, with NaN where a row has no position.

    The `row_map` has the samples' sites. Without `lines`, those are the triangulation's own.
    """

    def __init__(
        self,
        points: Array,
        transform: CoordinateTransform,
        triangulation: Triangulation,
        row_map: RowMap,
        lines: Lines | None = None,
    ) -> None:
        self.points = as_contiguous(points)
        self.transform = transform
        self.triangulation = triangulation
        self.row_map = row_map
        self.lines = lines
        self.d = triangulation.d
        self.on_sphere = triangulation.on_sphere

    def __reduce__(self) -> tuple[Any, ...]:
        return SampleMesh, (
            self.points,
            self.transform,
            self.triangulation,
            self.row_map,
            self.lines,
        )

    def __str__(self) -> str:
        where = "on the sphere" if self.on_sphere else f"in {self.d}D"
        rows = len(self.row_map.groups.rows)
        return f"{rows:,} samples at {len(self.sites):,} positions {where}"

    @property
    def sites(self) -> Array:
        """The samples' sites that are in use."""
        if self.lines is None:
            return self.triangulation.sites
        return np.arange(1, len(self.row_map.groups.indptr) - 1)

    @property
    def heights(self) -> Array:
        """Those of the sites on breaklines."""
        if isinstance(self.triangulation, ConstrainedTriangulation):
            return self.triangulation.line_values.heights
        return np.empty(0)

    @cached
    def first_rows(self) -> Array:
        """The first row at each site. That of an unused site means nothing."""
        rows, indptr = self.row_map.groups
        if not len(rows):  # breaklines may be all that there is
            return np.zeros(len(indptr) - 1, np.int64)
        return np.asarray(rows[np.minimum(indptr[:-1], len(rows) - 1)].astype(np.int64))

    def rebuilt(self, points: Array, running: Running) -> "SampleMesh":
        """A mesh of other points, with the same options."""
        transform = make_transform(
            points, self.transform.is_time, self.transform.scale, self.on_sphere, self.lines
        )
        return _triangulate(points, transform, self.lines, running)

    def with_lines(self, lines: Lines | None, running: Running) -> "SampleMesh":
        """A mesh of the same samples among lines. With none it is this mesh."""
        if lines is None:
            return self
        settings = self.transform.is_time, self.transform.scale, self.on_sphere
        return build_mesh(self.points, *settings, lines, running, checked=True)

    def without_lines(self, running: Running) -> "SampleMesh":
        """A mesh of the samples alone. They have the same sites."""
        return _triangulate(self.points, self.transform, None, running)

    def subset(
        self,
        sites: Array,
        running: Running = QUIETLY,
        same_transform: bool = False,
        memo: "Memo[SampleMesh] | None" = None,
    ) -> tuple["SampleMesh", Array]:
        """The mesh of some of the sites, and for each of its own sites, which one that is here.

        It has a row for each of `sites`, unless those are all of them and it is this mesh. Its
        transform is what those samples alone would get, or with `same_transform` this one. A
        `memo` may hold such meshes, if they all have the same options.
        """
        if len(sites) == len(self.sites):
            return self, np.arange(len(self.first_rows))
        points = self.points[self.first_rows[sites]]
        if same_transform and len(points):
            mesh = _triangulate(points, self.transform, self.lines, running)
        elif memo is None:
            mesh = self.rebuilt(points, running)
        else:
            size = mesh_size(len(points), self.d, self.lines)
            mesh = memo.get(digest(points), lambda: self.rebuilt(points, running), size)
        return mesh, sites[mesh.first_rows] if len(sites) else mesh.first_rows

    def refuse_duplicates(self, repeated: Array) -> None:
        """Raise the error of duplicates="raise" if any site is marked as repeated."""
        if repeated.any():
            rows, indptr = self.row_map.groups
            start = indptr[int(repeated.argmax())]
            first, second = rows[start : start + 2]
            raise ValueError(
                f"{np.count_nonzero(repeated):,} positions are repeated, such as rows {first} and "
                f"{second} at {tuple(self.points[first].tolist())}. Set duplicates to mean, "
                "first, last, min or max."
            )


def digest(points: Array) -> bytes:
    """A key that two arrays of points share if they are the same."""
    return hashlib.sha256(as_contiguous(points).reshape(-1).data).digest()


def mesh_size(rows: int, d: int, lines: Lines | None) -> float:
    """About how many bytes a mesh of so many rows takes, with what queries derive from it."""
    rows += 0 if lines is None else 3 * lines.vertex_count
    return 10_000 + rows * (100.0 + 32 * (d + 1) * TUNING[d].simplices_per_site)


def with_positions(points: Array) -> Array:
    """The points that have no NaN. It may be the same array."""
    return points if all_finite(points) else points[~np.isnan(points).any(axis=1)]


def make_transform(
    points: Array, is_time: tuple[bool, ...], scale: Any, sphere: bool, lines: Lines | None = None
) -> CoordinateTransform:
    """The transform that these samples get under these options."""
    check_flag("sphere", sphere)
    box = np.empty((2, points.shape[1]))
    if not find_box(points, box):
        box = bounding_box(with_positions(points))
    if lines is not None and lines.breaklines is not None:  # whose vertices are samples too
        box = bounding_box(np.vstack([box, lines.breaklines.points]))
    if box[0, 0] > box[1, 0]:
        raise degenerate_input(0, points.shape[1], 0, sphere)
    flat = SkewTransform if is_matrix(scale) else CoordinateTransform
    return (SphereTransform if sphere else flat)(box, is_time, scale)


def _sites_of(
    points: Array, transform: CoordinateTransform, threads: int
) -> tuple[RowGroups, Array]:
    """The rows at each site, and the sites' metric coordinates, with row 0 left to be filled in."""
    metric = transform.to_metric(points, threads)
    if not len(metric):
        return RowGroups(np.empty(0, INDEX), np.zeros(2, INDEX)), np.empty((1, metric.shape[1]))
    groups = transform.group_rows(metric, threads)
    site_metric = np.empty((len(groups.indptr) - 1, metric.shape[1]))
    copying = metric, groups.rows, groups.indptr[1:], site_metric[1:]
    run_loop(copy_leaders, copying, len(site_metric) - 1, threads)
    return groups, site_metric


def _triangulate(
    points: Array, transform: CoordinateTransform, lines: Lines | None, running: Running
) -> SampleMesh:
    present = None if all_finite(points) else np.flatnonzero(~np.isnan(points).any(axis=1))
    kind = SphericalTriangulation if transform.on_sphere else Triangulation
    count = len(points) + (0 if lines is None else lines.vertex_count)
    threads = thread_count(running.threads, count // TUNING[points.shape[1]].sites_per_thread)
    with Progress("Triangulating", count, running.progress) as bar:
        placed = points if present is None else points[present]
        groups, site_metric = _sites_of(placed, transform, threads)
        bar.advance(len(points) - (len(site_metric) - 1))  # the rows that are no site of their own
        if lines is None:
            triangulation = kind.build(site_metric, bounding_box(site_metric[1:]), threads, bar)
        else:
            triangulation = build_constrained(site_metric[1:], lines, transform, threads, bar)
    if present is not None:
        groups = RowGroups(present[groups.rows].astype(INDEX), groups.indptr)
    row_map = RowMap(groups, len(points), len(site_metric))
    return SampleMesh(points, transform, triangulation, row_map, lines)


def warn_of_dropped(kept: int, total: int) -> None:
    """Warn unless all the samples have a position."""
    if kept < total:
        warn(f"{total - kept:,} of {total:,} samples have a missing position, and are left out.")


def _warn_of_samples_on_barriers(mesh: SampleMesh) -> None:
    if isinstance(mesh.triangulation, ConstrainedTriangulation):
        if len(rows := mesh.first_rows[mesh.triangulation.line_values.on_barriers]):
            warn(
                f"{len(rows):,} of the samples' positions lie on a barrier, such as "
                f"{tuple(mesh.points[rows.min()].tolist())}. They belong to neither side, and are "
                "left out. To use them, move the barrier a little."
            )


def build_mesh(
    points: Array,
    is_time: tuple[bool, ...],
    scale: Any,
    sphere: bool,
    lines: Lines | None = None,
    running: Running = QUIETLY,
    checked: bool = False,
) -> SampleMesh:
    """The mesh of points from `as_points`, which it keeps.

    It warns of strays and of rows with no position, unless they were `checked` before and the user knows.
    """
    points = as_contiguous(points)
    compile_ahead("sphere" if sphere is True else str(points.shape[1]), running.threads)
    transform = make_transform(points, is_time, scale, sphere, lines)
    if not checked:
        warn_of_strays(points, None if lines else transform.box)
    mesh = _triangulate(points, transform, lines, running)
    _warn_of_samples_on_barriers(mesh)
    if not checked:
        warn_of_dropped(len(mesh.row_map.groups.rows), len(points))
    return mesh


def check_mesh(
    points: Array, is_time: tuple[bool, ...], scale: Any, sphere: bool, lines: Lines | None
) -> None:
    """Raise what `build_mesh` would, for a mesh that is to be built later."""
    placed = with_positions(points)
    transform = make_transform(placed, is_time, scale, sphere, lines)
    metric = transform.to_metric(placed)
    if sphere or lines or len(placed) < _TRIAL_SAMPLES:
        try:
            _triangulate(
                placed[:: 1 + len(placed) // _TRIAL_SAMPLES].copy(), transform, lines, QUIETLY
            )
        except DegenerateInputError:
            _triangulate(placed, transform, lines, QUIETLY)
    else:
        tables = empty_tables(metric, (0.0,) * len(is_time), capacity=8)
        TriangulationBuilder(tables).start(np.arange(len(metric), dtype=INDEX))


def count_positions(points: Array, sphere: bool) -> int:
    """How many sites the mesh of these points would have. None of them may be NaN."""
    if not len(points):
        return 0
    transform = make_transform(points, (False,) * points.shape[1], None, sphere)
    return len(transform.group_rows(transform.to_metric(points)).leaders)
