"""CF's ragged arrays, in which each element (an observation) belongs to an instance (a cast)."""

from collections.abc import Collection, Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .decoding import decoded


class _Link(NamedTuple):
    name: Hashable  # of the count or index variable
    instance_dim: Hashable
    element_dim: Hashable


class RaggedArrays:
    """The links between a Dataset's dimensions. They can form a chain: track, cast, observation."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds
        self._links = []
        for name, variable in ds.variables.items():
            element_dim = variable.attrs.get("sample_dimension")
            instance_dim = variable.attrs.get("instance_dimension")
            if variable.ndim == 1 and isinstance(element_dim, str) and element_dim in ds.dims:
                self._links.append(_Link(name, variable.dims[0], element_dim))
            elif variable.ndim == 1 and isinstance(instance_dim, str) and instance_dim in ds.dims:
                self._links.append(_Link(name, instance_dim, variable.dims[0]))
        self._links = sorted(
            self._links, key=lambda link: len(self.with_owners([link.element_dim]))
        )
        self.names = {link.name for link in self._links}
        self.element_dims = {link.element_dim for link in self._links}

    def with_owners(self, dims: Collection[Hashable]) -> set[Hashable]:
        """Some dimensions, and those of the instances that their elements belong to."""
        found = set(dims)
        for _ in self._links:
            found |= {link.instance_dim for link in self._links if link.element_dim in found}
        return found

    def innermost(self, dims: Collection[Hashable]) -> set[Hashable]:
        """Those of some dimensions that own none of the others."""
        return set(dims) - {link.instance_dim for link in self._links if link.element_dim in dims}

    def _instances(self, link: _Link) -> Array:
        """Each element's instance, or -1."""
        variable = self._ds.variables[link.name]
        numbers = decoded(variable).values.astype(float)
        elements = self._ds.sizes[link.element_dim]
        if variable.dims == (link.element_dim,):
            fits = not (numbers >= self._ds.sizes[link.instance_dim]).any()
            instances = np.where(numbers >= 0, numbers, -1).astype(np.intp)
        else:
            counts = np.where(numbers >= 0, numbers, 0).astype(np.intp)
            fits = counts.sum() == elements
            instances = np.repeat(np.arange(len(counts)), counts if fits else 0)
        if not fits:
            raise ValueError(
                f"{link.name!r} does not fit the sizes of {link.instance_dim!r} and "
                f"{link.element_dim!r}. A ragged array cannot be cut along one of them alone."
            )
        return instances

    def expanded(
        self, variable: xr.Variable, dims: Collection[Hashable], missing: float | None = None
    ) -> xr.Variable:
        """The variable with each instance repeated for its elements, if `dims` has or owns those.

        Elements that belong to no instance get `missing`, if that is given.
        """
        reached = self.with_owners(dims)
        for link in self._links:
            if link.instance_dim in variable.dims and link.element_dim in reached:
                instances = xr.Variable((link.element_dim,), self._instances(link))
                variable = variable.isel({link.instance_dim: instances})
                if missing is not None:
                    variable = variable.where(instances >= 0, missing)
        return variable
