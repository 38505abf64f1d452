"""A finished triangulation of sites, and the structures that are derived from it on demand."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous, resized
from .._base.cached import cached
from .._base.parallel import interruptibly
from .._base.progress import Progress
from .._kernels.compiler.loops import Loop
from .._kernels.location.hints import JumpIndex, jump
from .._kernels.location.walk import HULL_TOLERANCE
from .._kernels.mesh.csr import Graph
from .._kernels.mesh.morton_curve import curve_keys
from .._kernels.mesh.tables import Tables
from .._kernels.numbers.points import cartesian
from .._kernels.triangulation.graph import find_incident, list_edges
from .._kernels.values.gradients import MAX_TERMS, fit_gradients
from .build import delaunay, measured
from .builder import SIMPLEX_TABLES
from .curve import bits_for, bounding_box, coordinates_of
from .duplicates import group_rows
from .roughness import hull_roughness
from .workspace import Workspace

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_SITES_PER_LANDMARK = 16
_SITES_PER_CALL = 2**15


def make_jump_index(tables: Tables, box: Array, ends: Array) -> JumpIndex:
    """From the sites' bounding box, and where the simplices near each site end."""
    count = len(tables.points) - 1
    chosen = slice(1, None, _SITES_PER_LANDMARK)
    points = as_contiguous(tables.points[chosen])
    axes = box.shape[1]
    bits = bits_for(count, axes)
    keys = np.empty(len(points), np.int64)
    index_bits = len(points).bit_length()
    Loop(curve_keys, coordinates_of(points, axes), 0, box, bits, index_bits, keys)(0, len(keys))
    landmarks = np.array([keys >> index_bits, np.maximum(ends[chosen], 1) - 1])
    # Over eight spacings or so, a jump costs less than a walk.
    short_step = 8 * float((box[1] - box[0]).sum()) / count ** (1 / len(tables.axes))
    return JumpIndex(box, bits, landmarks, short_step, np.empty(0, np.int64), np.empty((0, 3)))


class SiteTree(NamedTuple):
    """A k-d tree of the sites' Cartesian coordinates, and the site of each of its points."""

    tree: "KDTree"
    sites: Array


class GradientFit(NamedTuple):
    """Edges, and the weights on the differences along them that give each site's gradient."""

    graph: Graph
    weights: Array  # (Cartesian axes, edges)


