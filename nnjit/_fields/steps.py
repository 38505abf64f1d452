"""Values whose steps have positions of their own, or targets of their own.

The steps lie on a grid. Its first axes are axes of the values too, such as the times of a moving
nest. Its last ones pick rows, such as the hours of a table of reports. With no axes at all there is
a single step, which is the ordinary case.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from .._base.arrays import Array
from .._base.cached import Memo, cached
from .._base.errors import DegenerateInputError
from .._base.options import Options, Running
from .._base.parallel import run_tasks, thread_count
from .._base.progress import Progress
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh, build_mesh, digest, mesh_size
from .._weights.diagnostics import Diagnostics
from .cross_validation import cross_validate
from .dtypes import filled_type, missing_value
from .gaps import Reuse
from .interpolant import Interpolant

_FEW_GROUPS = 4  # so many run one after another, each on all the threads


@dataclasses.dataclass(frozen=True)
class Steps:
    """Where each step's samples are."""

    shape: tuple[int, ...]
    value_axes: int  # how many of the axes the values have
    mesh_numbers: Array  # for each step, its entry in `points`; it broadcasts to `shape`
    points: list[Array]  # each distinct set of positions, (n, d)
    rows: list[Array] | None  # for each step of the last axes in C order, the rows that it has


def find_steps(
    points: Array, shape: tuple[int, ...], value_axes: int, rows: list[Array] | None
) -> Steps:
    """Find which steps have the same positions, from points of shape (*value axes, rows, d).

    Along a value axis where the positions do not change, `points` may have the length 1.
    """
    if not shape:
        return Steps((), 0, np.zeros((), np.intp), [points], None)
    numbers: dict[bytes, int] = {}
    distinct: list[Array] = []
    mesh_numbers = []
    for all_rows in points.reshape(-1, *points.shape[-2:]):
        for own in [all_rows] if rows is None else (all_rows[chosen] for chosen in rows):
            mesh_numbers.append(numbers.setdefault(digest(own), len(numbers)))
            if len(numbers) > len(distinct):
                distinct.append(own)
    grid = np.reshape(mesh_numbers, points.shape[:-2] + shape[value_axes:])
    return Steps(shape, value_axes, grid, distinct, rows)


class StepMeshes:
    """The meshes of some steps. Each is built when it is first needed, and kept if memory allows."""

    def __init__(self, steps: Steps, is_time: tuple[bool, ...], options: Options) -> None:
        self.steps = steps
        self.is_time = is_time
        self.memo: Memo[SampleMesh] = Memo()
        self._options = options

    def _build(self, number: int, running: Running) -> SampleMesh:
        settings = self.is_time, self._options.scale, self._options.sphere, self._options.lines
        return build_mesh(self.steps.points[number], *settings, running, checked=True)

    @cached
    def only(self) -> SampleMesh:
        """The mesh, if all the steps have the same."""
        return self._build(0, self._options.running)

    def get(self, number: int, threads: int | None = 1) -> SampleMesh:
        """The mesh of steps.points[number]."""
        if len(self.steps.points) == 1:
            return self.only
        size = mesh_size(len(self.steps.points[number]), len(self.is_time), self._options.lines)
        return self.memo.get(number, lambda: self._build(number, Running(threads)), size)


