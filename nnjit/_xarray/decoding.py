"""A variable's numbers as its attributes mean them: unpacked, and NaN where they are missing."""

import contextlib
import functools
import math
import re
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._fields.dtypes import as_values

PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
# What netCDF writes where a variable declares no fill value of its own. Bytes have none.
_FLOAT_FILL = 9.969209968386869e36
_INTEGER_FILLS = {
    "i2": -32767,
    "i4": -2147483647,
    "i8": -9223372036854775806,
    "u2": 65535,
    "u4": 4294967295,
    "u8": 18446744073709551614,
}


class Validity(NamedTuple):
    """Which numbers mean missing: those beyond `low` and `high`, and those within `slack` of `fill`."""

    low: float
    high: float
    fill: float
    slack: float


def pint_quantity(variable: xr.Variable) -> Any:
    """The variable's data if that is a pint Quantity, and otherwise None."""
    data = variable.data
    return data if hasattr(data, "magnitude") and hasattr(data, "units") else None


def _declared_range(variable: xr.Variable) -> tuple[float, float, bool]:
    """The valid minimum and maximum in the attributes, and whether they are given as floats."""
    attrs = variable.attrs
    with contextlib.suppress(TypeError, ValueError):
        ends = attrs.get("valid_range", [attrs.get("valid_min"), attrs.get("valid_max")])
        ends = re.split(r"[,\s]+", ends.strip(" []")) if isinstance(ends, str) else list(ends)
        in_floats = any(isinstance(end, float | np.floating) for end in ends)
        if variable.encoding.get("_Unsigned") == "true" and not in_floats:
            span = 256 ** np.dtype(variable.encoding["dtype"]).itemsize
            ends = [None if end is None else int(end) % span for end in ends]
        low, high = ends
        low = -math.inf if low is None else float(low)
        high = math.inf if high is None else float(high)
        if low < high:
            return low, high, in_floats
    return -math.inf, math.inf, False


def validity(variable: xr.Variable) -> Validity:
    """For a variable of numbers that xarray has unpacked."""
    encoding = variable.encoding
    stored = np.dtype(encoding.get("dtype", variable.dtype))
    scale = float(np.ravel(encoding.get("scale_factor", 1))[0])
    offset = float(np.ravel(encoding.get("add_offset", 0))[0])
    packed = (scale, offset) != (1, 0)
    step = abs(scale) if packed and stored.kind in "iu" else 0.0

    low, high, in_floats = _declared_range(variable)
    # The range is of the packed numbers. But in floats for packed integers, it is of the values.
    if packed and not (in_floats and stored.kind in "iu"):
        low, high = np.array([low, high])[:: 1 if scale > 0 else -1] * scale + offset
    low -= step / 2 + (1e-7 * abs(low) if in_floats or packed else 0)  # for rounding to float32
    high += step / 2 + (1e-7 * abs(high) if in_floats or packed else 0)

    fill = _FLOAT_FILL
    declared = encoding.get("_FillValue") is not None or "_Unsigned" in encoding
    # The greatest unsigned number is common in data that has never been in a file.
    if stored.kind in "iu" and not declared and (stored.kind == "i" or "dtype" in encoding):
        fill = _INTEGER_FILLS.get(stored.str[1:], _FLOAT_FILL) * scale + offset
    return Validity(float(low), float(high), fill, step / 2)


def _masked(rule: Validity, dtype: np.dtype, values: Array) -> Array:
    numbers = values.astype(np.float64, copy=False)
    missing = (numbers < rule.low) | (numbers > rule.high)
    missing |= (numbers >= rule.fill - rule.slack) & (numbers <= rule.fill + rule.slack)
    return np.where(missing, np.nan, values.astype(dtype, copy=False))


def extremes(values: Array) -> tuple[float, float]:
    """The least and the greatest number, or NaN if there is none."""
    if not values.size:
        return math.nan, math.nan
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _without_invalid(variable: xr.Variable, is_longitude: bool) -> xr.Variable:
    rule = validity(variable)
    if is_longitude:  # which often keeps its range after a change of convention
        rule = rule._replace(low=min(rule.low, -360), high=max(rule.high, 720))
    dtype = variable.dtype if variable.dtype.kind == "f" else np.dtype(float)
    mask = functools.partial(_masked, rule, dtype)
    if variable.chunks:
        masked = variable.copy(deep=False, data=variable.data.map_blocks(mask, dtype=dtype))
    else:
        least, greatest = extremes(variable.values)
        may_have_fill = least <= rule.fill + rule.slack and greatest >= rule.fill - rule.slack
        if not (least < rule.low or greatest > rule.high or may_have_fill):
            return variable
        masked = variable.copy(deep=False, data=mask(variable.values))
    if dtype != variable.dtype:  # integers could not store the NaN
        masked.encoding = {key: v for key, v in variable.encoding.items() if key != "dtype"}
    return masked


def unpacked(variable: xr.Variable) -> xr.Variable:
    """The variable as xarray decodes it by default, and with a pint unit as an attribute."""
    variable = variable.to_base_variable()
    if (quantity := pint_quantity(variable)) is not None:
        attrs = {**variable.attrs, "units": f"{quantity.units:D}"}
        variable = xr.Variable(variable.dims, quantity.magnitude, attrs, variable.encoding)
    if variable.dtype == object and not variable.chunks:
        return variable.copy(deep=False, data=as_values(variable.values))
    packing = {key: value for key, value in variable.attrs.items() if key in PACKING}
    if not has_numbers(variable) or not packing:
        return variable
    bare = xr.Variable(variable.dims, variable.data, packing)
    done = xr.decode_cf(xr.Dataset({"packed": bare}))["packed"].variable
    attrs = {key: value for key, value in variable.attrs.items() if key not in PACKING}
    return xr.Variable(variable.dims, done.data, attrs, {**variable.encoding, **done.encoding})


def has_numbers(variable: xr.Variable) -> bool:
    """Whether the variable is of NumPy's integers or floats."""
    return isinstance(variable.dtype, np.dtype) and variable.dtype.kind in "iuf"


def decoded(variable: xr.Variable, is_longitude: bool = False) -> xr.Variable:
    """`unpacked`, with NaN for netCDF's default fill and for numbers outside the valid range."""
    variable = unpacked(variable)
    return _without_invalid(variable, is_longitude) if has_numbers(variable) else variable
