"""Weights on the hull: their limit from inside.

As a target nears a flat face of the hull that has k dimensions fewer than space, its cell grows
without bound in those k. What it steals from a site tends, in proportion, to the integral over
the stolen part of that face of (|y - site|^2 - |y - target|^2)^k; Laplace's weights have the
power k - 1, and Hiyoshi's k + 1. So on the top of a box the weights are not those of 2D Sibson.
"""

import math

from ..compiler.jit import Array, Number, Vector, helper, kernel
from ..limits import MAX_CORNERS, MAX_DIMENSION, SUBSETS
from ..location.conflict_region import Region, add_neighbour
from ..location.status import INSIDE, OUTSIDE
from ..location.walk import HULL_TOLERANCE
from ..mesh.csr import CSR
from ..mesh.tables import Tables
from ..numbers.access import row, scratch, viewed_as
from ..numbers.arithmetic import (
    if_less,
    magnitude,
    number,
    rounded,
    roundoff,
    trailing_zeros,
    zero_in,
)
from ..volumes.any_dimension import sum_chains
from ..volumes.circumcentres import BARYCENTRIC, COLUMNS, face_circumcentres
from .closest_point import closest_on_hull, hull_facet, load_corners
from .flat_face import NOT_SERVED, is_on_crease, weigh_in_face
from .hull_region import (
    CONDITION,
    REGION_FULL,
    coplanar_conflicts,
    descend_to_boundary,
    list_boundary,
    project_onto_face,
)
from .terms import HIYOSHI, LINEAR, SIBSON, TOLERANCE

_COMPILED_ROUNDOFF = 1e-75  # `Decimal` has less, and does not mix with the fast path's floats


@helper
def _integrate(
    corners: Array, sites: int, n: int, d: int, target: Array, degree: int, integrals: Array
) -> Number:
    """Fill `integrals` with each corner's part of the integral, up to a common factor.

    The first `sites` of the n corners are sites. Any further one is the target. Returns the error
    estimate.
    """
    like = target[0, 0]
    centres = scratch(like, SUBSETS, COLUMNS)
    integrand = scratch(like, SUBSETS, 2)  # at each face's circumcentre: the value, and its bound
    sums = scratch(like, SUBSETS, MAX_DIMENSION)
    bounds = scratch(magnitude(like), SUBSETS, MAX_DIMENSION)
    volume, condition = face_circumcentres(corners, n, d, target, centres, None)
    for face in range(1, 1 << n):
        integrand[face, 0] = number(0, like)
        distance = radius = magnitude(number(0, like))
        for k in range(0 if face >> sites else d):  # it is zero if the face has the target
            p = corners[trailing_zeros(face), k] - corners[0, k]
            x = target[0, k] - corners[0, k]
            integrand[face, 0] += (x - p) * (2 * centres[face, k] - p - x)
            distance += magnitude(x - p)
            radius = radius + magnitude(centres[face, k]) + magnitude(x)
        integrand[face, 1] = number(distance * radius, like)
    sum_chains(centres, n, sums, bounds, integrand, degree)
    bound = magnitude(number(0, like))
    for i in range(n):
        integrals[i] = volume * sums[1 << i, degree]
        bound += bounds[1 << i, degree]
    return condition * magnitude(volume) * bound


@helper
def _nearest_first(points: Array, sites: Array, n: int, target: Array) -> None:
    """Put the site nearest to the target first. Measured from there, a needle is well conditioned."""
    least = math.inf
    for i in range(n):
        distance = 0.0
        for k in range(points.shape[1]):
            distance += abs(points[sites[i], k] - rounded(target[0, k]))
        if distance < least:
            least = distance
            sites[0], sites[i] = sites[i], sites[0]


