"""The chunks of one or more files as one lazy table."""

import dataclasses
import functools
import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._xarray.chunk_bounds import BLANKED, note_ranges
from .._xarray.decoding import has_numbers
from .._xarray.units import conversion_factor, units_of
from .combine import Part, combine_outlines
from .file_chunks import Columns, FileChunks
from .names import matching
from .source import Source, naming_file


class _Origin(NamedTuple):
    """A column's name in one file, or None if it has none; the factor on it; and its type."""

    name: Hashable | None
    factor: float
    dtype: np.dtype


@dataclasses.dataclass(frozen=True)
class _FileReader:
    """Reads some rows of a file, as the joined table has them."""

    label: str
    read: Callable[[int, int], Columns]
    origins: dict[Hashable, _Origin]

    def __call__(self, first: int, last: int) -> Columns:
        with naming_file(self.label):
            own = self.read(first, last)
        columns = {}
        for name, origin in self.origins.items():
            if origin.name in own:
                column = own[origin.name].astype(origin.dtype, copy=False)
                columns[name] = column if origin.factor == 1 else column * origin.factor
            else:
                missing = "NaT" if origin.dtype.kind in "mM" else np.nan
                columns[name] = np.full(last - first, missing, origin.dtype)
        return columns


def _origin(name: Hashable, joined: xr.Variable, outline: xr.Dataset) -> _Origin:
    own = name if name in outline.variables else next(iter(matching(name, outline.variables)), None)
    factor = None
    if own is not None and has_numbers(joined):
        factor = conversion_factor(units_of(outline[own].attrs), units_of(joined.attrs))
    return _Origin(own, factor or 1, joined.dtype)


def _identity(source: Source) -> tuple[Any, ...]:
    status = source.path.stat()
    return str(source.path.absolute()), status.st_size, status.st_mtime_ns


def chunked_table(
    sources: Sequence[Source], files: Sequence[FileChunks], settings: Any
) -> xr.Dataset:
    """Each chunk is one task, which reads all its columns. `settings` are those of the readers."""
    import dask.array as da
    from dask.base import tokenize

    parts = [Part(str(s.path), file.outline) for s, file in zip(sources, files, strict=True)]
    joined = combine_outlines(parts)
    columns = {name: variable for name, variable in joined.variables.items() if variable.ndim}
    key = f"nnjit-read-{tokenize([*map(_identity, sources)], repr(settings))}"
    tasks: dict[Any, Any] = {}
    sizes: list[int] = []
    ranges: dict[Hashable, list[Array]] = {name: [] for name in columns}
    for part, file in zip(parts, files, strict=True):
        origins = {
            name: _origin(name, variable, file.outline) for name, variable in columns.items()
        }
        reader = _FileReader(part.label, file.read, origins)
        for first, last in zip(file.starts[:-1].tolist(), file.starts[1:].tolist(), strict=True):
            tasks[key, len(sizes)] = (functools.partial(reader, first, last),)
            sizes.append(last - first)
        for name, origin in origins.items():
            if origin.name in file.ranges:
                ranges[name].append(file.ranges[origin.name] * origin.factor)
    if not sizes:
        raise ValueError(f"There are no samples in {parts[0].label}.")

    tables = da.Array(tasks, key, (tuple(sizes),), meta=np.empty(0, object))
    lazy = {}
    for name, variable in columns.items():
        array = tables.map_blocks(operator.itemgetter(name), meta=np.empty(0, variable.dtype))
        lazy[name] = xr.Variable(variable.dims, array, variable.attrs, variable.encoding)
        if any(BLANKED in f.outline[name].encoding for f in files if name in f.outline.variables):
            lazy[name].encoding[BLANKED] = True
        if len(ranges[name]) == len(files):
            note_ranges(lazy[name], np.concatenate(ranges[name]))
    ds = xr.Dataset({**joined.variables, **lazy}, attrs=joined.attrs).set_coords(
        list(joined.coords)
    )
    ds.encoding = joined.encoding
    return ds
