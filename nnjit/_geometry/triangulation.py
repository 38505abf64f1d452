"""A finished triangulation of sites, and the structures that are derived from it on demand."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous, resized
from .._base.cached import cached
from .._kernels.location.walk import NO_HINT, jump
from .._kernels.mesh.csr import Graph
from .._kernels.mesh.morton_curve import curve_keys
from .._kernels.mesh.tables import Tables
from .._kernels.triangulation.graph import find_incident, list_edges
from .._kernels.values.gradients import MAX_TERMS, fit_gradients
from .build import SIMPLEX_TABLES, delaunay
from .curve import bounding_box
from .duplicates import group_rows
from .workspace import Workspace

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_SITES_PER_LANDMARK = 16
_SITES_PER_CALL = 2**15


class JumpIndex(NamedTuple):
    """Where to start a walk from: the arguments of `jump` that describe a triangulation."""

    box: Array
    index_bits: int
    landmarks: Array
    short_step: float


def make_jump_index(tables: Tables, box: Array, nearby: Array) -> JumpIndex:
    """From the sites' bounding box in metric coordinates, and a simplex near each site."""
    count = len(tables.points) - 1
    chosen = slice(1, None, _SITES_PER_LANDMARK)
    metric = as_contiguous(tables.metric[chosen])
    landmarks = np.empty((2, len(metric)), np.int64)
    curve_keys(metric, box, count.bit_length(), landmarks[0])
    landmarks[1] = nearby[chosen]
    # Over eight spacings or so, a jump costs less than a walk.
    short_step = 8 * float((box[1] - box[0]).sum()) / count ** (1 / len(tables.axes))
    return JumpIndex(box, count.bit_length(), landmarks, short_step)


class SiteTree(NamedTuple):
    """A k-d tree of the sites' metric coordinates, and the site of each of its points."""

    tree: "KDTree"
    sites: Array


class GradientFit(NamedTuple):
    """Edges, and the weights on the differences along them that give each site's gradient."""

    graph: Graph
    weights: Array  # (metric axes, edges)


