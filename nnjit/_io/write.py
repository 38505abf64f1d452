"""Writing results as netCDF, Zarr, GeoTIFF, CSV or Parquet, whole or not at all."""

import contextlib
import importlib.util
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from .._base.atomic import atomically, check_absent, check_writable
from .._base.errors import require
from .._xarray.decoding import pint_quantity, unpacked
from .geotiff import SIDECARS, check_raster, write_geotiff
from .netcdf import is_zarr_store
from .placement import as_cf_grid, find_placement, in_system_units
from .storable import for_scipy, for_zarr, made_storable
from .table_output import write_csv, write_parquet

FORMATS = {
    ".nc": "netCDF",
    ".nc4": "netCDF",
    ".zarr": "Zarr",
    ".tif": "GeoTIFF",
    ".tiff": "GeoTIFF",
    ".csv": "CSV",
    ".parquet": "Parquet",
}
TABLE_WRITERS = {"CSV": write_csv, "Parquet": write_parquet}
_LIBRARIES = {"Zarr": ["zarr"], "GeoTIFF": ["rasterio", "rioxarray"], "Parquet": ["pyarrow"]}
_PROBE = 2**20  # bytes, to tell whether there is room

# Computes what is pending in a lazy write, and gives its result.
Compute = Callable[[Any], Any]


def check_destination(path: Path, overwrite: bool) -> None:
    """Raise now whatever would stop the writing later."""
    if not overwrite:
        check_absent(path)
    if path.is_dir():
        is_zarr = path.suffix.lower() == ".zarr"
        if not is_zarr or (any(path.iterdir()) and not is_zarr_store(path)):
            raise FileExistsError(f"{path} is a folder, and not a Zarr store. Choose another name.")
    check_writable(path)


def format_of(path: Path) -> str:
    """The format that the extension asks for, if its libraries are there."""
    kind = FORMATS.get(path.suffix.lower())
    if kind is None:
        raise ValueError(
            f"Cannot tell the format of {path}. End its name with one of: {', '.join(FORMATS)}."
        )
    for library in _LIBRARIES.get(kind, ()):
        require(library, "files", f"Writing {kind}")
    return kind


def _lazy_variables(ds: xr.Dataset) -> dict[Any, xr.Variable]:
    return {name: variable for name, variable in ds.variables.items() if variable.chunks}


def _are_plain_numbers(variables: Iterable[xr.Variable]) -> bool:
    """Whether they are stored as they are, but for a fill value."""
    return all(variable.dtype.kind in "iufc" for variable in variables)


def _write_zarr(ds: xr.Dataset, path: Path, compute: Compute) -> None:
    ds = for_zarr(ds)
    lazy = _lazy_variables(ds)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(Zarr|[Cc]onsolidated).*")
        pending: Any = ds.to_zarr(path, compute=not lazy)  # type: ignore[call-overload]
        if lazy and _are_plain_numbers(lazy.values()):
            import dask.array as da
            import zarr

            # xarray's own tasks are copies, so a summary that is computed with them would do all again.
            group: Any = zarr.open_group(path.absolute(), mode="r+")
            fills = {name: v.encoding.get("_FillValue") for name, v in lazy.items()}
            arrays = [(v if fills[n] is None else v.fillna(fills[n])).data for n, v in lazy.items()]
            pending = da.store(arrays, [group[name] for name in lazy], lock=False, compute=False)
        if lazy:
            compute(pending)


def _by_way_of_zarr(ds: xr.Dataset, store: Path, compute: Compute) -> xr.Dataset:
    """The Dataset with its lazy variables computed into a store, from which they are then read."""
    require("zarr", "files", "Writing a lazy grid as GeoTIFF")
    lazy = _lazy_variables(ds)
    bare = {
        f"map_{i}": xr.Variable([f"map_{i}_{k}" for k in range(variable.ndim)], variable.data)
        for i, variable in enumerate(lazy.values())
    }
    _write_zarr(xr.Dataset(bare), store, compute)
    stored = xr.open_zarr(store, mask_and_scale=False, consolidated=False)
    pairs = zip(lazy.items(), bare, strict=True)
    return ds.assign({name: v.copy(data=stored[own].data) for (name, v), own in pairs})


def _write_raster(ds: xr.Dataset, path: Path, compute: Compute) -> None:
    placement = check_raster(ds, find_placement(ds))
    ds = in_system_units(ds[placement.variables], placement)
    ds = ds.drop_vars([name for name, coord in ds.coords.items() if coord.chunks])
    if _lazy_variables(ds):  # many processes cannot write one GeoTIFF
        ds = _by_way_of_zarr(ds, path.with_name("tiles.zarr"), compute)
    with _on_local_threads(ds):
        write_geotiff(ds, placement, path)


