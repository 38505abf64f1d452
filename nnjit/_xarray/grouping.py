"""The options `by` and `groups`: which samples belong to which step, or group."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._geometry.cells import cell_indices
from .._geometry.positions import as_numbers
from .decoding import decoded, has_numbers
from .metadata import fresh_attrs
from .times import duration_in_seconds, from_seconds, time_example


class Grouping(NamedTuple):
    """Steps that a variable tells apart. They become the dimension `dim`."""

    dim: Hashable
    codes: xr.Variable  # each sample's step, or -1
    size: int
    labels: xr.Variable | None  # None if the Dataset has the dimension already


def parse_by(by: Any, option: str = "by") -> dict[Hashable, Any] | None:
    """The option as a mapping from each name to its bin width, or to None."""
    if by is None or isinstance(by, Mapping):
        return None if by is None else dict(by)
    names = list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
    if not all(isinstance(name, str) for name in names):
        raise ValueError(
            f"{option} takes the names of dimensions or variables, not {type(by).__name__}. Assign it as "
            "a coordinate, and pass its name."
        )
    return dict.fromkeys(names)


def _bin_starts(name: Hashable, variable: xr.Variable, width: Any) -> Array:
    """Each value rounded down to a multiple of the width. Times count from the start of 1970."""
    what = f"The bin width of {name!r}"
    numbers, is_time = as_numbers(variable.values, f"The values of {name!r}, to be binned,")
    if not is_time and isinstance(width, str):
        raise ValueError(f"{what} must be a number, since it is not a time.")
    if is_time and isinstance(width, int | float):
        raise ValueError(f"{what} must be a duration such as 1h or 10D, since it is a time.")
    size = duration_in_seconds(width, what)
    if not 0 < size < np.inf:
        raise ValueError(f"{what} must be above 0, not {width!r}.")
    return np.asarray(cell_indices(numbers, size) * size)


def group_by_values(name: Hashable, variable: xr.Variable, width: Any) -> Grouping:
    """A step for each value that a variable has, or for each bin of this width that has any."""
    import pandas as pd

    variable = decoded(variable).compute()
    values = variable.values if width is None else _bin_starts(name, variable, width)
    try:
        codes, labels = pd.factorize(values.ravel(), sort=True)
    except TypeError as error:
        raise ValueError(f"The values of {name!r} cannot be put in order: {error}") from None
    if not len(labels):
        raise ValueError(f"{name!r} has no values to tell the samples apart by.")
    if width is None:
        labels = np.asarray(labels).astype(values.dtype)
    elif not has_numbers(variable):
        labels = from_seconds(labels, time_example(variable.values))
    codes = xr.Variable(variable.dims, codes.reshape(variable.shape))
    return Grouping(name, codes, len(labels), xr.Variable((name,), labels, fresh_attrs(variable)))


def group_by_instance(dim: Hashable, size: int) -> Grouping:
    """A step for each instance of a ragged array."""
    return Grouping(dim, xr.Variable((dim,), np.arange(size)), size, None)


def rows_of_steps(codes: list[Array], sizes: list[int]) -> list[Array]:
    """The rows of each combination of steps in C order, from each row's codes."""
    known = np.flatnonzero(np.min(codes, axis=0) >= 0)
    steps = np.ravel_multi_index([code[known] for code in codes], sizes)
    ends = np.bincount(steps, minlength=np.prod(sizes)).cumsum()
    return np.split(known[np.argsort(steps, kind="stable")], ends[:-1])
