"""Adaptive precision: from float64 through double-double to as many digits as a target needs."""

import decimal
from collections.abc import Callable, Iterator
from decimal import Decimal

import numpy as np

from .._base.arrays import Array
from .._base.tuning import TUNING
from .._kernels.weights.hull_limit import weigh_closest_point, weigh_on_hull
from .._kernels.weights.hull_region import REGION_FULL
from .._kernels.weights.summation import sum_in_double_double, sum_in_float, sum_target
from .._kernels.weights.terms import TOLERANCE, as_tag
from .block import Block
from .chunk import WeightChunk

_DIGITS = (80, 320, 1280, 5120, 20480)


def _until_accurate(attempt: Callable[[Decimal], Decimal], x: Array) -> None:
    """Run `attempt(roundoff)`, which returns a relative error estimate, with ever more digits."""
    for digits in _DIGITS:
        context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
        with decimal.localcontext(context), np.errstate(all="ignore"):
            roundoff = Decimal(10) ** (2 - digits)
            if attempt(roundoff) * roundoff < Decimal(TOLERANCE):
                return
    raise ArithmeticError(
        f"The weights at {x} did not converge. This is a fault in nnjit; please report it."
    )


def _sum_in_decimal(block: Block, kind: int, t: int, x: Array) -> None:
    """Sum row t of the workspace's signed simplices, for the target at x."""
    workspace = block.workspace

    def attempt(roundoff: Decimal) -> Decimal:
        total, error = sum_target(
            block.triangulation.tables,
            as_tag(kind),
            tuple(map(Decimal, x.tolist())),
            t,
            workspace.signed_simplices,
            workspace.region.precise_sums,
            workspace.csr,
        )
        return Decimal(error) / total if total > 0 else Decimal("inf")

    _until_accurate(attempt, x)


def summed_weights(
    block: Block,
    targets: Array,
    kind: int,
    list_simplices: Callable[..., int],
    try_float64: bool = True,
) -> Iterator[WeightChunk]:
    """Weights at located targets, each summed in the first precision that suffices.

    `list_simplices` is a kernel with the arguments of `list_conflict_regions`.
    """
    tables = block.triangulation.tables
    workspace = block.workspace
    points = block.points[targets]
    hints = block.hints[targets]
    status = block.status[targets]
    kernels = (sum_in_float, sum_in_double_double) if try_float64 else (sum_in_double_double,)

    def call(part: slice) -> int:
        where = points[part], hints[part], status[part]
        return list_simplices(
            tables, workspace.region, *where, workspace.signed_simplices, workspace.csr
        )

    for part in workspace.fill_repeatedly(len(targets), call):
        stored = workspace.signed_simplices, workspace.region.precise_sums, workspace.csr
        pending = np.diff(workspace.csr.indptr[: part.stop - part.start + 1]) > 0
        for sum_pending in kernels:
            if pending.any():
                sum_pending(tables, as_tag(kind), points[part], *stored, pending)
        for t in np.flatnonzero(pending).tolist():
            _sum_in_decimal(block, kind, t, points[part][t])
        block.hints[targets[part]] = hints[part]
        block.status[targets[part]] = status[part]
        yield block.latest_chunk(targets[part])


def _hull_weights_in_decimal(
    block: Block, target: int, kind: int, extrapolate: bool
) -> WeightChunk:
    workspace = block.workspace
    x = block.points[target]
    count = 0

    def attempt(roundoff: Decimal) -> Decimal:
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
                roundoff,
                block.closest[target],
            )
            if count != REGION_FULL:
                return Decimal(error)
            workspace.grow()

    _until_accurate(attempt, x)
    sites = workspace.region.neighbours[:count]
    weights = np.maximum(workspace.region.volumes[:count], 0)
    return WeightChunk.from_counts(np.array([target]), count, sites, weights, on_hull=True)


def hull_weights(
    block: Block, targets: Array, kind: int, extrapolate: bool
) -> Iterator[WeightChunk]:
    """Weights at each target's closest point of the hull, which is recorded in block.closest.

    Each target becomes INSIDE or OUTSIDE. Those outside get weights only with `extrapolate`.
    """
    if not len(targets):
        return
    tables = block.triangulation.tables
    workspace = block.workspace
    points = block.points[targets]
    hints = block.hints[targets]
    status = block.status[targets]
    pending = np.zeros(len(targets), bool)
    closest = np.empty_like(points)
    connected = block.left_out is None

    def call(part: slice) -> int:
        per_target = points[part], hints[part], status[part], pending[part], closest[part]
        return weigh_on_hull(
            tables, workspace.region, kind, extrapolate, connected, *per_target, workspace.csr
        )

    most = TUNING[block.triangulation.d].hull_targets_per_call
    for part in workspace.fill_repeatedly(len(targets), call, most):
        done = targets[part]
        block.hints[done] = hints[part]
        block.status[done] = status[part]
        block.closest[done] = closest[part]
        yield block.latest_chunk(done, on_hull=True)
    for target in targets[pending]:
        yield _hull_weights_in_decimal(block, target, kind, extrapolate)
