"""The volumes of the samples' own Voronoi cells."""

import numpy as np

from .._base.arrays import Array
from .._kernels.numbers.arithmetic import EPSILON
from .._kernels.volumes.stored import remeasure_precisely
from .._kernels.weights.terms import TOLERANCE
from .sample_mesh import SampleMesh

_REMEASURED_PER_CALL = 4096


def voronoi_volumes(mesh: SampleMesh) -> Array:
    """Each row's volume in the user's units, as `Mesh.voronoi_volumes` describes."""
    triangulation = mesh.triangulation
    tables = triangulation.tables
    # On the sphere, triangles beyond the hull are part of the cells too.
    used = np.flatnonzero(tables.vertices.any(axis=1) if mesh.on_sphere else triangulation.finite)
    corners = triangulation.real_sites(tables.vertices[used])
    on_hull = triangulation.real_sites(triangulation.hull_facets)
    partial = tables.partial_volumes.copy()

    def summed() -> Array:
        volumes = np.bincount(corners.ravel(), partial[used, :-1].ravel(), len(tables.points))
        volumes[on_hull] = np.inf
        return volumes

    volumes = summed()
    accurate = partial[used, -1] * EPSILON < TOLERANCE * volumes[corners].min(axis=1)
    doubtful = used[~accurate]
    if len(doubtful) and not mesh.on_sphere:
        for first in range(0, len(doubtful), _REMEASURED_PER_CALL):
            remeasure_precisely(tables, doubtful[first : first + _REMEASURED_PER_CALL], partial)
        volumes = summed()
    volumes[0] = np.nan
    for factor in mesh.transform.factors:
        volumes /= factor
    per_row = volumes / np.maximum(mesh.row_map.groups.counts, 1)
    return np.asarray(per_row[mesh.row_map.site_of_row])
