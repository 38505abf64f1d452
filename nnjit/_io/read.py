"""A survey file of any supported kind as a Dataset."""

import os
from collections.abc import Collection, Hashable
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.errors import require
from .._xarray.axes import axis_of
from .._xarray.decoding import extremes
from .._xarray.quantities import is_usual_nodata
from .parquet import read_parquet
from .tables import ChooseColumns, Request
from .text.table import read_text_table

# How the variables of netCDF and Zarr are read: at once, as they are used, or as dask arrays.
Loading = Literal["now", "on use", "dask"]


def _xarray_arguments(path: Path, magic: bytes) -> dict[str, Any] | None:
    """How xarray is to open the file, or None if it is neither netCDF nor Zarr."""
    if path.is_dir():
        if not any((path / name).exists() for name in ("zarr.json", ".zgroup")):
            raise ValueError("it is a folder, and not a Zarr store.")
        require("zarr", "files", "Reading Zarr")
        return {"engine": "zarr", "consolidated": False}
    if magic == b"\x89HDF":
        require("netCDF4", "files", "Reading netCDF-4")
        return {"engine": "netcdf4"}
    if magic in (b"CDF\x01", b"CDF\x02"):
        return {"engine": "scipy"}  # which, unlike the C library, notices a truncated file
    return {} if magic == b"CDF\x05" else None


def open_samples(
    path: Path,
    encoding: str | None,
    decimal: str | None,
    choose: ChooseColumns,
    loading: Loading = "now",
) -> xr.Dataset:
    """Open a file of any supported format, which its first bytes tell."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    magic = b""
    if not path.is_dir():
        with path.open("rb") as file:
            magic = file.read(4)
    try:
        if magic == b"PAR1" or path.suffix.lower() in (".parquet", ".pq"):
            return read_parquet(path)
        arguments = _xarray_arguments(path, magic)
        if arguments is None:
            return read_text_table(path, encoding, decimal, choose)
        if loading == "now":
            return xr.load_dataset(path, **arguments)
        return xr.open_dataset(path, chunks={} if loading == "dask" else None, **arguments)
    except (ValueError, OSError, RuntimeError, IndexError) as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def _is_stray(mark: float, values: Array) -> bool:
    """Whether a number among positions can only be a mark: 0 is a place, unless all are far from it."""
    low, high = extremes(values[values != mark])
    return is_usual_nodata(mark) or (low < high and max(low - mark, mark - high) > high - low)


def mask_nodata(
    ds: xr.Dataset, nodata: Any, positions: Collection[Hashable] | None = None
) -> xr.Dataset:
    """The Dataset with NaN wherever a number is one of `nodata`.

    By default, the positions are what looks like an X or a Y.
    """
    if nodata is None or not np.size(nodata):
        return ds
    if positions is None:
        positions = [n for n, v in ds.variables.items() if axis_of(n, v.attrs) in ("X", "Y")]
    masked = {}
    for name, variable in ds.variables.items():
        if variable.dtype.kind in "iuf" and variable.ndim and name not in ds.xindexes:
            marks = np.asarray(
                nodata, variable.dtype if variable.dtype.kind == "f" else float
            ).ravel()
            if name in positions:
                marks = marks[[_is_stray(mark, variable.values) for mark in marks]]
            is_marked = np.isin(variable.data, marks)
            masked[name] = variable.copy(data=np.where(is_marked, np.nan, variable.data))
    return ds.assign(masked).set_coords(list(ds.coords))


def read_samples(
    path: str | os.PathLike[str],
    *,
    nodata: Any = None,
    text: Collection[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read a survey file: delimited text (compressed too), Parquet, netCDF or Zarr.

    A text file's layout is worked out from its contents. Where that is ambiguous, or a cell in a
    column of numbers is not one, the error names the line.

    Parameters
    ----------
    path : str or path-like
    nodata : float or sequence of float, optional
        Numbers that mean a missing value, such as -99999. In x and y, a number like 0 does so
        only if it lies far from all the others.
    text : collection of str
        Columns of a text file to keep as text.
    decimal : "." or ",", optional
        The decimal mark, for a text file that does not show it.
    encoding : str, optional
        For a text file that is neither Unicode nor Windows-1252.

    Returns
    -------
    xarray.Dataset
        A table's columns lie along the dimension "sample". Without a header they are x, y, z and
        value. A unit in the header becomes the attribute `units`.

    Examples
    --------
    >>> import pathlib, tempfile, nnjit
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "survey.csv")).write_text("x;y;depth (m)\\n0;0;1,5\\n1;0;2,25\\n")
    ...     ds = nnjit.read_samples(path)
    >>> ds.depth.values.tolist(), ds.depth.units
    ([1.5, 2.25], 'm')
    """
    kept = [text] if isinstance(text, str) else text

    def choose(names: list[str]) -> Request:
        if unknown := [name for name in kept if name not in names]:
            raise ValueError(f"text names {unknown[0]!r}, but the columns are: {', '.join(names)}.")
        return Request(text=kept)

    return mask_nodata(open_samples(Path(path).expanduser(), encoding, decimal, choose), nodata)
