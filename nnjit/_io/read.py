"""A survey's files, of any supported kind, as a Dataset."""

import contextlib
import dataclasses
import sys
import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base.errors import require
from .chunked_table import chunked_table
from .combine import Part, combine
from .formats import chunk_opener, declared_rows, read_source
from .names import matching
from .nodata import mask_nodata
from .request import Reading
from .source import Source, naming_file
from .vector import read_frame
from .where import parse_conditions, select

CHUNK_ROWS = 1_000_000


def _read_part(source: Any, reading: Reading) -> Part:
    if not isinstance(source, Source):
        return Part("the data frame", read_frame(source, reading))
    with naming_file(source.path):
        return Part(str(source.path), read_source(source, reading))


def _as_source(given: Any) -> Any:
    return given if hasattr(given, "iloc") else Source.of(given)


def _open_tables(sources: list[Any], reading: Reading, chunk_rows: int) -> xr.Dataset | None:
    """The lazy table of some files, if all of them can be read a chunk at a time."""
    files = []
    openers = [isinstance(source, Source) and chunk_opener(source) for source in sources]
    for source, opener in zip(sources, openers, strict=True):
        if not (opener and all(openers)):
            return None
        with naming_file(source.path):
            files.append(opener(source, reading, chunk_rows))
    return chunked_table(sources, files, reading)


def _open_all(given: Sequence[Any], reading: Reading) -> xr.Dataset:
    if not reading.chunk_rows:
        return combine([_read_part(_as_source(source), reading) for source in given])
    require("dask.array", "dask", "chunks")
    sources = list(map(_as_source, given))
    if (ds := _open_tables(sources, reading, reading.chunk_rows)) is not None:
        return ds
    return combine([_read_part(source, reading) for source in sources])


def count_declared(paths: Sequence[Path], reading: Reading) -> int:
    """At most how many samples there are in those of some files that can be read in chunks."""
    counts = []
    for path in paths:
        counts.append(0)
        if path.is_file() or path.is_dir():  # and no pipe, which can be read only once
            with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
                counts[-1] = declared_rows(Source.of(path), reading)  # reading reports any fault
    return sum(counts)


def _chunk_rows(chunks: Any) -> int | None:
    if isinstance(chunks, Mapping) and len(chunks) <= 1:
        chunks = next(iter(chunks.values()), "auto")
    if chunks is None or chunks == "auto":
        return chunks and CHUNK_ROWS
    if chunks == -1:
        return sys.maxsize
    if not isinstance(chunks, int | np.integer) or isinstance(chunks, bool) or chunks < 1:
        raise ValueError(f"chunks must be a number of samples above 0, or 'auto', not {chunks!r}.")
    return int(chunks)


def open_samples(sources: Sequence[Any], reading: Reading, nodata: Any = None) -> xr.Dataset:
    """The samples that meet the conditions, which `nodata` never does."""
    if reading.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {reading.decimal!r}.")
    if not sources:
        raise ValueError("No file is named. If that is a pattern, nothing matches it.")
    reading = dataclasses.replace(reading, is_only_file=len(sources) == 1)
    ds = _open_all(sources, reading)
    named = [*(reading.columns or ()), *reading.positions, *reading.named]
    known = [*ds.variables, *ds.dims]
    if len(sources) > 1 and (absent := [name for name in named if not matching(name, known)]):
        raise ValueError(f"{absent[0]!r} is in none of the files.")
    ds = select(ds, reading.conditions, nodata, lazily=bool(reading.chunk_rows))
    if reading.columns is None:
        return ds
    only_tested = [c.name for c in reading.conditions if not matching(c.name, named)]
    return ds.drop_vars([n for name in only_tested for n in matching(name, ds.data_vars)])


def read_samples(
    path: Any,
    columns: Sequence[str] | None = None,
    where: str | Iterable[str] = (),
    chunks: int | str | Mapping[Hashable, int] | None = None,
    *,
    nodata: Any = None,
    text: Collection[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read a survey: text, a workbook, Parquet, netCDF, Zarr, lidar, or points from a GIS.

    A text file's layout is worked out from its contents. Where that is ambiguous, or a cell in a
    column of numbers is not one, the error names the line.

    Parameters
    ----------
    path : str, path-like, open file, data frame, or a list of them
        A file may be compressed, or be a pipe, and "-" is standard input. Several are one survey:
        more samples, more steps, more variables, or a mesh with the others' positions.
    columns : sequence of str, optional
        For a text file with no header, the names of all its columns. For any other, those to
        read. Lidar always has x, y and z, and its other attributes only if they are named here.
    where : str or sequence of str
        Conditions that samples must all meet, such as "depth<100" or "classification==2,9".
    chunks : int or "auto", optional
        Return dask arrays, with about so many samples to a chunk. Lidar, Parquet, netCDF and Zarr
        are then read only as they are used, so they may be larger than memory. A sample that is
        left out keeps its row, with NaN for its position and its numbers.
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
        value. A unit in the header becomes the attribute `units`. Lidar and GIS points have the
        coordinates x and y, and their file's coordinate system.

    Examples
    --------
    >>> import pathlib, tempfile, nnjit
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "survey.csv")).write_text("x;y;depth (m)\\n0;0;1,5\\n1;0;2,25\\n")
    ...     ds = nnjit.read_samples(path)
    >>> ds.depth.values.tolist(), ds.depth.units
    ([1.5, 2.25], 'm')
    """
    is_several = isinstance(path, Iterable) and not isinstance(path, str)
    is_several &= not (hasattr(path, "read") or hasattr(path, "iloc"))
    reading = Reading(
        columns=[columns] if isinstance(columns, str) else None if columns is None else [*columns],
        conditions=parse_conditions(where),
        text=[text] if isinstance(text, str) else text,
        decimal=decimal,
        encoding=encoding,
        chunk_rows=_chunk_rows(chunks),
    )
    ds = mask_nodata(open_samples(list(path) if is_several else [path], reading, nodata), nodata)
    if reading.chunk_rows and not any(variable.chunks for variable in ds.variables.values()):
        return ds.chunk(reading.chunk_rows)
    return ds
