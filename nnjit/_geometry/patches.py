"""Triangulations of the sites around one that is left out, made many at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import INDEX, Array
from .._kernels.triangulation.patches import NO_PATCH, build_patches
from .build import measured
from .builder import TriangulationBuilder, empty_tables
from .triangulation import Triangulation
from .workspace import Workspace

_FIRST_CAPACITY = 2**16  # simplices in one set of patches, whose tables should stay in cache


class Patches(NamedTuple):
    """Separate small triangulations in one set of tables."""

    triangulation: Triangulation
    origins: Array  # for each of its sites, the site of the whole triangulation that it copies
    left_out: Array  # the site that each patch surrounds
    hints: Array  # a simplex of each patch
    indispensable: Array  # sites that have no patch, because the others span no volume


def patches_around(
    whole: Triangulation, workspace: Workspace, sites: Array, rings: int
) -> Iterator[Patches]:
    """The patches of so many rings around each of the sites. The workspace is that of the whole."""
    tables = whole.tables
    capacity = min(_FIRST_CAPACITY, 16 * len(sites) * 4**whole.d)
    while len(sites):
        points = np.full((capacity // 2, tables.points.shape[1]), tables.points[0])
        empty = empty_tables(points, tables.max_abs_coord, capacity)
        builder = TriangulationBuilder(empty, cavity_capacity=workspace.capacity // 4)
        origins = np.zeros(len(points), INDEX)
        order = np.empty(len(points), INDEX)
        hints = np.empty(len(sites), np.int64)
        count, used = build_patches(
            tables,
            whole.graph,
            workspace.region,
            sites,
            rings,
            builder.tables,
            builder.state,
            origins,
            order,
            hints,
        )
        if count == 0:
            capacity *= 4
            # The workspace outlives this call, so it must not grow at every retry.
            if 4 * workspace.capacity < capacity:
                workspace.grow()
            continue
        filled = empty._replace(
            points=points[:used],
            vertices=empty.vertices[: builder.used],
            opposite=empty.opposite[: builder.used],
        )
        done = sites[:count]
        hints = hints[:count]
        made = hints != NO_PATCH
        triangulation = type(whole)(measured(filled), int(hints.max()), None)
        yield Patches(triangulation, origins, done[made], hints[made], done[~made])
        sites = sites[count:]
