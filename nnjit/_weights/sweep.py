"""The sweep: compiled loops do the whole job of each block of targets, under prange.

Python only binds those loops to each thread's arrays. It sees no target but the hard ones: those that
need more digits, lie on the hull, or are outside it and get a value.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from .._base.ahead import stop_compiling_ahead
from .._base.arrays import Array
from .._base.loops import in_batches
from .._base.options import Options
from .._base.tuning import TUNING
from .._geometry.constrained import ConstrainedTriangulation
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .._geometry.sphere import GreatCircle
from .._geometry.workspace import Workspace
from .._kernels.compiler.loops import Loop
from .._kernels.lines.sight import rule_out_distant_in_sight, weigh_nearest_in_sight
from .._kernels.location.hints import CHAIN, approach
from .._kernels.location.long_edges import mark_ruled_out
from .._kernels.location.status import AT_SITE, ILL_CONDITIONED, NEAR_HULL, OUTSIDE
from .._kernels.mesh.coordinates import Span
from .._kernels.mesh.csr import CSR
from .._kernels.values.apply import spread_rows
from .._kernels.values.sweep import BEYOND_HULL, COUNTS, HARD, PLACED, SERVED, Tally, sweep_block
from .._kernels.weights.nearest import rule_out_distant
from .._kernels.weights.sink import Sink
from .._kernels.weights.terms import NEAREST
from .diagnostics import Diagnostics
from .fast_path import NO_SINK, weighing
from .recipe import recipe_of
from .screens import screens
from .search import reach_of

_BLOCKS_WANTED = 256  # enough for a large machine to share evenly
_MOST_STRIPS = 16  # in a block
_BYTES_AT_A_TIME = 2**17  # of the tally's bits


class Outlet(Protocol):
    """What is to become of the weights."""

    gradient: bool  # whether they are those of the gradient, a channel per axis

    def sink(self, workspace: Workspace) -> Sink:
        """Where a kernel may put results in place of weights."""

    def steps(self, workspace: Workspace, rows: CSR, hermite: bool) -> list[Loop]:
        """The loops that take these rows of weights for the workspace's strip."""

    def collect(self) -> None:
        """Called between batches, while no thread is at work."""


def kind_to_sweep(mesh: SampleMesh, options: Options, gradient: bool) -> int | None:
    """The kind of weight that a sweep would compute, or None if it cannot do this job."""
    recipe = recipe_of(options.method)
    if options.order > 1 or isinstance(mesh.triangulation, GreatCircle):
        return None
    if gradient:  # NumPy differentiates a blend, and mixes the channels
        return (
            recipe.derivatives if recipe.blend is None and not mesh.transform.mixes_axes else None
        )
    return recipe.kind


