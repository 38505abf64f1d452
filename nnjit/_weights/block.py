"""A block of targets on its way through the stages."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array, as_contiguous
from .._base.cached import cached
from .._geometry.transform import CoordinateTransform
from .._geometry.triangulation import Triangulation
from .._geometry.workspace import Workspace
from .chunk import WeightChunk


class LeftOut(NamedTuple):
    """For cross-validation: the triangulation that patches came from, and each target's own site.

    Searches by distance run in that whole triangulation, and pass over that site.
    """

    whole: Triangulation
    sites: Array


class Block:
    """Targets, and what is known so far of where each one is.

    metric      (m, d, or 6 on the sphere): their metric coordinates
    hints       (m,): a simplex at or near each, or NO_HINT
    status      (m,): see `_kernels/location/status.py`
    in_packets  in 2D, whether consecutive targets have much the same conflict regions
    left_out    None, unless the triangulation is one of patches
    """

    def __init__(
        self,
        triangulation: Triangulation,
        transform: CoordinateTransform,
        workspace: Workspace,
        metric: Array,
        hints: Array | None = None,
        left_out: LeftOut | None = None,
    ) -> None:
        self.triangulation = triangulation
        self.transform = transform
        self.workspace = workspace
        self.metric = metric
        self.hints = triangulation.hints_for(metric) if hints is None else hints
        self.status = np.zeros(len(metric), np.int8)
        self.in_packets = False
        self.left_out = left_out

    def __len__(self) -> int:
        return len(self.metric)

    @property
    def whole(self) -> Triangulation:
        """The triangulation, or the one that its patches came from."""
        return self.triangulation if self.left_out is None else self.left_out.whole

    @cached
    def closest(self) -> Array:
        """Each target's closest point within the hull, once the hull's stage has set it."""
        return self.metric.copy()

    @property
    def has_position(self) -> Array:
        """For each target, whether none of its coordinates is NaN."""
        return np.asarray(~np.isnan(self.metric.sum(axis=1)))

    def has_status(self, first: int, *others: int) -> Array:
        """For each target, whether it has one of these statuses."""
        found = np.asarray(self.status == first)
        for status in others:
            found |= self.status == status
        return found

    def having(self, *statuses: int) -> Array:
        """The targets that have one of these statuses."""
        return np.flatnonzero(self.has_status(*statuses))

    def moved(self, targets: Array, metric: Array) -> "Block":
        """A new block of some of the targets, at other coordinates nearby."""
        hints = self.hints[targets]
        hints = np.where(hints < 0, self.triangulation.start, hints)
        left_out = self.left_out
        if left_out is not None:
            left_out = LeftOut(left_out.whole, left_out.sites[targets])
        metric = as_contiguous(metric)
        return Block(self.triangulation, self.transform, self.workspace, metric, hints, left_out)

    def latest_chunk(self, targets: Array, on_hull: bool = False) -> WeightChunk:
        """The weights that a kernel has just left in the workspace."""
        return WeightChunk(targets, self.workspace.csr, on_hull=on_hull)


def for_status_only(stage: Iterator[WeightChunk]) -> None:
    """Run a stage for what it records in its block, and discard its weights."""
    for _ in stage:
        pass
