"""The first moments of a simplex's partial volumes, in 2D and 3D.

A corner's partial volume is made of right-angled simplices. Each has that corner, the middle of an
edge, and the circumcentres of the faces above that edge. Its centroid is the mean of those points.
"""

from ..compiler.jit import Corners, Number, Vector, hot
from ..numbers.arithmetic import max_or_nan
from ..numbers.vectors import dot, minus, norm1, plus, times
from .partial_volumes import edge_terms, face_normal, partial_volumes


@hot
def _face_moments(u: Vector, v: Vector, w: Vector, size: Number, centres: Vector) -> Corners:
    """What the parts on the face ABC add to each corner's moment. u = AB, v = AC and w = BC.

    Their volumes are `size` times the `edge_terms`. `centres` is the sum of the d - 1 circumcentres
    that they all have, as offsets from A.
    """
    d = len(u)
    on_u, on_v, on_w = times(edge_terms(u, v, w), size / (d + 1))
    middle_u = times(u, on_u / 2)
    middle_v = times(v, on_v / 2)
    middle_w = times(w, on_w / 2)
    from_b = minus(centres, times(u, d - 1))
    from_c = minus(centres, times(v, d - 1))
    return (
        plus(times(centres, on_u + on_v), plus(middle_u, middle_v)),
        plus(times(from_b, on_u + on_w), minus(middle_w, middle_u)),
        minus(times(from_c, on_v + on_w), plus(middle_v, middle_w)),
    )


@hot
def _pyramid_moments(a: Vector, b: Vector, c: Vector, centre: Vector) -> Corners:
    """`_face_moments` for a tetrahedron's face abc. `centre` is the circumcentre's offset from a."""
    u = minus(b, a)
    v = minus(c, a)
    w = minus(c, b)
    normal = face_normal(u, v, w)[0]
    height = dot(centre, normal) / dot(normal, normal)
    face_centre = minus(centre, times(normal, height))
    return _face_moments(u, v, w, height / 24, plus(centre, face_centre))


@hot
def _sum(u: Vector, v: Vector, w: Vector) -> Vector:
    return plus(plus(u, v), w)


@hot
def partial_moments(corners: Corners) -> tuple[Vector, Corners, Number, Number]:
    """Each corner's partial volume, and the first moment of that about the corner.

    Then come a number with the sign of the simplex's orientation, and the moments' error estimate.
    """
    volumes, centre, orientation, error, _ = partial_volumes(corners[0], corners)
    if len(corners) == 3:
        a, b, c = corners
        size = 1 / (8 * orientation)
        moments = _face_moments(minus(b, a), minus(c, a), minus(c, b), size, centre)
    else:
        o, p, q, r = corners
        opq = _pyramid_moments(o, p, q, centre)
        oqr = _pyramid_moments(o, q, r, centre)
        orp = _pyramid_moments(o, r, p, centre)
        prq = _pyramid_moments(p, r, q, minus(centre, minus(p, o)))
        moments = (
            _sum(opq[0], oqr[0], orp[0]),
            _sum(opq[1], orp[2], prq[0]),
            _sum(oqr[1], opq[2], prq[2]),
            _sum(orp[1], oqr[2], prq[1]),
        )
    radius = norm1(centre)
    for corner in corners[1:]:  # since cancellation may have left nothing of the centre's offset
        radius = max_or_nan(radius, norm1(minus(corner, corners[0])) / 4)
    return volumes, moments, orientation, error * radius
