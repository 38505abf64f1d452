"""Parquet and GeoParquet."""

import json
from typing import Any

import xarray as xr

from .._base.errors import require
from .._xarray.systems import parse_crs
from .request import Reading
from .source import Source
from .tables import as_placed_table, as_table, frame_columns
from .vector import point_table


def _geo_table(table: Any, geo: dict[str, Any]) -> xr.Dataset:
    name = geo["primary_column"]
    about = geo["columns"][name]
    given = about.get("crs", "OGC:CRS84")  # the default, while null means unknown
    crs = None if given is None else parse_crs(given)
    boxes = [bounds["xmin"][0] for bounds in about.get("covering", {}).values()]
    others = [n for n in table.column_names if n not in (*geo["columns"], *boxes)]
    columns = frame_columns(table.select(others).to_pandas())
    if about["encoding"].lower() == "point":
        points = table[name].combine_chunks()
        parts = {
            field.name: part.to_numpy(zero_copy_only=False, writable=True)
            for field, part in zip(points.type, points.flatten(), strict=True)
        }
        return as_placed_table(parts["x"], parts["y"], parts.get("z"), columns, crs)
    if about["encoding"] != "WKB":
        raise ValueError(f"its geometries are of the kind {about['encoding']}. Samples are points.")
    shapely = require("shapely", "gis", "Reading GeoParquet")
    return point_table(shapely.from_wkb(table[name].to_numpy()), columns, crs)


def geo_metadata(schema: Any) -> dict[str, Any]:
    """What a GeoParquet file says of its geometries. For any other it is empty."""
    return dict(json.loads((schema.metadata or {}).get(b"geo", "{}")))


def wanted_columns(schema: Any, reading: Reading) -> list[str]:
    """The names of those that are to be read."""
    geo = geo_metadata(schema)
    offered = dict.fromkeys([*("xyz" if geo else ()), *schema.names])
    unused = reading.request(list(offered)).unused
    return [name for name in schema.names if name not in unused or name in geo.get("columns", {})]


def as_samples(table: Any, geo: dict[str, Any]) -> xr.Dataset:
    """From an Arrow table, and the `geo_metadata` of its file."""
    return _geo_table(table, geo) if geo else as_table(frame_columns(table.to_pandas()))


def count_rows(source: Source) -> int:
    """As the file's footer tells."""
    parquet = require("pyarrow.parquet", "files", "Reading Parquet")
    return int(parquet.read_metadata(source.path).num_rows)


def read_parquet(source: Source, reading: Reading) -> xr.Dataset:
    """The wanted columns, and the index if it has a name."""
    parquet = require("pyarrow.parquet", "files", "Reading Parquet")
    with source.open() as file:
        opened = parquet.ParquetFile(file)
        schema = opened.schema_arrow
        table = opened.read(wanted_columns(schema, reading), use_pandas_metadata=True)
    return as_samples(table, geo_metadata(schema))
