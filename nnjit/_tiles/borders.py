"""A box's border: the samples that a target outside the box can have as natural neighbours.

A natural neighbour lies on an empty circle through the target, and that circle leaves the box. So
the border is the corners of the box's own triangles whose circumcircles leave it, ghosts included.
"""

import math

import numpy as np

from .._base.arrays import Array
from .._base.errors import DegenerateInputError
from .._geometry.curve import bounding_box
from .._geometry.sample_mesh import make_transform
from .meshing import NO_TIMES, CircleMesh, Meshing, Pattern
from .rectangles import gaps
from .table import Table

_SAMPLES_PER_CELL = 12
# A circle that holds no whole cell is under 3 cells across.
_CELLS_ACROSS = 3
_FEWEST_ULPS = 2**20  # to a cell, so that rounding moves no sample by much of one


def _may_be_border(points: Array, pattern: Pattern, segments: Array, rings: int) -> Array:
    """Whether each point is near the box's sides, an empty square cell, or one of the segments.

    Any other sample has small empty circles only, so leaving it out changes no circle that leaves
    the box. With more `rings`, that holds for its neighbours too. `segments` are their rectangles.
    """
    from scipy.ndimage import minimum_filter

    transform = make_transform(points, NO_TIMES, pattern.scale, False)
    low, high = transform.box * transform.factors
    cell_count = np.count_nonzero(pattern.has_row) / _SAMPLES_PER_CELL
    side = math.sqrt((high - low).prod() / max(cell_count, 1))
    finest = _FEWEST_ULPS * math.ulp(np.abs([low, high]).max())
    if not finest < side < (high - low).min() / (2 * _CELLS_ACROSS):
        return np.ones(len(points), bool)
    shape = ((high - low) / side).astype(np.intp) + 1

    def cells_along(k: int, coordinates: Array) -> Array:
        numbers = (coordinates * transform.factors[k] - low[k]) * (1 / side)
        return np.asarray(np.clip(numbers, 0, shape[k] - 1, out=numbers).astype(np.intp))

    cells = cells_along(0, points[:, 0]) * shape[1] + cells_along(1, points[:, 1])
    is_full = np.zeros(shape, bool)
    is_full.ravel()[cells[pattern.has_row]] = True
    is_full[-1] = is_full[:, -1] = False  # which the box's sides cut short

    # Count the segments over each cell, as a running sum of steps at their rectangles' corners.
    steps = np.zeros(shape + 1, np.int32)
    xs, ys = (cells_along(k, segments[..., k]) + np.array([0, 1]) for k in range(2))
    for i, j in np.ndindex(2, 2):
        np.add.at(steps, (xs[:, i], ys[:, j]), (-1) ** (i + j))
    is_full &= steps.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] == 0

    window = 2 * rings * _CELLS_ACROSS + 1
    return np.asarray(~minimum_filter(is_full, window, mode="constant").ravel()[cells])


def find_border(table: Table, meshing: Meshing) -> Array:
    """Whether each of a box's samples is on its border, in any of the job's meshes.

    Where gradients are estimated, the border includes the neighbours that its own are estimated from.
    """
    is_border = np.zeros(len(table), bool)
    if not len(table):
        return is_border
    bounds = bounding_box(table.points)
    groups = gaps(meshing.segments.bounds, bounds) <= 0
    lines = meshing.segments.lines(groups)
    segments = meshing.segments.segment_bounds(groups)
    segments = segments[gaps(segments, bounds) <= 0]
    rings = 1 + meshing.options.rings_of_estimate
    for pattern in meshing.patterns(table):
        if not pattern.has_row.any():
            continue
        near = np.flatnonzero(_may_be_border(table.points, pattern, segments, rings))
        points = table.points.take(near, axis=0)
        try:
            mesh = CircleMesh(points.compress(pattern.has_row[near], axis=0), pattern.scale, lines)
        except DegenerateInputError:
            is_border[near] = True
            continue
        leaving = ~mesh.circles.stay_in(mesh.in_metric(bounds, outwards=-1))
        for _ in range(rings - 1):
            leaving = mesh.with_stars(leaving)
        is_border[near] |= mesh.are_corners(points, leaving)
    return is_border
