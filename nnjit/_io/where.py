"""Conditions such as classification==2,9. They are parsed, and never evaluated."""

import csv
import functools
import operator
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._geometry.positions import as_numbers, first_cftime
from .._xarray.axes import axis_of
from .._xarray.chunk_bounds import BLANKED, note_ranges, noted_ranges
from .._xarray.decoding import decoded, has_numbers
from .._xarray.ragged import RaggedArrays
from .._xarray.times import as_times, duration_in_seconds, time_example
from .names import find

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CONDITION = re.compile(r"\s*([^=!<>]*[^=!<>\s])\s*(==|!=|<=|>=|=|<|>)\s*([^=<>\s].*)", re.DOTALL)
_JOINED = re.compile(r"(\s(and|or)\s|[&|])[^=!<>]+(==|!=|<|>)")
_TRUTHS = {"true": 1.0, "false": 0.0}


class Condition(NamedTuple):
    """A column's name, one of == != < <= > >=, and the values as they were written."""

    name: str
    comparison: str
    values: list[str]

    def __str__(self) -> str:
        return f"{self.name}{self.comparison}{','.join(self.values)}"


def _parse_condition(text: Any) -> Condition:
    match = _CONDITION.fullmatch(text) if isinstance(text, str) else None
    if match is None or _JOINED.search(match[3]):
        raise ValueError(
            f"A condition is one comparison, such as 'depth<100' or 'classification==2,9', not "
            f"{text!r}. Give several to need them all."
        )
    quote = "'" if match[3].startswith("'") else '"'
    cells = next(csv.reader([match[3]], quotechar=quote, skipinitialspace=True))
    comparison = "==" if match[2] == "=" else match[2]
    if comparison in _ORDERS and len(cells) > 1:
        raise ValueError(f"In {text!r}, {comparison} takes one value. Only == and != take lists.")
    return Condition(match[1], comparison, [cell.strip() for cell in cells])


def parse_conditions(where: str | Iterable[str] | None) -> list[Condition]:
    """From one text, or several."""
    return [_parse_condition(text) for text in ([where] if isinstance(where, str) else where or ())]


def _comparable(values: Array, written: list[str]) -> tuple[Array, Array, Array]:
    """A column and a condition's values in one type, and which rows have a value."""
    import pandas as pd

    if values.dtype.kind in "mM" or first_cftime(values) is not None:
        seconds = as_numbers(values, "Times")[0]
        if values.dtype.kind == "m":
            given = np.array([duration_in_seconds(text, "It") for text in written])
        else:
            given = as_numbers(as_times(np.array(written), time_example(values)), "Times")[0]
        return seconds, given, ~np.isnan(seconds)
    if values.dtype.kind in "biuf":
        numbers = [_TRUTHS[t.lower()] if t.lower() in _TRUTHS else float(t) for t in written]
        given = np.array(numbers, values.dtype if values.dtype.kind == "f" else float)
        return values, given, values == values
    codes, distinct = pd.factorize(values.ravel())
    labels = [t.decode(errors="replace") if isinstance(t, bytes) else str(t) for t in distinct]
    text = np.array([label.strip() for label in labels] + [""])[codes].reshape(values.shape)
    return text, np.array(written), text != ""


def _holds(condition: Condition, values: Array, nodata: Any) -> Array:
    """Where the condition is true. It never is for a missing value."""
    try:
        values, given, present = _comparable(values, condition.values)
        if condition.comparison in _ORDERS and values.dtype.kind == "U":
            raise ValueError("text has no order, so use == or !=")
    except ValueError as error:
        raise ValueError(f"The condition {condition} does not suit its column: {error}.") from None
    if nodata is not None and values.dtype.kind in "iuf":
        present = present & ~np.isin(values, np.asarray(nodata, given.dtype))
    if condition.comparison in _ORDERS:
        return np.asarray(present & _ORDERS[condition.comparison](values, given[0]))
    return np.asarray(present & np.isin(values, given, invert=condition.comparison == "!="))


def _masked(ds: xr.Dataset, holds: xr.Variable, ragged: RaggedArrays) -> xr.Dataset:
    """With missing values wherever a condition fails, for samples that cannot be cut out."""
    masked = {}
    for name in ds.data_vars:
        variable = ds.variables[name]
        is_link = name in ragged.names or axis_of(name, variable.attrs, loosely=True) in ("X", "Y")
        reaches = set(holds.dims) <= ragged.with_owners(variable.dims)
        if reaches and has_numbers(variable) and not is_link:
            values = decoded(variable)
            own = ragged.expanded(holds, variable.dims)
            masked[name] = values.copy(data=values.where(own).transpose(*variable.dims).data)
    return ds.assign(masked)


def _lazily_holds(condition: Condition, variable: xr.Variable, nodata: Any) -> xr.Variable:
    if variable.dtype != object:  # so that a condition that does not suit is refused now
        _holds(condition, np.zeros(1, variable.dtype), nodata)
    test = functools.partial(_holds, condition, nodata=nodata)
    meta = np.empty((0,) * variable.ndim, bool)
    return xr.Variable(variable.dims, variable.data.map_blocks(test, meta=meta))


def _blanked(ds: xr.Dataset, holds: xr.Variable) -> xr.Dataset:
    """With no position and no numbers in the rows where a condition fails."""
    blanked = {}
    for name, variable in ds.variables.items():
        if holds.dims[0] in variable.dims and name not in ds.xindexes and has_numbers(variable):
            data = variable.where(holds).transpose(*variable.dims).data
            blanked[name] = variable.copy(deep=False, data=data)
            blanked[name].encoding[BLANKED] = True
            if (ranges := noted_ranges(variable)) is not None:
                note_ranges(blanked[name], ranges)
    return ds.assign(blanked).set_coords(list(ds.coords))


def select(
    ds: xr.Dataset, conditions: Iterable[Condition], nodata: Any = None, lazily: bool = False
) -> xr.Dataset:
    """The samples for which all the conditions hold. `nodata` are numbers that mean missing.

    `lazily`, nothing is read, so that a chunked table keeps its length, and other rows are made NaN.
    """
    for condition in conditions:
        variable = decoded(ds[find(condition.name, [*ds.variables])].variable)
        ragged = RaggedArrays(ds)
        if lazily and variable.chunks and not ragged.names:
            holds = _lazily_holds(condition, variable, nodata)
        else:
            holds = xr.Variable(variable.dims, _holds(condition, variable.values, nodata))
            if not holds.values.any():
                raise ValueError(
                    f"No sample is left by the condition {condition}. Check its values."
                )
        if holds.ndim != 1 or holds.dims[0] in ragged.with_owners(ragged.element_dims):
            ds = _masked(ds, holds, ragged)
        elif holds.chunks:
            ds = _blanked(ds, holds)
        else:
            ds = ds.isel({holds.dims[0]: np.flatnonzero(holds.values)})
    return ds
