"""The scratch arrays of one thread. Kernels cannot allocate: they stop, and these grow."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import INDEX, Array
from .._base.memory import check_memory
from .._base.tuning import TUNING
from .._kernels.limits import MAX_CORNERS
from .._kernels.location.conflict_region import Region
from .._kernels.mesh.csr import CSR
from .._kernels.mesh.tables import Tables
from .._kernels.numbers.arithmetic import WIDTH
from .._kernels.numbers.wide import WORDS
from .._kernels.weights.fronts import Fronts
from .._kernels.weights.pencil import Candidates
from .._kernels.weights.signed_simplices import SignedSimplices

_FIRST_CAPACITY = 4096


class Strip(NamedTuple):
    """The targets that one thread of a sweep is working on. See `Block`."""

    numbers: Array
    metric: Array
    hints: Array
    status: Array


def _aligned(shape: tuple[int, int]) -> Array:
    """Floats that start on a cache line, so that no set of lanes straddles two."""
    spare = np.empty(shape[0] * shape[1] + 8)
    skipped = -spare.ctypes.data % 64 // 8
    return spare[skipped : skipped + shape[0] * shape[1]].reshape(shape)


class Workspace:
    """Storage for the conflict region of one target, and for the weights of many.

    `capacity` is how many simplices a region may have.
    """

    def __init__(self, tables: Tables) -> None:
        self._d = len(tables.axes)
        self._marks = np.zeros(len(tables.vertices), np.uint8)
        self._slots = np.zeros(len(tables.points), INDEX)
        self._candidates: Candidates | None
        self._fronts: Fronts | None
        length = TUNING[self._d].strip
        self.strip = Strip(
            numbers=np.empty(length, np.int64),
            metric=np.empty((length, len(tables.coordinates))),
            hints=np.empty(length, np.int64),
            status=np.empty(length, np.int8),
        )
        self.filled = 0  # how many targets `fill_repeatedly` has ever done, for progress
        self._allocate(_FIRST_CAPACITY)

    def _allocate(self, capacity: int) -> None:
        d = self._d
        self.capacity = capacity
        self._candidates = self._fronts = None
        padded = capacity + 3 * WIDTH  # for a last set of lanes, and rows on different cache sets
        self.region = Region(
            self._marks,
            self._slots,
            simplices=np.empty(capacity, INDEX),
            entrances=np.empty(capacity, INDEX),
            bits=np.empty(capacity, INDEX),
            boundary=np.empty(capacity, INDEX),
            neighbours=np.empty(padded, INDEX),
            volumes=np.empty(padded),
            moments=np.empty((padded, d)),
            facet_points=np.zeros((d * d, padded)),
            facet_slots=np.empty((padded, d), INDEX),
            facet_terms=np.empty((1 + d + d * d, padded)),
            sums=_aligned((1 + d, WIDTH * padded if d == 2 else padded)),
            precise_sums=np.empty((1 + d, WORDS * padded)),
            hull_faces=np.empty((capacity, MAX_CORNERS), np.int64),
            visited=np.zeros(1, np.int64),
        )
        entries = max(TUNING[d].weights_per_call, 16 * capacity)
        self.csr = CSR(
            np.empty(entries + 1, INDEX), np.empty(entries, INDEX), np.empty((1 + d, entries))
        )
        self.signed_simplices = SignedSimplices(
            indptr=np.empty(entries + 1, np.int64),
            simplices=np.empty((entries // 4, d + 2), np.int32),
            terms=np.empty((1 + (1 + d) ** 2, entries // 4 + WIDTH)),
            totals=np.empty(entries),
        )

    def fits(self, tables: Tables) -> bool:
        """Whether it was made for tables of this size."""
        return len(self._marks) == len(tables.vertices) and len(self._slots) == len(tables.points)

    @property
    def fronts(self) -> Fronts:
        """The storage of `weigh_fronts`."""
        if self._fronts is None:
            padded = 2 * self.capacity + 19 * WIDTH  # for rows on different cache sets
            self._fronts = Fronts(
                slots=np.empty((padded, 4), INDEX),
                sums=_aligned((3, padded)),
                terms=_aligned((4, padded)),
                visited=self.region.visited,
            )
        return self._fronts

    @property
    def candidates(self) -> Candidates:
        """The further storage that higher orders need."""
        if self._candidates is None:
            self._candidates = Candidates(
                points=np.empty((self.capacity, self._d)),
                columns=np.zeros((self._d, self.capacity + WIDTH)),
                keys=np.empty((3, self.capacity + WIDTH)),
                facets=np.empty((2 * self.capacity, self._d + 1), np.int64),
                seen=np.full((8 * self.capacity, 2), -1),
            )
        return self._candidates

    def grow(self) -> None:
        """Raise the capacity. All that was stored is lost."""
        size = 4000.0 * self.capacity * self._d
        check_memory(size, "One target's neighbourhood", "Thin the samples.")
        self._allocate(4 * self.capacity)

    def shrink(self) -> None:
        """Go back to the first capacity.

        Where a kernel has to stop can change the last bits of weights, so it must not depend on
        what a thread did before.
        """
        if self.capacity > _FIRST_CAPACITY:
            self._allocate(_FIRST_CAPACITY)

    def fill_repeatedly(
        self, count: int, call: Callable[[slice], int], most: int = 2**31
    ) -> Iterator[slice]:
        """Have a kernel do `count` targets, and yield each run of them whose results are in here.

        `call` is offered a slice of at `most` so many, and returns how many of them fitted.
        """
        done = 0
        while done < count:
            fitted = call(slice(done, min(count, done + most, done + len(self.csr.indices))))
            if fitted:
                self.filled += fitted
                yield slice(done, done + fitted)
                done += fitted
            else:
                self.grow()
