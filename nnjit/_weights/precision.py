"""Adaptive precision: from float64 through the compiled types to as many digits as a target needs.

Each type's kernel is compiled only when a target first needs it.
"""

import decimal
from collections.abc import Callable, Iterator
from decimal import Decimal

import numpy as np

from .._base.arrays import Array
from .._geometry.workspace import Workspace
from .._kernels.mesh.tables import Tables
from .._kernels.numbers.arithmetic import IN_DOUBLE_DOUBLE, IN_FLOAT, IN_WIDE
from .._kernels.weights.signed_simplices import ERROR
from .._kernels.weights.summation import sum_pending, sum_target
from .._kernels.weights.terms import HIYOSHI, HIYOSHI_GRADIENT, TOLERANCE, as_tag
from .block import Block
from .chunk import WeightChunk

BEYOND_FLOAT = (IN_DOUBLE_DOUBLE, IN_WIDE)
_DIGITS = (80, 320, 1280, 5120, 20480)


def in_decimal(attempt: Callable[[], Decimal], x: Array) -> None:
    """Run `attempt`, which returns its relative error, with ever more digits until that is small."""
    for digits in _DIGITS:
        context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
        with decimal.localcontext(context), np.errstate(all="ignore"):
            if attempt() < Decimal(TOLERANCE):
                return
    raise ArithmeticError(
        f"The weights at {x} did not converge. This is a fault in nnjit; please report it."
    )


def sum_listed(
    tables: Tables,
    workspace: Workspace,
    kind: int,
    points: Array,
    pending: Array,
    try_float64: bool = False,
) -> None:
    """Sum the workspace's signed simplices for the pending targets, which are at these points."""
    if kind >= HIYOSHI:
        kind = HIYOSHI_GRADIENT  # which serves both, and so spares a compilation
        listed = workspace.signed_simplices
        listed.terms[ERROR, : listed.indptr[len(points)]] = np.inf  # no moments are stored
        try_float64 = True
    tag = as_tag(kind)
    stored = workspace.signed_simplices, workspace.region.precise_sums, workspace.csr
    for precision in (IN_FLOAT, *BEYOND_FLOAT) if try_float64 else BEYOND_FLOAT:
        if pending.any():
            sum_pending(tables, tag, precision, points, *stored, pending)
    for t in np.flatnonzero(pending).tolist():

        def attempt(t: int = t) -> Decimal:
            x = tuple(map(Decimal, points[t].tolist()))
            total, error, _ = sum_target(tables, tag, x, t, *stored, 0.0)
            return Decimal(error) / total if total > 0 else Decimal("inf")

        in_decimal(attempt, points[t])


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
    points = block.metric[targets]
    hints = block.hints[targets]
    status = block.status[targets]

    def call(part: slice) -> int:
        where = points[part], hints[part], status[part]
        return list_simplices(
            tables, workspace.region, *where, workspace.signed_simplices, workspace.csr
        )

    for part in workspace.fill_repeatedly(len(targets), call):
        pending = np.diff(workspace.csr.indptr[: part.stop - part.start + 1]) > 0
        sum_listed(tables, workspace, kind, points[part], pending, try_float64)
        block.hints[targets[part]] = hints[part]
        block.status[targets[part]] = status[part]
        yield block.latest_chunk(targets[part])
