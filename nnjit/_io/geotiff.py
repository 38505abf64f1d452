"""A 2D grid as a cloud-optimised GeoTIFF: north up, with each node at the centre of a cell."""

import contextlib
import os
import sys
import warnings
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base.errors import require
from .._base.parallel import thread_count
from .._xarray.systems import MAPPING_NAME, axis_attrs, mapping_variable, parse_crs
from .placement import Placement, fill_value_of

_ROWS_AT_ONCE = 512
_TILE = 512
_SMALL_TILE = 128  # for many bands, since a tile holds them all
_MANY_BANDS = 16
# What GDAL keeps beside a raster: statistics and systems that GeoTIFF cannot hold, overviews, masks.
SIDECARS = (".aux.xml", ".ovr", ".msk")


def read_raster_axes(path: Path) -> xr.Dataset:
    """The centres of a raster's cells as the coordinates x and y, with its grid mapping."""
    with require("rioxarray", "files", "Reading GeoTIFF").open_rasterio(path) as raster:
        if "x" not in raster.coords:
            raise ValueError(f"{path} is rotated, and only a north-up raster can give the nodes.")
        axes = xr.Dataset(coords={"x": raster.x.values, "y": raster.y.values})
        if not raster.rio.crs:
            return axes
        crs = parse_crs(raster.rio.crs.to_wkt())
    axes.x.attrs = axis_attrs(crs, "X")
    axes.y.attrs = axis_attrs(crs, "Y")
    return axes.assign({MAPPING_NAME: mapping_variable(crs)})


def _is_even(nodes: np.ndarray) -> bool:
    if nodes.dtype.kind not in "iuf" or len(nodes) < 2:
        return False
    even, step = np.linspace(float(nodes[0]), float(nodes[-1]), len(nodes), retstep=True)
    return bool(step and np.allclose(nodes, even, rtol=0, atol=abs(step) / 100))


def check_raster(ds: xr.Dataset, placement: Placement | None) -> Placement:
    """Raise unless GeoTIFF can hold the grid."""
    remedy = "Write .nc or .zarr instead."
    if placement is None or not placement.variables:
        raise ValueError(f"GeoTIFF holds 2D grids, and this has no x and y. {remedy}")
    for name in placement.variables:
        if ds[name].dtype.kind not in "iufc":
            raise ValueError(f"GeoTIFF holds 2D grids of numbers, and {name!r} is not. {remedy}")
    for name in placement[:2]:
        if name not in ds.dims or not _is_even(ds[name].values):
            raise ValueError(
                f"GeoTIFF needs two or more evenly spaced nodes along {name!r}. {remedy}"
            )
    return placement


@contextlib.contextmanager
def _muted() -> Iterator[None]:
    """libtiff prints a failure straight to standard error, before it is raised as well."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _band_labels(array: xr.DataArray) -> list[str]:
    """A description for each step of the dimensions before the last two."""
    others = array.dims[:-2]
    return [
        " ".join(
            [
                str(array.name),
                *(f"{d}={array[d].values[i]}" for d, i in zip(others, at, strict=True)),
            ]
        )
        for at in np.ndindex(array.shape[:-2])
    ]


def _as_bands(maps: list[xr.DataArray], x: Hashable, y: Hashable, nodata: float) -> xr.DataArray:
    """One array of (band, y, x), with `nodata` wherever there is no value."""
    parts = []
    for array in maps:
        own = fill_value_of(array.variable)
        data = array.data.reshape(-1, *array.shape[-2:])
        if not (np.isnan(own) and np.isnan(nodata)):
            data = np.where((data == own) | np.isnan(data), nodata, data).astype(data.dtype)
        parts.append(data)
    data = np.concatenate(parts) if len(parts) > 1 else parts[0]
    coords = {"y": maps[0][y].values.astype(float), "x": maps[0][x].values.astype(float)}
    return xr.DataArray(data, coords, ("band", "y", "x"))


def _final_layout(bands: xr.DataArray) -> dict[str, Any]:
    """GDAL's settings for a cloud-optimised copy."""
    if max(bands.shape[1:]) <= _SMALL_TILE:
        # One tile is as quick to fetch as can be. Without GDAL's mark, it can also be edited.
        return {
            "driver": "GTiff",
            "tiled": True,
            "blockxsize": _SMALL_TILE,
            "blockysize": _SMALL_TILE,
            "compress": "deflate",
        }
    return {
        "driver": "COG",
        "compress": "deflate",
        "level": 1,
        "predictor": "no" if bands.dtype.kind == "c" else "yes",
        "blocksize": _SMALL_TILE if len(bands) > _MANY_BANDS else _TILE,
        "resampling": "nearest",  # since flags and angles must not be averaged
        "bigtiff": "if_safer",
        "num_threads": thread_count(None),
    }


def _check_reads_back(bands: xr.DataArray, path: Path) -> None:
    """GDAL only logs a write that fails as the file is closed."""
    import rasterio

    height, width = bands.shape[1:]
    rows_at_once = max(_ROWS_AT_ONCE // len(bands), 16)
    with rasterio.open(path) as raster:
        for top in range(0, height, rows_at_once):
            rows = top, min(top + rows_at_once, height)
            written = raster.read(window=(rows, (0, width)))
            if not np.array_equal(written, bands[:, slice(*rows)].values, equal_nan=True):
                raise OSError("what was written does not read back")


@_muted()
def write_geotiff(ds: xr.Dataset, placement: Placement, path: Path) -> None:
    """Write a band for each variable and step. The axes are in their system's units."""
    import rasterio.shutil
    import rioxarray  # noqa: F401

    x, y, names, system = placement
    eastward = 1 if ds[x][-1] > ds[x][0] else -1
    southward = 1 if ds[y][-1] < ds[y][0] else -1
    ds = ds.isel({x: slice(None, None, eastward), y: slice(None, None, southward)})
    maps = [ds[name].transpose(..., y, x) for name in names]
    fill_values = np.unique([fill_value_of(array.variable) for array in maps])
    nodata = float(fill_values[0]) if len(fill_values) == 1 else np.nan
    if np.isnan(nodata) and len(fill_values) > 1:
        maps = [array.astype(np.result_type(array.dtype, np.float32)) for array in maps]
    bands = _as_bands(maps, x, y, nodata)
    if bands.dtype.kind in "fc" or not np.isnan(nodata):
        bands.rio.write_nodata(nodata, inplace=True)
    if system:
        bands.rio.write_crs(system.crs.to_wkt(), inplace=True)

    # Only a whole raster can be copied into the cloud-optimised order.
    plain = path.with_name("plain.tif")
    streaming: Any = {"lock": True} if bands.chunks else {"windowed": True}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        bands.rio.to_raster(plain, tiled=True, interleave="band", bigtiff="if_safer", **streaming)
        with rasterio.open(plain, "r+") as raster:
            labels = [_band_labels(array) for array in maps]
            raster.descriptions = [label for own in labels for label in own]
            raster.units = [
                str(array.attrs.get("units", ""))
                for array, own in zip(maps, labels, strict=True)
                for _ in own
            ]
        rasterio.shutil.copy(plain, path, **_final_layout(bands))
        _check_reads_back(bands, path)