def block_size(count: int, d: int) -> int:
    """How many of a span's targets a thread takes at a time. It is a whole number of strips."""
    strip = TUNING[d].strip
    return strip * min(max(count // (strip * _BLOCKS_WANTED), 1), _MOST_STRIPS)


class Sweep:
    """One span of a job. With `packets`, its targets share their conflict regions."""

    def __init__(
        self,
        mesh: SampleMesh,
        targets: Targets,
        options: Options,
        outlet: Outlet,
        kind: int,
        span: Span,
        count: int,
        packets: bool,
    ) -> None:
        self._mesh = mesh
        self._targets = targets
        self._options = options
        self._outlet = outlet
        self._kind = kind
        self._span = span
        self._count = count
        self._packets = packets
        hard = 1 << ILL_CONDITIONED | 1 << NEAR_HULL
        hard |= (options.outside != "nan") << OUTSIDE
        hard |= outlet.gradient << AT_SITE
        self._tally = Tally(hard, np.zeros(-(-count // 8), np.uint8), np.zeros(COUNTS, np.int64))

    def _locating(self, workspace: Workspace) -> list[Loop]:
        """The steps that give a strip its metric coordinates and hints."""
        triangulation = self._mesh.triangulation
        strip = workspace.strip
        steps = self._mesh.transform.loading(self._targets, self._span, strip)
        if self._packets or triangulation.d != 2 or self._count < CHAIN or self._mesh.lines:
            return [*steps, triangulation.jumping(strip.metric, strip.hints)]
        steps.append(triangulation.jumping(strip.metric, strip.hints, CHAIN))
        return [*steps, Loop(approach, triangulation.tables, strip.metric, strip.hints)]

    def _blending(self, workspace: Workspace) -> tuple[list[Loop], CSR]:
        """The steps that reshape the workspace's rows of weights, and the rows that they give."""
        triangulation = self._mesh.triangulation
        csr = workspace.csr
        blend = recipe_of(self._options.method).blend
        if blend is None:
            return [], csr._replace(data=csr.data[1:]) if self._outlet.gradient else csr
        properties = self._options.properties
        width = properties.hermite_width(triangulation.d) if properties.uses_gradients else 1
        out = np.empty((len(csr.indices), width))
        spread = CSR(
            np.empty_like(csr.indptr), np.empty(out.size, csr.indices.dtype), out.reshape(1, -1)
        )
        where = triangulation.tables.points, triangulation.tables.axes, workspace.strip.metric
        blending = Loop(blend, csr.indptr, csr.indices, csr.data[0], *where, out)
        return [blending, Loop(spread_rows, csr, (0,) * width, spread)], spread

    def _weighing(self, workspace: Workspace, sink: Sink) -> Loop:
        """The step that gives a strip its statuses and weights."""
        triangulation = self._mesh.triangulation
        tables = triangulation.tables
        where = workspace.strip.metric, workspace.strip.hints, workspace.strip.status
        if not isinstance(triangulation, ConstrainedTriangulation):
            return weighing(tables, workspace, self._kind, *where, self._packets, sink, True)
        if self._kind == NEAREST:
            search = tables, workspace.region, triangulation.onward
            return Loop(weigh_nearest_in_sight, *search, *where, workspace.csr)
        # Each target must start from its own hint, which may be its side of a line.
        return weighing(tables, workspace, self._kind, *where, self._packets, sink, False)

    def _ruling_out(self, workspace: Workspace, max_distance: float) -> Loop:
        """The step for that option."""
        triangulation = self._mesh.triangulation
        search = triangulation.tables, workspace.region
        reach = reach_of(self._mesh.transform.metric_length(max_distance))
        where = workspace.strip.metric, workspace.strip.hints, workspace.strip.status
        if isinstance(triangulation, ConstrainedTriangulation):
            return Loop(rule_out_distant_in_sight, *search, triangulation.onward, reach, *where)
        return Loop(rule_out_distant, *search, reach, *where)

    def bound_to(self, workspace: Workspace) -> Loop:
        """The loop that does blocks in one thread's arrays."""
        mesh = self._mesh
        options = self._options
        strip = workspace.strip
        where = workspace, strip.metric, strip.hints, self._packets and self._kind != NEAREST
        screening = screens(mesh.triangulation, mesh.transform, options, *where)
        locating = [*self._locating(workspace), *(screen.loop for screen in screening)]
        blending, rows = self._blending(workspace)
        sink = NO_SINK if blending else self._outlet.sink(workspace)
        steps = [*locating, self._weighing(workspace, sink)]
        steps += [Loop(mark_ruled_out, screen.is_ruled_out, strip.status) for screen in screening]
        if options.max_distance is not None:
            steps.append(self._ruling_out(workspace, options.max_distance))
        steps += blending
        steps += self._outlet.steps(workspace, rows, options.properties.uses_gradients)
        # Only outside 2D does the later stage go on from a search, instead of repeating it.
        trial = 0 if mesh.d == 2 else 2 + len(strip.status) // 32
        limit = workspace.region.visited, TUNING[mesh.d].visited_per_block
        return Loop(sweep_block, steps, len(locating), strip.status, *limit, trial, self._tally)

    def run(self, threads: int) -> Iterator[int]:
        """Settle all but the hard targets. Yields how many each batch has settled."""
        triangulation = self._mesh.triangulation
        tuning = TUNING[triangulation.d]
        size = block_size(self._count, triangulation.d)
        workspaces = [triangulation.borrow() for _ in range(threads)]
        loops = [self.bound_to(workspace) for workspace in workspaces]
        stop_compiling_ahead()
        hard_before = 0
        for done in in_batches(loops, self._count, size, tuning.visited_per_block // 2):
            self._outlet.collect()
            yield done - (self.hard_count - hard_before)
            hard_before = self.hard_count
            if self._options.outside == "raise" and self._tally.counts[BEYOND_HULL]:
                break  # the stage for hard targets is sure to raise
        for workspace in workspaces:
            triangulation.give_back(workspace)

    @property
    def diagnostics(self) -> Diagnostics:
        """Those of the targets that are settled."""
        return Diagnostics(int(self._tally.counts[PLACED]), self.served_count)

    @property
    def served_count(self) -> int:
        """How many targets have got a value."""
        return int(self._tally.counts[SERVED])

    @property
    def hard_count(self) -> int:
        """How many targets are left."""
        return int(self._tally.counts[HARD])

    def hard_places(self) -> Iterator[Array]:
        """The places of the hard targets in the span, ascending and a part at a time."""
        for first in range(0, len(self._tally.hard), _BYTES_AT_A_TIME):
            part = self._tally.hard[first : first + _BYTES_AT_A_TIME]
            at = np.flatnonzero(part != 0)
            bits = np.flatnonzero(np.unpackbits(part[at], bitorder="little").view(bool))
            yield 8 * (first + at[bits >> 3]) + (bits & 7)
