"""The options that rule targets out, for values and gradients alike."""

import contextlib
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._kernels.location.status import NO_POSITION, OUTSIDE, TOO_FAR
from .block import Block
from .natural import classify
from .screens import screens
from .search import nearest_site, reach_of


def _refuse_outside(block: Block) -> None:
    classify(block)
    outside = block.having(OUTSIDE)
    if len(outside):
        example = ""
        if not block.transform.on_sphere:
            position = block.transform.to_user(block.metric[outside[0]])
            example = f", such as {tuple(position.tolist())}"
        raise ValueError(
            f"At least {len(outside):,} targets lie outside the samples' convex hull{example}. Move "
            "them, or choose another rule than outside='raise'."
        )
    # Reset the hints, since a packet ends at any target that has one. Patches need theirs.
    if block.left_out is None:
        block.hints = block.triangulation.hints_for(block.metric)


def _near_enough(block: Block, options: Options) -> tuple[Block, Array]:
    """A copy of the block in which the targets that are ruled out have no position, and which those are."""
    near = block.moved(np.arange(len(block)), block.metric.copy())
    near.hints = block.hints
    near.in_packets = block.in_packets
    is_ruled_out = np.zeros(len(block), bool)
    where = block.workspace, near.metric, near.hints, near.in_packets
    for screen in screens(block.triangulation, block.transform, options, *where):
        screen.loop(0, len(block))
        is_ruled_out |= screen.is_ruled_out
    if options.max_distance is not None:
        radius = block.transform.metric_length(options.max_distance)
        distances = nearest_site(near, outside_too=options.outside != "nan")[0]
        is_ruled_out |= (distances > reach_of(radius)) & near.has_position
    near.metric[is_ruled_out] = np.nan
    return near, is_ruled_out


@contextlib.contextmanager
def exclusions_applied(block: Block, options: Options) -> Iterator[Block]:
    """Raise for outside="raise", and give a block in which the targets that are ruled out are NaN.

    On leaving, `block` takes over that block's statuses, with TOO_FAR for those targets.
    """
    if options.outside == "raise":
        _refuse_outside(block)
    has_limits = options.max_distance is not None or options.max_edge is not None
    if not len(block) or not (has_limits or options.lines):
        yield block
        return
    near, is_ruled_out = _near_enough(block, options)
    yield near
    block.status = near.status
    block.status[is_ruled_out] = TOO_FAR


def without_value(block: Block, options: Options) -> tuple[Array, Array]:
    """The targets that get fill_value, and those that get NaN because they have no position."""
    filled = block.having(OUTSIDE, TOO_FAR) if options.outside == "nan" else block.having(TOO_FAR)
    return filled, block.having(NO_POSITION)