class Triangulation:
    """The tables of flat space. Queries never change them.

    `start` is a simplex in use. `infinite_site` is the real site that the vertex at infinity stands
    for, which only the sphere has. `idle` lets several views of one set of tables share workspaces.
    """

    on_sphere = False

    def __init__(
        self,
        tables: Tables,
        start: int,
        jump_index: JumpIndex | None,
        infinite_site: int = 0,
        idle: list[Workspace] | None = None,
    ) -> None:
        self.tables = tables
        self.d = len(tables.axes)
        self.start = start
        self.jump_index = jump_index
        self.infinite_site = infinite_site
        self._idle = [] if idle is None else idle

    @classmethod
    def build(cls, metric: Array, progress: bool | None) -> "Triangulation":
        """Triangulate metric[1:], which is in curve order. Row 0 is filled in here."""
        box = bounding_box(metric[1:])
        metric[0] = np.nan
        max_abs_coord = tuple(np.abs(box).max(axis=0).tolist())
        tables, nearby = delaunay(metric, metric, max_abs_coord, progress)
        return cls(tables, 0, make_jump_index(tables, box, nearby))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), self.tables, self.start, self.jump_index, self.infinite_site)

    @contextlib.contextmanager
    def workspace(self) -> Iterator[Workspace]:
        """Borrow scratch arrays. After an error they may hold stale marks, and are dropped."""
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = Workspace(self.tables)
        yield workspace
        self._idle.append(workspace)

    def drop_workspaces(self) -> None:
        """Free the scratch arrays, which take more memory than a small triangulation does."""
        self._idle.clear()

    def project(self, metric: Array) -> Array:
        """Metric coordinates as those of the triangulation."""
        return metric

    def real_sites(self, vertices: Array) -> Array:
        """Vertices as sites, with the vertex at infinity replaced by the site that it stands for."""
        if self.infinite_site:
            return np.where(vertices, vertices, self.infinite_site)
        return vertices

    def fill_site_zero(self, per_site: Array) -> None:
        """Give the vertex at infinity the entry of the site that it stands for."""
        per_site[0] = per_site[self.infinite_site]

    def adjacent(self, simplices: Array) -> Array:
        """The simplex opposite each corner of some simplices, (m, d + 1)."""
        return np.asarray(self.tables.opposite[simplices] // 8)

    def site_at(self, simplices: Array, points: Array) -> Array:
        """For points that lie at a corner of their simplex, the site there."""
        corners = self.tables.vertices[simplices]
        return np.asarray(corners[(self.tables.points[corners] == points[:, None]).all(axis=2)])

    def hints_for(self, metric: Array) -> Array:
        """For each target a simplex to walk from, or NO_HINT to go on from the target before."""
        if self.jump_index is None:
            return np.full(len(metric), NO_HINT)
        hints = np.empty(len(metric), np.int64)
        jump(self.tables, *self.jump_index, metric, hints)
        return hints

    @cached
    def sites(self) -> Array:
        """The sites in use. Edits leave unused ones, with NaN coordinates."""
        return np.flatnonzero(~np.isnan(self.tables.metric[1:, 0])) + 1

    @cached
    def centre(self) -> Array:
        """A point well inside the hull."""
        return np.asarray(self.tables.metric[self.sites].mean(axis=0))

    @cached
    def spans(self) -> Array:
        """The sides of the sites' bounding box."""
        box = bounding_box(self.tables.metric)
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

    def whole_graph(self) -> Graph:
        """The edges between all real sites."""
        return self.graph

    @cached
    def gradient_fit(self) -> GradientFit:
        """How each site's gradient is estimated from its neighbours' values."""
        graph = self.whole_graph()
        count = len(self.tables.points)
        weights = np.empty((len(self.tables.metric_axes), len(graph.indices)))
        design = np.empty((MAX_TERMS + 1, int(np.diff(graph.indptr).max()) + MAX_TERMS))
        for first in range(0, count, _SITES_PER_CALL):
            last = min(first + _SITES_PER_CALL, count)
            fit_gradients(self.tables, graph, first, last, design, weights)
        return GradientFit(graph, weights)

    @cached
    def site_tree(self) -> SiteTree:
        """The sites in an order that depends on position alone, so that edits break no tie anew."""
        from scipy.spatial import KDTree

        sites = self.sites[group_rows(self.tables.metric[self.sites]).rows].astype(INDEX)
        return SiteTree(KDTree(self.tables.metric[sites], balanced_tree=False), sites)

    def _find_finite(self) -> Array:
        return np.asarray(self.tables.vertices.min(axis=1) > 0)

    @cached
    def finite(self) -> Array:
        """For each simplex, whether it is one of those that fill the hull."""
        return self._find_finite()

    @cached
    def finite_numbers(self) -> Array:
        """Each simplex's number among the finite ones, or -1."""
        return np.where(self.finite, self.finite.cumsum() - 1, -1).astype(np.int32)

    @cached
    def hull_facets(self) -> Array:
        """The vertices of each facet of the hull, (m, d)."""
        inner = np.flatnonzero(self.finite)
        which, corner = np.nonzero(~self.finite[self.adjacent(inner)])
        others = (corner[:, None] + np.arange(1, self.d + 1)) % (self.d + 1)
        return as_contiguous(self.tables.vertices[inner[which, None], others])


def _restore(
    kind: type[Triangulation],
    tables: Tables,
    start: int,
    jump_index: JumpIndex | None,
    infinite_site: int,
) -> Triangulation:
    """Unpickle. Arrays that crossed a network may be read-only, which kernels would recompile for."""
    names = ("points", *SIMPLEX_TABLES)
    tables = tables._replace(**{name: as_contiguous(getattr(tables, name)) for name in names})
    tables = tables._replace(
        metric=as_contiguous(tables.metric) if kind.on_sphere else tables.points
    )
    if jump_index is not None:
        jump_index = jump_index._replace(
            box=as_contiguous(jump_index.box), landmarks=as_contiguous(jump_index.landmarks)
        )
    return kind(tables, start, jump_index, infinite_site)
