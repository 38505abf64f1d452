"""Driving the insertion kernels: tables that grow, and threads that share a round."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._base.arrays import INDEX, Array, resized
from .._base.errors import DegenerateInputError, TooLargeError
from .._base.loops import run_each, run_loop
from .._base.memory import check_memory
from .._base.tuning import TUNING
from .._kernels.compiler.loops import Loop
from .._kernels.location.walk import ALL_SITES
from .._kernels.mesh.tables import Tables
from .._kernels.triangulation import state as entries
from .._kernels.triangulation.facet_hash import EMPTY
from .._kernels.triangulation.first_simplex import start_triangulation
from .._kernels.triangulation.insertion import find_starts, insert_sites
from .._kernels.triangulation.state import BuildState

SIMPLEX_TABLES = ("vertices", "opposite", "circumspheres", "partial_volumes")  # a row per simplex
_MOST_SIMPLICES = 2**29 - 1  # a half-facet is 8 * simplex + facet, in 32 bits
_BYTES_PER_CORNER = 32.0  # of a simplex, at the peak of a build
_ROWS_AT_ONCE = 1024  # that a thread takes from the tables, so that it seldom meets another there
_NO_STARTS = np.empty(0, np.int64)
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


def empty_tables(
    points: Array, max_abs_coord: tuple[float, ...], capacity: int = 0, threads: int = 0
) -> Tables:
    """Tables with no simplices yet. By default they can hold a typical mesh of these points.

    Each of so many `threads` may keep some spare rows.
    """
    d = len(max_abs_coord)
    capacity = capacity or TUNING[d].simplices_per_site * len(points) + 64 + threads * _ROWS_AT_ONCE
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


def _cavity_arrays(capacity: int, tables: Tables) -> dict[str, Array]:
    d = len(tables.axes)
    check_memory(300.0 * capacity, "One sample's neighbourhood", "Thin the samples.")
    return {
        "cavity": np.empty(capacity, INDEX),
        "candidates": np.empty(capacity, INDEX),
        "boundary": np.empty((capacity, d + 3), INDEX),
        "ridges": np.full((16 * capacity if len(tables.coordinates) != 2 else 0, 2), EMPTY),
    }


class TriangulationBuilder:
    """Tables that sites are being inserted into, and the state of that work for each thread.

    `used` rows of the tables are taken already, and the first walk starts from simplex `latest`.
    """

    def __init__(
        self, tables: Tables, used: int = 0, latest: int = 0, cavity_capacity: int = 256
    ) -> None:
        self.d = len(tables.axes)
        self.tables = tables
        self._used = np.array([used], np.int64)
        self._marks = np.zeros(len(tables.vertices), np.uint8)
        self._states = [self._new_state(cavity_capacity)]
        self.state.counters[entries.LATEST] = latest

    def _new_state(self, cavity_capacity: int) -> BuildState:
        counters = np.zeros(entries.COUNTERS + 16, np.int64)  # and a gap before another thread's
        counters[entries.FREE] = entries.NO_SIMPLEX
        counters[[entries.FIRST_OWNED, entries.END_OWNED]] = ALL_SITES
        local = np.empty(len(self.tables.points) if self.d == 3 else 0, np.uint8)
        cavity_arrays = _cavity_arrays(cavity_capacity, self.tables)
        return BuildState(self._used, self._marks, counters, local=local, **cavity_arrays)

    @property
    def state(self) -> BuildState:
        """That of the first thread, or the only one."""
        return self._states[0]

    @property
    def used(self) -> int:
        """How many rows of the tables have been taken."""
        return min(int(self._used[0]), len(self.tables.vertices))

    @property
    def latest(self) -> int:
        """A simplex at the site that was inserted last."""
        return int(self.state.counters[entries.LATEST])

    def grow_tables(self) -> None:
        """Let the tables hold more simplices."""
        old = self.tables
        self._used[0] = self.used
        capacity = min(len(old.vertices) * 3 // 2 + 1024, _MOST_SIMPLICES)
        if capacity == len(old.vertices):
            raise TooLargeError(f"The mesh needs more than {capacity:,} simplices. {_THIN_OR_TILE}")
        check_memory(capacity * _BYTES_PER_CORNER * (self.d + 1), "The mesh", _THIN_OR_TILE)
        filled = [name for name in SIMPLEX_TABLES if len(getattr(old, name))]
        self.tables = old._replace(**{n: resized(getattr(old, n), capacity) for n in filled})
        self._marks = np.zeros(capacity, np.uint8)
        self._states = [state._replace(marks=self._marks) for state in self._states]

    def grow_points(self, count: int) -> None:
        """Let the tables hold so many sites. The new ones are unused."""
        self.tables = self.tables._replace(points=resized(self.tables.points, count, np.nan))
        self._states = [state._replace(local=np.empty(count, np.uint8)) for state in self._states]

    def start(self, sites: Array) -> None:
        """Make the first simplex from d + 1 of the sites, which move to the front."""
        spanned = start_triangulation(self.tables, self.state, sites)
        if spanned < self.d:
            raise degenerate_input(len(sites), self.d, spanned, sphere=False)

    def _make_room(self) -> None:
        outcomes = [state.counters[entries.OUTCOME] for state in self._states]
        for j, state in enumerate(self._states):
            if outcomes[j] == entries.CAVITY_FULL:
                self._states[j] = state._replace(
                    **_cavity_arrays(4 * len(state.cavity), self.tables)
                )
            state.counters[entries.OUTCOME] = entries.DONE
        if entries.TABLES_FULL in outcomes:
            self.grow_tables()

    def _insert_parts(self, sites: Array, cuts: list[int], starts: Array) -> Iterator[int]:
        """Have thread j try sites[cuts[j]:cuts[j + 1]]. Yields how many each batch has inserted."""
        budget = TUNING[self.d].created_per_call
        reached = cuts[:-1]
        for state, first in zip(self._states, reached, strict=False):
            state.counters[entries.REACHED] = first
        while reached != cuts[1:]:
            parts = zip(self._states, cuts[1:], strict=False)
            run_each(
                [Loop(insert_sites, self.tables, s, sites, starts, end, budget) for s, end in parts]
            )
            before = reached
            reached = [
                int(state.counters[entries.REACHED]) for state in self._states[: len(before)]
            ]
            yield sum(
                b - a - int(np.count_nonzero(sites[a:b]))
                for a, b in zip(before, reached, strict=True)
            )
            self._make_room()

    def _share_out(self, sites: Array, threads: int) -> tuple[list[int], Array]:
        """Give each thread an equal range of site numbers. Returns the `cuts` and the `starts`."""
        while len(self._states) < threads:
            self._states.append(self._new_state(len(self.state.cavity)))
        bounds = np.arange(threads + 1) * len(self.tables.points) // threads
        starts = np.zeros(1 + self.used // (32 * TUNING[self.d].simplices_per_site), np.int64)
        step = 1 + self.used // (4 * len(starts))
        run_loop(find_starts, (self.tables, step, starts), self.used // step, threads)
        for state, (first, end) in zip(self._states, itertools.pairwise(bounds), strict=False):
            state.counters[[entries.FIRST_OWNED, entries.END_OWNED]] = first, end
            state.counters[entries.AT_ONCE] = _ROWS_AT_ONCE
        cuts = np.maximum.accumulate(np.searchsorted(sites, bounds[1:-1].astype(INDEX)))
        return [0, *cuts.tolist(), len(sites)], starts

    def insert_round(self, sites: Array, threads: int) -> Iterator[int]:
        """Insert sites that ascend, or nearly so, and overwrite them. Yields how many each batch did.

        Sites that threads defer go to a quarter as many, whose ranges join theirs.
        """
        # In 1D the two ghosts meet at infinity alone, so no site of theirs keeps threads apart.
        threads = min(threads, len(sites) // TUNING[self.d].sites_per_thread) if self.d > 1 else 1
        while threads > 1 and len(sites):
            yield from self._insert_parts(sites, *self._share_out(sites, threads))
            self._find_latest()
            sites = sites[sites != 0]
            threads = min(threads // 4, len(sites) // TUNING[self.d].sites_per_thread)
        self.state.counters[[entries.FIRST_OWNED, entries.END_OWNED]] = ALL_SITES
        self.state.counters[entries.AT_ONCE] = min(len(sites) // 8, _ROWS_AT_ONCE)
        yield from self._insert_parts(sites, [0, len(sites)], _NO_STARTS)

    def _find_latest(self) -> None:
        """Another thread may have freed the simplex that the first would start from."""
        while not self.tables.vertices[self.latest].any():
            self.state.counters[entries.LATEST] = (self.latest + 1) % self.used

    def insert(self, sites: Array) -> None:
        """Insert a few sites in the order given, and overwrite them."""
        for _ in self.insert_round(sites, 1):
            pass
