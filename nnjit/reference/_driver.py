"""Running a published algorithm at the targets strictly inside the hull."""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._api.mesh import Mesh, sample_mesh_of
from .._base.arrays import Array
from .._base.options import Options
from .._geometry.builder import TriangulationBuilder
from .._geometry.positions import Targets
from .._geometry.triangulation import Triangulation
from .._geometry.workspace import Workspace
from .._kernels.location.status import INSIDE, NEAR_HULL, OUTSIDE
from .._weights.block import Block
from .._weights.chunk import WeightChunk
from .._weights.interior import locate, site_weights
from .._weights.matrix import matrices_by_row
from ._flips import JOURNAL_COLUMNS, flips
from ._lasserre import lasserre
from ._watson import watson

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_DIMENSIONS = {"watson": 3, "lasserre": 5, "flips": 3}
_TARGETS_PER_CALL = 256

# Takes a workspace, located targets and their simplices. Returns how many targets it weighed.
Runner = Callable[[Workspace, Array, Array], int]


def _runner(algorithm: str, triangulation: Triangulation) -> Runner:
    """The algorithm's kernel, with the storage that it needs beside a workspace."""
    tables = triangulation.tables
    d = triangulation.d
    # Flips change the tables for a moment, so they get a copy, with one more site for the target.
    padded = np.vstack([tables.points, tables.points[:1]])
    copy = TriangulationBuilder(tables._replace(points=padded))

    def run(workspace: Workspace, targets: Array, hints: Array) -> int:
        arguments = workspace.region, targets, hints, workspace.csr
        if algorithm == "watson":
            return watson(tables, *arguments)
        if algorithm == "lasserre":
            return lasserre(tables, *arguments, np.empty((d + 1, workspace.capacity, d + 1)))
        while len(copy.tables.vertices) < len(tables.vertices) + 4 * workspace.capacity:
            copy.grow_tables()
        journal = np.empty((workspace.capacity, JOURNAL_COLUMNS), np.int64)
        return flips(copy.tables, *arguments, len(tables.vertices), journal)

    return run


def _weigh(run: Runner, block: Block, options: Options) -> Iterator[WeightChunk]:
    locate(block)
    block.status[block.has_status(NEAR_HULL)] = OUTSIDE
    inside = block.having(INSIDE)
    points = block.metric[inside]
    hints = block.hints[inside]

    def call(part: slice) -> int:
        return run(block.workspace, points[part], hints[part])

    for part in block.workspace.fill_repeatedly(len(inside), call, _TARGETS_PER_CALL):
        yield block.latest_chunk(inside[part])
    yield from site_weights(block)


def weights(points: Any, xi: Any, algorithm: str = "watson") -> "csr_array":
    """Compute Sibson's weights by a published algorithm.

    Parameters
    ----------
    points : array_like of shape (n, d), tuple of d arrays, or Mesh
    xi : array_like of shape (..., d), or tuple of d arrays that broadcast
    algorithm : str
        "watson": compound signed decomposition (Watson 1992), in 2D and 3D. It loses all accuracy
        as a target nears an edge or face of the mesh, and gives NaN on one.
        "lasserre": half-spaces and Lasserre's recursion (Braun and Sambridge 1995), in 2D to 5D.
        Where samples are cospherical it may count a face twice, and be wrong.
        "flips": insert, measure, undo (Ledoux and Gold 2004), in 2D and 3D. It gives NaN where
        coplanar points leave no flip to make.

    Returns
    -------
    scipy.sparse.csr_array
        As `Mesh.weights` gives, except that a target on the hull has no value.

    Examples
    --------
    >>> import nnjit
    >>> square = [(0, 0), (1, 0), (0, 1), (1, 1)]
    >>> nnjit.reference.weights(square, [(0.5, 0.25)], "lasserre").toarray().round(12).tolist()
    [[0.375, 0.375, 0.125, 0.125]]
    """
    if algorithm not in _MOST_DIMENSIONS:
        raise ValueError(
            f"Unknown algorithm={algorithm!r}. Choose from: {', '.join(_MOST_DIMENSIONS)}."
        )
    mesh = sample_mesh_of(points if isinstance(points, Mesh) else Mesh(points))
    most = _MOST_DIMENSIONS[algorithm]
    if mesh.on_sphere or not 2 <= mesh.d <= most:
        raise ValueError(f"{algorithm!r} works on flat data in 2D to {most}D. Use Mesh.weights.")
    weigh = functools.partial(_weigh, _runner(algorithm, mesh.triangulation))
    targets = Targets(xi, mesh.transform.is_time)
    (matrix,), _ = matrices_by_row(mesh, targets, Options(threads=1), weigh, 1)
    return matrix
