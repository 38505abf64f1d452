"""Finding the nearest sample among lines, which a k-d tree does not see."""

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous
from .._geometry.constrained import ConstrainedTriangulation
from .._geometry.linework import TOLERANCE
from .._kernels.compiler.loops import Loop
from .._kernels.lines.contacts import mark_blocked
from .._kernels.lines.sight import find_nearest_in_sight
from .block import Block

CANDIDATES = 16  # for a target outside the hull


def nearest_within(block: Block, triangulation: ConstrainedTriangulation) -> tuple[Array, Array]:
    """`nearest_site` by a way that crosses no line. A target outside gets site 0, infinitely far."""
    sites = np.empty(len(block), INDEX)
    lengths = np.empty(len(block))
    workspace = block.workspace

    def call(part: slice) -> int:
        mesh = triangulation.tables, workspace.region, triangulation.lie, triangulation.onward
        search = Loop(find_nearest_in_sight, *mesh, block.metric, block.hints, sites, lengths)
        return search(part.start, part.stop)

    for _ in workspace.fill_repeatedly(len(block), call):
        pass
    return lengths, sites


def first_in_sight(
    triangulation: ConstrainedTriangulation, targets: Array, distances: Array, sites: Array
) -> tuple[Array, Array]:
    """Of each target's candidates, (m, k), the first with no barrier before it, or else site 0."""
    tree = triangulation.barrier_tree
    if tree is None:
        return distances[:, 0], sites[:, 0]
    tables = triangulation.tables
    found = np.full(len(targets), np.inf), np.zeros(len(targets), INDEX)
    reach = TOLERANCE * max(tables.max_abs_coord)
    left = np.arange(len(targets))
    for k in range(sites.shape[1]):
        left = left[np.isfinite(distances[left, k])]
        is_blocked = np.empty(len(left), bool)
        ways = as_contiguous(targets[left]), tables.points[sites[left, k]]
        Loop(mark_blocked, tree, *ways, reach, is_blocked)(0, len(left))
        seeing = left[~is_blocked]
        found[0][seeing] = distances[seeing, k]
        found[1][seeing] = sites[seeing, k]
        left = left[is_blocked]
    return found
