"""The table of readers. A file's first bytes tell its format, whatever it is called."""

import dataclasses
import re
from collections.abc import Callable

import xarray as xr

from .file_chunks import FileChunks
from .lidar import read_header, read_lidar
from .lidar_chunks import open_lidar_chunks
from .netcdf import read_netcdf, read_zarr
from .parquet import count_rows, read_parquet
from .parquet_chunks import open_parquet_chunks
from .request import Reading
from .source import Source
from .text.table import read_text_table
from .vector import read_vector
from .workbook import read_workbook

Reader = Callable[[Source, Reading], xr.Dataset]
_BOM = rb"(\xef\xbb\xbf)?\s*"
_BINARY = rb"(?=.*\x00)"  # so that a table's first column may have any name


def _starts(source: Source, pattern: bytes) -> bool:
    return re.match(pattern, source.head, re.DOTALL) is not None


def _is_parquet(source: Source) -> bool:
    return source.suffix in (".parquet", ".pq") or _starts(source, rb"PAR1[\x00-\x08\x15]")


def _is_vector(source: Source) -> bool:
    geopackage = rb"SQLite format 3\x00.{52}GP"
    shapefile = rb"\x00\x00\x27\x0a"
    geojson = _BOM + rb'\x1e?\{.*"type"\s*:\s*"(Feature|FeatureCollection|Point|MultiPoint)"'
    zipped = any(name.lower().endswith(".shp") for name in source.members())
    return zipped or _starts(source, b"|".join([geopackage, shapefile, rb"fgb\x03", geojson]))


def _is_workbook(source: Source) -> bool:
    zipped = any(name.startswith("xl/") or name == "content.xml" for name in source.members())
    return zipped or _starts(source, rb"\xd0\xcf\x11\xe0")


# The first that fits reads the file. Whatever none fits is unpacked, refused, or read as text.
READERS: list[tuple[Callable[[Source], bool], Reader]] = [
    (lambda source: source.is_folder, read_zarr),
    (lambda source: _starts(source, rb"\x89HDF|CDF[\x01\x02\x05]"), read_netcdf),
    (_is_parquet, read_parquet),
    (lambda source: _starts(source, b"LASF" + _BINARY), read_lidar),
    (_is_vector, read_vector),
    (_is_workbook, read_workbook),
]

_OPEN_RASTER = "Open it with rioxarray and use .nni, or pass a GeoTIFF as --like for its nodes"
_EXPORT = "Export its samples as a table"
_UNPACK = "Unpack it first"
# What cannot be read: how it starts, what it is, and the remedy.
_OTHERS = [
    (rb"II[*+]\x00|MM\x00[*+]", "a TIFF or GeoTIFF raster", _OPEN_RASTER),
    (rb"(?i:\s*ncols\s+\d+\s+nrows)", "an Esri ASCII grid", _OPEN_RASTER),
    (rb"DSAA\s+\d|DS[BR]B" + _BINARY, "a Surfer grid", _OPEN_RASTER),
    (b"GRIB" + _BINARY, "GRIB", "Open it with xarray and cfgrib, and use .nni"),
    (rb"\x0e\x03\x13\x01", "HDF4", "Convert it to netCDF"),
    (rb"SQLite format 3\x00", "an SQLite database, and not a GeoPackage", _EXPORT),
    (rb"!CBD", "a Geosoft database", "Export it as XYZ"),
    (rb"ASTM-E57", "an E57 point cloud", "Convert it to LAZ"),
    (rb"ply\r?\nformat", "a PLY point cloud", "Convert it to LAZ"),
    (_BOM + rb"(#[^\n]*\n\s*)*~V", "a well log in the Log ASCII Standard", _EXPORT),
    (rb"\xc3[\x40\xf0-\xf9][\x40\xf0-\xf9]", "SEG-Y", _EXPORT),
    (rb"MATLAB \d", "a MATLAB file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", "Load it, and use nnjit.griddata"),
    (rb"ARROW1\x00|FEA1" + _BINARY, "an Arrow or Feather file", "Save it as Parquet"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "Save its samples as Parquet or netCDF"),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", _EXPORT),
    (
        rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar",
        "a 7z, RAR, Zstandard or tar archive",
        _UNPACK,
    ),
    (rb"version https://git-lfs", "a Git LFS pointer", "Run git lfs pull"),
    (_BOM + rb"(?i:<!doctype html|<html)", "a web page", "Download the data again"),
    (_BOM + rb"<(\?xml|kml|gpx)", "XML, such as KML or GPX", "Convert it to a GeoPackage"),
    (_BOM + rb'(\{\s*"|\[\s*[\[{])', "JSON, and not GeoJSON", _EXPORT),
]


def _refuse_other_formats(source: Source) -> None:
    if source.suffix in (".dbf", ".prj", ".cpg"):
        raise ValueError("it is a part of a Shapefile. Name the .shp file.")
    for pattern, what, remedy in _OTHERS:
        if _starts(source, pattern):
            raise ValueError(f"it is {what}. {remedy}.")


def _reader_for(source: Source) -> Reader | None:
    return next((read for fits, read in READERS if fits(source)), None)


ChunkOpener = Callable[[Source, Reading, int], FileChunks]
_CHUNK_OPENERS: dict[Reader | None, ChunkOpener] = {
    read_lidar: open_lidar_chunks,
    read_parquet: open_parquet_chunks,
}


def chunk_opener(source: Source) -> ChunkOpener | None:
    """If the source is a table on disk that can be read a chunk at a time, what opens it so."""
    return _CHUNK_OPENERS.get(_reader_for(source)) if source.in_memory is None else None


def declared_rows(source: Source, reading: Reading) -> int:
    """How many samples a source has, if it can be read in chunks, and otherwise 0."""
    read = _reader_for(source) if source.in_memory is None else None
    if read is read_lidar:
        return int(read_header(source).point_count)
    if read is read_parquet:
        return count_rows(source)
    if read in (read_netcdf, read_zarr):
        with read(source, dataclasses.replace(reading, loading="on use")) as ds:
            return max((int(variable.size) for variable in ds.variables.values()), default=0)
    return 0


def read_source(source: Source, reading: Reading) -> xr.Dataset:
    """The samples in a source of any format, compressed or not."""
    read = _reader_for(source)
    if read is None and (inner := source.unpacked()) is not None:
        source = inner
        read = _reader_for(source)
    if read is None:
        _refuse_other_formats(source)
    return (read or read_text_table)(source, reading)
