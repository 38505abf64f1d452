"""The stages of natural neighbour weights on the sphere. `natural.Space` says what each does.

The sphere has float64 alone. Where its formulas break down, a target is moved slightly inwards.
"""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._kernels.location.status import (
    AT_SITE,
    ILL_CONDITIONED,
    INSIDE,
    NO_POSITION,
    OUTSIDE,
    WITHIN_HULL,
)
from .._kernels.sphere.coordinates import SAME_POSITION
from .._kernels.sphere.triangles import closest_on_arcs
from .._kernels.weights.terms import LINEAR
from .block import Block, for_status_only
from .chunk import WeightChunk
from .fast_path import float64_weights
from .search import nearest_sites

_INWARD_STEPS = (0, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9, 1e-8)  # radians
_PAIRS_PER_CALL = 2**23  # of a target and an arc of the hull


def _singular_weights(
    block: Block, targets: Array, metric: Array, kind: int, on_hull: bool
) -> Iterator[WeightChunk]:
    """Weights where the formulas break down: at a site, or in conflict with half the globe.

    Such a point is outside the hull, unless it is known to be `on_hull` or proves to be.
    """
    distances, sites = nearest_sites(block.moved(targets, metric), 1, SAME_POSITION)
    at_site = np.isfinite(distances[:, 0])
    block.status[targets[at_site]] = AT_SITE
    yield WeightChunk.of_single_sites(targets[at_site], sites[at_site], from_tree=True)
    targets = targets[~at_site]
    metric = metric[~at_site]

    located = block.moved(targets, metric)
    for_status_only(float64_weights(located, LINEAR))
    inside = located.has_status(*WITHIN_HULL)
    tables = block.triangulation.tables
    inward = tables.metric[tables.vertices[located.hints]].mean(axis=1) - metric
    if on_hull:
        inward[~inside] = block.triangulation.centre
    else:
        block.status[targets[~inside]] = OUTSIDE
        targets = targets[inside]
        metric = metric[inside]
        inward = inward[inside]
    inward /= np.linalg.norm(inward, axis=1, keepdims=True) + 1e-300

    for step in _INWARD_STEPS:
        if not len(targets):
            return
        stepped = metric + step * inward
        moved = block.moved(targets, stepped / np.linalg.norm(stepped, axis=1, keepdims=True))
        for chunk in float64_weights(moved, kind):
            yield chunk.renumbered(targets)
        block.status[targets] = INSIDE
        block.hints[targets] = moved.hints
        left = ~moved.has_status(*WITHIN_HULL)
        targets = targets[left]
        metric = metric[left]
        inward = inward[left]
    if len(targets):
        raise ArithmeticError(
            "A target lies between samples that are opposite on the sphere. Add one between them."
        )


def locate(block: Block) -> None:
    """Only the search for a target's triangle tells whether it is inside the hull."""
    for_status_only(interior(block, LINEAR))


def interior(block: Block, kind: int) -> Iterator[WeightChunk]:
    """The fast path, then the targets where it breaks down."""
    yield from float64_weights(block, kind)
    at_centre_of_projection = block.has_status(NO_POSITION) & block.has_position
    targets = np.flatnonzero(at_centre_of_projection | block.has_status(ILL_CONDITIONED))
    if len(targets):
        yield from _singular_weights(block, targets, block.metric[targets], kind, on_hull=False)


def boundary(block: Block, kind: int, extrapolate: bool) -> Iterator[WeightChunk]:
    """`interior` has served the targets on the hull, so this is only for those outside."""
    targets = block.having(OUTSIDE)
    if not extrapolate or not len(targets):
        return
    closest = np.empty((len(targets), 3))
    arcs = block.triangulation.hull_facets
    step = 1 + _PAIRS_PER_CALL // max(len(arcs), 1)
    for first in range(0, len(targets), step):
        part = slice(first, first + step)
        closest_on_arcs(
            block.triangulation.tables, arcs, block.metric[targets[part]], closest[part]
        )
    block.closest[targets] = closest
    for chunk in _singular_weights(block, targets, closest, kind, on_hull=True):
        yield chunk._replace(on_hull=True)
    block.status[targets] = OUTSIDE
