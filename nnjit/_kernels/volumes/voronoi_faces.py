"""What one simplex contributes to the Voronoi faces around its first corner.

With a target as that corner, and summed over the target's simplices, the areas give Laplace's
weights, and the first moments give the gradients of the volumes that the target steals.
"""

from ..compiler.jit import Corners, Number, Vector, hot
from ..numbers.products import wedge
from ..numbers.vectors import dot, minus, plus, times
from ..sphere.areas import voronoi_arcs
from .any_dimension import general_faces
from .partial_volumes import face_normal, shorter


@hot
def _two_triangles(
    a: Vector, b: Vector, e: Vector, centre: Vector
) -> tuple[Number, Number, Vector]:
    """The right triangles that stand on the face (0, a, b), in the Voronoi faces of a and of b.

    Returns their areas over distance, and the sum of the two corners that they share: the face's
    circumcentre and the tetrahedron's.
    """
    normal = face_normal(a, b, e)[0]
    height = dot(centre, normal) / dot(normal, normal)
    shared = minus(times(centre, 2), times(normal, height))
    return height * dot(b, e) / 4, -height * dot(a, e) / 4, shared


@hot
def _moment(
    edge: Vector, left: Number, left_corners: Vector, right: Number, right_corners: Vector
) -> Vector:
    """The first moment of the two triangles that start at the middle of an edge."""
    at_edge = times(edge, (left + right) / 6)
    return plus(at_edge, plus(times(left_corners, left / 3), times(right_corners, right / 3)))


@hot
def voronoi_faces(centre: Vector, corners: Corners) -> tuple[Vector, Corners]:
    """The simplex's part of the Voronoi face between corner 0 and each other corner.

    `centre` is the circumcentre's offset from corner 0. Returns each part's area over the distance
    between the two corners, and the same times its centroid's offset from corner 0. The sphere has
    no such moments.
    """
    if len(corners) == 3:
        if len(centre) == 3:
            return voronoi_arcs(corners), corners[1:]
        a = minus(corners[1], corners[0])
        b = minus(corners[2], corners[0])
        e = minus(corners[2], corners[1])
        inverse = 1 / wedge(shorter(a, b), e)
        to_a = dot(b, e) * inverse / 2
        to_b = -dot(a, e) * inverse / 2
        twice = times(centre, 2)
        return (to_a, to_b), (times(plus(a, twice), to_a / 4), times(plus(b, twice), to_b / 4))
    if len(corners) == 4:
        origin, p, q, r = corners
        a = minus(p, origin)
        b = minus(q, origin)
        c = minus(r, origin)
        a_left, b_right, on_ab = _two_triangles(a, b, minus(q, p), centre)
        b_left, c_right, on_bc = _two_triangles(b, c, minus(r, q), centre)
        c_left, a_right, on_ca = _two_triangles(c, a, minus(p, r), centre)
        areas = a_left + a_right, b_left + b_right, c_left + c_right
        moments = (
            _moment(a, a_left, on_ab, a_right, on_ca),
            _moment(b, b_left, on_bc, b_right, on_ab),
            _moment(c, c_left, on_ca, c_right, on_bc),
        )
        return areas, moments
    return general_faces(corners)
