"""Cutting the targets into blocks of neighbours, and dealing those to threads.

Blocks depend on the job alone, so that results do not depend on the thread count.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from .._base.arrays import Array, spread_over
from .._base.options import Options
from .._base.parallel import run_tasks, thread_count
from .._base.progress import Progress
from .._base.tuning import TUNING
from .._geometry.curve import along_curve, bounding_box
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .._kernels.location.status import NO_POSITION, OUTSIDE, TOO_FAR
from .._kernels.mesh.morton_curve import sort_by_cell
from .block import Block
from .diagnostics import Diagnostics
from .forecast import Forecast

_BLOCKS_WANTED = 32  # enough to share the work evenly
_LARGEST_BLOCK = 2**16
_SORTED_TOGETHER = 2**20

# Gives a block's target numbers and positions. It runs on the thread that needs them.
Fetch = Callable[[], tuple[Array, Array]]


def _is_scattered(points: Array) -> bool:
    """Whether most steps from one point to the next are a fair part of their extent."""
    if len(points) < 256:
        return False
    chosen = spread_over(len(points) - 1, 63)
    box = bounding_box(points[chosen])
    steps = np.abs(points[chosen + 1] - points[chosen]).sum(axis=1)
    return bool(np.count_nonzero(steps > (box[1] - box[0]).sum() / 16) > len(chosen) // 2)


def _curve_order(points: Array) -> Array:
    """An order along the curve. Evenly spread points need only a counting sort by coarse cells."""
    box = bounding_box(points)
    d = points.shape[1]
    bits = max(min(len(points).bit_length() - 2, 18) // d, 1)  # a few points to a cell
    ends = np.zeros(2 ** (bits * d), np.uint32)
    order = np.empty(len(points), np.uint32)
    sort_by_cell(points, box, bits, np.empty_like(order), ends, order)
    crowded = np.diff(ends).max() > 32 * (1 + len(points) / len(ends)) or ends[0] > len(points) / 8
    return along_curve(points, box)[0] if crowded else order


def _in_order(targets: Targets, first: int, last: int) -> tuple[Array, Array]:
    return np.arange(first, last), targets.take(first, last)


def _picked(points: Array, chosen: Array, start: int) -> tuple[Array, Array]:
    return np.add(chosen, start, dtype=np.intp), points.take(chosen, axis=0)


def _blocks(targets: Targets, size: int) -> Iterator[Fetch]:
    for start in range(0, targets.count, _SORTED_TOGETHER):
        stop = min(start + _SORTED_TOGETHER, targets.count)
        # In 3D a grid's planes outgrow the cache, and sorting costs little beside the weights.
        always_sort = targets.d > 2 and stop - start > size
        if always_sort or _is_scattered(targets.take(start, min(start + size, stop))):
            points = targets.take(start, stop)
            order = _curve_order(points)
            for first in range(0, len(order), size):
                yield functools.partial(_picked, points, order[first : first + size], start)
        else:
            for first in range(start, stop, size):
                yield functools.partial(_in_order, targets, first, min(first + size, stop))


def map_blocks(
    mesh: SampleMesh,
    targets: Targets,
    options: Options,
    visit: Callable[[Block, Array], Iterator[None]],
) -> Diagnostics:
    """Run visit(block, its targets' numbers) on every block. It yields between kernel calls."""
    size = min(max(targets.count // _BLOCKS_WANTED, TUNING[mesh.d].smallest_block), _LARGEST_BLOCK)
    threads = thread_count(options.threads, -(-targets.count // size))
    forecast = Forecast(mesh, targets, options, threads)
    counts: list[Diagnostics] = []

    def work(fetch: Fetch) -> Iterator[int]:
        numbers, points = fetch()
        metric = mesh.transform.to_metric(points)
        with mesh.triangulation.workspace() as workspace:
            block = Block(mesh.triangulation, mesh.transform, workspace, metric)
            filled_before = workspace.filled
            reported = 0
            for _ in visit(block, numbers):
                reached = min(workspace.filled - filled_before, len(block) - 1)
                yield reached - reported
                reported = reached
        placed = len(block) - int(np.count_nonzero(block.has_status(NO_POSITION)))
        inside = placed - int(np.count_nonzero(block.has_status(OUTSIDE, TOO_FAR)))
        counts.append(Diagnostics(placed, inside))
        yield len(block) - reported

    progress = Progress("Interpolating", targets.count, options.progress)
    long_steps = options.order > 1  # between casts, one target can take a minute
    run_tasks(_blocks(targets, size), work, threads, progress, forecast.check, long_steps)
    return sum(counts, Diagnostics())
