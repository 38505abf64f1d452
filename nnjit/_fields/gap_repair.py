"""A short cut for many slices that each lack a few sites.

All the slices share the weights of the whole mesh. Then, for each pattern, only the targets that
its missing sites weigh on are done again, on a mesh of the sites around.
"""

import numpy as np

from .._base.arrays import Array, entries_of
from .._base.options import Options
from .._geometry.positions import Targets
from .._weights.matrix import gather_weights
from .._weights.values import value_weights
from .gaps import GapPatterns

_FEW_MISSING = 0.05  # of the sites
_MANY_SITES = 1000  # below this, a new mesh costs less than finding the part to redo
_MOST_WEIGHTS = 2**27  # about as many neighbours as may be kept in memory


def is_repairable(patterns: GapPatterns, targets: Targets, options: Options) -> bool:
    """Whether a missing site changes only the values that it weighs on, and those are few."""
    mesh = patterns.whole.mesh
    return bool(
        not patterns.are_kept
        and mesh.lines is None
        and len(mesh.triangulation.sites) >= _MANY_SITES
        and targets.count * 4**targets.d <= _MOST_WEIGHTS
        and options.properties.natural
        and not options.properties.uses_gradients
        and options.order == 1
        and options.outside == "nan"
        and options.max_distance is None
        and options.max_edge is None
        and not mesh.on_sphere
        and not mesh.transform.follows_samples
        and np.isnan(patterns.whole.values).mean() < _FEW_MISSING
    )


class GapRepair:
    """Which sites weigh on which targets, in the whole mesh."""

    def __init__(self, patterns: GapPatterns, targets: Targets, options: Options) -> None:
        from scipy.sparse import csr_array

        self._patterns = patterns
        self.points = targets.take(0, targets.count)
        sites = np.arange(len(patterns.whole.values))
        csr = gather_weights(patterns.whole.mesh, targets, options, value_weights, 1, sites)[0]
        entries = ~np.isnan(csr.data[0]), csr.indices, csr.indptr
        self._by_target = csr_array(entries, shape=(targets.count, len(sites)))
        self._by_target.eliminate_zeros()
        self._by_site = self._by_target.tocsc()

    def affected(self, pattern: int) -> tuple[Array, Array]:
        """The targets that a pattern's missing sites weigh on, and the sites that they may need."""
        is_missing = self._patterns.missing(pattern)
        missing = np.flatnonzero(is_missing)
        targets = np.unique(self._by_site.indices[entries_of(self._by_site.indptr, missing)])
        graph = self._patterns.whole.mesh.triangulation.graph
        needed = np.zeros(len(is_missing), bool)
        needed[graph.indices[entries_of(graph.indptr, missing)]] = True
        needed[self._by_target.indices[entries_of(self._by_target.indptr, targets)]] = True
        return targets, np.flatnonzero(needed & ~is_missing)
