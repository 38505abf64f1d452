"""A grid as CF netCDF, Zarr or GeoTIFF, whole or not at all."""

import warnings
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base.atomic import atomically, check_writable
from .._base.errors import require
from .._xarray.axes import axis_of, geographic
from .geotiff import write_geotiff

FORMATS = {
    ".nc": "netCDF",
    ".nc4": "netCDF",
    ".zarr": "Zarr",
    ".tif": "GeoTIFF",
    ".tiff": "GeoTIFF",
}
_GRID_MAPPING = "crs"
_ON_GLOBE = {
    "X": {"standard_name": "longitude", "units": "degrees_east"},
    "Y": {"standard_name": "latitude", "units": "degrees_north"},
}


def check_destination(path: Path, overwrite: bool) -> None:
    """Raise now whatever would stop the writing later."""
    if path.exists() or path.is_symlink():
        if not overwrite:
            raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")
        store = path.suffix.lower() == ".zarr" and any(
            (path / n).exists() for n in ("zarr.json", ".zgroup")
        )
        if path.is_dir() and not store and (path.suffix.lower() != ".zarr" or any(path.iterdir())):
            raise FileExistsError(f"{path} is a folder, and not a Zarr store. Choose another name.")
    check_writable(path)


def format_of(path: Path) -> str:
    """The format that the extension asks for, if its library is there."""
    kind = FORMATS.get(path.suffix.lower())
    if kind is None:
        raise ValueError(
            f"Cannot tell the format of {path}. End its name with one of: {', '.join(FORMATS)}."
        )
    if kind != "netCDF":  # SciPy can write that
        require({"Zarr": "zarr", "GeoTIFF": "rasterio"}[kind], "files", f"Writing {kind}")
    return kind


def parse_crs(text: str) -> Any:
    """A pyproj.CRS."""
    pyproj = require("pyproj", "files", "--crs")
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"{text!r} is not a known coordinate system. Give one such as EPSG:32633."
        ) from None


def _storable(name: Hashable) -> str:
    text = str(name).replace("/", "_")
    return text if text[0].isalnum() or text[0] == "_" else f"_{text}"


def described(
    ds: xr.Dataset, names: tuple[Hashable, ...], gridded: list[Hashable], crs: Any
) -> xr.Dataset:
    """The grid with the attributes that CF asks for, and names that every format can hold."""
    ds = ds.drop_vars(_GRID_MAPPING, errors="ignore").copy() if crs else ds.copy()
    by_axis = {attrs.get("axis"): attrs for attrs in crs.cs_to_cf()} if crs else {}
    for position, name in enumerate(names):
        attrs = ds.variables[name].attrs
        axis = axis_of(name, attrs) or ("XY"[position] if crs and position < 2 else None)
        attrs.update(by_axis.get(axis) or _ON_GLOBE.get(str(geographic(name, attrs)), {}))
        if axis and name in ds.dims:
            attrs["axis"] = axis
        else:
            attrs.pop("axis", None)
        ds.variables[name].encoding["_FillValue"] = None
    if crs:
        ds[_GRID_MAPPING] = xr.Variable((), np.int32(0), crs.to_cf())
        for name in gridded:
            ds.variables[name].encoding.pop("grid_mapping", None)
            ds.variables[name].attrs["grid_mapping"] = _GRID_MAPPING
    renamed = {name: _storable(name) for name in ds.variables if _storable(name) != name}
    for name in renamed:
        ds.variables[name].attrs.setdefault("long_name", name)
    return ds.rename(renamed).assign_attrs(Conventions="CF-1.8")


def write_grid(
    ds: xr.Dataset, names: tuple[Hashable, ...], path: Path, compute: Callable[[Any], None]
) -> None:
    """Write the grid. A lazy one is streamed, by handing the pending write to `compute`."""
    kind = format_of(path)
    lazy = any(variable.chunks for variable in ds.variables.values())
    with atomically(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(Zarr|[Cc]onsolidated).*")
        try:
            if kind == "GeoTIFF" and not lazy:
                write_geotiff(ds, names, draft)
                return
            # Many processes cannot write one GeoTIFF, so its tiles go by way of Zarr.
            store = draft.with_name("tiles.zarr") if kind == "GeoTIFF" else draft
            writer: Any = ds.to_netcdf if kind == "netCDF" else ds.drop_encoding().to_zarr
            pending = writer(store, compute=not lazy)
            if lazy:
                compute(pending)
            if kind == "GeoTIFF":
                write_geotiff(xr.open_dataset(store, engine="zarr"), names, draft)
        except (OSError, RuntimeError) as error:
            raise OSError(
                f"Could not write {path} ({error}). Is the disk full? Nothing was replaced."
            ) from error
