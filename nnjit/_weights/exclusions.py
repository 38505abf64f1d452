"""The options that rule targets out, for values and gradients alike."""

import contextlib
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._kernels.location.status import NO_POSITION, OUTSIDE, TOO_FAR
from .block import Block
from .natural import classify
from .search import nearest_site, reach_of


def _refuse_outside(block: Block) -> None:
    classify(block)
    outside = block.having(OUTSIDE)
    if len(outside):
        example = ""
        if not block.transform.on_sphere:
            position = block.metric[outside[0]] / block.transform.factors
            example = f", such as {tuple(position.tolist())}"
        raise ValueError(
            f"At least {len(outside):,} targets lie outside the samples' convex hull{example}. Move "
            "them, or choose another rule than outside='raise'."
        )
    # Reset the hints, since a packet ends at any target that has one. Patches need theirs.
    if block.left_out is None:
        block.hints = block.triangulation.hints_for(block.metric)


@contextlib.contextmanager
def exclusions_applied(block: Block, options: Options) -> Iterator[Block]:
    """Raise for outside="raise", and give a block in which targets beyond max_distance are NaN.

    On leaving, `block` takes over that block's statuses, with TOO_FAR for those targets.
    """
    if options.outside == "raise":
        _refuse_outside(block)
    if options.max_distance is None:
        yield block
        return
    radius = block.transform.metric_length(options.max_distance)
    too_far = np.flatnonzero((nearest_site(block)[0] > reach_of(radius)) & block.has_position)
    metric = block.metric.copy()
    metric[too_far] = np.nan
    near = block.moved(np.arange(len(block)), metric)
    near.hints = block.hints
    near.in_packets = block.in_packets
    yield near
    block.status = near.status
    block.status[too_far] = TOO_FAR


def without_value(block: Block, options: Options) -> tuple[Array, Array]:
    """The targets that get fill_value, and those that get NaN because they have no position."""
    filled = block.having(OUTSIDE, TOO_FAR) if options.outside == "nan" else block.having(TOO_FAR)
    return filled, block.having(NO_POSITION)
