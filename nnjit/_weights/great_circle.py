"""Weights for samples that all lie on one great circle. They are linear between two of them."""

from collections.abc import Iterator

import numpy as np

from .._geometry.sphere import GreatCircle
from .._kernels.location.status import INSIDE, NO_POSITION, OUTSIDE
from .._kernels.location.walk import SAME_POSITION
from .block import Block
from .chunk import WeightChunk


def great_circle_weights(
    block: Block, circle: GreatCircle, extrapolate: bool
) -> Iterator[WeightChunk]:
    """`natural_weights`, where the hull is the circle but for any gap of half a turn or more."""
    block.status[:] = NO_POSITION
    targets = np.flatnonzero(block.has_position)
    units = block.metric[targets, :3]
    sites, site_angles = circle.in_order
    angles = circle.angles_of(units)
    following = np.searchsorted(site_angles, angles)
    ends = (following[:, None] + (-1, 0)) % len(sites)
    arcs = (site_angles[ends] - angles[:, None]) * (-1, 1) % (2 * np.pi)
    in_gap = arcs.sum(axis=1) > np.pi - SAME_POSITION
    weights = np.sin(arcs[:, ::-1])
    weights[in_gap] = np.eye(2)[arcs[in_gap].argmin(axis=1)]
    weights /= weights.sum(axis=1, keepdims=True)

    closest = np.einsum("te,tek->tk", weights, circle.tables.points[sites[ends], :3])
    closest /= np.linalg.norm(closest, axis=1, keepdims=True)
    block.closest[targets, :3] = closest
    inside = np.linalg.norm(closest - units, axis=1) <= SAME_POSITION
    block.status[targets] = np.where(inside, INSIDE, OUTSIDE)
    wanted = extrapolate | inside
    yield WeightChunk.from_counts(targets[wanted], 2, sites[ends[wanted]], weights[wanted].ravel())
