"""A survey's files, of any supported kind, as a Dataset."""

import dataclasses
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import xarray as xr

from .._base.errors import TooLargeError
from .combine import Part, combine
from .formats import read_source
from .names import matching
from .nodata import mask_nodata
from .request import Reading
from .source import Source
from .vector import read_frame
from .where import parse_conditions, select


def _read_part(given: Any, reading: Reading) -> Part:
    if hasattr(given, "iloc"):
        return Part("the data frame", read_frame(given, reading))
    source = Source.of(given)
    try:
        return Part(str(source.path), read_source(source, reading))
    except TooLargeError as error:
        raise TooLargeError(f"Cannot read {source.path}: {error}") from None
    except (ValueError, OSError, RuntimeError, IndexError, KeyError) as error:
        raise ValueError(f"Cannot read {source.path}: {error}") from None


def open_samples(sources: Sequence[Any], reading: Reading, nodata: Any = None) -> xr.Dataset:
    """The samples that meet the conditions, which `nodata` never does."""
    if reading.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {reading.decimal!r}.")
    if not sources:
        raise ValueError("No file is named. If that is a pattern, nothing matches it.")
    reading = dataclasses.replace(reading, is_only_file=len(sources) == 1)
    ds = combine([_read_part(source, reading) for source in sources])
    named = [*(reading.columns or ()), *reading.positions, *reading.named]
    known = [*ds.variables, *ds.dims]
    if len(sources) > 1 and (absent := [name for name in named if not matching(name, known)]):
        raise ValueError(f"{absent[0]!r} is in none of the files.")
    ds = select(ds, reading.conditions, nodata)
    if reading.columns is None:
        return ds
    only_tested = [c.name for c in reading.conditions if not matching(c.name, named)]
    return ds.drop_vars([n for name in only_tested for n in matching(name, ds.data_vars)])


def read_samples(
    path: Any,
    columns: Sequence[str] | None = None,
    where: str | Iterable[str] = (),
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
    )
    return mask_nodata(open_samples(list(path) if is_several else [path], reading, nodata), nodata)
