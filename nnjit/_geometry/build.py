"""Driving the insertion kernels: tables that grow, limits, progress and Ctrl-C."""

import numpy as np

from .._base.arrays import INDEX, Array, resized
from .._base.errors import DegenerateInputError, TooLargeError
from .._base.memory import check_memory
from .._base.progress import Progress
from .._base.tuning import TUNING
from .._kernels.mesh.tables import Tables
from .._kernels.numbers.points import cartesian
from .._kernels.triangulation import insertion
from .._kernels.triangulation.facet_hash import EMPTY
from .._kernels.triangulation.insertion import BuildState
from .._kernels.triangulation.ordering import insertion_order, rank_simplices, renumber
from .._kernels.volumes.stored import measure_simplices, remeasure_simplices

SIMPLEX_TABLES = ("vertices", "opposite", "circumspheres", "partial_volumes")  # a row per simplex
_ALWAYS_ALLOWED = 4_000_000  # simplices, however few the sites
_MOST_SIMPLICES = 2**29 - 1  # a half-facet is 8 * simplex + facet, in 32 bits
_BYTES_PER_CORNER = 32.0  # of a simplex, at the peak of a build
_RENUMBERED_PER_CALL = 2**21
_FLATS = ("at one point", "on one line", "in one plane", "in one 3D subspace", "in one 4D subspace")
_UNMEASURED = np.empty((0, 0))
_THIN_OR_TILE = "Thin or tile the samples."


def degenerate_input(count: int, d: int, spanned: int, sphere: bool) -> DegenerateInputError:
    """The error for `count` distinct positions that span only `spanned` of d dimensions."""
    where = "on the sphere" if sphere else f"in {d}D"
    needed = d + 1
    if count < needed:
        return DegenerateInputError(
            f"Too few samples: {count} distinct positions, and {needed} are needed {where}."
        )
    name = {1: " (they are collinear)", 2: " (they are coplanar)"}.get(spanned, "")
    return DegenerateInputError(
        f"The samples all lie {_FLATS[spanned]}{name}, so they span no "
        f"{'area' if d == 2 else 'volume'} {where}. Interpolate in {spanned}D, with fewer "
        "coordinates, or add a sample off it."
    )


def empty_tables(points: Array, max_abs_coord: tuple[float, ...], capacity: int = 0) -> Tables:
    """Tables with no simplices yet. By default they can hold a typical mesh of these points."""
    d = len(max_abs_coord)
    capacity = capacity or TUNING[d].simplices_per_site * len(points) + 64
    size = capacity * _BYTES_PER_CORNER * (d + 1)
    check_memory(size, f"A mesh of {len(points) - 1:,} samples", _THIN_OR_TILE)
    return Tables(
        points=points,
        vertices=np.zeros((capacity, d + 1), INDEX),
        opposite=np.empty((capacity, d + 1), INDEX),
        circumspheres=_UNMEASURED,
        partial_volumes=_UNMEASURED,
        axes=(0.0,) * d,
        coordinates=(0.0,) * points.shape[1],
        max_abs_coord=max_abs_coord,
    )


def _cavity_arrays(capacity: int, d: int) -> dict[str, Array]:
    return {
        "cavity": np.empty(capacity, INDEX),
        "boundary": np.empty((capacity, d + 3), INDEX),
        "ridges": np.full((16 * capacity if d != 2 else 0, 2), EMPTY),
    }


