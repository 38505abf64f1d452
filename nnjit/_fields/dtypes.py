"""Users' values of any type as columns of floats, and results back in that type."""

import math
import numbers
from typing import Any

import numpy as np

from .._base.arrays import Array, as_contiguous
from .._base.memory import check_result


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


class Codec:
    """How values of shape (n, ...) map to the (n, columns) floats that kernels take.

    Each slice takes one column, or two if it is complex. A category is its number in a sorted
    list, which `encode` makes.
    """

    def __init__(self, values: Array, fill_value: Any) -> None:
        self.shape = values.shape[1:]
        self.dtype = result_type(values.dtype)
        self.is_categorical = is_categorical(self.dtype)
        self.columns_per_slice = 2 if self.dtype.kind == "c" else 1
        self.columns = math.prod(self.shape) * self.columns_per_slice
        self.float_type = np.dtype(float) if self.is_categorical else np.finfo(self.dtype).dtype
        self._categories = np.empty(0, self.dtype)
        self._fill_value = fill_value
        self.fill = self._fill_columns()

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
        return np.asarray(self.encode(np.full((1, *self.shape), number, self.dtype))[0])

    def encode(self, values: Array) -> Array:
        """The columns. They may share memory with the values."""
        if self.is_categorical:
            import pandas as pd

            codes, categories = pd.factorize(values.ravel(), sort=True)
            self._categories = np.asarray(categories).astype(self.dtype)
            return np.where(codes < 0, np.nan, codes).reshape(len(values), self.columns)
        flat = as_contiguous(values, self.dtype).reshape(len(values), math.prod(self.shape))
        if self.dtype.kind == "c":  # both parts are missing if either is
            flat = np.where(np.isnan(flat), self.dtype.type(complex(np.nan, np.nan)), flat)
        return flat.view(self.float_type)

    def allocate(self, shape: tuple[int, ...], channels: int = 1) -> Array:
        """Empty (channels, targets, columns) for targets of this shape, if memory allows."""
        check_result(shape, channels * self.columns * self.float_type.itemsize)
        return np.empty((channels, math.prod(shape), self.columns), self.float_type)

    def _blank(self) -> Array:
        """The one category that stands for no value."""
        if isinstance(self._fill_value, str | bytes | bool | np.bool_):
            return np.array([self._fill_value], None if self.dtype.kind in "SU" else self.dtype)
        if self.dtype.kind in "mM":
            return np.array(["NaT"], self.dtype)
        blank = np.zeros(1, self.dtype)
        if self.dtype.kind == "O":
            all_text = all(isinstance(category, str) for category in self._categories)
            blank[0] = "" if all_text else self._fill_value
        return blank

    def decode(self, columns: Array, shape: tuple[int, ...]) -> Array:
        """From (targets, columns), results in the values' type for targets of this shape."""
        if not self.is_categorical:
            return columns.view(self.dtype).reshape(shape + self.shape)
        codes = np.where(np.isnan(columns), -1, columns).astype(np.intp)
        results = np.concatenate([self._categories, self._blank()])[codes]
        return np.asarray(results).reshape(shape + self.shape)
