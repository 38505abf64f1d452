"""An interpolant that can be edited while other threads read it."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._geometry.positions import Targets
from .dtypes import as_values, is_categorical
from .interpolant import Interpolant
from .local_edits import LocalEdits

# In one call, beyond both of these a rebuild is quicker than local edits.
_FEW_ROWS = 200
_FEW_OF_THE_ROWS = 1 / 500


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block has ended."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    caught = []
    signal.signal(signal.SIGINT, lambda *details: caught.append(details))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if caught:
        handler(*caught[0])


class EditSession:
    """The current interpolant and its rows' values, and the edits that replace them.

    Local edits change arrays in place. So they first make their own copy whenever anyone else may
    hold those arrays: at the start, after `snapshot`, and while a reader is at work.
    """

    def __init__(self, interpolant: Interpolant, values: Array) -> None:
        self._interpolant = interpolant
        self._values = values
        self._local: LocalEdits | None = None
        self._lock = threading.RLock()
        self._readers: list[None] = []  # a counter that needs no lock, and so survives a fork

    def snapshot(self) -> tuple[Interpolant, Array]:
        """The current state, which later edits leave alone."""
        with self._lock:
            self._local = None
            return self._interpolant, self._values

    @contextlib.contextmanager
    def reading(self) -> Iterator[tuple[Interpolant, Array]]:
        """The current state, which edits leave alone until the block has ended."""
        self._readers.append(None)
        try:
            with self._lock if self._local else contextlib.nullcontext():
                state = self._interpolant, self._values
            yield state
        except BaseException:
            self._local = None  # after Ctrl-C, other threads may read on for a moment
            raise
        finally:
            self._readers.pop()

    def insert(self, points: Any, values: Any, derivatives: dict[str, Any]) -> Array:
        """`Interpolator.insert`."""
        with self._lock:
            new_points = self._checked_points(points)
            new_values = self._checked_values(values, len(new_points))
            new_derivatives = self._checked_derivatives(derivatives, new_values)
            rows = np.arange(len(self._values), len(self._values) + len(new_points))
            self._change(rows, new_points, new_values, new_derivatives)
            return rows

    def remove(self, rows: Any) -> None:
        """`Interpolator.remove`."""
        with self._lock:
            existing = self._checked_rows(rows)
            self._change(existing, np.full((len(existing), self._interpolant.mesh.d), np.nan))

    def move(self, rows: Any, points: Any) -> None:
        """`Interpolator.move`."""
        with self._lock:
            existing = self._checked_rows(rows)
            new_points = self._checked_points(points)
            if len(new_points) != len(existing):
                raise ValueError(
                    f"There are {len(existing)} rows to move, but {len(new_points)} new points."
                )
            self._change(existing, new_points)

    def _checked_points(self, points: Any) -> Array:
        targets = Targets(points, self._interpolant.mesh.transform.is_time)
        array = targets.take(0, targets.count)
        if np.isnan(array).any():
            raise ValueError(
                "A new position is NaN or infinite. Give every coordinate, or use remove."
            )
        return array

    def _checked_values(self, values: Any, count: int) -> Array:
        new = as_values(values)
        held = self._values
        shape = (count, *held.shape[1:])
        if new.shape != shape and (count != 1 or new.shape != shape[1:]):
            raise ValueError(
                f"For {count} new points, values must have shape {shape}, not {new.shape}."
            )
        loses_imaginary = new.dtype.kind == "c" and held.dtype.kind != "c"
        if is_categorical(new.dtype) != is_categorical(held.dtype) or loses_imaginary:
            raise ValueError(
                f"New values of type {new.dtype} do not fit those held, which are {held.dtype}."
            )
        return (new if is_categorical(new.dtype) else new.astype(held.dtype)).reshape(shape)

    def _checked_derivatives(self, passed: dict[str, Any], new_values: Array) -> dict[str, Array]:
        held = self._interpolant.options.given_derivatives
        checked = {}
        for name, given in passed.items():
            if (given is None) == (name in held):
                raise ValueError(
                    f"Pass {name} to insert if the Interpolator was given them, and only then."
                )
            if given is not None:
                shape = new_values.shape + held[name].shape[new_values.ndim :]
                if np.size(given) != np.prod(shape):
                    raise ValueError(f"{name} must have shape {shape}, not {np.shape(given)}.")
                checked[name] = as_values(given).reshape(shape)
        return checked

    def _checked_rows(self, rows: Any) -> Array:
        array = np.ravel(rows)
        points = self._interpolant.mesh.points
        if array.size and array.dtype.kind not in "iu":
            raise ValueError(
                f"rows must be whole numbers, not {array.dtype}. For a mask, use np.flatnonzero."
            )
        array = array.astype(np.intp)
        if len(unknown := array[(array < 0) | (array >= len(points))]):
            raise ValueError(f"There is no row {unknown[0]}: rows run from 0 to {len(points) - 1}.")
        if len(gone := array[np.isnan(points[array]).any(axis=1)]):
            raise ValueError(f"Row {gone[0]} has been removed, or never had a position.")
        if len(set(array.tolist())) < len(array):
            raise ValueError("A row is listed twice. List each once.")
        return array

    def _can_edit_locally(self, points: Array) -> bool:
        interpolant = self._interpolant
        transform = interpolant.mesh.transform
        return (
            len(points) <= max(_FEW_ROWS, len(self._values) * _FEW_OF_THE_ROWS)
            and not transform.on_sphere
            and not transform.follows_samples
            and transform.is_safe_for(points)
            and not interpolant.codec.depends_on_values
            and not interpolant.options.given_derivatives
        )

    def _change(
        self,
        rows: Array,
        points: Array,
        values: Array | None = None,
        derivatives: dict[str, Array] | None = None,
    ) -> None:
        """Move rows to points, or to nowhere if those are NaN. With `values` the rows are new."""
        if self._interpolant.options.lines:
            raise ValueError(
                "Edits are not offered with breaklines or barriers. Make a new Interpolator."
            )
        if not self._can_edit_locally(points):
            self._rebuild(rows, points, values, derivatives or {})
            return
        if self._local is None or self._readers:
            self._local = LocalEdits(self._interpolant, self._values)
        with uninterrupted():
            try:
                self._local.change(rows, points, values)
            finally:
                self._interpolant, self._values = self._local.current()

    def _rebuild(
        self, rows: Array, points: Array, values: Array | None, derivatives: dict[str, Array]
    ) -> None:
        mesh = self._interpolant.mesh
        options = self._interpolant.options
        if values is None:
            all_points = mesh.points.copy()
            all_points[rows] = points
            all_values = self._values
        else:
            all_points = np.concatenate([mesh.points, points])
            all_values = np.concatenate([self._values, values])
        for name, new in derivatives.items():
            options = options.replace(**{name: np.concatenate([getattr(options, name), new])})
        mesh = mesh.rebuilt(all_points, options.running)
        self._interpolant = Interpolant.from_rows(mesh, all_values, options, all_values.ndim > 1)
        self._values = all_values
        self._local = None
