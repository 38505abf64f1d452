"""From the user's rows to sites: the distinct positions, numbered from 1 along the curve."""

from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous
from .._base.cached import cached
from .._base.parallel import interruptibly
from .curve import along_curve

_CROWDED = 256  # more points than this in one cell of the curve get a curve of their own


class RowGroups(NamedTuple):
    """Site s has the rows[indptr[s]:indptr[s + 1]], ascending. Site 0 has none."""

    rows: Array
    indptr: Array

    @property
    def counts(self) -> Array:
        """How many rows each site has."""
        return np.diff(self.indptr)

    @property
    def leaders(self) -> Array:
        """The first row of each site from site 1 on, if none is empty."""
        return np.asarray(self.rows[self.indptr[1:-1]])


def _break_ties(points: Array, order: Array, tied: Array) -> None:
    """Order the points that share a cell of the curve."""
    sharing = np.union1d(tied, tied + 1)
    cells = np.cumsum(~np.isin(sharing - 1, tied))
    rows = order[sharing]
    order[sharing] = rows[np.lexsort((*points[rows].T[::-1], cells))]
    _, firsts, counts = np.unique(cells, return_index=True, return_counts=True)
    crowded = (counts > _CROWDED) & (counts < len(points))
    for first, count in zip(sharing[firsts[crowded]], counts[crowded], strict=True):
        rows = order[first : first + count]
        rows[:] = rows[_canonical_order(points[rows], 1)[0]]


def _canonical_order(points: Array, threads: int) -> tuple[Array, Array]:
    """An order that depends on the positions alone, with equal ones by row.

    Also returns the places in that order where a point may equal the next.
    """
    order, tied = along_curve(points, threads)
    if len(tied):
        interruptibly(lambda: _break_ties(points, order, tied), len(tied))
    return order, tied


def group_rows(points: Array, threads: int = 1) -> RowGroups:
    """Group the rows of points, (n, d), by position."""
    order, tied = _canonical_order(points, threads)
    repeats = tied[(points[order[tied]] == points[order[tied + 1]]).all(axis=1)] + 1
    indptr = np.arange(-1, len(points) + 1, dtype=np.int32).view(INDEX)
    indptr[0] = 0
    return RowGroups(order, np.delete(indptr, repeats + 1) if len(repeats) else indptr)


class RowMap:
    """Which rows are at which site, both ways round. A row with no position is at site 0.

    A new mesh knows its groups, and an edited one each row's site. The other is made on demand.
    """

    def __init__(self, known: RowGroups | Array, row_count: int, site_count: int) -> None:
        self._known = known
        self._row_count = row_count
        self._site_count = site_count

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.groups, self._row_count, self._site_count)

    @cached
    def groups(self) -> RowGroups:
        """The rows at each site."""
        if isinstance(self._known, RowGroups):
            return self._known
        rows = np.argsort(self._known, kind="stable")
        counts = np.bincount(self._known, minlength=self._site_count)
        indptr = np.concatenate([[0, 0], counts[1:].cumsum()])
        return RowGroups(rows[counts[0] :].astype(INDEX), indptr.astype(INDEX))

    @cached
    def site_of_row(self) -> Array:
        """The site of each row."""
        if not isinstance(self._known, RowGroups):
            return self._known
        sites = np.zeros(self._row_count, INDEX)
        sites[self._known.rows] = np.repeat(np.arange(self._site_count), self._known.counts)
        return sites

    @property
    def has_duplicates(self) -> bool:
        """Whether any site has several rows."""
        return bool(self.groups.counts.max() > 1)


def _restore(groups: RowGroups, row_count: int, site_count: int) -> RowMap:
    """Unpickle. Arrays that crossed a network may be read-only, which kernels would recompile for."""
    return RowMap(RowGroups(*map(as_contiguous, groups)), row_count, site_count)