class Triangulation:
    """The tables of flat space. Queries never change them.

    `start` is a simplex in use. `idle` lets several views of one set of tables share workspaces.
    """

    on_sphere = False

    def __init__(
        self,
        tables: Tables,
        start: int,
        jump_index: JumpIndex | None,
        idle: list[Workspace] | None = None,
    ) -> None:
        self.tables = tables
        self.d = len(tables.axes)
        self.cartesian_axes = len(cartesian(tables.coordinates))
        self.start = start
        self.first_wall = len(tables.vertices)  # it has none
        self.jump_index = jump_index
        self.is_known_slow = False  # once a user has been told so
        self._idle = [] if idle is None else idle

    @classmethod
    def build(cls, metric: Array, box: Array, threads: int, progress: Progress) -> "Triangulation":
        """Triangulate metric[1:], which is in curve order within the box. Row 0 is filled in here."""
        metric[0] = np.nan
        max_abs_coord = tuple(np.abs(box).max(axis=0).tolist())
        tables, ends = delaunay(metric, max_abs_coord, threads, progress)
        return cls(measured(tables, threads), 0, make_jump_index(tables, box, ends))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), self.tables, self.start, self.jump_index)

    def borrow(self) -> Workspace:
        """Scratch arrays for one thread."""
        try:
            return self._idle.pop()
        except IndexError:
            return Workspace(self.tables)

    def give_back(self, workspace: Workspace) -> None:
        """Keep scratch arrays for reuse. After an error they may hold stale marks, and must not be."""
        workspace.shrink()
        self._idle.append(workspace)

    @contextlib.contextmanager
    def workspace(self) -> Iterator[Workspace]:
        """`borrow`, and `give_back` unless there is an error."""
        workspace = self.borrow()
        yield workspace
        self.give_back(workspace)

    def drop_workspaces(self) -> None:
        """Free the scratch arrays, which take more memory than a small triangulation does."""
        self._idle.clear()

    def chords(self, starts: Array, ends: Array) -> Array:
        """The Cartesian vectors between points in metric coordinates."""
        return np.asarray(ends - starts)

    def weighted_means(self, sites: Array, weights: Array) -> Array:
        """The metric coordinates of the points that have these weights on these sites, (m, k)."""
        corners = self.tables.points[sites]
        offsets = np.einsum("mk,mkc->mc", weights, corners - corners[:, :1])
        return np.asarray(corners[:, 0] + offsets)

    def path_lengths(self, targets: Array, sites: Array, straight: Array) -> Array:
        """Numbers in proportion to the distances from m targets to sites, (m, k).

        `straight` has the lengths that the k-d tree gave.
        """
        return straight

    def adjacent(self, simplices: Array) -> Array:
        """The simplex opposite each corner of some simplices, (m, d + 1)."""
        return np.asarray(self.tables.opposite[simplices] // 8)

    def site_at(self, simplices: Array, points: Array) -> Array:
        """For points that lie at a corner of their simplex, the site there."""
        corners = self.tables.vertices[simplices]
        distances = np.abs(self.tables.points[corners] - points[:, None]).sum(axis=2)
        return np.asarray(corners[np.arange(len(corners)), np.nanargmin(distances, axis=1)])

    def jumping(self, metric: Array, hints: Array, every: int = 2**40) -> Loop:
        """The loop that fills in `hints_for` these targets, with a hint for one in `every` so many."""
        return Loop(jump, self.tables, self.jump_index, self.start, every, metric, hints)

    def hints_for(self, metric: Array) -> Array:
        """For each target a simplex to walk from, or NO_HINT to go on from the target before."""
        hints = np.full(len(metric), self.start)
        if self.jump_index is not None:
            self.jumping(metric, hints)(0, len(metric))
        return hints

    @cached
    def sites(self) -> Array:
        """The sites in use. Edits leave unused ones, with NaN coordinates."""
        return np.flatnonzero(~np.isnan(self.tables.points[1:, 0])) + 1

    @cached
    def centre(self) -> Array:
        """A point well inside the hull."""
        return np.asarray(self.tables.points[self.sites].mean(axis=0))

    @cached
    def spans(self) -> Array:
        """The sides of the sites' bounding box."""
        box = bounding_box(self.tables.points)
        return np.asarray(box[1] - box[0])

    @cached
    def graph(self) -> Graph:
        """The edges between sites, but for those to the vertex at infinity."""
        count = len(self.tables.points)
        incident = np.full(count, -1)
        find_incident(self.tables.vertices, incident)
        incident[0] = -1
        graph = Graph(np.zeros(count + 1, np.int64), np.empty(8 * count, INDEX))
        done = 0
        with self.workspace() as workspace:
            while done < count:
                last = min(count, done + _SITES_PER_CALL)
                done = list_edges(self.tables, workspace.region, incident, done, last, graph)
                if done == last:
                    continue
                if graph.indptr[done] + len(workspace.region.neighbours) > len(graph.indices):
                    longer = resized(graph.indices, 2 * len(graph.indices) + 4096)
                    graph = Graph(graph.indptr, longer)
                else:
                    workspace.grow()
        return Graph(graph.indptr, graph.indices[: graph.indptr[-1]])

    @cached
    def gradient_fit(self) -> GradientFit:
        """How each site's gradient is estimated from its neighbours' values."""
        graph = self.graph
        count = len(self.tables.points)
        weights = np.empty((self.cartesian_axes, len(graph.indices)))
        design = np.empty((MAX_TERMS + 1, int(np.diff(graph.indptr).max()) + MAX_TERMS))
        for first in range(0, count, _SITES_PER_CALL):
            last = min(first + _SITES_PER_CALL, count)
            fit_gradients(self.tables, graph, first, last, design, weights)
        return GradientFit(graph, weights)

    @cached
    def site_tree(self) -> SiteTree:
        """The sites in an order that depends on position alone, so that edits break no tie anew."""
        from scipy.spatial import KDTree

        def plant() -> SiteTree:
            sites = self.sites[group_rows(self.tables.points[self.sites]).rows].astype(INDEX)
            points = self.tables.points[sites, : self.cartesian_axes]
            return SiteTree(KDTree(points, balanced_tree=False), sites)

        return interruptibly(plant, len(self.sites))

    @cached
    def finite(self) -> Array:
        """For each simplex, whether it is one of those that fill the hull."""
        return np.asarray(self.tables.vertices.min(axis=1) > 0)

    @cached
    def finite_numbers(self) -> Array:
        """Each simplex's number among the finite ones, or -1."""
        return np.where(self.finite, self.finite.cumsum() - 1, -1).astype(np.int32)

    @property
    def hull_tolerance(self) -> float:
        """How far outside the hull a target may be and still count as on it, at most."""
        return HULL_TOLERANCE * float(max(self.tables.max_abs_coord))

    @cached
    def roughness(self) -> float:
        """The thickness of the slivers that rounding has left along the hull, or zero."""
        return hull_roughness(self.tables, self.finite, self.first_wall, self.hull_tolerance)

    @cached
    def hull_sites(self) -> Array:
        """The sites on the hull."""
        return np.setdiff1d(self.tables.vertices[~self.finite], 0)


def _restore(
    kind: type[Triangulation],
    tables: Tables,
    start: int,
    jump_index: JumpIndex | None,
    *more: Any,
) -> Triangulation:
    """Unpickle. Arrays that crossed a network may be read-only, which kernels would recompile for."""
    names: tuple[str, ...] = ("points", *SIMPLEX_TABLES)
    tables = tables._replace(**{name: as_contiguous(getattr(tables, name)) for name in names})
    if jump_index is not None:
        names = ("box", "landmarks", "lookouts", "normals")
        arrays: dict[str, Any] = {name: as_contiguous(getattr(jump_index, name)) for name in names}
        jump_index = jump_index._replace(**arrays)
    return kind(tables, start, jump_index, *more)
