"""The first stage for most methods: locate every target, and weigh those that float64 can."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._base.tuning import TUNING
from .._geometry.workspace import Workspace
from .._kernels.compiler.loops import Loop
from .._kernels.location.status import ILL_CONDITIONED, INSIDE
from .._kernels.mesh.tables import Tables
from .._kernels.weights.barycentric import weigh_linearly
from .._kernels.weights.fronts import weigh_fronts
from .._kernels.weights.nearest import weigh_nearest
from .._kernels.weights.packets import weigh_packets
from .._kernels.weights.single import weigh_singly
from .._kernels.weights.sink import Sink
from .._kernels.weights.terms import HIYOSHI, LINEAR, NEAREST, as_tag
from .block import Block
from .chunk import WeightChunk
from .precision import sum_listed

NO_SINK = Sink(
    np.empty((0, 0)), np.empty(0, np.int64), np.empty((0, 0, 0)), np.empty((0, 0, 0), np.float32)
)


def weighing(
    tables: Tables,
    workspace: Workspace,
    kind: int,
    metric: Array,
    hints: Array,
    status: Array,
    packets: bool,
    sink: Sink = NO_SINK,
    in_sweep: bool = False,
) -> Loop:
    """The loop that locates these targets and writes their weights in the workspace.

    Unless it is `in_sweep`, it lists there the simplices of ill-conditioned targets too, if it can.
    """
    where = metric, hints, status
    if kind in (LINEAR, NEAREST):
        weigh = weigh_linearly if kind == LINEAR else weigh_nearest
        return Loop(weigh, tables, workspace.region, *where, workspace.csr)
    tag = as_tag(kind)
    if len(tables.axes) != 2 or kind >= HIYOSHI:
        listed = workspace.signed_simplices
        listed = listed._replace(simplices=listed.simplices[:0]) if in_sweep else listed
        return Loop(weigh_singly, tables, workspace.region, tag, *where, workspace.csr, listed)
    if packets:
        return Loop(weigh_packets, tables, workspace.region, tag, *where, workspace.csr, sink)
    return Loop(weigh_fronts, tables, workspace.fronts, tag, *where, workspace.csr, sink, in_sweep)


def float64_weights(block: Block, kind: int) -> Iterator[WeightChunk]:
    """Weights at the targets that end up INSIDE or AT_SITE."""
    tables = block.triangulation.tables
    workspace = block.workspace
    where = block.metric, block.hints, block.status

    def call(part: slice) -> int:
        weigh = weighing(tables, workspace, kind, *where, block.in_packets)
        listed = workspace.signed_simplices
        listed.indptr[: part.stop - part.start + 1] = 0
        done = weigh(part.start, part.stop)
        if listed.indptr[done]:
            status = block.status[part][:done]
            pending = status == ILL_CONDITIONED
            status[pending] = INSIDE
            sum_listed(tables, workspace, kind, block.metric[part][:done], pending)
        return done

    most = TUNING[block.triangulation.d].targets_per_call
    for part in workspace.fill_repeatedly(len(block), call, most):
        yield block.latest_chunk(np.arange(part.start, part.stop))
