"""LAS, LAZ and COPC, a chunk at a time."""

import contextlib
import functools
import struct
from collections.abc import Hashable
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._base.arrays import Array
from .._xarray.chunk_bounds import BLANKED
from .._xarray.quantities import CLASSES
from .file_chunks import Columns, FileChunks, group_blocks, ranges_by_chunk
from .lidar import (
    CODES,
    as_cloud,
    check_count,
    check_not_garbled,
    choose_attributes,
    is_unusable,
    layers_for,
    noise_classes,
    read_header,
    reporting_damage,
)
from .request import Reading
from .source import Source

_LAZ_BLOCK = 50_000  # points, as nearly all writers have it


def _block_table(file: IO[bytes], header: Any, settings: bytes) -> Array:
    """The points and the bytes in each compressed block. The file is left at the first."""
    import lazrs

    file.seek(header.offset_to_point_data)
    place = struct.unpack("<q", file.read(8))[0]
    if place >= 0:  # lazrs would abort the process on a count that no memory can hold
        file.seek(place)
        if struct.unpack("<II", file.read(8))[1] > header.point_count + 1:
            raise ValueError("its table of blocks is damaged. Copy it again.")
    file.seek(header.offset_to_point_data)
    table = np.array(lazrs.read_chunk_table(file, lazrs.LazVlr(settings)), np.int64).reshape(-1, 2)
    ends = np.minimum(table[:, 0].cumsum(), header.point_count)  # the last block is seldom full
    table[:, 0] = np.diff(ends, prepend=0)
    return table


def _unpack(file: IO[bytes], header: Any, first: int, last: int, wanted: list[str]) -> Array:
    """The bytes of some points of a compressed file.

    Whole blocks are unpacked, since seeking among their points has been faulty in lazrs.
    """
    import lazrs

    settings = header.vlrs.get("LasZipVlr")[0].record_data
    table = _block_table(file, header, settings)
    check_count(int(table[:, 0].sum()), header)
    ends = table[:, 0].cumsum()
    start = int(np.searchsorted(ends, first, "right"))
    blocks = table[start : np.searchsorted(ends, last) + 1]
    blocks = blocks[blocks[:, 1] > 0]
    file.seek(int(table[:start, 1].sum()), 1)
    packed = file.read(int(blocks[:, 1].sum()))
    points = np.zeros((blocks[:, 0].sum(), header.point_format.size), np.uint8)
    entries = list(map(tuple, blocks.tolist()))
    selection = layers_for(wanted).to_lazrs()
    lazrs.decompress_points_with_chunk_table(packed, settings, points.ravel(), entries, selection)
    skipped = first - int(table[:start, 0].sum())
    return points[skipped : skipped + last - first].ravel()


def _read_rows(path: Path, wanted: list[str], noise: list[int], first: int, last: int) -> Columns:
    """Some points' columns as floats, with NaN for those that are withheld or noise."""
    import laspy

    with reporting_damage(), path.open("rb") as file:
        header = laspy.LasHeader.read_from(file)
        size = header.point_format.size
        if header.are_points_compressed:
            stored = _unpack(file, header, first, last, wanted)
        else:
            check_count((path.stat().st_size - header.offset_to_point_data) // size, header)
            file.seek(header.offset_to_point_data + first * size)
            stored = np.fromfile(file, np.uint8, (last - first) * size)
    records = stored.view(header.point_format.dtype())
    points = laspy.ScaleAwarePointRecord(
        records, header.point_format, header.scales, header.offsets
    )
    check_not_garbled(points, header)
    left_out = np.flatnonzero(is_unusable(points, noise))
    columns: dict[Hashable, Array] = {}
    for name in (*"xyz", *wanted):
        columns[name] = np.array(points[name], _float_type(np.asarray(points[:1][name]).dtype))
        columns[name][left_out] = np.nan
    return columns


def _float_type(dtype: np.dtype) -> np.dtype:
    return dtype if dtype.kind == "f" else np.dtype(float)


def _octree(source: Source, header: Any) -> tuple[list[int], Array] | None:
    """For COPC, the points in each block, and its cube's low and high corner."""
    from laspy import copc

    if not header.vlrs.get("CopcInfoVlr"):
        return None
    with contextlib.suppress(Exception), source.open() as file:  # it is then read as any LAZ file
        reader = copc.CopcReader(file, close_fd=False)
        nodes = copc.load_octree_for_query(file, reader.copc_info, reader.root_page)
        nodes = sorted((node for node in nodes if node.point_count), key=lambda node: node.offset)
        sizes = [node.point_count for node in nodes]
        if sum(sizes) == header.point_count:
            return sizes, np.array([(node.bounds.mins, node.bounds.maxs) for node in nodes])
    return None


def open_lidar_chunks(source: Source, reading: Reading, most: int) -> FileChunks:
    """The columns of `read_lidar`, in chunks of about `most` points. Only the header is read now."""
    import laspy

    header = read_header(source)
    request, wanted = choose_attributes(header, reading)
    total = header.point_count
    box = np.array([header.mins, header.maxs])
    sizes, boxes = [total], box[None]
    starts = np.unique([*range(0, total, most - most % _LAZ_BLOCK or most), total])
    if octree := _octree(source, header):
        sizes, boxes = octree[0], np.clip(octree[1], box[0], box[1])
        starts = group_blocks(sizes, most)
    ranges: dict[Hashable, Array] = {}
    if not total or (np.isfinite(box).all() and (box[0, :2] <= box[1, :2]).all() and box.any()):
        for k, name in enumerate("xy"):
            step = abs(header.scales[k]) * np.array([-1, 1])  # for a header that is rounded
            ranges[name] = ranges_by_chunk(sizes, boxes[..., k], starts) + step

    blank = laspy.ScaleAwarePointRecord.zeros(2, header=header)
    types = {name: _float_type(np.asarray(blank[name]).dtype) for name in wanted}
    columns = dict(zip("xyz", box.T, strict=True))
    columns |= {name: np.zeros(2, dtype) for name, dtype in types.items()}
    with reporting_damage():
        outline = as_cloud(columns, header.parse_crs(), request)
    for name in set(CODES) & set(wanted):
        outline.variables[name].encoding[CLASSES] = True
    for name in "xy":
        outline.variables[name].encoding[BLANKED] = True
    read = functools.partial(_read_rows, source.path.absolute(), wanted, noise_classes(reading))
    return FileChunks(outline, starts, read, ranges)
