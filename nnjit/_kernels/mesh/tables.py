r"""How a triangulation is stored, and the questions that can be asked of one simplex.

          2                 vertices[s]      the sites of simplex s, positively oriented
         / \                facet i          the facet opposite corner i
      f1/ s \f0   t         half-facet       facet i as seen from s, numbered 8 * s + i
       /     \              opposite[s, i]   the same facet as seen from its other side, t
      0---f2--1

So a half-facet h belongs to simplex h // 8, and lies opposite that simplex's corner h & 7.

Site 0 is the vertex at infinity, with NaN coordinates. The simplices that join it to the hull
are ghosts, so every facet has two sides. A simplex that is free for reuse has all its vertices 0.

In the plane, a triangulation may be cut along lines. Each side of a line then faces a wall: a ghost
whose other two facets both lead to the wall of the other side. Like any ghost it conflicts with
nothing, so conflict regions end there. A vertex of the lines is one site for each sector around it.

On the sphere, the triangles are the faces of the sites' convex hull in space, and site 0 is the
sphere's centre. That is a vertex too if the sites lie within one hemisphere, so then there are
ghosts. It is a hair off the true centre, away from the sites, which settles exact hemispheres.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, Corners, Vector, helper, hot, i64, u64
from ..limits import MAX_CORNERS, MAX_DIMENSION
from ..numbers.access import pick, put_row, row, rows, scratch
from ..numbers.arithmetic import assume
from ..numbers.points import SPHERICAL, cartesian
from ..numbers.vectors import dot, minus
from ..predicates.filtered import in_sphere, orientation

# A stored circumsphere decides a conflict unless the squared distance is this close to the squared
# radius, relatively. One that is not known so well has a NaN radius, and decides nothing.
CIRCUMSPHERE_TOLERANCE = 2.0**-20


class Tables(NamedTuple):
    """A triangulation, as kernels see it. Indices are unsigned, which spares a wrap-around test."""

    points: Array  # (sites + 1, d, or 6 on the sphere): metric coordinates
    vertices: Array  # (simplices, d + 1)
    opposite: Array  # (simplices, d + 1)
    circumspheres: Array  # (simplices, d + 1, or 4): the centre, then the squared radius
    partial_volumes: Array  # (simplices, d + 2): one for each corner, then their error estimate
    axes: Vector  # d zeros, which tell a kernel the dimension at compile time
    coordinates: Vector  # likewise, a zero for each column of `points`
    max_abs_coord: Vector  # on each of the d axes; infinite on the sphere


def _facet_corners() -> Array:
    """Row d * MAX_CORNERS + i has the corners of facet i, so that (i, *corners) is positive."""
    table = np.zeros((MAX_DIMENSION + 1, MAX_CORNERS, MAX_DIMENSION), np.uint8)
    for d in range(1, MAX_DIMENSION + 1):
        for i in range(d + 1):
            corners = [(i + k) % (d + 1) for k in range(1, d + 1)]
            table[d, i, :d] = corners[1::-1] + corners[2:] if i * d % 2 else corners
    return table.reshape(-1, MAX_DIMENSION)


_FACET_CORNERS = _facet_corners()


@hot
def assume_shapes(tables: Tables) -> None:
    """Make the tables' row lengths constants, which frees registers and saves multiplying."""
    d = len(tables.axes)
    assume(tables.points.shape[1] == len(tables.coordinates))
    assume(tables.vertices.shape[1] == d + 1)
    assume(tables.opposite.shape[1] == d + 1)
    assume(tables.circumspheres.shape[1] == len(cartesian(tables.coordinates)) + 1)
    assume(tables.partial_volumes.shape[1] == d + 2)


@hot
def sites_of(tables: Tables, s: int) -> Vector:
    """The d + 1 sites of simplex s."""
    return row(tables.vertices, s, tables.axes + (0.0,))


@hot
def facet_of(tables: Tables, s: int, i: int) -> Vector:
    """The d sites of facet i of simplex s."""
    corners = row(_FACET_CORNERS, len(tables.axes) * MAX_CORNERS + i, tables.axes)
    return pick(tables.vertices, s, corners)


