"""Users' values of any type as columns of floats, and results back in that type."""

import math
import numbers
from typing import Any

import numpy as np

from .._base.arrays import Array, as_contiguous
from .._base.memory import check_result
from . import angles


def _is_number(value: Any) -> bool:
    return value is None or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def as_values(values: Any) -> Array:
    """An array in native byte order, with masked entries marked missing and boxed numbers as floats."""
    dtype = getattr(values, "dtype", None)
    if hasattr(values, "to_numpy") and getattr(dtype, "kind", "") in ("i", "u", "f"):
        nullable = not isinstance(dtype, np.dtype)
        values = values.to_numpy(float, na_value=np.nan) if nullable else values.to_numpy()
    array = np.asarray(values)
    if array.dtype.kind == "O" and array.size and all(map(_is_number, array.flat)):
        array = array if all(value is None for value in array.flat) else array.astype(float)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if np.ma.is_masked(values):
        array = array.astype(object if is_categorical(array.dtype) else result_type(array.dtype))
        array[np.ma.getmaskarray(values)] = np.nan
    return array


def is_categorical(dtype: Any) -> bool:
    """Whether values of this type cannot be averaged: text, bool, dates and the like."""
    return getattr(dtype, "kind", "O") not in ("i", "u", "f", "c")


def result_type(dtype: Any) -> np.dtype:
    """float32, complex and categories keep their type, and other numbers become float64."""
    if not isinstance(dtype, np.dtype):
        return np.dtype(object if is_categorical(dtype) else np.float64)
    if is_categorical(dtype):
        return dtype
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def _blank(dtype: np.dtype, fill_value: Any) -> Array:
    """The one category that stands for no value."""
    if isinstance(fill_value, str | bytes | bool | np.bool_):
        return np.array([fill_value], None if dtype.kind in "SU" else dtype)
    return np.array(["NaT"], dtype) if dtype.kind in "mM" else np.zeros(1, dtype)


def missing_value(dtype: np.dtype, fill_value: Any) -> Any:
    """What a slice of this type gets if it has no result at all."""
    if not is_categorical(dtype):
        return np.nan
    return "" if dtype.kind == "O" else _blank(dtype, fill_value)[0]


def filled_type(dtype: Any, fill_value: Any) -> np.dtype:
    """`result_type`, with text wide enough for the fill value."""
    own = result_type(dtype)
    return np.result_type(own, _blank(own, fill_value)) if own.kind in "SU" else own


def _factorize(values: Array) -> tuple[Array, Array]:
    """Each value's number in a list of categories, or -1 if it is missing, and that list."""
    import pandas as pd

    try:
        codes, categories = pd.factorize(values, sort=True)
        return codes, np.asarray(categories).astype(values.dtype)
    except (TypeError, ValueError, NotImplementedError):  # objects with no order, or no hash
        missing = pd.isna(values) if values.dtype.kind == "O" else False
        return np.where(missing, -1, np.arange(len(values))), values


class Codec:
    """How values of shape (n, ...) map to the (n, columns) floats that kernels take.

    Each slice takes one column, or two if it is complex or an angle of some `period`. A category
    is its number in a list, which `encode` makes.
    """

    def __init__(self, values: Array, fill_value: Any, period: float | None = None) -> None:
        self.shape = values.shape[1:]
        self.dtype = result_type(values.dtype)
        self.is_categorical = is_categorical(self.dtype)
        self.period = float(period) if period else 0.0
        self.columns_per_slice = 2 if self.dtype.kind == "c" or self.period else 1
        self._slices = math.prod(self.shape)
        self.columns = self._slices * self.columns_per_slice
        in_float64 = self.is_categorical or self.period
        self.float_type = np.dtype(float) if in_float64 else np.finfo(self.dtype).dtype
        self._categories = np.empty(0, self.dtype)
        if self.period:  # results follow each slice's convention: from -180 or from 0
            self._signed = np.asarray((values.reshape(len(values), self._slices) < 0).any(axis=0))
        self._fill_value = fill_value
        self.fill = self._fill_columns()

    @property
    def depends_on_values(self) -> bool:
        """Whether new values would call for a new codec."""
        return self.is_categorical or bool(self.period)

    def _fill_columns(self) -> Array:
        """The row of columns for a target with no value."""
        if self.is_categorical:
            return np.full(self.columns, np.nan)
        try:
            number = (complex if self.dtype.kind == "c" else float)(self._fill_value)
        except (TypeError, ValueError):
            raise ValueError(
                f"fill_value must be a number that fits the values, not {self._fill_value!r}."
            ) from None
        if self.period:
            return np.full(self.columns, angles.NO_VALUE)
        return np.asarray(self.encode(np.full((1, *self.shape), number, self.dtype))[0])

    def encode(self, values: Array) -> Array:
        """The columns. They may share memory with the values."""
        if self.is_categorical:
            codes, self._categories = _factorize(values.ravel())
            return np.where(codes < 0, np.nan, codes).reshape(len(values), self.columns)
        flat = as_contiguous(values, self.dtype).reshape(len(values), self._slices)
        if self.period:
            return angles.to_vectors(flat, self.period)
        if self.dtype.kind == "c":  # both parts are missing if either is
            flat = np.where(np.isnan(flat), self.dtype.type(complex(np.nan, np.nan)), flat)
        return flat.view(self.float_type)

    def encode_slopes(self, columns: Array, slopes: Array) -> Array:
        """The derivatives of some columns, from those of the values that they encode."""
        if not self.period:
            return self.encode(slopes)
        return angles.to_vector_slopes(columns, slopes.reshape(len(slopes), -1), self.period)

    def allocate(self, shape: tuple[int, ...], channels: int = 1) -> Array:
        """Empty (channels, targets, columns) for targets of this shape, if memory allows."""
        check_result(shape, channels * self.columns * self.float_type.itemsize)
        return np.empty((channels, math.prod(shape), self.columns), self.float_type)

    def _decode_categories(self, columns: Array) -> Array:
        blank = _blank(self.dtype, self._fill_value)
        if self.dtype.kind == "O" and not isinstance(self._fill_value, str | bytes | bool):
            all_text = all(isinstance(category, str) for category in self._categories)
            blank[0] = "" if all_text else self._fill_value
        codes = np.where(np.isnan(columns), -1, columns).astype(np.intp)
        return np.asarray(np.concatenate([self._categories, blank])[codes])

    def decode(self, columns: Array, shape: tuple[int, ...]) -> Array:
        """From (targets, columns), results in the values' type for targets of this shape."""
        if self.is_categorical:
            results = self._decode_categories(columns)
        elif self.period:
            fill_value = float(self._fill_value)
            results = angles.to_angles(columns, self.period, self._signed, fill_value, self.dtype)
        else:
            results = columns.view(self.dtype)
        return results.reshape(shape + self.shape)

    def decode_angle_slopes(self, columns: Array, slopes: Array, shape: tuple[int, ...]) -> Array:
        """`decode` for the derivatives of angles, which need the columns themselves too."""
        fill_value = float(self._fill_value)
        results = angles.to_angle_slopes(columns, slopes, self.period, fill_value, self.dtype)
        return results.reshape(shape + self.shape)
