"""For cross-validation among lines: groups of samples that can be left out together."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import INDEX, Array
from .._geometry.constrained import ConstrainedTriangulation
from .._kernels.lines.far_apart import choose_far_apart
from .._kernels.mesh.csr import Graph

_STEPS = 3  # between samples that bear on each other's predictions, at most


def _sample_graph(triangulation: ConstrainedTriangulation, count: int) -> Graph:
    """It joins sample sites that are neighbours, or the sources of neighbours, across walls too."""
    from scipy.sparse import coo_array, csr_array

    indptr, indices = triangulation.graph
    shape = (len(indptr) - 1,) * 2
    edges = csr_array((np.ones(len(indices), bool), indices.astype(np.int32), indptr), shape)
    walls = triangulation.tables.vertices[triangulation.first_wall :].astype(np.int32)
    facing = walls[:, 1], walls[np.arange(len(walls)) ^ 1, 2]
    across = coo_array((np.ones(len(walls), bool), facing), shape)
    sources = triangulation.line_values.matrix[:, : count + 1].astype(bool)
    joined = csr_array(sources.T @ (edges + across + across.T) @ sources)
    return Graph(joined.indptr.astype(np.int64), joined.indices.astype(INDEX))


def far_apart_groups(triangulation: ConstrainedTriangulation, count: int) -> Iterator[Array]:
    """Sample sites 1 to `count` in groups, within which none bears on another's prediction."""
    graph = _sample_graph(triangulation, count)
    has_neighbours = np.diff(graph.indptr) > 0
    sites = np.flatnonzero(has_neighbours)
    queue = np.empty(count + 1, INDEX)
    while len(sites):
        is_chosen = np.empty(len(sites), bool)
        choose_far_apart(graph, sites, _STEPS, np.zeros(count + 1, np.int8), queue, is_chosen)
        yield sites[is_chosen]
        sites = sites[~is_chosen]
    # The others lie on lines, or have only breaklines around them.
    if len(others := np.flatnonzero(~has_neighbours)[1:]):
        yield others
