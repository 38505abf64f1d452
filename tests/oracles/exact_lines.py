"""Natural neighbours among lines, in rational arithmetic and with no triangulation.

They are those of plain Sibson among the vertices that the target can see. Segments are pairs of points.
"""

import itertools

import numpy as np

from oracles.exact_cells import rational


def area(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def cross(a, b, c, d):
    """Whether two segments cross, at a point that is an end of neither."""
    return area(a, b, c) * area(a, b, d) < 0 and area(c, d, a) * area(c, d, b) < 0


def segments_of(lines):
    return [pair for line in lines for pair in itertools.pairwise(rational(np.array(line, float)))]


def crossings(segments):
    """The points at which any two cross. Further coordinates are those along the first."""
    return [
        a + (b - a) * area(c, d, a) / (area(c, d, a) - area(c, d, b))
        for (a, b), (c, d) in itertools.combinations(segments, 2)
        if cross(a, b, c, d)
    ]


def is_on(segment, x):
    a, b = (end[:2] for end in segment)
    return area(a, b, x) == 0 and (x[:2] - a) @ (x[:2] - b) <= 0


def in_sight(points, segments, x, margin=0):
    """Which points x can see. The last `margin` of the way to each is not looked at."""
    ends = points[:, :2] + (x - points[:, :2]) * margin
    return np.array([not any(cross(x, end, a, b) for a, b in segments) for end in ends])
