"""How the sphere's geometry differs from that of flat space.

Metric coordinates are unit vectors in two parts, as `_kernels/numbers/points.py` describes.
"""

import decimal
import functools
import math
from decimal import Decimal
from typing import Any

import numpy as np

from .._base.arrays import INDEX, Array
from .._base.cached import cached
from .._base.loops import run_loop
from .._base.parallel import interruptibly
from .._base.progress import Progress
from .._kernels.compiler.loops import Loop
from .._kernels.location.walk import ARC_TOLERANCE, SAME_POSITION
from .._kernels.mesh.coordinates import Span, load_targets
from .._kernels.mesh.csr import Graph
from .._kernels.mesh.tables import Tables
from .._kernels.numbers.points import SPHERICAL
from .._kernels.sphere.coordinates import STEPS_PER_DEGREE, unit_vectors
from .build import delaunay, measured
from .builder import degenerate_input, empty_tables
from .duplicates import RowGroups, group_rows
from .positions import Targets
from .transform import CoordinateTransform
from .triangulation import GradientFit, Triangulation, make_jump_index
from .workspace import Strip

MOST_LATITUDE = 90.0001  # rounding, in float32 too, can take an axis this far past a pole
_OFF_CENTRE = 1e-14  # how far site 0 is from the true centre: more than degrees are rounded by
_LOOKOUTS = 8
_UNBOUNDED = math.inf, math.inf
_PI = "3.14159265358979323846264338327950288419716939937511"


