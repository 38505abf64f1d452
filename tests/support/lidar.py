"""Point clouds as files."""

import io
import struct

import laspy
import lazrs
import numpy as np
import pyproj

from .surveys import PLANE, X, Y


def write_cloud(path, point_format=6, east=0):
    """Five ground points on a plane, a tree, two of noise, and one withheld."""
    header = laspy.LasHeader(
        point_format=point_format, version="1.4" if point_format > 5 else "1.2"
    )
    header.scales = [0.01] * 3
    header.offsets = [5e5, 5e6, 0]
    header.add_crs(pyproj.CRS(32633))
    cloud = laspy.LasData(header)
    cloud.x = 5e5 + east + np.r_[X, 1, 0.5, 1.5, 1]
    cloud.y = 5e6 + np.r_[Y, 0.4, 0.5, 0.5, 0.6]
    cloud.z = np.r_[PLANE + 2 * east, 30, -50, 900, 77]
    cloud.intensity = np.r_[10 * PLANE, 0, 0, 0, 0].astype(int)
    cloud.classification = [2, 2, 2, 2, 2, 5, 7, 18, 2]
    cloud.withheld = np.arange(9) == 8
    cloud.write(path)


def _cloud(x, y, z, classes=2, point_format=6):
    header = laspy.LasHeader(point_format=point_format, version="1.4")
    header.scales = [0.001] * 3
    header.offsets = [5e5, 5e6, 0]
    header.add_crs(pyproj.CRS(32633))
    cloud = laspy.LasData(header)
    cloud.x = 5e5 + x
    cloud.y = 5e6 + y
    cloud.z = z
    cloud.classification = np.broadcast_to(classes, len(x))
    cloud.intensity = np.arange(len(x)) % 1000
    return cloud


def write_points(path, x, y, z, classes=2, point_format=6):
    """LAS or LAZ in UTM, with x and y measured from (500,000, 5,000,000)."""
    _cloud(x, y, z, classes, point_format).write(path)


def write_copc(path, x, y, z, side):
    """COPC 1.0 with one point at the root and a block for each quadrant of a square of this side.

    Returns where each block starts, and where the last ends.
    """
    quadrants = 1 + (x >= side / 2) + 2 * (y >= side / 2)
    quadrants[0] = 0
    order = np.argsort(quadrants, kind="stable")
    cloud = _cloud(x[order], y[order], z[order])
    settings = lazrs.LazVlr.new_for_compression(6, 0, True)
    cloud.header.vlrs.insert(0, laspy.VLR("copc", 1, record_data=bytes(160)))
    cloud.header.vlrs.append(laspy.VLR("laszip encoded", 22204, record_data=settings.record_data()))
    cloud.update_header()
    cloud.header.are_points_compressed = True
    file = io.BytesIO()
    cloud.header.write_to(file)
    first = file.tell()
    blocks = np.split(cloud.points.array, np.bincount(quadrants).cumsum()[:-1])
    compressor = lazrs.LasZipCompressor(file, settings)
    compressor.compress_chunks([block.tobytes() for block in blocks])
    compressor.done()
    file.seek(first)
    table = [entry for entry in lazrs.read_chunk_table(file, settings) if entry[0]]
    starts = first + 8 + np.cumsum([0, *(size for _, size in table)])
    keys = [(0, 0, 0, 0), (1, 0, 0, 0), (1, 1, 0, 0), (1, 0, 1, 0), (1, 1, 1, 0)]
    page = b"".join(
        struct.pack("<4iQii", *key, start, size, count)
        for key, start, (count, size) in zip(keys, starts, table, strict=False)
    )
    end = file.seek(0, io.SEEK_END)
    file.write(struct.pack("<H16sHQ32s", 0, b"copc", 1000, len(page), b"") + page)
    file.seek(235)
    file.write(struct.pack("<QI", end, 1))
    file.seek(375 + 54)
    half = side / 2
    file.write(struct.pack("<5d2Q", 5e5 + half, 5e6 + half, half, half, 1, end + 60, len(page)))
    path.write_bytes(file.getvalue())
    return starts
