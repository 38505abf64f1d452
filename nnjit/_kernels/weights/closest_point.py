"""The closest point of the hull to a target, in any number type.

Points are rows of a table, laid out as in `volumes.circumcentres`, but with whole coordinates in
place of offsets. A pair is such a table with two rows: the best point so far, and a candidate.
"""

from ..compiler.jit import Array, Number, Vector, helper
from ..limits import MAX_CORNERS, MAX_DIMENSION
from ..location.conflict_region import Region
from ..location.walk import walk_through_walls
from ..mesh.tables import Tables, corner_of, is_ghost, side
from ..numbers.access import put_row, row, scratch
from ..numbers.arithmetic import magnitude, max_or_nan, number, roundoff, sqrt, trailing_zeros
from ..numbers.vectors import dot, minus, norm1, plus, promoted, times
from ..volumes.circumcentres import BARYCENTRIC, COLUMNS

_BEST = 0
_CANDIDATE = 1


@helper
def load_corners(points: Array, sites: Array, n: int, corners: Array, like: Number) -> None:
    """corners[:n] = points[sites[:n]], in the number type of `like`."""
    for i in range(n):
        for k in range(points.shape[1]):
            corners[i, k] = number(points[sites[i], k], like)


@helper
def hull_facet(tables: Tables, ghost: int, sites: Array) -> None:
    """Fill `sites` with the ghost's finite ones, ascending."""
    n = 0
    for i in range(len(tables.axes) + 1):
        site = tables.vertices[ghost, i]
        if site:
            at = n
            while at and sites[at - 1] > site:
                sites[at] = sites[at - 1]
                at -= 1
            sites[at] = site
            n += 1


@helper
def _compare(x: Vector, pair: Array) -> tuple[Number, Number]:
    """|candidate - x|^2 - |best - x|^2, and its error bound."""
    excess = number(0, x[0])
    bound = magnitude(excess)
    for k in range(len(x)):
        candidate = pair[_CANDIDATE, k]
        best = pair[_BEST, k]
        middle = candidate + best - 2 * x[k]
        excess += (candidate - best) * middle
        bound += (magnitude(candidate) + magnitude(best)) * magnitude(middle)
    return excess, bound


@helper
def _project(corners: Array, face: int, x: Vector, pair: Array) -> Number:
    """Set the pair's candidate to x, projected onto the flat of some corners. Returns the condition.

    The projection is a step along each of the face's heights, which Gram-Schmidt gives.
    """
    d = len(x)
    zero = number(0, x[0])
    heights = scratch(zero, MAX_DIMENSION, COLUMNS)
    inverses = scratch(zero, MAX_DIMENSION)  # 1 / squared height
    first = trailing_zeros(face)
    origin = row(corners, first, x)
    offset = times(origin, zero)
    size = norm1(x) + norm1(origin)
    condition = magnitude(zero + 1)
    for i in range(d):
        pair[_CANDIDATE, BARYCENTRIC + i] = number(int(i == first), zero)
    count = 0
    for apex in range(first + 1, d):
        if not (face >> apex) & 1:
            continue
        height = edge = minus(row(corners, apex, x), origin)
        for i in range(d):
            heights[count, BARYCENTRIC + i] = number(int(i == apex) - int(i == first), zero)
        for j in range(count):
            t = dot(height, row(heights, j, x)) * inverses[j]
            height = minus(height, times(row(heights, j, x), t))
            for k in range(BARYCENTRIC, BARYCENTRIC + apex):
                heights[count, k] -= t * heights[j, k]
        put_row(heights, count, height)
        inverses[count] = 1 / dot(height, height)
        t = dot(minus(minus(x, origin), offset), height) * inverses[count]
        offset = plus(offset, times(height, t))
        for k in range(BARYCENTRIC, BARYCENTRIC + apex + 1):
            pair[_CANDIDATE, k] += t * heights[count, k]
        # Barycentric coordinates err by the position's error over the heights.
        condition = max_or_nan(condition, (size + norm1(edge)) * sqrt(magnitude(inverses[count])))
        count += 1
    put_row(pair, _CANDIDATE, plus(origin, offset))
    return condition


