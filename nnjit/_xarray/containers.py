"""All the work is done on Datasets. A DataArray goes through as a Dataset of one variable."""

from typing import Any, TypeVar

import xarray as xr

Data = TypeVar("Data", xr.Dataset, xr.DataArray)
_UNNAMED = "values of the DataArray"


def as_dataset(data: Any) -> xr.Dataset:
    """The data as a Dataset."""
    if isinstance(data, xr.Dataset):
        return data
    if not isinstance(data, xr.DataArray):
        raise TypeError(f"Expected an xarray Dataset or DataArray, not {type(data).__name__}.")
    return data.to_dataset(name=_UNNAMED)


def like_input(result: xr.Dataset, data: Data) -> Data:
    """The result for `as_dataset(data)`, in the type of the data."""
    if isinstance(data, xr.Dataset):
        return result
    if _UNNAMED not in result:
        raise ValueError(f"Values of type {data.dtype} have no gradient. Convert them to numbers.")
    array = result[_UNNAMED]
    array.name = data.name
    return array