class StepValues:
    """Values of shape (rows, *value axes, ...) for a window of the steps, with any gradients.

    `window` has a slice for each of the steps' first axes, and the values have only that part. A `reuse`
    is given for the tasks of a lazy job.
    """

    def __init__(
        self,
        meshes: StepMeshes,
        window: tuple[slice, ...],
        values: Array,
        options: Options,
        allow_degenerate: bool,
        reuse: Reuse | None = None,
    ) -> None:
        steps = meshes.steps
        self._meshes = meshes
        self._values = values
        self._options = options
        self._allow_degenerate = allow_degenerate
        self._reuse = reuse
        self._kept: Memo[Interpolant] = Memo()
        self._mesh_numbers = np.broadcast_to(steps.mesh_numbers, steps.shape)[window]
        self.shape = np.shape(self._mesh_numbers)
        self._other_shape = values.shape[1 + steps.value_axes :]
        # For each step in C order: its number along the values' axes, and along those that pick rows.
        all_picks = np.arange(math.prod(steps.shape[steps.value_axes :]))
        picks = all_picks.reshape(steps.shape[steps.value_axes :])[window[steps.value_axes :]]
        self._value_count = math.prod(self.shape[: steps.value_axes])
        self._value_step = np.repeat(np.arange(self._value_count), np.size(picks))
        self._row_step = np.tile(np.ravel(picks), self._value_count)

    @cached
    def single(self) -> Interpolant:
        """The interpolant, if there are no steps."""
        return Interpolant.from_rows(
            self._meshes.only, self._values, self._options, self._allow_degenerate, self._reuse
        )

    def _index(self, group: Array) -> tuple[Array | slice, Array]:
        """What picks a group's (rows, steps) from an array whose value axes are made one."""
        rows = self._meshes.steps.rows
        if rows is None:
            return slice(None), self._value_step[group]
        return np.stack([rows[i] for i in self._row_step[group]], axis=1), self._value_step[group]

    def _part(self, array: Array, group: Array) -> Array:
        others = array.shape[1 + self._meshes.steps.value_axes :]
        return np.asarray(array.reshape(len(array), self._value_count, *others)[self._index(group)])

    def _interpolant(self, group: Array, options: Options) -> Interpolant:
        """That of some steps with the same positions. They are the first axis of its slices."""
        number = int(self._mesh_numbers.flat[group[0]])

        def make() -> Interpolant:
            given = options.given_derivatives
            own = options.replace(**{name: self._part(a, group) for name, a in given.items()})
            values = self._part(self._values, group)
            return Interpolant.from_rows(
                self._meshes.get(number, options.threads), values, own, True, self._reuse
            )

        if self._reuse is None or not self._reuse.many_calls:
            return make()
        rows, d = self._meshes.steps.points[number].shape
        size = mesh_size(rows, d, options.lines)
        size += 8.0 * rows * len(group) * math.prod(self._other_shape)
        return self._kept.get(int(group[0]), make, size)

    def _groups(self, singly: bool) -> list[Array]:
        """The steps, in groups that have the same positions."""
        numbers = self._mesh_numbers.ravel()
        order = np.argsort(numbers, kind="stable")
        if singly or not len(order):
            return list(order[:, None])
        return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)

    def _for_each(
        self, groups: list[Array], work: Callable[[Array, Interpolant], Diagnostics]
    ) -> Diagnostics:
        """Run work(group, its interpolant). A group that spans no volume is counted instead."""
        many = len(groups) > _FEW_GROUPS
        options = self._options.replace(threads=1, progress=False) if many else self._options
        counts: list[Diagnostics] = []

        def attempt(group: Array) -> Iterator[int]:
            try:
                interpolant = self._interpolant(group, options)
            except DegenerateInputError:
                slices = len(group) * math.prod(self._other_shape)
                counts.append(Diagnostics(degenerate_slices=slices))
            else:
                counts.append(work(group, interpolant))
                if len(self._meshes.steps.points) > _FEW_GROUPS:
                    interpolant.mesh.triangulation.drop_workspaces()
            yield len(group)

        threads = thread_count(self._options.threads) if many else 1
        wanted = self._options.progress if many else False
        with Progress("Steps", self._mesh_numbers.size, wanted) as progress:
            run_tasks(groups, attempt, threads, progress)
        return sum(counts, Diagnostics())

    def _empty(self, shape: tuple[int, ...]) -> Array:
        dtype = filled_type(self._values.dtype, self._options.fill_value)
        return np.full(shape, missing_value(dtype, self._options.fill_value), dtype)

    def evaluate(
        self, coords: tuple[Array, ...], gradient: bool, count_in_job: int = 0
    ) -> tuple[Array, Diagnostics]:
        """Results of shape (*targets, *steps, ...), with any gradient's components last.

        Each of `coords` has the axes (*targets, *steps), of length 1 where it does not change.
        """
        is_time = self._meshes.is_time
        if not self.shape:
            return self.single.evaluate(Targets(coords, is_time, count_in_job), gradient)
        axes = len(self.shape)
        whole_shape = np.broadcast_shapes(*(coord.shape for coord in coords))
        target_shape = whole_shape[:-axes]
        tail = self._other_shape + (len(coords),) * gradient
        results = self._empty((*target_shape, self._mesh_numbers.size, *tail))

        def work(group: Array, interpolant: Interpolant) -> Diagnostics:
            step = np.unravel_index(group[0], self.shape)
            own = tuple(
                c[(..., *np.minimum(step, np.subtract(c.shape[-axes:], 1)))] for c in coords
            )
            values, diagnostics = interpolant.evaluate(
                Targets(own, is_time, count_in_job), gradient
            )
            np.moveaxis(results, len(target_shape), 0)[group] = np.moveaxis(
                values, len(target_shape), 0
            )
            return diagnostics

        own_targets = math.prod(whole_shape[-axes:]) > 1
        diagnostics = self._for_each(self._groups(singly=own_targets), work)
        return results.reshape(*target_shape, *self.shape, *tail), diagnostics

    def cross_validate(self, codes: Array | None = None) -> tuple[Array, Diagnostics]:
        """Predictions within each step, shaped like the values. Any `codes` give each row's group."""
        if not self.shape:
            return cross_validate(self.single, self._values, codes)
        results = self._empty((len(self._values), self._value_count, *self._other_shape))

        def work(group: Array, interpolant: Interpolant) -> Diagnostics:
            own = None if codes is None else codes[self._index(group)[0]].ravel()
            predicted, diagnostics = cross_validate(
                interpolant, self._part(self._values, group), own
            )
            results[self._index(group)] = predicted
            return diagnostics

        has_own_codes = codes is not None and self._meshes.steps.rows is not None
        diagnostics = self._for_each(self._groups(singly=has_own_codes), work)
        return results.reshape(self._values.shape), diagnostics
