"""Points as arrays that broadcast, so that a grid's nodes never all exist at once."""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, hot, i64, u64
from ..compiler.loops import loop
from ..limits import MAX_DIMENSION
from ..numbers.access import prefetch, scratch
from ..numbers.arithmetic import IN_DOUBLE_DOUBLE, assume, rarely, rounded, zero_in
from ..numbers.arithmetic import number as as_number

_FARTHEST = 1e300  # so that scaling cannot overflow
_AHEAD = 24  # targets, whose coordinates are on their way from memory


class Coordinates(NamedTuple):
    """For each axis an array, and all of them broadcast to one shape. Targets count in C order."""

    flats: tuple[Array, ...]  # per axis: the array's elements
    shape: Array
    strides: Array  # (axes, dimensions of the shape), counted in elements


class Span(NamedTuple):
    """Consecutive targets, and the order in which they are taken."""

    start: int  # the first one's number
    # Empty if they are taken as they come. Otherwise keys[i] & mask is the i-th to take, from `start`.
    keys: Array
    mask: int


@hot
def number_in(span: Span, i: int) -> int:
    """The number of the i-th target that is taken from a span."""
    return span.start + (span.keys[u64(i)] & span.mask if len(span.keys) else i)


@hot
def _element(coordinates: Coordinates, k: int, number: int) -> int:
    """Where in flats[k] a target's coordinate is."""
    at = 0
    for dimension in range(len(coordinates.shape) - 1, 0, -1):
        length = u64(coordinates.shape[dimension])
        at += i64(u64(number) % length) * coordinates.strides[k, dimension]
        number = i64(u64(number) // length)
    return at + number * coordinates.strides[k, 0]


@hot
def coordinate(coordinates: Coordinates, k: int, number: int) -> float:
    """Coordinate k of the point with this number."""
    return coordinates.flats[k][u64(_element(coordinates, k, number))]


@hot
def _scaled(x: float, factor: float) -> float:
    """Infinities become NaN. Pixels off a satellite's disc have them, and no position."""
    scaled = x * factor
    if rarely(abs(scaled) > _FARTHEST):
        return math.copysign(_FARTHEST, x) if math.isfinite(x) else math.nan
    return scaled


@loop
def load_targets(
    first: int,
    last: int,
    coordinates: Coordinates,
    span: Span,
    factors: Vector,
    points: Array,
    numbers: Array,
) -> int:
    """Write a span's targets first..last, times `factors`, at the start of points, (m, d)."""
    count = last - first
    assume(points.shape[1] == len(factors))
    for t in range(count):
        numbers[t] = number_in(span, first + t)
    if len(span.keys):
        for t in range(count):
            ahead = numbers[min(t + _AHEAD, count - 1)]
            for k in range(len(factors)):
                prefetch(coordinates.flats[k], _element(coordinates, k, ahead))
            for k in range(len(factors)):
                points[t, k] = _scaled(coordinate(coordinates, k, numbers[t]), factors[k])
        return count
    row_length = coordinates.shape[-1]
    done = 0
    while done < count:
        run = min(row_length - numbers[done] % row_length, count - done)
        for k in range(len(factors)):
            flat = coordinates.flats[k]
            at = _element(coordinates, k, numbers[done])
            step = coordinates.strides[k, -1]
            for j in range(run):
                points[u64(done + j), k] = _scaled(flat[u64(at + j * step)], factors[k])
        done += run
    return count


@loop
def multiply_points(first: int, last: int, matrix: Array, points: Array) -> int:
    """Replace points[first:last] by points @ matrix.T.

    The sums are in double-double. Far from the origin their terms may cancel, and points on a
    straight edge of the hull would otherwise end up beyond its tolerance.
    """
    d = len(matrix)
    zero = zero_in(IN_DOUBLE_DOUBLE)
    given = scratch(0.0, MAX_DIMENSION)
    for t in range(first, last):
        is_placed = True
        for k in range(d):
            given[k] = points[t, k]
            is_placed &= math.isfinite(given[k])
        for i in range(d):
            total = zero
            for k in range(d):
                total += as_number(matrix[i, k], zero) * as_number(given[k], zero)
            product = rounded(total)
            points[t, i] = product if abs(product) < _FARTHEST else _FARTHEST
            if not is_placed:
                points[t, i] = math.nan
    return last - first
