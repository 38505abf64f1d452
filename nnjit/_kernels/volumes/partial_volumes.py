"""What one simplex contributes to the Voronoi cells of its corners.

A cell's volume is a sum of vector-area terms (Liang and Hale 2010). Grouped by simplex, they give
each corner a signed partial volume. The volume that a target steals from a site is then the site's
partial volumes in the conflict region, less those in the simplices that join the target to the
region's boundary. No circumcentre is formed from a facet inside the region.

Each formula also returns an error estimate, which times the unit roundoff is about its error.
"""

from ..compiler.jit import Corners, Number, Vector, hot
from ..numbers.arithmetic import if_less, infinite_if_lost, magnitude, multiply_exactly, number
from ..numbers.points import SPHERICAL
from ..numbers.products import cross, cross_bound, wedge, wedge_bound
from ..numbers.vectors import dot, magnitudes, minus, norm1, plus, times
from ..sphere.areas import partial_areas
from .any_dimension import general_volumes

Measures = tuple[Vector, Vector, Number, Number, Number]


@hot
def edge_terms(u: Vector, v: Vector, w: Vector) -> Vector:
    """16 * area * what each edge gives each of its ends, in the triangle ABC with u = AB, v = AC, w = BC.

    That is a right triangle of the area (squared length) * cot(opposite angle) / 8.
    """
    return dot(u, u) * dot(v, w), -dot(v, v) * dot(u, w), dot(w, w) * dot(u, v)


@hot
def _kites(u: Vector, v: Vector, w: Vector) -> Vector:
    """16 * area * each corner's partial area."""
    on_u, on_v, on_w = edge_terms(u, v, w)
    return on_u + on_v, on_u + on_w, on_v + on_w


@hot
def shorter(u: Vector, v: Vector) -> Vector:
    """The shorter of two edges from one corner of a triangle whose third edge is w.

    u x v = u x w = v x w, and the shorter edge gives that product with less cancellation.
    """
    return if_less(dot(u, u), dot(v, v), u, v)


@hot
def _triangle(corners: Corners) -> Measures:
    a = minus(corners[1], corners[0])
    b = minus(corners[2], corners[0])
    e = minus(corners[2], corners[1])
    short = shorter(a, b)
    twice_area = wedge(short, e)
    inverse = 1 / twice_area
    volumes = times(_kites(a, b, e), inverse / 8)
    # From the middle of edge e, the centre lies cot(angle at corner 0) / 2 along its normal.
    half_cotangent = dot(a, b) * inverse / 2
    middle = times(plus(a, b), number(1, inverse) / 2)
    centre = plus(middle, times((-e[1], e[0]), half_cotangent))
    length_a = norm1(a)
    length_b = norm1(b)
    length_e = norm1(e)
    diameter = length_a * length_b * length_e * magnitude(inverse)
    condition = 1 + wedge_bound(short, e) * magnitude(inverse)
    diameter_error = infinite_if_lost(diameter * condition, condition, twice_area)
    error = diameter_error * (length_a + length_b + length_e) / 8
    return volumes, centre, twice_area, error, diameter_error + length_a + length_b


@hot
def face_normal(u: Vector, v: Vector, w: Vector) -> tuple[Vector, Vector]:
    """u x v for a triangle with the edges u, v and w = v - u, and its error bound."""
    short = shorter(u, v)
    normal = cross(short, w)
    return normal, magnitudes(normal) if multiply_exactly(short + w) else cross_bound(short, w)


@hot
def _pyramids(
    u: Vector,
    v: Vector,
    w: Vector,
    normal: Vector,
    normal_bound: Vector,
    centre: Vector,
    centre_error: Number,
) -> tuple[Vector, Number]:
    """The volumes of the pyramids from a face's three kites to the circumcentre, and their error."""
    inverse = 1 / (24 * dot(normal, normal))
    length_u = norm1(u)
    length_v = norm1(v)
    length_w = norm1(w)
    height_error = centre_error * norm1(normal) + norm1(centre) * norm1(normal_bound)
    perimeter = length_u + length_v + length_w
    error = height_error * magnitude(inverse) * length_u * length_v * length_w * perimeter
    return times(_kites(u, v, w), dot(centre, normal) * inverse), error


@hot
def _tetrahedron(corners: Corners) -> Measures:
    """The edges from corner 0 are a, b and c. Each face is named by its two, or is the far one."""
    origin, p, q, r = corners
    a = minus(p, origin)
    b = minus(q, origin)
    c = minus(r, origin)
    ab = minus(q, p)
    bc = minus(r, q)
    ca = minus(p, r)
    ac = times(ca, -1)
    cb = times(bc, -1)
    normal_ab, bound_ab = face_normal(a, b, ab)
    normal_bc, bound_bc = face_normal(b, c, bc)
    normal_ca, bound_ca = face_normal(c, a, ca)
    normal_far, bound_far = face_normal(ac, ab, cb)

    six_volume = dot(a, normal_bc)
    inverse = 1 / (2 * six_volume)
    aa = dot(a, a)
    bb = dot(b, b)
    cc = dot(c, c)
    numerator = plus(plus(times(normal_bc, aa), times(normal_ca, bb)), times(normal_ab, cc))
    centre = times(numerator, inverse)
    numerator_bound = (
        magnitude(aa) * norm1(bound_bc)
        + magnitude(bb) * norm1(bound_ca)
        + magnitude(cc) * norm1(bound_ab)
    )
    denominator_bound = 2 * dot(magnitudes(a), bound_bc)
    centre_error = (numerator_bound + denominator_bound * norm1(centre)) * magnitude(inverse)
    condition = denominator_bound * magnitude(inverse)
    centre_error = infinite_if_lost(centre_error, condition, six_volume)

    on_ab, error_ab = _pyramids(a, b, ab, normal_ab, bound_ab, centre, centre_error)
    on_bc, error_bc = _pyramids(b, c, bc, normal_bc, bound_bc, centre, centre_error)
    on_ca, error_ca = _pyramids(c, a, ca, normal_ca, bound_ca, centre, centre_error)
    on_far, error_far = _pyramids(ac, ab, cb, normal_far, bound_far, minus(centre, a), centre_error)
    volumes = (
        on_ab[0] + on_bc[0] + on_ca[0],
        on_ab[1] + on_ca[2] + on_far[0],
        on_bc[1] + on_ab[2] + on_far[2],
        on_ca[1] + on_bc[2] + on_far[1],
    )
    error = (error_ab + error_bc + error_ca + error_far) / 4
    return volumes, centre, six_volume, error, centre_error


@hot
def partial_volumes(origin: Vector, corners: Corners) -> Measures:
    """Measure a positively oriented simplex. `origin` is corners[0], and shows the space.

    Returns, in this order:

    - each corner's signed partial Voronoi volume
    - the circumcentre's offset from corner 0
    - a number with the sign of the simplex's orientation
    - the error estimate of the partial volumes
    - the error estimate of the circumcentre
    """
    if len(corners) == 3:
        if len(origin) == SPHERICAL:
            return partial_areas(corners)
        return _triangle(corners)
    if len(corners) == 4:
        return _tetrahedron(corners)
    return general_volumes(corners)
