"""Natural neighbour weights in either space. This is the one place that tells them apart."""

import itertools
from collections.abc import Iterator
from typing import Protocol

from .._kernels.weights.terms import LINEAR
from . import flat, sphere
from .block import Block, for_status_only
from .chunk import WeightChunk


class Space(Protocol):
    """The stages that the modules `flat` and `sphere` both have."""

    def locate(self, block: Block) -> None:
        """Give every target a status, but leave those NEAR_HULL undecided."""

    def interior(self, block: Block, kind: int) -> Iterator[WeightChunk]:
        """Locate every target, and weigh those that end up INSIDE or AT_SITE."""

    def boundary(self, block: Block, kind: int, extrapolate: bool) -> Iterator[WeightChunk]:
        """Decide and weigh the targets NEAR_HULL and, with `extrapolate`, weigh those OUTSIDE."""


def _space_of(block: Block) -> Space:
    return sphere if block.triangulation.on_sphere else flat


def classify(block: Block, extrapolate: bool = False) -> None:
    """Settle every target's status and, with `extrapolate`, the closest points of those outside."""
    space = _space_of(block)
    space.locate(block)
    for_status_only(space.boundary(block, LINEAR, extrapolate))


def natural_weights(block: Block, kind: int, extrapolate: bool) -> Iterator[WeightChunk]:
    """Weights of one kind within the hull and, with `extrapolate`, for the targets outside it."""
    space = _space_of(block)
    return itertools.chain(space.interior(block, kind), space.boundary(block, kind, extrapolate))