@functools.cache
def _sines() -> Array:
    """The table that `unit_vectors` takes."""
    with decimal.localcontext(decimal.Context(50)):
        step = Decimal(_PI) / 180 / STEPS_PER_DEGREE
        terms = [(-1) ** (n // 2) * step**n / math.factorial(n) for n in range(16)]
        cosine = sum(terms[0::2])
        sines = [Decimal(0), Decimal(sum(terms[1::2]))]
        while len(sines) < 90 * STEPS_PER_DEGREE:
            sines.append(2 * cosine * sines[-1] - sines[-2])
        rising = np.array([(float(sine), float(sine - Decimal(float(sine)))) for sine in sines])
    half_turn = np.vstack([rising, (1, 0), rising[:0:-1]])
    return np.vstack([half_turn, -half_turn])


def _check_latitudes(latitudes: Array) -> None:
    if np.isfinite(latitudes[np.abs(latitudes) > MOST_LATITUDE]).any():
        raise ValueError(
            "Latitudes must lie within ±90 degrees. Is the order (longitude, latitude) swapped?"
        )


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

    def to_metric(self, points: Array, threads: int = 1) -> Array:
        _check_latitudes(points[:, 1])
        units = np.empty((len(points), SPHERICAL))
        run_loop(unit_vectors, (points, _sines(), units), len(points), threads)
        return units

    def check_targets(self, targets: Targets) -> None:
        _check_latitudes(targets.along_axis(1))

    def loading(self, targets: Targets, span: Span, strip: Strip) -> list[Loop]:
        degrees = np.empty((len(strip.metric), 2))
        return [
            Loop(load_targets, targets.coordinates, span, (1.0, 1.0), degrees, strip.numbers),
            Loop(unit_vectors, degrees, _sines(), strip.metric),
        ]

    def group_rows(self, metric: Array, threads: int = 1) -> RowGroups:
        """Unit vectors that only rounding tells apart (0.1° and 360.1°) are first made equal."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components
        from scipy.spatial import KDTree

        groups = group_rows(metric, threads)
        distinct = metric[groups.leaders]

        def close_pairs() -> Array:
            tree = KDTree(distinct[:, :3], balanced_tree=False)
            return np.asarray(tree.query_pairs(SAME_POSITION, output_type="ndarray"))

        pairs = interruptibly(close_pairs, len(distinct))
        if not len(pairs):
            return groups
        close = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(distinct),) * 2)
        cluster = connected_components(close, directed=False)[1]
        first_in_cluster = np.unique(cluster, return_index=True)[1][cluster]
        metric[groups.rows] = np.repeat(distinct[first_in_cluster], groups.counts[1:], axis=0)
        return group_rows(metric, threads)

    def metric_length(self, distance: float) -> float:
        """The chord of so many degrees of arc."""
        return 2 * math.sin(math.radians(distance) / 2) if distance < 180 else math.inf


def _great_circle_frame(units: Array) -> Array:
    """Three perpendicular axes. The first two span a great circle through two distant unit vectors."""
    first = units[0]
    normals = np.cross(first, units - first)
    normal = normals[np.einsum("nk,nk->n", normals, normals).argmax()]
    normal = normal / np.linalg.norm(normal)
    return np.array([first, np.cross(normal, first), normal])


def _on_one_great_circle(units: Array) -> bool:
    for some in (units[:: 1 + len(units) // 100], units):  # a few nearly always settle it
        if np.abs(some @ _great_circle_frame(some)[2]).max() > ARC_TOLERANCE:
            return False
    return True


def _lookouts(tables: Tables) -> tuple[Array, Array]:
    """A few ghosts whose hull edges face different ways, and those edges' outward normals."""
    points = tables.points
    ghosts = np.flatnonzero(tables.circumspheres[:, -1] < 0)
    ends = points[np.sort(tables.vertices[ghosts])[:, 1:]]
    edges = ends[:, 1] - ends[:, 0]
    normals = np.cross(ends[:, 0, :3], edges[:, :3] + edges[:, 3:])
    normals /= np.copysign(np.linalg.norm(normals, axis=1), normals @ points[0, :3])[:, None]
    chosen = []
    likeness = np.full(len(ghosts), -1.0)  # to the most alike of those chosen
    for _ in range(min(_LOOKOUTS, len(ghosts))):
        chosen.append(int(likeness.argmin()))
        likeness = np.maximum(likeness, normals @ normals[chosen[-1]])
    return ghosts[chosen], normals[chosen]


class SphericalTriangulation(Triangulation):
    """The tables of the sphere."""

    on_sphere = True

    @classmethod
    def build(cls, metric: Array, box: Array, threads: int, progress: Progress) -> Triangulation:
        units = metric[1:, :3]
        if len(units) < 3:
            raise degenerate_input(len(units), 2, len(units) - 1, sphere=True)
        metric[0] = 0
        if _on_one_great_circle(units):
            return GreatCircle(empty_tables(metric, _UNBOUNDED, capacity=1), 0, None)
        # Any mean of the sites points into their hull. Uneven weights keep it off planes of symmetry.
        inward = np.einsum("n,nk->k", 2 + np.sin(np.arange(len(units))), units)
        metric[0, :3] = -_OFF_CENTRE * inward / np.linalg.norm(inward)
        tables, ends = delaunay(metric, _UNBOUNDED, threads, progress)
        tables = measured(tables, threads)
        index = make_jump_index(tables, box, ends)
        ghosts, normals = _lookouts(tables)
        return cls(tables, 0, index._replace(lookouts=ghosts, normals=normals))

    def far_from_a_neighbour(self) -> Array:
        """The sites with a neighbour about a quarter turn away, or more."""
        graph = self.graph
        sites = np.repeat(np.arange(len(graph.indptr) - 1), np.diff(graph.indptr))
        cosines = np.zeros(len(sites))
        for coordinate in self.tables.points.T[:3]:
            cosines += coordinate[sites] * coordinate[graph.indices]
        return np.unique(sites[cosines < 0.01])

    def chords(self, starts: Array, ends: Array) -> Array:
        parts = ends - starts
        return np.asarray(parts[..., :3] + parts[..., 3:])

    def weighted_means(self, sites: Array, weights: Array) -> Array:
        means = super().weighted_means(sites, weights)
        return np.asarray(means / np.linalg.norm(means[:, :3], axis=1, keepdims=True))

    @property
    def hull_tolerance(self) -> float:
        return ARC_TOLERANCE

    def path_lengths(self, targets: Array, sites: Array, straight: Array) -> Array:
        """Half the arcs. They are measured anew, since the tree has the leading parts alone."""
        chords = self.chords(targets[:, None], self.tables.points[sites])
        lengths = np.sqrt(np.einsum("tnk,tnk->tn", chords, chords))
        lengths[lengths <= ARC_TOLERANCE] = 0
        return np.where(np.isfinite(straight), np.arcsin(np.minimum(lengths / 2, 1)), np.inf)


class GreatCircle(SphericalTriangulation):
    """Sites on one great circle. They have no triangles, and no gradient across it."""

    @cached
    def _frame(self) -> Array:
        return _great_circle_frame(self.tables.points[1:, :3])

    def angles_of(self, units: Array) -> Array:
        """How far round the circle some unit vectors are, in radians."""
        return np.asarray(np.arctan2(units @ self._frame[1], units @ self._frame[0]))

    @cached
    def in_order(self) -> tuple[Array, Array]:
        """The sites in their order round the circle, and their angles."""
        angles = self.angles_of(self.tables.points[1:, :3])
        order = np.argsort(angles)
        return order + 1, angles[order]

    @cached
    def hull_sites(self) -> Array:
        return self.sites

    @cached
    def gradient_fit(self) -> GradientFit:
        no_edges = Graph(np.zeros(len(self.tables.points) + 1, np.int64), np.empty(0, INDEX))
        return GradientFit(no_edges, np.empty((3, 0)))
