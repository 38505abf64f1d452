"""The circumcircles of a mesh, and which rectangles they reach. Rounding only ever widens them."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._geometry.triangulation import Triangulation
from .rectangles import around

_ROUNDING = 16 * np.finfo(float).eps
_PAIRS_AT_ONCE = 2**16


class Circles(NamedTuple):
    """Each holds the points q, measured from its origin, with area |q|² ≤ pull · q + slack |q|.

    So its centre is at pull / (2 area). With no area it is a half-plane, as a ghost's is, and as
    that of a triangle may be which is flat but for rounding.
    """

    origin: Array  # (2, n)
    area: Array
    pull: Array  # (2, n)
    slack: Array

    def picked(self, which: Array) -> "Circles":
        """Those that are marked."""
        return Circles(*(field.compress(which, axis=-1) for field in self))

    def reach(self, rectangles: Array) -> Array:
        """Whether each reaches each of some finite rectangles, as (*rectangles' shape, circles)."""
        least = np.zeros(1)
        for k in range(2):
            low, high = (rectangles[..., end, k, None] - self.origin[k] for end in range(2))
            with np.errstate(all="ignore"):
                centre = self.pull[k] / (2 * self.area)
            q = np.fmin(np.fmax(centre, low), high)  # the rectangle's deepest point
            least = least + q * (self.area * q - self.pull[k]) - self.slack * np.maximum(-low, high)
        return np.asarray(least <= 0)

    def stay_in(self, rectangle: Array) -> Array:
        """Whether each lies wholly inside a rectangle."""
        diameter = np.hypot(*self.pull) + 4 * self.slack  # times the area
        stay = self.area > 0
        for k in range(2):
            low, high = (2 * self.area * (end - self.origin[k]) for end in rectangle[:, k])
            stay &= (self.pull[k] - diameter > low) & (self.pull[k] + diameter < high)
        return np.asarray(stay)

    def any_reach(self, rectangles: Array) -> Array:
        """For each rectangle, whether any circle reaches it. Nearby ones should be consecutive."""
        if len(rectangles) * len(self.area) <= _PAIRS_AT_ONCE or len(rectangles) == 1:
            return np.asarray(self.reach(rectangles).any(axis=-1))
        halves = np.array_split(rectangles, 2)
        return np.concatenate([self.picked(self.reach(around(h))).any_reach(h) for h in halves])


def left_of(starts: Array, ends: Array) -> Circles:
    """The half-planes to the left of some lines, through points of (2, n)."""
    dx, dy = ends - starts
    slack = _ROUNDING * (np.abs(dx) + np.abs(dy))
    return Circles(starts, np.zeros(len(dx)), np.array([-dy, dx]), slack)


def _on_diameters(starts: Array, ends: Array) -> Circles:
    diameters = ends - starts
    slack = _ROUNDING * np.abs(diameters).sum(axis=0)
    return Circles(starts, np.ones(len(slack)), diameters, slack)


def _through(a: Array, b: Array, c: Array) -> Circles:
    """Those of anticlockwise triangles, from their corners, each (2, n)."""
    bx, by = b - a
    cx, cy = c - a
    bb = bx * bx + by * by
    cc = cx * cx + cy * cy
    area = bx * cy - by * cx - _ROUNDING * (np.abs(bx * cy) + np.abs(by * cx))
    pull = np.array([cy * bb - by * cc, bx * cc - cx * bb])
    slack = _ROUNDING * (np.sqrt(cc) * bb + np.sqrt(bb) * cc)
    return Circles(a, np.maximum(area, 0), pull, slack)


def circumcircles(triangulation: Triangulation) -> Circles:
    """Those of all the triangles and ghosts, in metric coordinates, as far as no line hides them."""
    tables = triangulation.tables
    points = np.ascontiguousarray(tables.points.T)
    vertices = tables.vertices[: triangulation.first_wall]
    circles = _through(*(points.take(corner, axis=1) for corner in vertices.T))

    def replace(triangles: Array, others: Circles) -> None:
        for field, other in zip(circles, others, strict=True):
            field[..., triangles] = other

    def corners_from(triangles: Array, first: Array) -> list[Array]:
        return [points.take(vertices[triangles, (first + k) % 3], axis=1) for k in range(3)]

    ghosts, at_infinity = np.nonzero(vertices == 0)
    replace(ghosts, left_of(*corners_from(ghosts, at_infinity)[1:]))

    # Opposite an obtuse corner, what a line leaves in sight is within the circle on that edge.
    walls = slice(triangulation.first_wall, None)
    banks, facing = np.divmod(tables.opposite[walls, 0][tables.vertices[walls, 1] > 0], 8)
    apex, start, end = corners_from(banks, facing)
    is_obtuse = ((start - apex) * (end - apex)).sum(axis=0) < 0
    replace(banks[is_obtuse], _on_diameters(start, end).picked(is_obtuse))
    return circles
