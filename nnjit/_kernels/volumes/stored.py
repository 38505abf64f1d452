"""The circumsphere and the partial volumes of each simplex, stored once for all queries."""

import math

from ..compiler.jit import Array, Corners, Number, Vector, hot, u32
from ..compiler.loops import loop
from ..limits import MAX_CORNERS, MAX_DIMENSION
from ..mesh.tables import (
    CIRCUMSPHERE_TOLERANCE,
    Tables,
    assume_shapes,
    is_ghost,
    points_of,
    sites_of,
)
from ..numbers.access import lane_corners, put_column, put_row, scratch
from ..numbers.arithmetic import (
    EPSILON,
    IN_DOUBLE_DOUBLE,
    WIDTH,
    if_less,
    magnitude,
    roundoff,
    zero_in,
)
from ..numbers.lanes import clear_lanes
from ..numbers.points import cartesian
from ..numbers.vectors import dot, norm1, plus, promoted
from .partial_volumes import partial_volumes

_BATCH = 4 * WIDTH
_ROWS = MAX_CORNERS * MAX_DIMENSION  # the coordinates of the largest simplex


@hot
def _measure(corners: Corners) -> tuple[Vector, Number, Vector, Number]:
    """A simplex's circumcentre, squared radius, partial volumes, and their error over EPSILON."""
    volumes, offset, _, error, offset_error = partial_volumes(corners[0], corners)
    gain = roundoff(offset[0]) / EPSILON
    centre = plus(cartesian(corners[0]), offset)
    squared_radius = magnitude(dot(offset, offset))
    # A smaller radius is not known to within the tolerance.
    least = (offset_error * gain + norm1(centre)) * (64 * EPSILON / CIRCUMSPHERE_TOLERANCE) + 1e-30
    squared_radius = if_less(least * least, squared_radius, squared_radius, math.nan)
    return centre, squared_radius, volumes, error * gain


@hot
def _work_per_simplex(tables: Tables) -> int:
    return 1 if len(tables.axes) < 4 else 64


@loop
def measure_simplices(start: int, last: int, tables: Tables, chosen: Array) -> int:
    """Fill `circumspheres` and `partial_volumes` for chosen[start:last], eight at a time.

    If `chosen` is empty, it is those rows themselves.
    A ghost gets a squared radius of minus infinity, so that it conflicts with nothing.
    """
    origin = cartesian(tables.coordinates)
    columns = len(origin) + 1  # of a circumsphere
    per_corner = tables.axes + (0.0,)
    gathered = scratch(0.0, _ROWS, _BATCH)
    clear_lanes(gathered)
    results = scratch(0.0, _ROWS, _BATCH)
    simplices = scratch(u32(0), _BATCH)
    assume_shapes(tables)
    for first in range(start, last, _BATCH):
        count = min(_BATCH, last - first)
        for j in range(count):
            simplices[j] = chosen[first + j] if len(chosen) else first + j
            put_column(gathered, j, points_of(tables, sites_of(tables, simplices[j])))
        for j in range(0, count, WIDTH):
            corners = lane_corners(gathered, j, per_corner, tables.coordinates)
            put_column(results, j, _measure(corners))
        for j in range(count):
            s = simplices[j]
            for k in range(columns):
                tables.circumspheres[s, k] = results[k, j]
            for k in range(len(per_corner) + 1):
                tables.partial_volumes[s, k] = results[columns + k, j]
            if is_ghost(tables, s):
                put_row(tables.circumspheres, s, origin + (-math.inf,))
    return (last - start) * _work_per_simplex(tables)


@loop
def remeasure_simplices(first: int, last: int, tables: Tables, chosen: Array) -> int:
    """`measure_simplices` in double-double, for simplices that are no ghosts."""
    for s in chosen[first:last]:
        corners = promoted(points_of(tables, sites_of(tables, s)), zero_in(IN_DOUBLE_DOUBLE))
        centre, squared_radius, volumes, error = _measure(corners)
        put_row(tables.circumspheres, s, (centre, squared_radius))
        put_row(tables.partial_volumes, s, (volumes, error + norm1(volumes)))
    return 16 * (last - first) * _work_per_simplex(tables)
