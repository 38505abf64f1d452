"""Weights at the closest point of the hull, in flat space, with adaptive precision."""

from collections.abc import Generator, Iterator
from decimal import Decimal

import numpy as np

from .._base.arrays import Array
from .._base.tuning import TUNING
from .._kernels.numbers.arithmetic import roundoff
from .._kernels.weights.hull_limit import weigh_closest_point, weigh_on_hull
from .._kernels.weights.hull_region import REGION_FULL
from .block import Block
from .chunk import WeightChunk
from .precision import BEYOND_FLOAT, in_decimal


def _in_decimal(block: Block, target: int, kind: int, extrapolate: bool) -> WeightChunk:
    workspace = block.workspace
    x = block.metric[target]
    count = 0

    def attempt() -> Decimal:
        nonlocal count
        while True:
            count, block.status[target], block.hints[target], error = weigh_closest_point(
                block.triangulation.tables,
                workspace.region,
                tuple(x.tolist()),
                int(block.hints[target]),
                kind,
                extrapolate,
                Decimal(0),
                block.closest[target],
            )
            if count != REGION_FULL:
                return Decimal(error * roundoff(Decimal(0)))
            workspace.grow()

    in_decimal(attempt, x)
    sites = workspace.region.neighbours[:count]
    weights = np.maximum(workspace.region.volumes[:count], 0)
    return WeightChunk.from_counts(np.array([target]), count, sites, weights, on_hull=True)


def _compiled(
    block: Block, targets: Array, kind: int, extrapolate: bool, precision: tuple[int, ...]
) -> Generator[WeightChunk, None, Array]:
    """Weigh the targets that one precision suffices for. Returns the others."""
    tables = block.triangulation.tables
    workspace = block.workspace
    points = block.metric[targets]
    hints = block.hints[targets]
    status = block.status[targets]
    pending = np.zeros(len(targets), bool)
    closest = np.empty_like(points)
    connected = block.left_out is None

    def call(part: slice) -> int:
        settings = precision, kind, extrapolate, connected
        per_target = points[part], hints[part], status[part], pending[part], closest[part]
        return weigh_on_hull(tables, workspace.region, *settings, *per_target, workspace.csr)

    most = TUNING[block.triangulation.d].hull_targets_per_call
    for part in workspace.fill_repeatedly(len(targets), call, most):
        done = targets[part]
        block.hints[done] = hints[part]
        block.status[done] = status[part]
        block.closest[done] = closest[part]
        yield block.latest_chunk(done, on_hull=True)
    return np.asarray(targets[pending])


def hull_weights(
    block: Block, targets: Array, kind: int, extrapolate: bool
) -> Iterator[WeightChunk]:
    """Weights at each target's closest point of the hull, which is recorded in block.closest.

    Each target becomes INSIDE or OUTSIDE. Those outside get weights only with `extrapolate`.
    """
    for precision in BEYOND_FLOAT:
        if len(targets):
            targets = yield from _compiled(block, targets, kind, extrapolate, precision)
    for target in targets:
        yield _in_decimal(block, target, kind, extrapolate)
