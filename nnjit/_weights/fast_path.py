"""The first stage for most methods: locate every target, and weigh those that float64 can."""

from collections.abc import Iterator

import numpy as np

from .._base.tuning import TUNING
from .._kernels.location.status import ILL_CONDITIONED, INSIDE
from .._kernels.weights.packets import weigh_packets
from .._kernels.weights.single import weigh_singly
from .._kernels.weights.terms import as_tag
from .block import Block
from .chunk import NO_WEIGHTS, WeightChunk
from .precision import sum_listed


def float64_weights(block: Block, kind: int) -> Iterator[WeightChunk]:
    """Weights at the targets that end up INSIDE or AT_SITE."""
    tables = block.triangulation.tables
    d = block.triangulation.d
    workspace = block.workspace
    tag = as_tag(kind)
    start = block.triangulation.start

    def call(part: slice) -> int:
        region = workspace.region
        out = workspace.csr
        points = block.metric[part]
        hints = block.hints[part]
        status = block.status[part]
        if d == 2:
            sink = block.sink._replace(numbers=block.sink.numbers[part])
            return weigh_packets(tables, region, tag, points, hints, status, start, out, sink)
        listed = workspace.signed_simplices
        done = weigh_singly(tables, region, tag, points, hints, status, start, out, listed)
        if listed.indptr[done]:
            pending = status[:done] == ILL_CONDITIONED
            status[:done][pending] = INSIDE
            sum_listed(tables, workspace, kind, points[:done], pending)
        return done

    for part in workspace.fill_repeatedly(len(block), call, TUNING[d].targets_per_call):
        start = int(block.hints[part.stop - 1])
        if workspace.csr.indptr[part.stop - part.start]:
            yield block.latest_chunk(np.arange(part.start, part.stop))
        else:  # the results went to the sink, or there are none
            yield NO_WEIGHTS
