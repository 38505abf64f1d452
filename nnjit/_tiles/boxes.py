"""Cutting the plane into boxes that each have few enough samples."""

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array
from .rectangles import EVERYWHERE

_FEW = 16  # a box with so many times fewer samples than it may have is not cut to fit the tiles


def _halving_cut(coordinates: Array, counts: Array) -> float:
    """A coordinate with about half of the samples below it, and some on each side if they differ."""
    distinct, numbers = np.unique(coordinates, return_inverse=True)
    below = np.bincount(numbers, counts).cumsum()
    return float(distinct[min(np.searchsorted(below, below[-1] / 2) + 1, len(distinct) - 1)])


def _choose_cut(
    box: Array, points: Array, counts: Array, most: int, tile_edges: Sequence[Array], factors: Array
) -> tuple[int, float] | None:
    """An axis and a coordinate on it, or None if the box is to stay."""
    if counts.sum() <= most / _FEW:
        return None
    sides = np.ptp(points, axis=0) * factors
    for k in np.argsort(-sides).tolist():
        edges = tile_edges[k][(tile_edges[k] > box[0, k]) & (tile_edges[k] < box[1, k])]
        if len(edges):
            return k, float(edges[np.abs(edges - _halving_cut(points[:, k], counts)).argmin()])
    if counts.sum() <= most or not sides.any():
        return None
    k = int(sides.argmax())
    return k, _halving_cut(points[:, k], counts)


def cut_into_boxes(
    points: Array, counts: Array, most: int, tile_edges: Sequence[Array], factors: Array
) -> Array:
    """Rectangles that cover the plane, with about `most` samples each at most. Nearby ones are consecutive.

    Each of the points stands for its `counts` of samples. Cuts follow the tiles' edges along each
    axis where they can, so that a box serves one tile only. `factors` are the scale.
    """
    boxes = []
    pending = [(EVERYWHERE, points, counts)]
    while pending:
        box, points, counts = pending.pop()
        cut = _choose_cut(box, points, counts, most, tile_edges, factors)
        if cut is None:
            boxes.append(box)
            continue
        k, coordinate = cut
        is_below = points[:, k] < coordinate
        for moved_side, is_kept in ((0, ~is_below), (1, is_below)):
            part = box.copy()
            part[moved_side, k] = coordinate
            pending.append((part, points[is_kept], counts[is_kept]))
    return np.array(boxes)
