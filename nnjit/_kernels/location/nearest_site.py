"""The site at a target or nearest to it, from the simplex that holds the target."""

import math

from ..compiler.jit import Vector, helper, hot
from ..mesh.tables import Tables, sites_of
from ..numbers.access import row
from ..numbers.points import SPHERICAL, chord
from ..numbers.vectors import dot


@hot
def squared_distance(tables: Tables, site: int, x: Vector) -> float:
    """From a site to x. The ghosts' vertex is infinitely far."""
    offset = chord(row(tables.points, site, x), x)
    return dot(offset, offset) if site else math.inf


@hot
def site_at(tables: Tables, s: int, x: Vector) -> int:
    """The site of simplex s that lies at x, or 0. On the sphere it is the nearest of the three."""
    found = 0
    for site in sites_of(tables, s):
        if len(x) == SPHERICAL:
            if squared_distance(tables, site, x) < squared_distance(tables, found, x):
                found = site
        elif row(tables.points, site, x) == x:
            return site
    return found


@helper
def nearest_site(tables: Tables, s: int, x: Vector) -> tuple[int, float]:
    """In 2D, a triangle at the site nearest to x, and the squared distance.

    This goes round a site, and moves to any neighbour that is nearer. In a Delaunay triangulation
    only the nearest site has none.
    """
    corner = 0 if tables.vertices[s, 0] else 1
    least = squared_distance(tables, tables.vertices[s, corner], x)
    first = s
    while True:
        following = (corner + 1) % 3
        distance = squared_distance(tables, tables.vertices[s, following], x)
        if distance < least:
            least = distance
            corner = following
            first = s
            continue
        across = int(tables.opposite[s, following])
        s = across // 8
        corner = ((across & 7) + 1) % 3
        if s == first:
            return s, least
