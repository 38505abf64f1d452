"""Reading positions of samples and targets from whatever a user passes."""

import datetime
import math
from typing import Any

import numpy as np

from .._base.arrays import Array, as_contiguous, read_only
from .._base.cached import cached
from .._kernels.compiler.loops import Loop
from .._kernels.limits import MAX_DIMENSION
from .._kernels.mesh.coordinates import Coordinates, Span, load_targets
from .curve import coordinates_of

AS_GIVEN = Span(0, np.empty(0, np.int64), 0)


def first_cftime(array: Array) -> Any:
    """The first of an array's dates if they are cftime's, and otherwise None."""
    if array.dtype.kind != "O":
        return None
    first = next((item for item in array.flat if item is not None and item == item), None)
    return first if hasattr(first, "calendar") else None


def cftime_epoch(example: Any) -> Any:
    """The start of 1970 in a date's calendar. In real calendars that is one and the same instant."""
    epoch = example.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return epoch - datetime.timedelta(days=13) if example.calendar == "julian" else epoch


def _cftime_seconds(dates: Array, example: Any) -> Array:
    epoch = cftime_epoch(example)
    seconds = [
        (t - epoch).total_seconds() if hasattr(t, "calendar") else np.nan for t in dates.flat
    ]
    return np.reshape(seconds, dates.shape)


def as_numbers(given: Any, what: str) -> tuple[Array, bool]:
    """Coordinates as float64, masked ones as NaN, and whether they were times (now seconds)."""
    if isinstance(given, float) or (type(given) is np.ndarray and given.dtype == np.float64):
        return np.asarray(given), False
    if getattr(getattr(given, "dtype", None), "tz", None) is not None:
        given = np.asarray(given, "datetime64[ns]")
    try:
        array = np.asarray(given)
        if (example := first_cftime(array)) is not None:
            return _cftime_seconds(array, example), True
        if array.dtype.kind == "O" and array.size and hasattr(array.flat[0], "timetuple"):
            array = array.astype("datetime64[us]")
        is_time = array.dtype.kind in "mM"
        if array.dtype.kind in "cSUV":
            raise TypeError(f"they are of type {array.dtype}")
        if is_time:
            since = array - np.datetime64(0, "s") if array.dtype.kind == "M" else array
            array = np.asarray(since / np.timedelta64(1, "s"))
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{what} must be real numbers or times in a regular array: {error}"
        ) from None
    if np.ma.is_masked(given):
        array = np.where(np.ma.getmaskarray(given), np.nan, array)
    return array, is_time


def infinite_as_missing(array: Array) -> Array:
    """The array, or a copy with NaN for infinities, such as pixels off a satellite's disc have."""
    flat = array.reshape(-1) if array.flags.c_contiguous else array.ravel("K")
    step = 2**18
    if any(np.isinf(flat[i : i + step]).any() for i in range(0, flat.size, step)):
        return np.where(np.isinf(array), np.nan, array)
    return array


def as_points(points: Any) -> tuple[Array, tuple[bool, ...]]:
    """A new (n, d) float64 array, and which axes are times."""
    if hasattr(points, "columns") and hasattr(points, "iloc"):
        points = tuple(points.iloc[:, k] for k in range(points.shape[1]))
    if isinstance(points, tuple) and 0 < len(points):
        coords, is_time = zip(*(as_numbers(c, "Sample positions") for c in points), strict=True)
        shapes = [coord.shape for coord in coords]
        if len(set(shapes)) > 1:
            raise ValueError(f"The arrays of sample positions differ in shape: {shapes}.")
        array = np.stack([coord.ravel() for coord in coords], axis=1)
    else:
        array, all_times = as_numbers(points, "Sample positions")
        array = np.array(array[:, None] if array.ndim == 1 else array, order="C")
        if array.ndim != 2:
            raise ValueError(
                f"points must be (n, d) or a tuple of d arrays, not of shape {array.shape}."
            )
        is_time = (all_times,) * array.shape[1]
    if not 1 <= array.shape[1] <= MAX_DIMENSION:
        raise ValueError(
            f"The samples have {array.shape[1]} coordinates each, and 1 to {MAX_DIMENSION} are "
            "supported. points is an (n, d) array or list, or a tuple of d coordinate arrays."
        )
    return infinite_as_missing(array), tuple(is_time)


