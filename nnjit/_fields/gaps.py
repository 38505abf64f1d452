"""Slices with missing values. Each gets what dropping its missing samples would give.

Columns that lack the same sites make one pattern, and share one mesh and one set of weights.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.cached import Memo, cached, one_at_a_time
from .._base.errors import DegenerateInputError
from .._base.options import Options, Running
from .._base.parallel import run_tasks, thread_count
from .._base.progress import Progress
from .._geometry.sample_mesh import SampleMesh, mesh_size
from .._weights.diagnostics import Diagnostics
from .site_values import SiteValues, Subset

FEW_PATTERNS = 4  # so many have their meshes kept for the next call


class Reuse(NamedTuple):
    """How the tasks of a lazy job share their work."""

    meshes: Memo[SampleMesh]  # for all its blocks of values
    many_calls: bool  # whether each block is evaluated again and again, once for each tile


class GapPatterns:
    """The patterns of some values, by number. Without `has_gaps` there is one, with every site."""

    def __init__(
        self, whole: SiteValues, has_gaps: bool, columns_per_slice: int, reuse: Reuse | None = None
    ) -> None:
        self.whole = whole
        self.has_gaps = has_gaps
        self._columns_per_slice = columns_per_slice
        self._reuse = reuse
        self._kept: dict[int, Subset] = {}

    @cached
    def columns(self) -> list[Array]:
        """The columns of each pattern."""
        if not self.has_gaps:
            return [np.arange(self.whole.values.shape[1])]
        missing = np.ascontiguousarray(np.packbits(np.isnan(self.whole.values), axis=0).T)
        by_pattern: dict[bytes, list[int]] = {}
        for column, bits in enumerate(missing):
            by_pattern.setdefault(bits.tobytes(), []).append(column)
        return [np.array(columns) for columns in by_pattern.values()]

    @property
    def are_many(self) -> bool:
        """Whether there are too many to take one after another, each on all the threads."""
        return len(self.columns) > FEW_PATTERNS

    @cached
    def are_kept(self) -> bool:
        """Whether their meshes are kept for the next call: if they are few, or it is sure to come."""
        if not self.are_many:
            return True
        mesh = self.whole.mesh
        size = len(self.columns) * mesh_size(len(self.whole.values), mesh.d, mesh.lines)
        return bool(self._reuse and self._reuse.many_calls and size < self._reuse.meshes.budget)

    def missing(self, pattern: int) -> Array:
        """For each site, whether a pattern lacks it."""
        return np.asarray(np.isnan(self.whole.values[:, self.columns[pattern][0]]))

    def present(self, pattern: int) -> Array:
        """The sites that a pattern has."""
        sites = self.whole.mesh.sites
        return np.asarray(sites[~self.missing(pattern)[sites]])

    def subset(self, pattern: int, options: Options) -> Subset:
        """A pattern's columns on its sites. Raises DegenerateInputError if too little is left."""
        if not self.has_gaps:
            return Subset(self.whole, np.arange(len(self.whole.values)))
        if not self.are_kept:
            return self.whole.subset(self.present(pattern), self.columns[pattern])
        with one_at_a_time(self, pattern):
            if pattern not in self._kept:
                self._kept[pattern] = self.whole.subset(
                    self.present(pattern),
                    self.columns[pattern],
                    Running(options.threads, options.progress if len(self.columns) == 1 else False),
                    memo=self._reuse.meshes if self._reuse else None,
                )
        return self._kept[pattern]

    def for_each(
        self, work: Callable[[int, Options], Diagnostics], options: Options, results: Array
    ) -> Diagnostics:
        """Have work(pattern, options) fill each pattern's columns, the last axis of the results.

        A pattern that spans no volume gets NaN there, and is counted. Many patterns are dealt to
        the threads, and each then has one thread.
        """
        many = self.are_many
        inner = options.replace(threads=1, progress=False) if many else options
        counts: list[Diagnostics] = []

        def attempt(pattern: int) -> Iterator[int]:
            try:
                counts.append(work(pattern, inner))
            except DegenerateInputError:
                columns = self.columns[pattern]
                results[..., columns] = np.nan
                counts.append(
                    Diagnostics(degenerate_slices=len(columns) // self._columns_per_slice)
                )
            yield 1

        threads = thread_count(options.threads) if many else 1
        wanted = options.progress if many else False
        with Progress("Gap patterns", len(self.columns), wanted) as progress:
            run_tasks(range(len(self.columns)), attempt, threads, progress)
        return sum(counts, Diagnostics())
