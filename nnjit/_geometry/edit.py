"""Adding and removing sites in a private copy of a triangulation, at a cost that does not grow."""

import numpy as np

from .._base.arrays import INDEX, Array, resized
from .._base.errors import DegenerateInputError, TooLargeError
from .._base.tuning import TUNING
from .._kernels.compiler.loops import Loop
from .._kernels.location.status import AT_SITE
from .._kernels.location.walk import locate_all
from .._kernels.mesh.tables import Tables
from .._kernels.triangulation.graph import find_incident, find_star
from .._kernels.triangulation.removal import fill_hole
from .._kernels.triangulation.state import FREE, LATEST, NO_SIMPLEX, SPARE
from .._kernels.volumes.stored import measure_simplices
from .builder import SIMPLEX_TABLES, TriangulationBuilder, empty_tables
from .triangulation import Triangulation
from .workspace import Workspace


class TriangulationEditor:
    """A triangulation of flat space with spare capacity. Unused sites have NaN coordinates."""

    def __init__(self, source: Triangulation) -> None:
        points = source.tables.points.copy()
        copies = {name: getattr(source.tables, name).copy() for name in SIMPLEX_TABLES}
        tables = source.tables._replace(points=points, **copies)
        in_use = np.asarray(tables.vertices.any(axis=1))
        used = len(in_use) - int(in_use[::-1].argmax())
        self._builder = TriangulationBuilder(tables, used, source.start)
        self._jump_index = source.jump_index
        self._idle: list[Workspace] = []
        self._incident = np.full(len(points), -1)
        find_incident(tables.vertices, self._incident)
        # A source that was edited itself has unused sites and simplices, which are reused.
        self._free_sites = (np.flatnonzero(np.isnan(points[1:, 0])) + 1).tolist()
        free = np.flatnonzero(~in_use[:used])
        tables.opposite[free, 0] = np.append(free[1:], NO_SIMPLEX)[: len(free)]
        self._builder.state.counters[FREE] = free[0] if len(free) else NO_SIMPLEX
        self._builder.state.counters[SPARE] = len(free)
        self._find_max_abs_coord()

    @property
    def _tables(self) -> Tables:
        return self._builder.tables

    @property
    def capacity(self) -> int:
        """How many sites the tables can hold, site 0 included."""
        return len(self._tables.points)

    def has_site(self, site: int) -> bool:
        """Whether a site is in the triangulation."""
        return not np.isnan(self._tables.points[site, 0])

    def view(self) -> Triangulation:
        """The triangulation as it is now. It is valid until the next edit."""
        self._idle[:] = [workspace for workspace in self._idle if workspace.fits(self._tables)]
        return Triangulation(self._tables, self._builder.latest, self._jump_index, idle=self._idle)

    def _set_max_abs_coord(self, per_axis: Array) -> None:
        self._builder.tables = self._tables._replace(max_abs_coord=tuple(per_axis.tolist()))

    def _find_max_abs_coord(self) -> None:
        self._set_max_abs_coord(np.array([np.nanmax(np.abs(x)) for x in self._tables.points.T]))

    def _take_site(self) -> int:
        if not self._free_sites:
            old = self.capacity
            new = min(old + old // 8 + 64, TUNING[self._builder.d].most_sites + 1)
            if new == old:
                raise TooLargeError(f"The limit in this dimension is {old - 1:,} samples.")
            self._builder.grow_points(new)
            self._incident = resized(self._incident, new, -1)
            self._free_sites = list(range(new - 1, old - 1, -1))
        return int(self._free_sites.pop())

    def _free_site(self, site: int) -> None:
        self._tables.points[site] = np.nan
        self._incident[site] = -1
        self._free_sites.append(site)

    def _adopt(self, simplices: Array) -> None:
        """Measure new simplices, and note them as incident to their sites."""
        Loop(measure_simplices, self._tables, simplices)(0, len(simplices))
        self._incident[self._tables.vertices[simplices]] = simplices[:, None]

    def _star(self, site: int, incident: int) -> tuple[Array, Array]:
        """The simplices at a site, and its finite neighbours."""
        with self.view().workspace() as workspace:
            while True:
                region = workspace.region
                found, count = find_star(self._tables, region, site, incident)
                if found:
                    return region.simplices[:found].copy(), region.neighbours[1:count].copy()
                workspace.grow()

    def insert(self, point: Array) -> int:
        """The site at these metric coordinates, which is added if there is none."""
        view = self.view()
        targets = point[None].copy()
        hints = view.hints_for(targets)
        status = np.zeros(1, np.int8)
        locate_all(view.tables, targets, hints, status, view.start)
        if status[0] == AT_SITE:
            return int(view.site_at(hints, targets)[0])
        site = self._take_site()
        self._tables.points[site] = point
        self._builder.state.counters[LATEST] = hints[0]
        try:
            self._builder.insert(np.array([site], INDEX))
        except MemoryError:
            self._free_site(site)
            raise
        self._set_max_abs_coord(np.maximum(self._tables.max_abs_coord, np.abs(point)))
        self._adopt(self._star(site, self._builder.latest)[0])
        return site

    def _patch(self, site: int, ring: Array) -> tuple[TriangulationBuilder, Array]:
        """Triangulate the site's neighbours, and theirs too if they span no volume.

        Also returns the site that each of the patch's sites stands for.
        """
        ring = np.sort(ring)
        while True:
            origins = np.concatenate([[0], ring]).astype(INDEX)
            points = self._tables.points[origins]
            order = np.random.default_rng(0).permutation(len(ring)).astype(INDEX) + 1
            patch = TriangulationBuilder(empty_tables(points, self._tables.max_abs_coord))
            try:
                patch.start(order)
            except DegenerateInputError:
                around = [self._star(other, self._incident[other])[1] for other in ring.tolist()]
                wider = np.setdiff1d(np.concatenate([ring, *around]), site)
                if len(wider) == len(ring):
                    raise
                ring = wider
            else:
                patch.insert(order[patch.d + 1 :])
                return patch, origins

    def remove(self, site: int) -> None:
        """Remove a site. If the rest would span no volume, raise and change nothing."""
        star, ring = self._star(site, self._incident[site])
        patch, origins = self._patch(site, ring)
        was_farthest = np.abs(self._tables.points[site]) == self._tables.max_abs_coord
        copies = np.full(patch.used, NO_SIMPLEX, INDEX)
        while self._builder.used + patch.used > len(self._tables.vertices):
            self._builder.grow_tables()
        fill_hole(self._tables, self._builder.state, site, star, patch.tables, origins, copies)
        self._free_site(site)
        self._adopt(copies[copies != NO_SIMPLEX])
        # Searching all the sites is spared if a neighbour is as far out, as on a lattice's edge.
        nearby = np.abs(self._tables.points[origins[1:]]).max(axis=0)
        if (was_farthest & (nearby != self._tables.max_abs_coord)).any():
            self._find_max_abs_coord()
