"""The predicates, against rational arithmetic."""

import numpy as np
import pytest
from gmpy2 import mpq
from oracles.exact_delaunay import in_sphere, orientation
from support.compiled import uncached

from nnjit._kernels.predicates import filtered as predicates
from nnjit._kernels.predicates.exact import determinant_sign

exact_sign = uncached(lambda points, count, d: determinant_sign(points, count, d, 1))
filtered = uncached(
    lambda x, corners: (predicates.orientation(x, corners[1:]), predicates.in_sphere(x, corners))
)


def nearly_degenerate(rng, d):
    """d + 2 points of a small lattice, moved in one of the ways that rounding moves them."""
    points = rng.integers(0, 3, (d + 2, d)).astype(float)
    kind = rng.integers(5)
    if kind == 1:
        points = points @ np.linalg.qr(rng.normal(size=(d, d)))[0]
    elif kind == 2:
        points = points * 0.1 + 5e6
    elif kind == 3:
        points += rng.integers(-1, 2, points.shape) * rng.choice([5e-324, 1e-200, 2e-16])
    elif kind == 4:
        points *= 10.0 ** rng.integers(-300, 8, d)
    return points


def signs(points):
    x, *corners = [[mpq(c) for c in point] for point in points.tolist()]
    values = orientation([x, *corners[1:]]), in_sphere(corners, x)
    return tuple(int(value > 0) - int(value < 0) for value in values)


@pytest.mark.parametrize("d", [1, 2, 3, 4, 5])
def test_exact_determinants(d, rng):
    for _ in range(400):
        points = nearly_degenerate(rng, d)
        found = (
            exact_sign(np.delete(points, 1, axis=0), d, d),
            (-1) ** d * exact_sign(points, d + 1, d),
        )
        assert found == signs(points)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_filters_never_decide_wrongly(d, rng):
    for _ in range(1500):
        points = nearly_degenerate(rng, d)
        x, *corners = map(tuple, points.tolist())
        assert filtered(x, tuple(corners)) == signs(points)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_large_integers_that_are_nearly_degenerate(d, rng):
    """Float64 is exact for small ones. These lie on both sides of that limit."""
    for bits in np.repeat(np.arange(2, 31), 40):
        size = int(rng.integers(2 ** (bits - 1), 2**bits))
        points = rng.integers(0, 2, (d + 2, d)) * size @ rng.integers(-2, 3, (d, d))
        if rng.integers(2):  # on one sphere
            radial = rng.integers(size, size=d)
            points = [rng.permutation(radial) * rng.choice([-1, 1], d) for _ in range(d + 2)]
        points = (points + rng.integers(-1, 2, (d + 2, d)) * rng.integers(2)) / 4
        x, *corners = map(tuple, points.tolist())
        assert filtered(x, tuple(corners)) == signs(points)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_which_of_two_points_is_nearer(d, rng):
    is_nearer = uncached(lambda x, a, b: predicates.is_nearer(x, a, b))
    for _ in range(1500):
        x, a, b = map(tuple, nearly_degenerate(rng, d)[:3].tolist())
        to_a, to_b = (sum((mpq(p[k]) - mpq(x[k])) ** 2 for k in range(d)) for p in (a, b))
        assert is_nearer(x, a, b) == ((to_a, a) < (to_b, b))