class TriangulationBuilder:
    """Tables that sites are being inserted into, and the state of that work.

    `used` rows of the tables are taken already, and the first walk starts from simplex `latest`.
    """

    def __init__(
        self, tables: Tables, used: int = 0, latest: int = 0, cavity_capacity: int = 256
    ) -> None:
        self.d = len(tables.axes)
        self.tables = tables
        self.state = BuildState(
            counters=np.array([used, insertion.NO_SIMPLEX, latest, 0], np.int64),
            marks=np.zeros(len(tables.vertices), np.uint8),
            edge_at=np.empty(len(tables.points) if self.d == 2 else 0, INDEX),
            **_cavity_arrays(cavity_capacity, self.d),
        )

    @property
    def used(self) -> int:
        """How many rows of the tables have been taken."""
        return int(self.state.counters[insertion.USED])

    @property
    def latest(self) -> int:
        """A simplex at the site that was inserted last."""
        return int(self.state.counters[insertion.LATEST])

    def grow_tables(self) -> None:
        """Let the tables hold more simplices."""
        old = self.tables
        capacity = min(len(old.vertices) * 3 // 2 + 1024, _MOST_SIMPLICES)
        if capacity == len(old.vertices):
            raise TooLargeError(f"The mesh needs more than {capacity:,} simplices. {_THIN_OR_TILE}")
        check_memory(capacity * _BYTES_PER_CORNER * (self.d + 1), "The mesh", _THIN_OR_TILE)
        filled = [name for name in SIMPLEX_TABLES if len(getattr(old, name))]
        self.tables = old._replace(**{n: resized(getattr(old, n), capacity) for n in filled})
        self.state = self.state._replace(marks=np.zeros(capacity, np.uint8))

    def start(self, sites: Array) -> None:
        """Make the first simplex from d + 1 of the sites, which move to the front."""
        spanned = insertion.start_triangulation(self.tables, self.state, sites)
        if spanned < self.d:
            raise degenerate_input(len(sites), self.d, spanned, sphere=False)

    def insert(self, sites: Array, done: int, progress: Progress | None = None) -> None:
        """Insert sites[done:]."""
        while done < len(sites):
            reached, outcome = insertion.insert_sites(
                self.tables, self.state, sites, done, TUNING[self.d].created_per_call
            )
            if progress is not None:
                progress.advance(reached - done)
            done = reached
            if 0 < done < len(sites):
                self._check_growth(done, len(sites))
            if outcome == insertion.CAVITY_FULL:
                larger = _cavity_arrays(4 * len(self.state.cavity), self.d)
                self.state = self.state._replace(**larger)
            elif outcome == insertion.TABLES_FULL:
                self.grow_tables()

    def _check_growth(self, done: int, total: int) -> None:
        # The first rounds are a random sample, and simplices per site only rise after them.
        expected = self.used * (total / done if 16 * done < total else 1)
        if expected > _ALWAYS_ALLOWED + TUNING[self.d].most_simplices_per_site * total:
            raise TooLargeError(
                f"The mesh grows with the square of the sample count: {self.used:,} simplices "
                f"for {done:,} samples. That happens when densely sampled lines cross at a "
                "distance. Thin the samples along the lines, or change scale."
            )


def measured(tables: Tables) -> Tables:
    """The tables with every simplex's circumsphere and partial volumes."""
    count, corners = tables.vertices.shape
    columns = len(cartesian(tables.coordinates)) + 1
    tables = tables._replace(
        circumspheres=np.empty((count, columns)), partial_volumes=np.empty((count, corners + 1))
    )
    step = TUNING[corners - 1].measured_per_call
    for first in range(0, count, step):
        measure_simplices(tables, np.arange(first, min(first + step, count), dtype=INDEX))
    if corners > 4:  # where each target would otherwise measure hundreds of slivers again
        unsure = np.isnan(tables.circumspheres[:, -1]) & (tables.vertices.min(axis=1) > 0)
        slivers = np.flatnonzero(unsure)
        for first in range(0, len(slivers), step // 16):
            remeasure_simplices(tables, slivers[first : first + step // 16])
    return tables


def delaunay(
    points: Array, max_abs_coord: tuple[float, ...], progress: Progress
) -> tuple[Tables, Array]:
    """Triangulate points[1:].

    Returns the finished tables, and for each site a simplex near it.
    """
    count = len(points) - 1
    d = len(max_abs_coord)
    if count > (most := TUNING[d].most_sites):
        raise TooLargeError(
            f"In {d}D the limit is {most:,} samples, not {count:,}. Thin or tile them."
        )
    sites = np.empty(count, INDEX)
    insertion_order(sites)
    builder = TriangulationBuilder(empty_tables(points, max_abs_coord))
    builder.start(sites)
    progress.advance(d + 1)
    builder.insert(sites, d + 1, progress)

    # Stored along the curve, neighbouring simplices are close in memory too.
    old = builder.tables
    ends = np.zeros(count + 2, INDEX)
    ranks = np.empty(builder.used, INDEX)
    total = rank_simplices(old.vertices[: builder.used], ends, ranks)
    new = old._replace(
        vertices=np.empty((total, d + 1), INDEX), opposite=np.empty((total, d + 1), INDEX)
    )
    for first in range(0, builder.used, _RENUMBERED_PER_CALL):
        renumber(old, new, ranks, first, min(first + _RENUMBERED_PER_CALL, builder.used))
    del builder, old, ranks, sites  # before the largest tables are made
    tables = measured(new)
    last_of_each_site = np.minimum(ends[:-1], total) - (ends[:-1] > 0)
    return tables, last_of_each_site
