"""What is summed for each neighbour of a target, and when the sums can be trusted."""

import math

from ..compiler.jit import Corners, Number, Vector, hot
from ..numbers.arithmetic import if_less
from ..numbers.points import chord
from ..numbers.vectors import norm1, times
from ..volumes.partial_volumes import Measures, partial_volumes
from ..volumes.voronoi_faces import voronoi_faces

# The kinds of weight.
SIBSON = 1  # stolen volumes
LAPLACE = 2  # Voronoi faces over distances
SIBSON_GRADIENT = 3  # stolen volumes, and their gradients in a further channel for each axis
LINEAR = 4  # barycentric coordinates
CELL = 5  # no weights: the volume of the first neighbour's own Voronoi cell
NEAREST = 6  # all on the nearest site
HIYOSHI = 7  # integrals over the stolen volumes: see `stolen_moments`
HIYOSHI_GRADIENT = 8  # those, and their gradients. Both come last, for `len(tag) >= HIYOSHI`

# On a weight's estimated error, which measurement shows to exceed the true one. Well-spread data is
# held to 1e-13. Hiyoshi's weights, a region of MANY_FACETS, and one that needs more digits are held
# to 1e-10.
TOLERANCE = 2e-13
LOOSE_TOLERANCE = 1e-11
MANY_FACETS = 100
# A total beyond these may have underflowed or overflowed.
SMALLEST_TOTAL = 1e-90
LARGEST_TOTAL = 1e150


def as_tag(kind: int) -> Vector:
    """A kind as a tuple of that length.

    The length is part of the tuple's type. So a kernel is compiled for each kind apart, and
    `if len(tag) == LAPLACE` is decided then.
    """
    return (0,) * kind


@hot
def has_gradients(tag: Vector) -> bool:
    """Whether the kind has a further channel for each axis."""
    return len(tag) == SIBSON_GRADIENT or len(tag) == HIYOSHI_GRADIENT


@hot
def facet_terms(x: Vector, facet: Corners, tag: Vector) -> tuple[Vector, Corners, Number]:
    """What the simplex (x, *facet) adds to the sums of each site of the facet.

    Returns the terms of their weights, the terms of those weights' gradients if the kind has them,
    and the error estimate. That is infinite if x is not on the inner side of the facet.
    """
    measures = partial_volumes(x, (x,) + facet)
    terms, moments, error = terms_from(measures, x, facet, tag)
    return terms, moments, if_less(-measures[2], 0, error, math.inf)


@hot
def terms_from(
    measures: Measures, x: Vector, facet: Corners, tag: Vector
) -> tuple[Vector, Corners, Number]:
    """`facet_terms` from the simplex's `partial_volumes`, where x is known to be on the inner side."""
    volumes, centre, _, error, _ = measures
    if len(tag) == SIBSON or len(tag) == CELL:
        terms = times(volumes[1:], -1)
        moments = facet  # unused, but of the right type
    else:
        areas, moments = voronoi_faces(centre, (x,) + facet)
        nearest = norm1(centre)
        for corner in facet:
            distance = norm1(chord(x, corner))
            nearest = if_less(distance, nearest, distance, nearest)
        if len(tag) == LAPLACE:
            terms = areas
            error = error / (nearest * nearest)
        else:  # gradients lose more digits near the hull, and are allowed to lose three
            terms = times(volumes[1:], -1)
            error = error + error * norm1(centre) / (1000 * nearest)
    return terms, moments, error
