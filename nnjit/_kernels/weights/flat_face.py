"""The fast path of `hull_limit`: a point within a flat face of a 3D hull, in float64.

Between two boreholes such a point has hundreds of neighbours. With the point as the origin, site p
has the integrand |p|^2 - 2 y . p. That is linear in y, so its mean over a right triangle is that at
the three corners: -|p|^2 at p, -p . q halfway to a site q, and minus the point's power at the
circumcentre.
"""

import math

from ..compiler.jit import Corners, Vector, helper, hot
from ..location.conflict_region import Region, add_neighbour
from ..mesh.tables import Tables, corner_of, facet_of, points_of, side
from ..numbers.access import row
from ..numbers.arithmetic import EPSILON, rounded
from ..numbers.products import cross, cross_bound
from ..numbers.vectors import dot, magnitudes, minus, times
from .terms import LARGEST_TOTAL, LOOSE_TOLERANCE, SIBSON, SMALLEST_TOTAL

NOT_SERVED = 0


@hot
def _offsets(points: Corners, y: Vector) -> Corners:
    """Three points, as floats from an origin y that has more digits."""
    a = minus(points[0], y)
    b = minus(points[1], y)
    c = minus(points[2], y)
    return (
        (rounded(a[0]), rounded(a[1]), rounded(a[2])),
        (rounded(b[0]), rounded(b[1]), rounded(b[2])),
        (rounded(c[0]), rounded(c[1]), rounded(c[2])),
    )


@hot
def _power(offsets: Corners, edges: Corners, normal: Vector) -> tuple[float, float]:
    """The origin's power with respect to a triangle's circumcircle, and its error bound.

    Both are times twice the triangle's area. edges[i] is opposite corner i.
    """
    power = bound = 0.0
    for i in range(3):
        squared_distance = dot(offsets[i], offsets[i])
        start = offsets[(i + 1) % 3]
        power -= squared_distance * dot(cross(start, edges[i]), normal)
        bound += squared_distance * dot(cross_bound(start, edges[i]), magnitudes(normal))
    return power, bound


@helper
def _integrals(
    offsets: Corners, edges: Corners, normal: Vector, kind: int, has_origin: bool
) -> tuple[Vector, float]:
    """Each corner's integral over its part of a triangle, up to a factor, and the error estimate."""
    squares = dot(edges[0], edges[0]), dot(edges[1], edges[1]), dot(edges[2], edges[2])
    first = 0 if squares[0] < min(squares[1], squares[2]) else 1 if squares[1] < squares[2] else 2
    short = edges[first]
    other = edges[(first + 1) % 3]
    inverse = 1 / dot(cross(short, other), normal)
    condition = 1 + dot(cross_bound(short, other), magnitudes(normal)) * abs(inverse)
    # An edge gives each of its ends (squared length) * cot(opposite angle).
    areas = times(
        (
            squares[0] * dot(edges[1], edges[2]),
            squares[1] * dot(edges[2], edges[0]),
            squares[2] * dot(edges[0], edges[1]),
        ),
        -inverse,
    )
    product = squares[0] * squares[1] * squares[2] * (squares[0] + squares[1] + squares[2])
    error = condition * product**0.5 * abs(inverse)
    if kind != SIBSON:
        return (areas[1] + areas[2], areas[2] + areas[0], areas[0] + areas[1]), error
    a, b, c = offsets
    power, bound = (0.0, 0.0) if has_origin else _power(offsets, edges, normal)
    on_bc = areas[0] * (dot(b, c) + power * inverse)
    on_ca = areas[1] * (dot(c, a) + power * inverse)
    on_ab = areas[2] * (dot(a, b) + power * inverse)
    integrals = (
        on_ca + on_ab + (areas[1] + areas[2]) * dot(a, a),
        on_ab + on_bc + (areas[2] + areas[0]) * dot(b, b),
        on_bc + on_ca + (areas[0] + areas[1]) * dot(c, c),
    )
    largest = dot(a, a) + dot(b, b) + dot(c, c) + bound * abs(inverse)
    return times(integrals, -1.0), error * largest