@hot
def after(corner: int) -> int:
    """The next corner of a triangle, anticlockwise: (corner + 1) % 3."""
    return u64((0b001001 >> 2 * corner) & 3)


@hot
def before(corner: int) -> int:
    """The corner of a triangle that comes before: (corner + 2) % 3."""
    return u64((0b010010 >> 2 * corner) & 3)


@hot
def points_of(tables: Tables, sites: Vector) -> Corners:
    """The coordinates of a tuple of sites."""
    return rows(tables.points, sites, tables.coordinates)


@hot
def corner_of(tables: Tables, s: int, site: int) -> int:
    """Which corner of simplex s the site is, or -1."""
    corner = -1
    for i in range(len(tables.axes) + 1):
        if tables.vertices[s, i] == site:
            corner = i
    return corner


@hot
def is_ghost(tables: Tables, s: int) -> bool:
    """Whether simplex s has the vertex at infinity."""
    return min(sites_of(tables, s)) == 0


@hot
def is_wall(tables: Tables, s: int) -> bool:
    """Whether triangle s is a wall."""
    return tables.opposite[s, 1] // 8 == tables.opposite[s, 2] // 8


@hot
def beyond_wall(tables: Tables, wall: int) -> int:
    """The triangle on the other side of a wall's line."""
    return i64(tables.opposite[tables.opposite[wall, 1] // 8, 0] // 8)


@hot
def stored_power(tables: Tables, s: int, x: Vector) -> tuple[float, float]:
    """The power of x with respect to the stored circumsphere, which is negative inside it.

    Also returns the margin by which it must clear zero for its sign to be sure.
    """
    y = cartesian(x)
    offset = minus(row(tables.circumspheres, s, y), y)
    squared_radius = tables.circumspheres[s, len(y)]
    return dot(offset, offset) - squared_radius, CIRCUMSPHERE_TOLERANCE * squared_radius


@hot
def _orientation(points: Array, x: Vector, facet: Corners) -> int:
    """The sign of the simplex (x, *facet). On the sphere, that is as seen from points[0]."""
    if len(x) == SPHERICAL:
        return orientation(x, facet + (row(points, 0, x),))
    return orientation(x, facet)


@hot
def side(tables: Tables, s: int, i: int, x: Vector) -> int:
    """1, 0 or -1 as x is on the side of facet i where simplex s is, in its plane or beyond."""
    sign = _orientation(tables.points, x, points_of(tables, facet_of(tables, s, i)))
    # In 1D a facet is a single point, whose orientation no order of corners can reverse.
    return -sign if len(x) == 1 and i == 1 else sign


@helper
def break_tie(points: Array, x: Vector, corners: Corners) -> bool:
    """Whether a site x on the circumsphere of a positive simplex counts as inside it.

    Each site is imagined pushed outwards by a vanishing amount, vastly more for sites later in
    lexicographic order (Devillers and Teillaud 2011). The triangulation then depends on the
    positions alone, and no simplex is flat. On the sphere, points[0] is its centre.
    """
    d = len(corners) - 1
    table = scratch(0.0, MAX_CORNERS, SPHERICAL)
    for i in range(d + 1):
        put_row(table, i, corners[i])
    latest = x
    inside = False
    for i in range(d + 1):
        if corners[i] > latest:
            facet = rows(table, row(_FACET_CORNERS, d * MAX_CORNERS + i, corners[1:]), x)
            sign = _orientation(points, x, facet)
            if sign:
                latest = corners[i]
                inside = sign > 0
    return inside


@helper
def in_conflict(tables: Tables, s: int, x: Vector, break_ties: bool) -> bool:
    """Whether x is strictly inside the circumsphere of simplex s. Exact, and right for ghosts."""
    infinite = corner_of(tables, s, 0)
    if infinite >= 0:
        beyond = side(tables, s, infinite, x)
        if beyond:
            return beyond > 0
        # Within the hull facet's plane, the ghost has the circle of the simplex behind the facet.
        s = tables.opposite[s, infinite] // 8
    corners = points_of(tables, sites_of(tables, s))
    sign = in_sphere(x, corners)
    if sign or not break_ties:
        return sign > 0
    return break_tie(tables.points, x, corners)
