"""Partial Voronoi volumes and faces in any dimension. 2D and 3D have faster formulas.

Take a chain of faces from the simplex down to one corner, each a corner less than the last. The
circumcentres along it span a right-angled simplex, and those of all the chains that end at a
corner tile its partial volume, with signs. That right-angled simplex has the volume of the whole
one, times one factor for each face: the barycentric coordinate of the face's circumcentre with
respect to the corner that the next step drops.
"""

from ..compiler.jit import Array, Corners, Number, Vector, helper
from ..limits import MAX_CORNERS, MAX_DIMENSION, SUBSETS
from ..numbers.access import put_row, row, rows, scratch
from ..numbers.arithmetic import infinite_if_lost, magnitude, number
from ..numbers.vectors import dot, minus, norm1, times
from .circumcentres import BARYCENTRIC, COLUMNS, THINNESS, VOLUME, face_circumcentres


@helper
def sum_chains(
    centres: Array, n: int, sums: Array, bounds: Array, integrand: Array, degree: int
) -> None:
    """Fill sums[face, j], for j up to `degree`, over the chains from the simplex down to each face.

    A chain adds the product of its factors, times the complete homogeneous polynomial of degree j
    in the integrand[:, 0] of its faces. That integrates the j-th power of a linear function that
    has those values at the circumcentres. `bounds` and integrand[:, 1] are the error bounds.
    """
    whole = (1 << n) - 1
    zero = number(0, centres[whole, 0])
    for face in range(whole, 0, -1):
        for j in range(degree + 1):
            total = zero + (1 if face == whole and j == 0 else 0)
            bound = magnitude(total)
            for i in range(n):
                if not (face >> i) & 1:
                    parent = face | (1 << i)
                    factor = centres[parent, BARYCENTRIC + i]
                    total += factor * sums[parent, j]
                    aspect = magnitude(centres[parent, THINNESS]) * magnitude(centres[face, VOLUME])
                    bound += (magnitude(factor) + aspect) * bounds[parent, j]
            if j:
                total += integrand[face, 0] * sums[face, j - 1]
                bound += magnitude(integrand[face, 1]) * bounds[face, j - 1]
            sums[face, j] = total
            bounds[face, j] = bound


@helper
def _sum_volumes(corners: Corners, centres: Array, sums: Array) -> tuple[Number, Number, Number]:
    """Fill `centres`, and `sums` to degree 0. Returns the volume, its condition and a bound."""
    n = len(corners)
    like = corners[0][0]
    points = scratch(like, MAX_CORNERS, MAX_DIMENSION)
    for i in range(n):
        put_row(points, i, corners[i])
    volume, condition = face_circumcentres(points, n, n - 1, points, centres, None)
    bounds = scratch(magnitude(like), SUBSETS, 1)
    sum_chains(centres, n, sums, bounds, centres, 0)
    bound = magnitude(number(0, like))
    for i in range(n):
        bound += bounds[1 << i, 0]
    return volume, condition, bound


@helper
def general_volumes(corners: Corners) -> tuple[Vector, Vector, Number, Number, Number]:
    """`partial_volumes` for any dimension. It takes the simplex to be positively oriented."""
    n = len(corners)
    like = corners[0][0]
    centres = scratch(like, SUBSETS, COLUMNS)
    sums = scratch(like, SUBSETS, 1)
    volume, condition, bound = _sum_volumes(corners, centres, sums)
    volumes = scratch(like, 1, MAX_CORNERS)
    for i in range(n):
        volumes[0, i] = volume * sums[1 << i, 0]
    centre = row(centres, (1 << n) - 1, corners[0])
    condition = infinite_if_lost(condition, condition, volume)
    # A hundredth of the estimate, because above three dimensions weights are held only to 1e-9.
    error = condition * magnitude(volume) * bound / 100
    centre_error = 400 * condition * norm1(centre)
    return row(volumes, 0, corners), centre, volume, error, centre_error


@helper
def general_faces(corners: Corners) -> tuple[Vector, Corners]:
    """`voronoi_faces` for any dimension."""
    n = len(corners)
    d = n - 1
    like = corners[0][0]
    centres = scratch(like, SUBSETS, COLUMNS)
    sums = scratch(like, SUBSETS, 1)
    volume = _sum_volumes(corners, centres, sums)[0]
    chain_moments = scratch(like, SUBSETS, MAX_DIMENSION)
    for face in range((1 << n) - 1, 1, -2):  # the faces that hold corner 0
        for k in range(d):
            total = sums[face, 0] * centres[face, k]
            for i in range(n):
                if not (face >> i) & 1:
                    parent = face | 1 << i
                    total += centres[parent, BARYCENTRIC + i] * chain_moments[parent, k]
            chain_moments[face, k] = total
    areas = scratch(like, 1, MAX_DIMENSION)
    moments = scratch(like, MAX_DIMENSION, MAX_DIMENSION)
    indices = scratch(0, 1, MAX_DIMENSION)
    for i in range(d):
        edge = minus(corners[i + 1], corners[0])
        face = 1 | 2 << i  # that edge
        factor = volume / dot(edge, edge)
        areas[0, i] = d * factor * sums[face, 0]
        put_row(moments, i, times(row(chain_moments, face, edge), factor))
        indices[0, i] = i
    return row(areas, 0, corners[0]), rows(moments, row(indices, 0, corners[0]), corners[0])