def _write_netcdf(ds: xr.Dataset, path: Path, compute: Compute) -> None:
    lazy = _lazy_variables(ds)
    is_staged = lazy and _are_plain_numbers(lazy.values()) and importlib.util.find_spec("zarr")
    if is_staged:  # a worker that is killed as it writes would damage the file, or keep its lock
        ds = _by_way_of_zarr(ds, path.with_name("tiles.zarr"), compute)
        compute = _computed
    engine: Any = "netcdf4"
    if importlib.util.find_spec("netCDF4") is None:
        ds = for_scipy(ds)
        engine = "scipy"
    with _on_local_threads(ds) if is_staged else contextlib.nullcontext():
        pending = ds.to_netcdf(path, engine=engine, compute=not lazy)
        if lazy:
            compute(pending)


def _on_local_threads(ds: xr.Dataset) -> contextlib.AbstractContextManager[Any]:
    if not _lazy_variables(ds):
        return contextlib.nullcontext()
    import dask

    return dask.config.set(scheduler="threads")


def _write_draft(ds: xr.Dataset, kind: str, path: Path, compute: Compute) -> None:
    if kind == "GeoTIFF":
        _write_raster(ds, path, compute)
    elif kind in TABLE_WRITERS:
        TABLE_WRITERS[kind](compute(ds) if _lazy_variables(ds) else ds, path)
    else:
        write = _write_netcdf if kind == "netCDF" else _write_zarr
        write(made_storable(as_cf_grid(ds, find_placement(ds))), path, compute)


def _has_room(draft: Path) -> bool:
    """Whether the draft could grow. The libraries' own errors do not say."""
    try:
        with (draft if draft.is_file() else draft.with_name("probe")).open("ab") as file:
            file.write(bytes(_PROBE))
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        return False
    return True


@contextlib.contextmanager
def _explaining_failure(draft: Path, path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not isinstance(error, MemoryError) and not _has_room(draft):
            raise OSError(
                f"Could not write {path} ({error}). The disk is full, or a limit on files is "
                "reached. Nothing was replaced."
            ) from error
        raise


def write_result(ds: xr.Dataset, path: Path, overwrite: bool, compute: Compute) -> None:
    """Write in the format that the path's extension names. A lazy grid is streamed."""
    kind = format_of(path)
    sidecars = SIDECARS if kind == "GeoTIFF" else ()
    with atomically(path, sidecars, overwrite) as draft, _explaining_failure(draft, path):
        _write_draft(ds, kind, draft, compute)


def rehearse(outline: xr.Dataset, path: Path) -> None:
    """Raise now if a result with these names, attributes and axes could not be written."""
    kind = format_of(path)
    if kind == "GeoTIFF":
        check_raster(outline, find_placement(outline))
    corner = outline.isel(dict.fromkeys(outline.dims, slice(2))).compute()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        draft = Path(folder, f"rehearsal{path.suffix}")
        try:
            with _explaining_failure(draft, path):
                _write_draft(corner, kind, draft, _computed)
        except (ValueError, TypeError, RuntimeError, AttributeError) as error:
            raise ValueError(f"The result could not be written as {kind}: {error}") from None


def _computed(pending: Any) -> Any:
    import dask

    return dask.compute(pending)[0]


def write_grid(
    ds: xr.Dataset | xr.DataArray, path: str | os.PathLike[str], overwrite: bool = False
) -> None:
    """Write a grid so that a GIS places it rightly, or values at points as a table.

    The file appears whole or not at all. A lazy grid is computed and written tile by tile.

    Parameters
    ----------
    ds : Dataset or DataArray
        Any `fill_value` that nnjit gave it becomes the file's nodata.
    path : str or path-like
        Its extension chooses the format: .nc, .zarr, .tif, .csv or .parquet.
    overwrite : bool
        Whether to replace what is there.

    Examples
    --------
    >>> import pathlib, tempfile, xarray as xr, nnjit
    >>> ds = xr.Dataset({"x": ("n", [0, 2, 0, 2]), "y": ("n", [0, 0, 1, 1]), "t": ("n", [0, 0, 0, 4])})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nnjit.write_grid(ds.nni.grid(spacing=1), path := pathlib.Path(folder, "t.nc"))
    ...     xr.load_dataset(path).t.values.tolist()
    [[0.0, 0.0, 0.0], [0.0, 2.0, 4.0]]
    """
    if isinstance(ds, xr.DataArray):
        ds = ds.to_dataset(name="value" if ds.name is None else ds.name)
    if not isinstance(ds, xr.Dataset):
        raise TypeError(f"Expected an xarray Dataset or DataArray, not {type(ds).__name__}.")
    ds = ds.assign(
        {n: unpacked(v) for n, v in ds.data_vars.variables.items() if pint_quantity(v) is not None}
    )
    path = Path(path).expanduser()
    format_of(path)
    check_destination(path, overwrite)
    write_result(ds, path, overwrite, _computed)