@hot
def _edges(points: Corners) -> Corners:
    return minus(points[2], points[1]), minus(points[0], points[2]), minus(points[1], points[0])


@hot
def _in_conflict(
    tables: Tables, ghost: int, other: int, apex: int, y: Vector, normal: Vector
) -> tuple[bool, bool]:
    """Whether another ghost, with one more site, has its facet in the same plane and y in its circle.

    Then comes whether rounding leaves that in doubt, as it does for a needle between twin samples.
    """
    points = points_of(tables, facet_of(tables, other, corner_of(tables, other, 0)))
    power, bound = _power(_offsets(points, y), _edges(points), normal)
    margin = 16 * EPSILON * bound
    if power > margin:
        return False, False
    if side(tables, ghost, corner_of(tables, ghost, 0), row(tables.points, apex, y)) != 0:
        return False, False
    return power < 0, not power < -margin


@hot
def _add(region: Region, site: int, term: float, count: int) -> int:
    slot, new_count = add_neighbour(region, site, count)
    region.volumes[slot] = term if new_count > count else region.volumes[slot] + term
    return new_count


@helper
def weigh_in_face(tables: Tables, region: Region, start: int, y: Vector, kind: int) -> int:
    """Weigh y, a point of a ghost's hull facet, into region.neighbours and region.volumes.

    Returns the count of neighbours. It is NOT_SERVED if there are only three, or if they do not fit,
    or if float64 loses too many digits, as it does on an edge of the face.
    """
    edges = _edges(points_of(tables, facet_of(tables, start, corner_of(tables, start, 0))))
    normal = cross(edges[0], edges[1])
    normal = times(normal, dot(normal, normal) ** -0.5)
    queue = region.simplices
    queue[0] = start
    region.marks[start] = 1
    found = 1
    done = count = 0
    error = 0.0
    while done < found and max(found, count) + 4 < len(queue):
        ghost = int(queue[done])
        done += 1
        sites = facet_of(tables, ghost, corner_of(tables, ghost, 0))
        points = points_of(tables, sites)
        offsets = _offsets(points, y)
        edges = _edges(points)
        terms, new_error = _integrals(offsets, edges, normal, kind, False)
        error = max(error, new_error)
        for i in range(3):
            count = _add(region, sites[i], terms[i], count)
        for i in range(3):
            across = int(tables.opposite[ghost, corner_of(tables, ghost, sites[i])])
            other = across // 8
            if region.marks[other]:
                continue
            apex = tables.vertices[other, across & 7]
            conflicts, in_doubt = _in_conflict(tables, ghost, other, apex, y, normal)
            if in_doubt:
                error = math.inf
            if conflicts:
                region.marks[other] = 1
                queue[found] = other
                found += 1
                continue
            p = offsets[(i + 1) % 3]
            q = offsets[(i + 2) % 3]
            corners = tables.axes, p, q
            terms, new_error = _integrals(
                corners, (edges[i], times(q, -1.0), p), normal, kind, True
            )
            error = max(error, new_error)
            count = _add(region, sites[(i + 1) % 3], -terms[1], count)
            count = _add(region, sites[(i + 2) % 3], -terms[2], count)
    for j in range(found):
        region.marks[queue[j]] = 0
    total = 0.0
    for slot in range(count):
        total += region.volumes[slot]
    size = abs(total)
    accurate = error * EPSILON < LOOSE_TOLERANCE * size and SMALLEST_TOTAL < size < LARGEST_TOTAL
    if done < found or found == 1 or not accurate:
        return NOT_SERVED
    for slot in range(count):
        region.volumes[slot] /= total
    return count


@helper
def is_on_crease(tables: Tables, ghost: int, third_site: int) -> bool:
    """Whether the hull bends at the edge of a ghost's facet that is opposite one of its sites."""
    across = int(tables.opposite[ghost, corner_of(tables, ghost, third_site)])
    apex = row(tables.points, tables.vertices[across // 8, across & 7], tables.axes)
    return side(tables, ghost, corner_of(tables, ghost, 0), apex) != 0
