"""A tiny point cloud: five ground points on a plane, a tree, two of noise, and one withheld."""

import laspy
import numpy as np
import pyproj

from .surveys import PLANE, X, Y


def write_cloud(path, point_format=6, east=0):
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
