"""A grid as CF netCDF, Zarr or GeoTIFF, whole or not at all."""

import warnings
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import xarray as xr

from .._base.atomic import atomically, check_writable
from .._base.errors import require
from .._xarray.axes import axis_of, geographic
from .._xarray.systems import System, find_system, is_mapping
from .._xarray.units import conversion_factor, degrees_per, units_of
from .geotiff import SIDECARS, write_geotiff

FORMATS = {
    ".nc": "netCDF",
    ".nc4": "netCDF",
    ".zarr": "Zarr",
    ".tif": "GeoTIFF",
    ".tiff": "GeoTIFF",
}
Pair = tuple[Hashable, Hashable]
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


def _storable(name: Hashable) -> str:
    text = str(name).replace("/", "_")
    return text if text[0].isalnum() or text[0] == "_" else f"_{text}"


def _has_false_origin_in_other_units(system: System) -> bool:
    attrs = system.attrs
    from_wkt = "crs_wkt" in attrs and any(attrs.get(f"false_{a}") for a in ("easting", "northing"))
    return from_wkt and conversion_factor(system.units[0], "m") not in (None, 1)


def _in_system_units(ds: xr.Dataset, pair: Pair, system: System) -> xr.Dataset:
    """The grid with its X and Y converted to the units of their system."""
    by_axis = {attrs.get("axis"): attrs for attrs in system.crs.cs_to_cf()}
    for name, axis, factor in zip(pair, "XY", system.unit_factors(), strict=True):
        if factor != 1:
            attrs = {**ds[name].attrs, "units": by_axis[axis]["units"]}
            ds = ds.assign_coords({name: (ds[name].dims, ds[name].values * factor, attrs)})
    return ds


def _gdal_would_shift(x: xr.DataArray) -> bool:
    """GDAL takes an axis X between 180 and 540 for a longitude, and moves it by 360."""
    if geographic(x.name, x.attrs) or x.dtype.kind not in "iuf":
        return False
    return bool(((x.values > 180) & (x.values <= 540)).all())


def _described(
    ds: xr.Dataset, names: tuple[Hashable, ...], gridded: list[Hashable], fill_value: float | None
) -> xr.Dataset:
    """The grid with the attributes that CF asks for, and names that every format can hold."""
    mappings = [name for name in ds.coords if is_mapping(ds.variables[name])]
    ds = ds.reset_coords(mappings).copy()
    for variable in ds.variables.values():
        if {"scale_factor", "add_offset"} & set(variable.encoding):  # it may not fit its packing
            variable.encoding = {}
    for name in names:
        attrs = ds.variables[name].attrs
        axis = axis_of(name, attrs)
        if degrees_per(units_of(attrs)) == 1:
            attrs.update(_ON_GLOBE.get(str(geographic(name, attrs)), {}))
        if axis and name in ds.dims and not (axis == "X" and _gdal_would_shift(ds[name])):
            attrs["axis"] = axis
        else:
            attrs.pop("axis", None)
        ds.variables[name].encoding["_FillValue"] = None
    for name in gridded:
        if fill_value is not None and ds[name].dtype.kind == "f":
            ds.variables[name].encoding["_FillValue"] = fill_value
    renamed = {name: _storable(name) for name in ds.variables if _storable(name) != name}
    for name in renamed:
        ds.variables[name].attrs.setdefault("long_name", name)
    return ds.rename(renamed).assign_attrs(Conventions="CF-1.8")


def _for_zarr(ds: xr.Dataset) -> xr.Dataset:
    """Without netCDF's encoding, but for the fill values and the grid mappings."""
    ds = ds.copy()
    for variable in ds.data_vars.variables.values():
        kept = ("_FillValue", "grid_mapping") if variable.dtype.kind == "f" else ()
        variable.encoding = {
            key: variable.encoding[key] for key in kept if key in variable.encoding
        }
    for variable in ds.coords.variables.values():
        variable.encoding = {}
    return ds


def write_grid(
    ds: xr.Dataset,
    names: tuple[Hashable, ...],
    pair: Pair | None,
    gridded: list[Hashable],
    fill_value: float | None,
    path: Path,
    compute: Callable[[Any], None],
) -> None:
    """Write the `gridded` variables, which are at the positions `names`, and all beside them.

    `pair` are the X and Y axes of their maps. A lazy grid is streamed, by handing the pending
    write to `compute`.
    """
    kind = format_of(path)
    system = None
    if pair is not None:
        users = [ds.variables[name] for name in gridded]
        system = find_system(
            [(name, ds[name].attrs) for name in pair], ds.variables, users, ds.attrs
        )
    # GeoTIFF has no units of its own. In CF, a false origin would have to be in the axes' units.
    if pair and system and (kind == "GeoTIFF" or _has_false_origin_in_other_units(system)):
        ds = _in_system_units(ds, pair, system)
    ds = _described(ds, names, gridded, fill_value)
    lazy = any(variable.chunks for variable in ds.variables.values())
    sidecars = SIDECARS if kind == "GeoTIFF" else ()
    with atomically(path, sidecars) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(Zarr|[Cc]onsolidated).*")
        try:
            if kind != "GeoTIFF" or lazy:
                # Many processes cannot write one GeoTIFF, so its tiles go by way of Zarr.
                store = draft.with_name("tiles.zarr") if kind == "GeoTIFF" else draft
                writer: Any = ds.to_netcdf if kind == "netCDF" else _for_zarr(ds).to_zarr
                pending = writer(store, compute=not lazy)
                if lazy:
                    compute(pending)
            if kind == "GeoTIFF":
                assert pair is not None
                ds = xr.open_dataset(store, engine="zarr") if lazy else ds
                x, y = (_storable(name) for name in pair)
                wkt = system.crs.to_wkt() if system else None
                write_geotiff(ds, x, y, wkt, fill_value, draft)
        except (OSError, RuntimeError) as error:
            raise OSError(
                f"Could not write {path} ({error}). Is the disk full? Nothing was replaced."
            ) from error
