"""Weights at the closest point of the hull, on the sphere.

Voronoi cells are bounded there, so that point needs no limit. It has ordinary weights.
"""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._kernels.location.status import INSIDE
from .._kernels.sphere.closest_point import closest_on_arcs
from .._kernels.weights.signed_simplices import list_conflict_regions
from .._kernels.weights.terms import LINEAR
from .block import Block
from .chunk import NO_WEIGHTS, WeightChunk
from .precision import summed_weights


def arc_weights(
    block: Block, targets: Array, kind: int, extrapolate: bool
) -> Iterator[WeightChunk]:
    """`hull_weights` on the sphere."""
    tables = block.triangulation.tables
    points = block.metric[targets]
    ghosts = block.hints[targets]
    status = block.status[targets]
    closest = np.empty_like(points)
    weights = np.empty((len(targets), 2))
    done = 0
    while done < len(targets):
        rest = (array[done:] for array in (points, ghosts, status, closest, weights))
        done += closest_on_arcs(tables, *rest)
        yield NO_WEIGHTS
    block.hints[targets] = ghosts
    block.status[targets] = status
    block.closest[targets] = closest

    centre = tables.vertices[ghosts].argmin(axis=1)
    ends = tables.vertices[ghosts[:, None], (centre[:, None] + (1, 2)) % 3]
    wanted = extrapolate | (status == INSIDE)
    on_ends = wanted & ((kind == LINEAR) | (weights.min(axis=1) == 0))
    yield WeightChunk.from_counts(
        targets[on_ends], 2, ends[on_ends], weights[on_ends].ravel(), on_hull=True
    )
    others = np.flatnonzero(wanted & ~on_ends)
    on_hull = block.moved(targets[others], closest[others])
    on_hull.hints[:] = tables.opposite[ghosts[others], centre[others]] // 8
    for chunk in summed_weights(on_hull, np.arange(len(others)), kind, list_conflict_regions):
        yield chunk.renumbered(targets[others])._replace(on_hull=True)
