"""LAS, LAZ and COPC point clouds."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.errors import require, warn
from .._base.memory import check_memory
from .names import plain
from .request import Reading
from .source import Source
from .tables import as_placed_table

_POINTS_AT_ONCE = 2_000_000
_NOISE_CLASSES = (7, 18)  # low and high, in the ASPRS standard
_CODES = ("classification", "point_source_id", "scanner_channel")  # which must not be averaged


def _noise_classes(reading: Reading) -> list[int]:
    """Those to leave out, which are all but any that a condition asks for."""
    asked = {
        value
        for condition in reading.conditions
        if plain(condition.name) == "classification" and condition.comparison == "=="
        for value in condition.values
    }
    return [number for number in _NOISE_CLASSES if str(number) not in asked]


def _layers_for(wanted: list[str], layers: Any) -> Any:
    """The newer formats are compressed in layers, and only these need be unpacked."""
    if set(wanted) <= {"classification"}:
        return layers.base() | layers.Z | layers.CLASSIFICATION | layers.FLAGS
    return layers.all()


def _read_points(reader: Any, names: list[str], noise: list[int]) -> tuple[dict[Any, Array], int]:
    """The columns of the usable points, and how many points there were in all."""
    total = reader.header.point_count
    check_memory(8.0 * total * len(names), f"A table of {total:,} points", "Split the file.")
    columns: dict[Any, Array] = {}
    seen = 0
    kept = 0
    for points in reader.chunk_iterator(_POINTS_AT_ONCE):
        unusable = np.asarray(points.withheld, bool)
        classes = np.array(points.classification)
        for number in noise:
            unusable |= classes == number
        usable = np.flatnonzero(~unusable) if unusable.any() else slice(None)
        for name in names:
            values = np.asarray(points[name])[usable]
            if name not in columns:
                columns[name] = np.empty((total, *values.shape[1:]), values.dtype)
            columns[name][kept : kept + len(values)] = values
        seen += len(points)
        kept += len(values)
    if seen != total or not total:
        raise ValueError(f"it has {seen:,} points, and its header says {total:,}. Copy it again.")
    return {name: column[:kept] for name, column in columns.items()}, total


def read_lidar(source: Source, reading: Reading) -> xr.Dataset:
    """x, y and z, and the attributes that are named. Withheld points and noise are left out."""
    laspy = require("laspy", "lidar", "Reading LAS and LAZ")
    require("pyproj", "lidar", "Reading LAS and LAZ")
    try:
        with source.open() as file, laspy.open(file, closefd=False) as reader:
            header = reader.header
        if header.are_points_compressed:
            require("lazrs", "lidar", "Reading LAZ")
        attributes = [n for n in header.point_format.dimension_names if n not in ("X", "Y", "Z")]
        request = reading.request([*"xyz", *attributes])
        wanted = [name for name in attributes if name in (*request.named, *request.tested)]
        crs = header.parse_crs()
        layers = _layers_for(wanted, laspy.DecompressionSelection)
        with (
            source.open() as file,
            laspy.open(file, closefd=False, decompression_selection=layers) as reader,
        ):
            columns, total = _read_points(reader, [*"xyz", *wanted], _noise_classes(reading))
    except laspy.LaspyException as error:
        raise ValueError(f"it is not a whole LAS or LAZ file ({error}).") from None
    x, y, z = (columns.pop(name) for name in "xyz")
    if len(x) < total:
        warn(
            f"{total - len(x):,} of {total:,} points in {source.path.name} are withheld or classed "
            "as noise, and are left out."
        )
    ds = as_placed_table(x, y, z, columns, crs)
    if crs is not None and len(crs.axis_info) == 3:
        ds.variables["z"].attrs["units"] = crs.axis_info[2].unit_name
    for name in set(_CODES) & set(wanted):
        ds.variables[name].attrs["flag_values"] = np.unique(columns[name])
    only_tested: list[Hashable] = [name for name in wanted if name not in request.named]
    return ds.set_coords(only_tested)
