"""For cross-validation among lines: groups of samples that can be left out together."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._base.arrays import INDEX, Array
from .._base.errors import DegenerateInputError
from .._base.options import Running
from .._geometry.constrained import ConstrainedTriangulation
from .._geometry.sample_mesh import SampleMesh
from .._kernels.lines.far_apart import choose_far_apart
from .._kernels.mesh.csr import Graph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_STEPS = 3  # between samples that bear on each other's predictions, at most


def _as_matrix(graph: Graph) -> "csr_array":
    from scipy.sparse import csr_array

    entries = np.ones(len(graph.indices), bool), graph.indices.astype(np.int32), graph.indptr
    return csr_array(entries, (len(graph.indptr) - 1,) * 2)


def _sample_graph(mesh: SampleMesh, whole: ConstrainedTriangulation, running: Running) -> Graph:
    """It joins sample sites that are neighbours, or the sources of neighbours.

    It also joins those that would be neighbours without the lines, since both sides of a line decide
    where a barrier is split.
    """
    sources = whole.line_values.matrix[:, : len(mesh.sites) + 1].astype(bool)
    joined = _as_matrix(mesh.without_lines(running).triangulation.graph)
    joined += sources.T @ _as_matrix(whole.graph) @ sources
    return Graph(joined.indptr.astype(np.int64), joined.indices.astype(INDEX))


def far_apart_groups(
    mesh: SampleMesh, whole: ConstrainedTriangulation, running: Running
) -> Iterator[Array]:
    """The samples' sites in groups, within which none bears on another's prediction."""
    sites = mesh.sites
    if not len(sites):
        return
    try:
        graph = _sample_graph(mesh, whole, running)
    except DegenerateInputError:
        yield from sites[:, None]
        return
    count = len(sites) + 1
    queue = np.empty(count, INDEX)
    while len(sites):
        is_chosen = np.empty(len(sites), bool)
        choose_far_apart(graph, sites, _STEPS, np.zeros(count, np.int8), queue, is_chosen)
        yield sites[is_chosen]
        sites = sites[~is_chosen]
