"""Solving the small symmetric systems of least squares."""

import math

from ..compiler.jit import Array, hot


@hot
def factorise(gram: Array, n: int, least_share: float) -> float:
    """Cholesky's L of a lower triangle, in place, but with 1 / L[i, i] on the diagonal.

    A term that has less than `least_share` of its own gets 0 there, and so drops out. Returns the
    least share of any.
    """
    least = 1.0
    for i in range(n):
        own = gram[i, i]
        for j in range(i):
            total = gram[i, j]
            for k in range(j):
                total -= gram[i, k] * gram[j, k]
            gram[i, j] = total * gram[j, j]
            own -= gram[i, j] * gram[i, j]
        share = own / gram[i, i] if gram[i, i] > 0 else 0.0
        least = min(least, share)
        gram[i, i] = 1 / math.sqrt(own) if share > least_share else 0.0
    return least


@hot
def solve_lower(factor: Array, n: int, vector: Array) -> None:
    """vector = L^-1 vector, with L from `factorise`."""
    for i in range(n):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] *= factor[i, i]


@hot
def solve_upper(factor: Array, n: int, vector: Array) -> None:
    """The same with L transposed."""
    for i in range(n - 1, -1, -1):
        vector[i] *= factor[i, i]
        for k in range(i):
            vector[k] -= factor[i, k] * vector[i]
