"""The weights that one kernel call gives."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous
from .._kernels.limits import MAX_DIMENSION
from .._kernels.mesh.csr import CSR


class WeightChunk(NamedTuple):
    """A row of weights for each of some targets of a block. A target is in one chunk at most.

    The arrays may be the workspace's own, so use or copy a chunk before asking for the next.
    """

    targets: Array
    csr: CSR
    # Each site has a run of columns, as long as `Method.hermite_width`: for its value and derivatives.
    hermite: bool = False
    # The sites were found by distance. On patches they are then those of the whole triangulation.
    on_whole: bool = False
    # The weights are those of `Block.closest`, on the hull, and not of the targets themselves.
    on_hull: bool = False

    @classmethod
    def from_counts(
        cls, targets: Array, counts: Array | int, indices: Array, data: Array, **flags: bool
    ) -> "WeightChunk":
        """Make a chunk from the length of each row."""
        indptr = np.zeros(len(targets) + 1, INDEX)
        indptr[1:] = np.broadcast_to(counts, len(targets)).cumsum()
        indices = as_contiguous(indices.ravel(), INDEX)
        data = as_contiguous(np.atleast_2d(data), np.float64)
        return cls(targets, CSR(indptr, indices, data), **flags)

    @classmethod
    def of_single_sites(cls, targets: Array, sites: Array, **flags: bool) -> "WeightChunk":
        """Make a chunk that gives all of each target's weight to one site."""
        return cls.from_counts(targets, 1, sites, np.ones(len(targets)), **flags)

    @property
    def indptr(self) -> Array:
        """Where each row starts, and last where they end."""
        return self.csr.indptr[: len(self.targets) + 1]

    @property
    def counts(self) -> Array:
        """The length of each row."""
        return np.diff(self.indptr).astype(np.intp)

    @property
    def indices(self) -> Array:
        """The column of each entry."""
        return self.csr.indices[: self.indptr[-1]]

    @property
    def data(self) -> Array:
        """The weights, as (channels, entries)."""
        return self.csr.data[:, : self.indptr[-1]]

    def renumbered(self, targets: Array) -> "WeightChunk":
        """A chunk from `block.moved(targets, ...)`, as one of the block itself."""
        return self._replace(targets=targets[self.targets])


NO_WEIGHTS = WeightChunk.from_counts(
    np.empty(0, np.intp), 0, np.empty(0), np.empty((1 + MAX_DIMENSION, 0))
)