class Targets:
    """Target positions, handed out a block at a time so that a grid's nodes never all exist."""

    def __init__(self, xi: Any, is_time: tuple[bool, ...], count_in_job: int = 0) -> None:
        self.d = d = len(is_time)
        self.rows: Array | None = (
            None  # the targets as (count, d), if that is how they lie in memory
        )
        self._coords: list[Array] = []  # or else an array for each axis
        if hasattr(xi, "columns") and hasattr(xi, "iloc"):
            xi = tuple(xi.iloc[:, k] for k in range(xi.shape[1]))
        if isinstance(xi, tuple) and len(xi) == 1 and d > 1:
            xi = xi[0]
        if isinstance(xi, tuple) and (d > 1 or len(xi) == 1):
            given_times = self._from_coords(xi)
        else:
            given_times = self._from_array(xi)
        if given_times != is_time:
            raise ValueError(
                "Targets must be times on the axes where the samples are, and only there."
            )
        self.count = math.prod(self.shape)
        self.count_in_job = count_in_job or self.count  # more, if these are one chunk of a job

    @classmethod
    def of_points(cls, points: Array) -> "Targets":
        """From an (m, d) array of numbers, in which any times are seconds already."""
        return cls(points, (False,) * points.shape[1])

    def _from_array(self, xi: Any) -> tuple[bool, ...]:
        array, all_times = as_numbers(xi, "Targets")
        if self.d == 1 and (array.ndim < 2 or array.shape[-1] != 1):
            array = array[..., None]
        if array.shape == (0,):
            array = array.reshape(0, self.d)
        if array.shape[-1:] != (self.d,):
            raise ValueError(
                f"The samples are {self.d}D, so xi must have shape (..., {self.d}) or be a tuple "
                f"of {self.d} arrays. Its shape is {array.shape}."
            )
        self.shape: tuple[int, ...] = array.shape[:-1]
        if array.flags.c_contiguous:
            self.rows = array.reshape(-1, self.d)
        else:
            self._coords = [array[..., k] for k in range(self.d)]
        return (all_times,) * self.d

    def _from_coords(self, xi: tuple[Any, ...]) -> tuple[bool, ...]:
        if len(xi) != self.d:
            raise ValueError(f"The samples are {self.d}D, but xi is a tuple of {len(xi)} arrays.")
        coords, is_time = zip(*(as_numbers(coord, "Targets") for coord in xi), strict=True)
        try:
            shapes = {coord.shape for coord in coords}
            self.shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        except ValueError:
            raise ValueError(
                f"The arrays in xi do not broadcast: {[coord.shape for coord in coords]}. For a "
                "grid, pass np.meshgrid(..., sparse=True)."
            ) from None
        if not self.shape:
            self.rows = np.array([coords])
        self._coords = list(coords)
        return tuple(is_time)

    @cached
    def coordinates(self) -> Coordinates:
        """The targets as kernels take them."""
        if self.rows is not None:
            return coordinates_of(self.rows, self.d)
        coords = self._coords
        shape = self.shape or (1,)
        # An axis that is already broadcast is cut back to one element.
        cut = [read_only(c[(..., *(slice(None if s else 1) for s in c.strides))]) for c in coords]
        strides = np.array([np.broadcast_to(own, shape).strides for own in cut], np.int64) // 8
        flats = tuple(own.reshape(-1) for own in cut)
        return Coordinates(flats, np.array(shape, np.int64), strides)

    def _load(self, span: Span, count: int) -> Array:
        points = np.empty((count, self.d))
        numbers = np.empty(count, np.int64)
        Loop(load_targets, self.coordinates, span, (1.0,) * self.d, points, numbers)(0, count)
        return points

    def take(self, first: int, last: int) -> Array:
        """Targets first..last in C order, as an (m, d) array. Infinite coordinates become NaN."""
        return self._load(AS_GIVEN._replace(start=int(first)), last - first)

    def pick(self, numbers: Array) -> Array:
        """`take` for the targets with these numbers."""
        return self._load(Span(0, as_contiguous(numbers, np.int64), -1), len(numbers))

    def along_axis(self, k: int) -> Array:
        """Each of the numbers that the targets have as coordinate k, though not once for each."""
        flats, shape, strides = self.coordinates
        return flats[k][:: max(strides[k, 0], 1)] if len(shape) == 1 else flats[k]
