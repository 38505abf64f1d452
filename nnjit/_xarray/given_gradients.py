"""The option `gradients` in xarray, where they are matched to the values by their labels."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .containers import users_name

COMPONENT = "component"


def _aligned(gradients: xr.DataArray, values: xr.DataArray) -> xr.DataArray:
    """The gradients in the order of the values, along every dimension where both have labels."""
    for dim in values.dims:
        if dim not in values.indexes or dim not in gradients.indexes:
            continue
        wanted = values.indexes[dim]
        offered = gradients.indexes[dim]
        if not wanted.equals(offered):
            order = offered.get_indexer(wanted) if offered.is_unique else np.array([-1])
            if (order < 0).any():
                raise ValueError(
                    f"gradients must have each of the data's labels along {dim!r}, and only once."
                )
            gradients = gradients.isel({dim: order})
    return gradients


def gradients_of(
    values: xr.DataArray, given: Any, positions: tuple[Hashable, ...], is_only: bool
) -> list[xr.Variable]:
    """A variable's gradient along each position, shaped like the variable.

    Unless it `is_only` one to need them, they must be under its name in a Dataset.
    """
    d = len(positions)
    if isinstance(given, xr.Dataset) and users_name(values.name) in given:
        given = given[users_name(values.name)]
    elif not is_only:
        given = None
    if isinstance(given, np.ndarray) and given.shape == (*values.shape, d):
        given = xr.DataArray(given, dims=(*values.dims, COMPONENT))
    if isinstance(given, xr.DataArray):
        given = _aligned(given, values)
    sizes = {**values.sizes, COMPONENT: d}
    if not isinstance(given, xr.DataArray) or dict(given.sizes) != sizes:
        raise ValueError(
            f"gradients must give {values.name!r} a DataArray of sizes {sizes}, in a Dataset if "
            "there are several."
        )
    for name, label in values.coords.items():
        own = given.coords.get(name)
        if own is not None and label.ndim and not (label.chunks or own.chunks):
            if not label.variable.broadcast_equals(own.variable):
                raise ValueError(
                    f"gradients and the data differ in {name!r}. Put them in the same order, or "
                    "give their dimension an index to match them by."
                )
    if COMPONENT in given.coords:
        if set(given[COMPONENT].values.tolist()) != set(positions):
            raise ValueError(f"The components of gradients must be {positions}.")
        given = given.sel({COMPONENT: list(positions)})
    return [given.variable.isel({COMPONENT: k}).transpose(*values.dims) for k in range(d)]
