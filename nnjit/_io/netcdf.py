"""netCDF and Zarr, as input."""

import contextlib
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import xarray as xr

from .._base.errors import require
from .._xarray.axes import axis_of, bounds_in
from .._xarray.ragged import RaggedArrays
from .lazy_arrays import in_chunks
from .request import Reading
from .source import Source


def is_zarr_store(path: Path) -> bool:
    """Whether a folder is the top of a Zarr store."""
    return any((path / name).exists() for name in ("zarr.json", ".zgroup"))


def _utf8_names(ds: xr.Dataset) -> xr.Dataset:
    """SciPy reads names as Latin-1, while the format has them in UTF-8."""
    renamed: dict[Hashable, str] = {}
    for name in {*ds.variables, *ds.dims}:
        with contextlib.suppress(UnicodeError):
            if (text := str(name).encode("latin-1").decode()) != name:
                renamed[name] = text
    return ds.rename(renamed)


def _without_unused(ds: xr.Dataset, reading: Reading) -> xr.Dataset:
    """Without the unused variables, but for those that say where the others are."""
    unused = reading.request(list(dict.fromkeys([*ds.variables, *ds.dims]))).unused
    needed = {*bounds_in(ds), *RaggedArrays(ds).names}
    dropped = [
        name
        for name, variable in ds.data_vars.items()
        if name in unused
        and name not in needed
        and variable.size > 1
        and not axis_of(name, variable.attrs, loosely=True)
    ]
    return ds.drop_vars(dropped)


def _open(source: Source, reading: Reading, **arguments: Any) -> xr.Dataset:
    is_lazy = (reading.loading != "now" or reading.chunk_rows) and source.in_memory is None
    chunks: Any = {} if reading.loading == "dask" and not reading.chunk_rows else None
    with source.on_disk(".nc") as path, contextlib.ExitStack() as stack:
        opened = stack.enter_context(xr.open_dataset(path, chunks=chunks, **arguments))
        ds = _utf8_names(opened) if arguments["engine"] == "scipy" else opened
        if arguments["engine"] == "zarr":  # which lists its arrays in a new order each time
            ds = ds[sorted(ds.variables, key=str)]
        ds = _without_unused(ds, reading)
        if not is_lazy:
            return ds.load()
        if reading.chunk_rows:
            ds = in_chunks(ds, reading.chunk_rows, str(source.path))
        ds.set_close(stack.pop_all().close)
        return ds


def read_netcdf(source: Source, reading: Reading) -> xr.Dataset:
    """Any version of netCDF."""
    if source.head.startswith((b"CDF\x01", b"CDF\x02")):
        # Unlike the C library, SciPy notices a truncated file.
        return _open(source, reading, engine="scipy")
    require("netCDF4", "files", "Reading netCDF-4")
    ds = _open(source, reading, engine="netcdf4")
    if not ds.variables:
        raise ValueError(
            "it is an HDF5 or netCDF-4 file with no variables outside its groups. Open it with "
            "xarray.open_datatree, which has .nni too."
        )
    return ds


def read_zarr(source: Source, reading: Reading) -> xr.Dataset:
    """A Zarr store."""
    if not is_zarr_store(source.path):
        raise ValueError("it is a folder, and not a Zarr store. Name the files in it.")
    require("zarr", "files", "Reading Zarr")
    return _open(source, reading, engine="zarr", consolidated=False)
