"""A job's targets in blocks: first the sweep, then Python's stages for whatever it leaves.

Blocks depend on the job alone, so that results do not depend on the thread count.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._base.parallel import run_tasks, thread_count
from .._base.progress import Progress
from .._base.tuning import TUNING
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .._kernels.location.status import NO_POSITION, OUTSIDE, TOO_FAR
from .._kernels.mesh.coordinates import Span
from .block import Block
from .diagnostics import Diagnostics
from .forecast import Forecast
from .recipe import recipe_of
from .spans import numbers_in, share_regions, spans
from .sweep import Outlet, Sweep, block_size, kind_to_sweep

_BLOCKS_WANTED = 32  # enough to share the work evenly
_LARGEST_BLOCK = 2**16

# Takes a block and its targets' numbers, and yields between kernel calls.
Visit = Callable[[Block, Array], Iterator[None]]


class _Job:
    """What the spans of one call of `map_blocks` share."""

    def __init__(self, mesh: SampleMesh, targets: Targets, options: Options, visit: Visit) -> None:
        self._mesh = mesh
        self._targets = targets
        self._options = options
        self._visit = visit
        self.threads = thread_count(
            options.threads, -(-targets.count // TUNING[mesh.d].smallest_block)
        )
        self.progress = Progress("Interpolating", targets.count, options.progress)
        self.counts: list[Diagnostics] = []
        self._forecast = Forecast(mesh, targets, options, self.threads)

    def _visit_block(self, numbers: Array, packets: bool) -> Iterator[int]:
        mesh = self._mesh
        metric = mesh.transform.to_metric(self._targets.pick(numbers))
        with mesh.triangulation.workspace() as workspace:
            block = Block(mesh.triangulation, mesh.transform, workspace, metric)
            # Among lines, the targets that packets leave are those with a line between them.
            block.in_packets = packets and not mesh.lines
            filled_before = workspace.filled
            reported = 0
            for _ in self._visit(block, numbers):
                reached = min(workspace.filled - filled_before, len(block) - 1)
                yield reached - reported
                reported = reached
        placed = len(block) - int(np.count_nonzero(block.has_status(NO_POSITION)))
        inside = placed - int(np.count_nonzero(block.has_status(OUTSIDE, TOO_FAR)))
        self.counts.append(Diagnostics(placed, inside))
        yield len(block) - reported

    def _visit_all(self, span: Span, parts: Iterable[Array], count: int, packets: bool) -> None:
        """Visit `count` targets, at the places of a span that the parts give, on plain threads."""
        smallest = TUNING[self._mesh.d].smallest_block
        size = min(max(count // _BLOCKS_WANTED, smallest), _LARGEST_BLOCK)
        blocks = (part[at : at + size] for part in parts for at in range(0, len(part), size))
        run_tasks(
            blocks,
            lambda places: self._visit_block(numbers_in(span, places), packets),
            thread_count(self.threads, -(-count // size)),
            self.progress,
            lambda: self._forecast.check(self.progress.done, packets),
            long_steps=self._options.order > 1,  # between casts, one target can take a minute
        )

    def do_span(self, span: Span, count: int, outlet: Outlet | None) -> None:
        """Sweep a span if that is possible, and visit the targets that are left."""
        mesh = self._mesh
        may_use_packets = (
            recipe_of(self._options.method).kind is not None and self._options.order == 1
        )
        packets = may_use_packets and share_regions(mesh, self._targets, span, count)
        kind = None if outlet is None else kind_to_sweep(mesh, self._options, outlet.gradient)
        if outlet is None or kind is None:
            starts = range(0, count, _LARGEST_BLOCK)
            parts = (np.arange(at, min(at + _LARGEST_BLOCK, count)) for at in starts)
            self._visit_all(span, parts, count, packets)
            return
        sweep = Sweep(mesh, self._targets, self._options, outlet, kind, span, count, packets)
        for done in sweep.run(thread_count(self.threads, -(-count // block_size(count, mesh.d)))):
            self.progress.advance(done)
            self._forecast.check(self.progress.done, packets)
        self.counts.append(sweep.diagnostics)
        if sweep.hard_count:
            self._visit_all(span, sweep.hard_places(), sweep.hard_count, packets)


def map_blocks(
    mesh: SampleMesh, targets: Targets, options: Options, visit: Visit, outlet: Outlet | None = None
) -> Diagnostics:
    """Give every target's weights to the outlet, or else `visit` a block that has the target.

    Those outside `clip` are passed over.
    """
    mesh.transform.check_targets(targets)
    job = _Job(mesh, targets, options, visit)
    clipped = targets.count
    with job.progress:
        for span, count in spans(targets, options.clip, job.threads):
            job.do_span(span, count, outlet)
            clipped -= count
        job.progress.advance(clipped)
    return sum(job.counts, Diagnostics(clipped=clipped))
