"""The options `gradients` and `hessians` in xarray, where they are matched to the values by their labels."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._base.options import DERIVATIVE_OPTIONS
from .containers import users_name

COMPONENT = "component"
_COMPONENTS = (COMPONENT, "component2")


def _aligned(given: xr.DataArray, option: str, values: xr.DataArray) -> xr.DataArray:
    """The derivatives in the order of the values, along every dimension where both have labels."""
    for dim in values.dims:
        if dim not in values.indexes or dim not in given.indexes:
            continue
        wanted = values.indexes[dim]
        offered = given.indexes[dim]
        if not wanted.equals(offered):
            order = offered.get_indexer(wanted) if offered.is_unique else np.array([-1])
            if (order < 0).any():
                raise ValueError(
                    f"{option} must have each of the data's labels along {dim!r}, and only once."
                )
            given = given.isel({dim: order})
    return given


def derivatives_of(
    values: xr.DataArray, option: str, given: Any, positions: tuple[Hashable, ...], is_only: bool
) -> list[xr.Variable]:
    """The components of a variable's gradient or Hessian, in C order, each shaped like the variable.

    Unless it `is_only` one to need them, they must be under its name in a Dataset.
    """
    dims = _COMPONENTS[: DERIVATIVE_OPTIONS[option]]
    shape = (len(positions),) * len(dims)
    if isinstance(given, xr.Dataset) and users_name(values.name) in given:
        given = given[users_name(values.name)]
    elif not is_only:
        given = None
    if isinstance(given, np.ndarray) and given.shape == values.shape + shape:
        given = xr.DataArray(given, dims=values.dims + dims)
    if isinstance(given, xr.DataArray):
        given = _aligned(given, option, values)
    sizes = dict(zip(values.dims + dims, values.shape + shape, strict=True))
    if not isinstance(given, xr.DataArray) or dict(given.sizes) != sizes:
        raise ValueError(
            f"{option} must give {values.name!r} a DataArray of sizes {sizes}, in a Dataset if "
            "there are several."
        )
    for name, label in values.coords.items():
        own = given.coords.get(name)
        if own is not None and label.ndim and not (label.chunks or own.chunks):
            if not label.variable.broadcast_equals(own.variable):
                raise ValueError(
                    f"{option} and the data differ in {name!r}. Put them in the same order, or "
                    "give their dimension an index to match them by."
                )
    for dim in dims:
        if dim in given.coords:
            if set(given[dim].values.tolist()) != set(positions):
                raise ValueError(f"The components of {option} must be {positions}.")
            given = given.sel({dim: list(positions)})
    variable = given.variable.transpose(*dims, *values.dims)
    return [variable[component] for component in np.ndindex(shape)]
