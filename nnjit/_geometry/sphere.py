"""How the sphere's geometry differs from that of flat space.

Metric coordinates are unit vectors. They are triangulated in the plane, after a stereographic
projection from site 1. That site goes to infinity, so the vertex at infinity stands for it.
"""

import math
from typing import Any

import numpy as np

from .._base.arrays import INDEX, Array
from .._base.errors import DegenerateInputError
from .._kernels.mesh.csr import Graph
from .._kernels.sphere.coordinates import SAME_POSITION, stereographic, unit_vectors
from .._kernels.sphere.triangles import mark_within_hull
from .build import delaunay
from .curve import bounding_box
from .duplicates import RowGroups, group_rows
from .transform import CoordinateTransform
from .triangulation import Triangulation, make_jump_index

_CENTRE_OF_PROJECTION = 1
MOST_LATITUDE = 90.0001  # rounding, in float32 too, can take an axis this far past a pole


class SphereTransform(CoordinateTransform):
    """From longitude and latitude in degrees to unit vectors."""

    on_sphere = True

    def __init__(self, box: Array, is_time: tuple[bool, ...], scale: Any) -> None:
        if len(is_time) != 2 or any(is_time):
            raise ValueError(
                "sphere=True takes two coordinates: longitude and latitude in degrees."
            )
        if scale is not None:
            raise ValueError(
                "scale has no meaning on the sphere. Leave it out, or project the positions."
            )
        super().__init__(box, is_time, None)

    def to_metric(self, points: Array) -> Array:
        latitudes = np.abs(points[:, 1])
        if (latitudes > 90).any():
            if (latitudes > MOST_LATITUDE).any():
                raise ValueError(
                    "Latitudes must lie within ±90 degrees. Is the order (longitude, latitude) "
                    "swapped?"
                )
            points = np.clip(points, (-np.inf, -90), (np.inf, 90))
        units = np.empty((len(points), 3))
        unit_vectors(points, units)
        return units

    def group_rows(self, metric: Array) -> RowGroups:
        """Unit vectors that only rounding tells apart (0.1° and 360.1°) are first made equal."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components
        from scipy.spatial import KDTree

        groups = group_rows(metric)
        distinct = metric[groups.leaders]
        tree = KDTree(distinct, balanced_tree=False)
        pairs = tree.query_pairs(SAME_POSITION, output_type="ndarray")
        if not len(pairs):
            return groups
        close = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(distinct),) * 2)
        cluster = connected_components(close, directed=False)[1]
        first_in_cluster = np.unique(cluster, return_index=True)[1][cluster]
        metric[groups.rows] = np.repeat(distinct[first_in_cluster], groups.counts[1:], axis=0)
        return group_rows(metric)

    def metric_length(self, distance: float) -> float:
        """The chord of so many degrees of arc."""
        return 2 * math.sin(math.radians(distance) / 2) if distance < 180 else math.inf

    def path_lengths(self, straight: Array) -> Array:
        """Half the arcs of these chords."""
        return np.asarray(np.arcsin(np.minimum(straight / 2, 1)))


def _projected(metric: Array, centre: Array) -> Array:
    points = np.empty((len(metric), 2))
    stereographic(metric, tuple(centre.tolist()), points)
    return points


class SphericalTriangulation(Triangulation):
    """The tables of the sphere. metric[0] is the centre of the projection.

    A patch has no copy of that site, so its `infinite_site` is 0.
    """

    on_sphere = True

    @classmethod
    def build(cls, metric: Array, progress: bool | None) -> Triangulation:
        box = bounding_box(metric[1:])
        metric[0] = metric[_CENTRE_OF_PROJECTION]
        points = _projected(metric, metric[0])
        arguments = points, metric, (math.inf, math.inf), progress, _CENTRE_OF_PROJECTION
        try:
            tables, nearby = delaunay(*arguments)
        except DegenerateInputError:
            if len(metric) - 1 < 4:
                raise
            # Samples on one circle project onto a line. Every triangulation of them is Delaunay,
            # and areas come from the unit vectors, so bending the line by ulps only picks one.
            chord = points[3] - points[2]
            across = np.array([-chord[1], chord[0]]) / np.abs(chord).max()
            points[4] += across * np.spacing(np.abs(points[2:5]).max()) * 4
            tables, nearby = delaunay(*arguments)
        return cls(tables, 0, make_jump_index(tables, box, nearby), _CENTRE_OF_PROJECTION)

    def project(self, metric: Array) -> Array:
        return _projected(metric, self.tables.metric[0])

    def whole_graph(self) -> Graph:
        """The graph, and the edges of the site at infinity."""
        graph = self.graph
        if not self.infinite_site:
            return graph
        count = len(graph.indptr) - 1
        ghosts = self.tables.vertices[~self.tables.vertices.all(axis=1)]
        around = np.setdiff1d(ghosts, 0)
        infinite = np.full(len(around), self.infinite_site)
        starts = np.concatenate(
            [np.repeat(np.arange(count), np.diff(graph.indptr)), around, infinite]
        )
        ends = np.concatenate([graph.indices, infinite, around])
        indptr = np.concatenate([[0], np.bincount(starts, minlength=count).cumsum()])
        return Graph(indptr, ends[np.argsort(starts, kind="stable")].astype(INDEX))

    def _find_finite(self) -> Array:
        """Ghosts may be among them. Those left out have caps of a hemisphere or more."""
        within = np.empty(len(self.tables.vertices), bool)
        mark_within_hull(self.tables, within)
        return np.asarray(within & self.tables.vertices.any(axis=1))