@helper
def closest_on_facet(corners: Array, x: Vector, pair: Array) -> tuple[int, Number]:
    """Set pair[0] to the closest point of the facet corners[:d] to x.

    Returns the smallest face that holds that point, and the condition number. Where the projection
    onto a face falls outside it, the closest point is on one of the sides that it is beyond.
    """
    d = len(x)
    whole = (1 << d) - 1
    to_try = 1 << whole  # a bit for each face
    support = 0
    condition = magnitude(number(1, x[0]))
    for face in range(whole, 0, -1):
        if not (to_try >> face) & 1:
            continue
        condition = max_or_nan(condition, _project(corners, face, x, pair))
        within = True
        for i in range(d):
            if (face >> i) & 1 and not pair[_CANDIDATE, BARYCENTRIC + i] > 0:
                within = False
                to_try |= 1 << (face ^ (1 << i))
        if within and (support == 0 or _compare(x, pair)[0] < 0):
            support = face
            for k in range(d):
                pair[_BEST, k] = pair[_CANDIDATE, k]
                pair[_BEST, BARYCENTRIC + k] = pair[_CANDIDATE, BARYCENTRIC + k]
    return support, condition


@helper
def closest_on_hull(
    tables: Tables, region: Region, x: Vector, start: int, pair: Array
) -> tuple[int, int, Number]:
    """Set pair[0] to the closest point of the hull to x, with its coordinates in a hull facet.

    x is on or outside the hull. If it is on it, `start` is a ghost whose plane holds x. pair[0, 0]
    comes as zero, and shows the number type. Returns the facet's ghost (-1 if the region is too
    small), the face of it that holds the point, and the error estimate.

    The search spreads over the facets that x can see. One that no neighbour beats is the closest.
    """
    d = len(x)
    whole = (1 << d) - 1
    like = pair[0, 0]
    target = promoted(x, like)
    sites = scratch(0, MAX_CORNERS)
    corners = scratch(like, MAX_CORNERS, MAX_DIMENSION)
    on_facet = scratch(like, 2, COLUMNS)
    if not is_ghost(tables, start) or side(tables, start, corner_of(tables, start, 0), x) < 0:
        start = walk_through_walls(tables, x, start)
    queue = region.simplices
    marks = region.marks
    queue[0] = start
    marks[start] = 1
    queued = 1
    best = -1
    support = done = 0
    error = worst_condition = magnitude(like)
    while done < queued and queued + d < len(queue) and support != whole:
        ghost = int(queue[done])
        done += 1
        hull_facet(tables, ghost, sites)
        load_corners(tables.points, sites, d, corners, like)
        face, condition = closest_on_facet(corners, target, on_facet)
        worst_condition = max_or_nan(worst_condition, condition)
        better = best < 0
        if not better:
            for k in range(d):
                pair[_CANDIDATE, k] = on_facet[_BEST, k]
            excess, bound = _compare(target, pair)
            if excess > 16 * roundoff(like) * bound:
                continue
            better = excess < 0 or face == whole
        if better:
            best = ghost
            support = face
            distance = size = magnitude(like)
            for k in range(d):
                pair[_BEST, k] = on_facet[_BEST, k]
                pair[_BEST, BARYCENTRIC + k] = on_facet[_BEST, BARYCENTRIC + k]
                distance += magnitude(target[k] - on_facet[_BEST, k])
                size += magnitude(corners[d - 1, k] - corners[0, k])
            error = condition
            if d > 1:  # from afar, a slight tilt of the facet moves the closest point a long way
                tilt = 10**8 + condition**2 * size / (size + distance)
                error = condition + tilt * distance / size
        for i in range(d + 1):
            other = int(tables.opposite[ghost, i]) // 8
            if tables.vertices[ghost, i] and not marks[other]:
                if side(tables, other, corner_of(tables, other, 0), x) >= 0:
                    queue[queued] = other
                    marks[other] = 1
                    queued += 1
    for j in range(queued):
        marks[queue[j]] = 0
    return (best if queued + d < len(queue) else -1), support, error + worst_condition / 10**10
