"""The volumes of the samples' own Voronoi cells."""

import numpy as np

from .._base.arrays import Array
from .._geometry.sample_mesh import SampleMesh
from .._geometry.triangulation import Triangulation
from .._kernels.numbers.arithmetic import EPSILON
from .._kernels.triangulation.graph import find_incident
from .._kernels.weights.signed_simplices import list_stars
from .._kernels.weights.terms import CELL, TOLERANCE
from .precision import sum_listed


def _sum_precisely(triangulation: Triangulation, sites: Array, volumes: Array) -> None:
    """Set volumes[sites], with as many digits as each cell needs."""
    tables = triangulation.tables
    incident = np.empty(len(tables.points), np.int64)
    find_incident(tables.vertices, incident)
    with triangulation.workspace() as workspace:

        def call(part: slice) -> int:
            listed = workspace.signed_simplices
            return list_stars(
                tables, workspace.region, sites[part], incident, listed, workspace.csr
            )

        for part in workspace.fill_repeatedly(len(sites), call):
            some = sites[part]
            totals = workspace.signed_simplices.totals[: len(some)]
            totals[:] = volumes[some]
            sum_listed(tables, workspace, CELL, tables.points[some], np.ones(len(some), bool))
            volumes[some] = totals


def voronoi_volumes(mesh: SampleMesh) -> Array:
    """Each row's volume in the user's units, as `Mesh.voronoi_volumes` describes."""
    triangulation = mesh.triangulation
    tables = triangulation.tables
    corners = tables.vertices[triangulation.finite]
    partial = tables.partial_volumes[triangulation.finite]
    volumes = np.zeros(len(tables.points))
    volumes += np.bincount(corners.ravel(), partial[:, :-1].ravel(), len(volumes))
    volumes[triangulation.hull_sites] = np.inf
    accurate = partial[:, -1:] * EPSILON < TOLERANCE * volumes[corners]
    doubtful = np.setdiff1d(corners[~accurate], triangulation.hull_sites).astype(np.int64)
    if len(doubtful):
        _sum_precisely(triangulation, doubtful, volumes)
    volumes[0] = np.nan
    volumes = mesh.transform.volumes_to_user(volumes)
    per_row = volumes / np.maximum(mesh.row_map.groups.counts, 1)
    return np.asarray(per_row[mesh.row_map.site_of_row])
