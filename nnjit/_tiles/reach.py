"""What the targets in a region can draw on, judged from a mesh of only some of the samples.

More samples only ever shrink the circles. So whatever lies outside the circumcircles at the
targets' natural neighbours changes neither those neighbours nor their gradients.
"""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.errors import DegenerateInputError
from .._base.shapes import Lines
from .meshing import CircleMesh, Meshing
from .rectangles import gaps, widened
from .table import Table


class Reach(NamedTuple):
    """Which rows of a table may matter, and which rectangles could hold others that do."""

    rows: Array
    rectangles: Array


def find_reach(
    table: Table,
    lines: Lines | None,
    meshing: Meshing,
    region: Array,
    rectangles: Array,
    has_whole_hull: bool,
) -> Reach:
    """That of a region, in all the job's meshes. The `rectangles` hold what the table lacks."""
    rows = np.zeros(len(table), bool)
    reached = np.zeros(len(rectangles), bool)
    for pattern in meshing.patterns(table):
        points = table.points.compress(pattern.has_row, axis=0)
        try:
            mesh = CircleMesh(points, pattern.scale, lines)
        except DegenerateInputError:
            reached |= not has_whole_hull
            continue
        own = mesh.in_metric(region)
        others = mesh.in_metric(rectangles)
        in_conflict = mesh.circles.reach(own)
        if has_whole_hull and meshing.options.outside != "nearest":
            in_conflict &= mesh.is_finite
        stars = in_conflict
        for _ in range(max(meshing.options.rings_of_estimate, 1)):
            stars = mesh.with_stars(stars)
        rows |= mesh.are_corners(table.points, stars)
        if has_whole_hull:  # then nothing lies beyond it
            stars &= mesh.is_finite
        if len(others):
            circles = mesh.circles.picked(stars)
            clear = widened(own, float(gaps(others, own).min()))
            reached |= circles.picked(~circles.stay_in(clear)).any_reach(others)
    return Reach(rows, reached)


def nearest_of(is_reached: Array, distances: Array, radius: float) -> tuple[Array, float]:
    """Which of the reached rectangles to load next, and within what distance those are.

    The far ones are often reached only because the near ones are missing, so the radius doubles.
    """
    radius = 2 * max(radius, float(distances[is_reached].min()), 0)
    return is_reached & (distances <= radius), radius
