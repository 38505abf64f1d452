"""LAS, LAZ and COPC point clouds."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.errors import require, warn
from .._base.memory import check_memory
from .names import plain
from .request import TOO_MANY_ROWS, Reading, Request
from .source import Source
from .tables import as_placed_table

_POINTS_AT_ONCE = 2_000_000
_NOISE_CLASSES = (7, 18)  # low and high, in the ASPRS standard
CODES = ("classification", "point_source_id", "scanner_channel")  # which must not be averaged
_BYTES_OF_NO_POINTS = 64  # at most: an empty LAZ file has an empty table of blocks
_GARBLED_SPAN = 2**26  # in the integers that are stored


def noise_classes(reading: Reading) -> list[int]:
    """Those to leave out, which are all but any that a condition asks for."""
    asked = {
        value
        for condition in reading.conditions
        if plain(condition.name) == "classification" and condition.comparison == "=="
        for value in condition.values
    }
    return [number for number in _NOISE_CLASSES if str(number) not in asked]


def layers_for(wanted: list[str]) -> Any:
    """The newer formats are compressed in layers, and only these need be unpacked."""
    from laspy import DecompressionSelection as layers

    if set(wanted) <= {"classification"}:
        return layers.base() | layers.Z | layers.CLASSIFICATION | layers.FLAGS
    return layers.all()


@contextlib.contextmanager
def reporting_damage() -> Iterator[None]:
    """Make a ValueError of what laspy and lazrs raise."""
    try:
        yield
    except BaseException as error:
        if type(error).__module__.split(".")[0] not in ("laspy", "lazrs", "pyo3_runtime", "struct"):
            raise
        raise ValueError(f"it is not a whole LAS or LAZ file ({error}). Copy it again.") from None


def check_count(found: int, header: Any) -> None:
    """Raise if a file has fewer points than it declares."""
    if found < header.point_count:
        raise ValueError(
            f"it has {found:,} points, and its header says {header.point_count:,}. Copy it again."
        )


def check_not_garbled(points: Any, header: Any) -> None:
    """LAZ has no checksum, and damaged bytes may unpack to points that are scattered very widely."""
    if header.are_points_compressed and len(points):
        stored = np.array([int(points[name].max()) - int(points[name].min()) for name in "XY"])
        declared = (header.maxs - header.mins)[:2].max()
        if stored.max() > _GARBLED_SPAN and 0 < 100 * declared < (stored * header.scales[:2]).max():
            raise ValueError(
                "its points lie far beyond its own bounds, so it is damaged. Copy it again."
            )


def read_header(source: Source) -> Any:
    """laspy's header of a file whose points can be read."""
    laspy = require("laspy", "lidar", "Reading LAS and LAZ")
    require("pyproj", "lidar", "Reading LAS and LAZ")
    with reporting_damage(), source.open() as file:
        header = laspy.LasHeader.read_from(file, read_evlrs=True)
    if header.are_points_compressed:
        require("lazrs", "lidar", "Reading LAZ")
    end = header.start_of_first_evlr if header.number_of_evlrs else source.size
    if not header.point_count and end - header.offset_to_point_data > _BYTES_OF_NO_POINTS:
        raise ValueError("its header says that it has no points, but it has some. Copy it again.")
    return header


def choose_attributes(header: Any, reading: Reading) -> tuple[Request, list[str]]:
    """What is wanted of a file, and which attributes are to be read beside x, y and z."""
    attributes = [n for n in header.point_format.dimension_names if n not in ("X", "Y", "Z")]
    request = reading.request([*"xyz", *attributes])
    return request, [name for name in attributes if name in (*request.named, *request.tested)]


def is_unusable(points: Any, noise: list[int]) -> Array:
    """Whether each point is withheld, or is in a class of noise."""
    unusable = np.array(points.withheld, bool)
    classes = np.array(points.classification)
    for number in noise:
        unusable |= classes == number
    return unusable


def as_cloud(columns: dict[Any, Array], crs: Any, request: Request) -> xr.Dataset:
    """The Dataset of x, y, z and any attributes. Those that are only tested are coordinates."""
    attributes = {name: column for name, column in columns.items() if name not in ("x", "y", "z")}
    ds = as_placed_table(columns["x"], columns["y"], columns["z"], attributes, crs)
    if crs is not None and len(crs.axis_info) == 3:
        ds.variables["z"].attrs["units"] = crs.axis_info[2].unit_name
    return ds.set_coords([name for name in attributes if name not in request.named])


def _read_points(reader: Any, names: list[str], noise: list[int]) -> dict[Any, Array]:
    """The columns of the usable points."""
    import laspy

    header = reader.header
    total = header.point_count
    check_memory(8.0 * total * len(names), f"A table of {total:,} points", TOO_MANY_ROWS)
    blank = laspy.ScaleAwarePointRecord.zeros(1, header=header)
    like = {name: np.asarray(blank[name]) for name in names}
    columns = {name: np.empty((total, *a.shape[1:]), a.dtype) for name, a in like.items()}
    seen = 0
    kept = 0
    for points in reader.chunk_iterator(_POINTS_AT_ONCE):
        check_not_garbled(points, header)
        unusable = is_unusable(points, noise)
        usable = np.flatnonzero(~unusable) if unusable.any() else slice(None)
        for name in names:
            values = np.asarray(points[name])[usable]
            columns[name][kept : kept + len(values)] = values
        seen += len(points)
        kept += len(values)
    check_count(seen, header)
    return {name: column[:kept] for name, column in columns.items()}


def read_lidar(source: Source, reading: Reading) -> xr.Dataset:
    """x, y and z, and the attributes that are named. Withheld points and noise are left out."""
    header = read_header(source)
    total = header.point_count
    if not total and reading.is_only_file:
        raise ValueError("it has no points.")
    request, wanted = choose_attributes(header, reading)
    with reporting_damage(), source.open() as file:
        import laspy

        crs = header.parse_crs()
        with laspy.open(file, closefd=False, decompression_selection=layers_for(wanted)) as reader:
            columns = _read_points(reader, [*"xyz", *wanted], noise_classes(reading))
    if (kept := len(columns["x"])) < total:
        warn(
            f"{total - kept:,} of {total:,} points in {source.path.name} are withheld or classed "
            "as noise, and are left out."
        )
    ds = as_cloud(columns, crs, request)
    for name in set(CODES) & set(wanted):
        ds.variables[name].attrs["flag_values"] = np.unique(columns[name])
    return ds
