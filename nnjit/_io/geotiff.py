"""A 2D grid as GeoTIFF: north up, with each node at the centre of a cell."""

import contextlib
import os
import sys
from collections.abc import Hashable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from .._base.errors import require
from .._xarray.systems import MAPPING_NAME, mapping_variable, parse_crs

_ROWS_AT_ONCE = 256
# What GDAL keeps beside a raster: statistics and systems that GeoTIFF cannot hold, overviews, masks.
SIDECARS = (".aux.xml", ".ovr", ".msk")


def read_raster_axes(path: Path) -> xr.Dataset:
    """The centres of a raster's cells as the coordinates x and y, with its grid mapping."""
    with require("rasterio", "files", "Reading GeoTIFF").open(path) as raster:
        affine = raster.transform
        if affine.b or affine.d:
            raise ValueError(f"{path} is rotated, and only a north-up raster can give the nodes.")
        x = affine.c + affine.a * (np.arange(raster.width) + 0.5)
        y = affine.f + affine.e * (np.arange(raster.height) + 0.5)
        if not raster.crs:
            return xr.Dataset(coords={"x": x, "y": y})
        crs = parse_crs(raster.crs.to_wkt())
    cf = {attrs.get("axis"): attrs for attrs in crs.cs_to_cf()}
    coords = {"x": ("x", x, cf.get("X")), "y": ("y", y, cf.get("Y"))}
    return xr.Dataset({MAPPING_NAME: mapping_variable(crs)}, coords)


def _step(ds: xr.Dataset, dim: Hashable) -> float:
    nodes = ds[dim].values
    if dim in ds.coords and nodes.dtype.kind in "iuf" and len(nodes) > 1:
        step = (float(nodes[-1]) - float(nodes[0])) / (len(nodes) - 1)
        if step and np.allclose(
            nodes, nodes[0] + step * np.arange(len(nodes)), rtol=0, atol=abs(step) / 100
        ):
            return step
    raise ValueError(
        f"GeoTIFF needs two or more evenly spaced nodes along {dim!r}. Write netCDF or Zarr "
        "instead."
    )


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


def _bands(ds: xr.Dataset, x: Hashable, y: Hashable) -> Iterator[tuple[str, xr.DataArray]]:
    """A described map for each variable and each step of its other dimensions."""
    for name, array in ds.data_vars.items():
        if x in array.dims and y in array.dims:
            others = [dim for dim in array.dims if dim not in (x, y)]
            for index in np.ndindex(*(ds.sizes[dim] for dim in others)):
                step = dict(zip(others, index, strict=True))
                labels = [f"{dim}={ds[dim].values[i]}" for dim, i in step.items()]
                yield " ".join([str(name), *labels]), array.isel(step).transpose(y, x)


@_muted()
def write_geotiff(
    ds: xr.Dataset, x: Hashable, y: Hashable, wkt: str | None, nodata: float | None, path: Path
) -> None:
    """Write the grid a strip at a time, and check that it reads back."""
    import rasterio

    eastward = 1 if _step(ds, x) > 0 else -1
    southward = 1 if _step(ds, y) < 0 else -1
    ds = ds.isel({x: slice(None, None, eastward), y: slice(None, None, southward)})
    bands = list(_bands(ds, x, y))
    dx = _step(ds, x)
    dy = _step(ds, y)
    height = ds.sizes[y]
    width = ds.sizes[x]
    profile = {
        "width": width,
        "height": height,
        "count": len(bands),
        "dtype": np.result_type(*(band.dtype for _, band in bands)),
        "nodata": np.nan if nodata is None else nodata,
        "crs": wkt,
        "transform": rasterio.Affine(dx, 0, ds[x].item(0) - dx / 2, 0, dy, ds[y].item(0) - dy / 2),
    }

    def strip(band: xr.DataArray, rows: tuple[int, int]) -> np.ndarray:
        return band[slice(*rows)].fillna(profile["nodata"]).values

    strips = [(top, min(top + _ROWS_AT_ONCE, height)) for top in range(0, height, _ROWS_AT_ONCE)]
    with rasterio.open(
        path, "w", "GTiff", tiled=True, interleave="band", bigtiff="if_safer", **profile
    ) as raster:
        for number, (description, band) in enumerate(bands, 1):
            raster.set_band_description(number, description)
            raster.set_band_unit(number, str(band.attrs.get("units", "")))
            for rows in strips:
                raster.write(strip(band, rows), number, (rows, (0, width)))
    with rasterio.open(path) as raster:  # GDAL only logs a write that fails as the file is closed
        for number, (_, band) in enumerate(bands, 1):
            for rows in strips:
                written = raster.read(number, window=(rows, (0, width)))
                if not np.array_equal(written, strip(band, rows), equal_nan=True):
                    raise OSError("what was written does not read back")
