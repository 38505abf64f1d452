"""All the work is done on Datasets. A DataArray goes through as a Dataset of one variable."""

import dataclasses
from collections.abc import Hashable
from typing import Any, TypeVar

import xarray as xr

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


@dataclasses.dataclass(frozen=True)
class _ArrayName:
    """A DataArray's name in that Dataset. It reads as its own, and equals no coordinate's."""

    own: Hashable

    def __str__(self) -> str:
        return "values" if self.own is None else str(self.own)

    def __repr__(self) -> str:
        return repr(str(self))


def users_name(name: Hashable) -> Hashable:
    """The name by which the user knows a variable, and would give it an option."""
    if isinstance(name, _ArrayName):
        return str(name) if name.own is None else name.own
    return name


def as_dataset(data: Any) -> xr.Dataset:
    """The data as a Dataset."""
    if isinstance(data, xr.Dataset):
        return data
    if not isinstance(data, xr.DataArray):
        raise TypeError(f"Expected an xarray Dataset or DataArray, not {type(data).__name__}.")
    return data.to_dataset(name=_ArrayName(data.name))


def like_input(result: xr.Dataset, data: Data) -> Data:
    """The result for `as_dataset(data)`, in the type of the data."""
    if isinstance(data, xr.Dataset):
        return result
    if _ArrayName(data.name) not in result:
        raise ValueError(f"Values of type {data.dtype} have no gradient. Convert them to numbers.")
    array = result[_ArrayName(data.name)]
    array.name = data.name
    return array