@helper
def _limit_weights(
    tables: Tables, region: Region, ghost: int, target: Array, kind: int
) -> tuple[int, Number]:
    """Weigh target[0], a point of a ghost's hull facet, into region.neighbours and region.volumes.

    Returns the count of neighbours or REGION_FULL, and the error estimate. Dividing that by
    int(sure) makes it infinite, in any number type, if the region was in doubt.
    """
    d = len(tables.axes)
    like = target[0, 0]
    zero = number(0, like)
    faces = region.hull_faces
    n = d  # sites to a face
    count, sure = coplanar_conflicts(tables, region, ghost, target)
    end = count
    while count > 0 and n > 1:
        if (count + 1) * (n + 1) >= len(faces):
            return REGION_FULL, magnitude(zero)
        end = list_boundary(tables.points, faces, count, n, target)
        lower_count = descend_to_boundary(tables.points, faces, count, end, n, target)
        if lower_count == 0:
            break
        count = lower_count
        n -= 1
    if count == REGION_FULL:
        return REGION_FULL, magnitude(zero)
    if count == 1:  # barycentric coordinates are the only weights that reproduce the target
        projection = scratch(like, 1, COLUMNS)
        project_onto_face(tables.points, faces[0], n, target, projection)
        for i in range(n):
            region.neighbours[i] = faces[0, i]
            region.volumes[i] = rounded(projection[0, BARYCENTRIC + i])
        return n, magnitude(projection[0, CONDITION]) / magnitude(zero + int(sure))

    # As inside the hull: the region's faces, less those that join its boundary to the target.
    degree = d - n + (2 if kind == HIYOSHI else 1 if kind == SIBSON else 0)
    sums = viewed_as(region.precise_sums, like)
    integrals = scratch(like, MAX_CORNERS)
    corners = scratch(like, MAX_CORNERS, MAX_DIMENSION)
    neighbours = 0
    total = zero
    error = magnitude(zero)
    for j in range(end):
        sites = n if j < count else n - 1
        _nearest_first(tables.points, faces[j], sites, target)
        load_corners(tables.points, faces[j], sites, corners, like)
        for k in range(d if sites < n else 0):
            corners[sites, k] = target[0, k]
        error += _integrate(corners, sites, n, d, target, degree, integrals)
        for i in range(sites):
            slot, new_count = add_neighbour(region, faces[j, i], neighbours)
            term = integrals[i] if sites == n else -integrals[i]
            sums[0, slot] = term if new_count > neighbours else sums[0, slot] + term
            neighbours = new_count
            total += term
    for slot in range(neighbours):
        region.volumes[slot] = rounded(sums[0, slot] / total)
    return neighbours, error / magnitude(total * int(sure))


@helper
def weigh_closest_point(
    tables: Tables,
    region: Region,
    x: Vector,
    start: int,
    kind: int,
    extrapolate: bool,
    like: Number,
    closest: Array,
) -> tuple[int, int, int, Number]:
    """Set `closest` to the hull's closest point to x, and weigh that point.

    The weights are left in region.neighbours and region.volumes. A target OUTSIDE gets them only
    with `extrapolate`. Returns their count or REGION_FULL, the status of x, a ghost there, and the
    error estimate.
    """
    d = len(x)
    point = scratch(like, 2, COLUMNS)
    point[0, 0] = like
    ghost, support, error = closest_on_hull(tables, region, x, start, point)
    if ghost < 0:
        return REGION_FULL, OUTSIDE, start, error
    squared_distance = allowed = magnitude(like)
    for k in range(d):
        closest[k] = rounded(point[0, k])
        offset = magnitude(number(x[k], like) - point[0, k])
        squared_distance += offset * offset
        allowed += offset * number(HULL_TOLERANCE * tables.max_abs_coord[k], offset)
    located = OUTSIDE if squared_distance > allowed else INSIDE
    if located == OUTSIDE and not extrapolate:
        return 0, located, ghost, error
    sites = scratch(0, MAX_CORNERS)
    hull_facet(tables, ghost, sites)
    is_barycentric = kind == LINEAR or support & (support - 1) == 0
    if len(x) == 3:
        if not is_barycentric and support != 0b111:
            is_barycentric = is_on_crease(tables, ghost, sites[trailing_zeros(~support)])
        if not is_barycentric and kind != HIYOSHI and roundoff(like) > _COMPILED_ROUNDOFF:
            count = weigh_in_face(tables, region, ghost, row(point, 0, x), kind)
            if count != NOT_SERVED:
                return count, located, ghost, error
    if len(x) > 2 and not is_barycentric:
        count, limit_error = _limit_weights(tables, region, ghost, point, kind)
        return count, located, ghost, if_less(limit_error, error, error, limit_error)
    count = 0
    for i in range(d):
        if (support >> i) & 1:
            region.neighbours[count] = sites[i]
            region.volumes[count] = rounded(point[0, BARYCENTRIC + i])
            count += 1
    return count, located, ghost, error


@kernel
def weigh_on_hull(
    tables: Tables,
    region: Region,
    precision: Vector,
    kind: int,
    extrapolate: bool,
    connected: bool,
    targets: Array,
    hints: Array,
    status: Array,
    pending: Array,
    closest: Array,
    out: CSR,
) -> int:
    """`weigh_closest_point` in one precision, until `out` or `region` is full.

    Returns how many targets are done. Those that need more digits are left pending, with no
    weights. If the tables are `connected`, and not separate patches, the search for a target
    outside starts where the one before it ended.
    """
    like = zero_in(precision)
    out.indptr[0] = used = 0
    for t in range(len(targets)):
        x = row(targets, t, tables.axes)
        start = hints[t - 1] if connected and t and status[t] == OUTSIDE else hints[t]
        count, located, ghost, error = weigh_closest_point(
            tables, region, x, start, kind, extrapolate, like, closest[t]
        )
        if count == REGION_FULL or used + count > len(out.indices):
            return t
        pending[t] = not error * roundoff(like) < TOLERANCE
        if not pending[t]:
            status[t] = located
            hints[t] = ghost
            for slot in range(count):
                out.indices[used] = region.neighbours[slot]
                out.data[0, used] = max(region.volumes[slot], 0.0)
                used += 1
        out.indptr[t + 1] = used
    return len(targets)
