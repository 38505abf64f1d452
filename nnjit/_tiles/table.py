"""Samples in the plane as a few arrays, and the sets of them that have a mesh."""

import dataclasses
import math
from collections.abc import Iterable, Iterator

import numpy as np

from .._base.arrays import Array


@dataclasses.dataclass(frozen=True)
class Table:
    """`points` is (rows, 2), and each of `values` is (rows, ...).

    Rows at one position are always in the order of the input, which `duplicates` may go by.
    """

    points: Array
    values: tuple[Array, ...]

    def __len__(self) -> int:
        return len(self.points)

    @classmethod
    def of(cls, arrays: Iterable[Array]) -> "Table":
        """From its `arrays`."""
        points, *values = arrays
        return cls(points, tuple(values))

    @classmethod
    def joined(cls, tables: Iterable["Table"]) -> "Table":
        """One or more tables, one after another."""
        return cls.of(map(np.concatenate, zip(*(table.arrays for table in tables), strict=True)))

    @property
    def arrays(self) -> tuple[Array, ...]:
        """The points, and then the values."""
        return self.points, *self.values

    @property
    def row_bytes(self) -> int:
        """The size of one row."""
        return sum(array.itemsize * math.prod(array.shape[1:]) for array in self.arrays)

    def take(self, rows: Array) -> "Table":
        """The rows with these numbers."""
        return Table.of(array.take(rows, axis=0) for array in self.arrays)

    def where(self, is_kept: Array) -> "Table":
        """The rows that are marked. It may be the same table."""
        return self if is_kept.all() else self.take(np.flatnonzero(is_kept))

    def has_value(self) -> Iterator[Array]:
        """For each slice of each variable, which rows have a value in it."""
        for values in self.values:
            slices = values.reshape(len(values), math.prod(values.shape[1:]))
            yield from (slices == slices).T  # which is false for NaN and NaT


def is_among(points: Array, others: Array) -> Array:
    """Whether each of the points, (n, 2), is one of the others."""
    keys, other_keys = (np.ascontiguousarray(p).view(complex).ravel() for p in (points, others))
    ascending = np.append(np.sort(other_keys), complex(np.inf, np.inf))
    return np.asarray(ascending[np.searchsorted(ascending, keys)] == keys)
