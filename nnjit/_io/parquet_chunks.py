"""Parquet and GeoParquet, a chunk at a time."""

import functools
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.errors import require
from .file_chunks import Columns, FileChunks, group_blocks, ranges_by_chunk
from .parquet import as_samples, geo_metadata, wanted_columns
from .request import Reading
from .source import Source


def _plain_type(kind: Any) -> Any:
    """One that is the same in NumPy whether or not a chunk has nulls."""
    import pyarrow as pa

    if pa.types.is_integer(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind):
        return pa.float64()
    return pa.timestamp("ms") if pa.types.is_date(kind) else kind


def _as_dataset(table: Any, geo: dict[str, Any]) -> xr.Dataset:
    import pyarrow as pa

    schema = pa.schema([(field.name, _plain_type(field.type)) for field in table.schema])
    ds = as_samples(table.replace_schema_metadata().cast(schema, safe=False), geo)
    if any(size != len(table) for size in ds.sizes.values()):
        raise ValueError(
            "it has MultiPoint geometries, which cannot be read in chunks. Explode them."
        )
    return ds


def _group_sizes(metadata: Any) -> list[int]:
    return [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]


def _read_rows(path: Path, names: list[str], first: int, last: int) -> Columns:
    import pyarrow as pa
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(path) as opened:
        starts = np.cumsum([0, *_group_sizes(opened.metadata)])
        groups = np.flatnonzero((starts[1:] > first) & (starts[:-1] < last)).tolist()
        row = int(starts[groups[0]])
        batches = []
        for batch in opened.iter_batches(row_groups=groups, columns=names, use_threads=False):
            if row + len(batch) > first:
                batches.append(batch[max(first - row, 0) : last - row])
            row += len(batch)
            if row >= last:
                break
        ds = _as_dataset(pa.Table.from_batches(batches), geo_metadata(opened.schema_arrow))
    return {name: variable.values for name, variable in ds.variables.items() if variable.ndim}


def _statistics(metadata: Any) -> dict[str, list[Any]]:
    """For each stored column, those of each row group that has rows, or None where there are none."""
    groups = [metadata.row_group(group) for group in np.flatnonzero(_group_sizes(metadata))]
    paths = (metadata.schema.column(k).path for k in range(metadata.num_columns))
    return {path: [group.column(k).statistics for group in groups] for k, path in enumerate(paths)}


def _declared_range(lows: list[Any], highs: list[Any]) -> Array | None:
    """Of each row group, from the statistics of one column or of two."""
    if not all(s is not None and s.has_min_max for s in (*lows, *highs)):
        return None
    ranges = np.array([(low.min, high.max) for low, high in zip(lows, highs, strict=True)])
    is_usable = ranges.dtype.kind in "iuf" and np.isfinite(ranges).all()
    return ranges.astype(float).reshape(-1, 2) if is_usable else None


def _range_paths(names: list[str], geo: dict[str, Any]) -> dict[str, list[str]]:
    """For each variable, the stored columns that tell its least and its greatest value."""
    if not geo:
        return {name: [name, name] for name in names}
    geometry = geo["primary_column"]
    if box := geo["columns"][geometry].get("covering", {}).get("bbox"):
        return {axis: [".".join(box[axis + end]) for end in ("min", "max")] for axis in "xy"}
    return {axis: [f"{geometry}.{axis}"] * 2 for axis in "xy"}


def _made_up_rows(schema: Any, names: list[str], statistics: dict[str, list[Any]]) -> Any:
    import pyarrow as pa

    columns = {name: pa.nulls(2, schema.field(name).type) for name in names}
    for name, column in columns.items():
        if pa.types.is_boolean(column.type) and all(
            s is not None and s.has_null_count and not s.null_count for s in statistics[name]
        ):
            columns[name] = pa.array([False, False])
    return pa.table(columns)


def open_parquet_chunks(source: Source, reading: Reading, most: int) -> FileChunks:
    """The columns of `read_parquet`, with integers as floats, in chunks of about `most` rows."""
    parquet = require("pyarrow.parquet", "files", "Reading Parquet")
    with parquet.ParquetFile(source.path) as opened:
        schema = opened.schema_arrow
        geo = geo_metadata(schema)
        names = [n for n in wanted_columns(schema, reading) if not n.startswith("__index_level_")]
        statistics = _statistics(opened.metadata)
        sizes = [size for size in _group_sizes(opened.metadata) if size]
        rows = _made_up_rows(schema, names, statistics)
        if geo and sizes:  # only the geometries themselves tell whether they have a z
            rows = rows.from_batches([next(opened.iter_batches(2, columns=names))])
    starts = group_blocks(sizes, most)
    ranges: dict[Hashable, Array] = {}
    for name, paths in _range_paths(names, geo).items():
        declared = _declared_range(*(statistics.get(path, [None]) for path in paths))
        if declared is not None:
            ranges[name] = ranges_by_chunk(sizes, declared, starts)
    read = functools.partial(_read_rows, source.path.absolute(), names)
    return FileChunks(_as_dataset(rows, geo), starts, read, ranges)
