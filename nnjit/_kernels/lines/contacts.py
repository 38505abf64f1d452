"""Where segments meet each other, and samples. Lengths below a `tolerance` count as none."""

import math

from ..compiler.jit import Array, Vector, helper, hot
from ..compiler.loops import add_atomically, loop
from ..numbers.access import put_row, row, scratch
from ..numbers.products import wedge
from ..numbers.vectors import dot, minus, plus, times
from ..predicates.filtered import orientation
from .box_tree import MOST_PENDING, PLANE, BoxTree, ends_of, next_leaf, points_in, start_search

# A contact is a row of its kind and two numbers.
SAME_VERTEX = 0  # two vertices are at one place
ON_SEGMENT = 1  # a segment runs through a vertex
CROSSING = 2  # two segments cross

_CROWD = 4  # samples within the circle on a segment, from which it is too long


@helper
def side_of(a: Vector, b: Vector, x: Vector) -> int:
    """1, 0 or -1 as x is left of the line from a to b, on it, or right of it. Exact."""
    return orientation(x, (a, b))


@hot
def is_left(a: Vector, b: Vector, x: Vector) -> bool:
    """Whether x is left of the line from a to b. One on it is moved east a hair, and north by far less."""
    side = side_of(a, b, x)
    if side:
        return side > 0
    return a[1] > b[1] or (a[1] == b[1] and a[0] < b[0])


@hot
def _report(contacts: Array, used: Array, kind: int, i: int, j: int) -> None:
    """Append a contact. used[0] counts those that do not fit, too."""
    place = add_atomically(used, 0, 1)
    if place < len(contacts):
        put_row(contacts, place, (kind, i, j))


@helper
def _report_if_near(
    vertices: Array, segments: Array, j: int, v: int, tolerance: float, contacts: Array, used: Array
) -> bool:
    """Report vertex v if it is at an end of segment j, or on it. Returns whether it is."""
    a, b = ends_of(vertices, segments, j)
    x = row(vertices, v, PLANE)
    along = minus(b, a)
    from_a = minus(x, a)
    from_b = minus(x, b)
    if min(dot(from_a, from_a), dot(from_b, from_b)) <= 4 * tolerance**2:
        end = segments[j, 0] if dot(from_a, from_a) < dot(from_b, from_b) else segments[j, 1]
        _report(contacts, used, SAME_VERTEX, v, end)
        return True
    is_beside = abs(wedge(along, from_a)) <= tolerance * math.sqrt(dot(along, along))
    if is_beside and dot(from_a, along) > 0 > dot(from_b, along):
        _report(contacts, used, ON_SEGMENT, j, v)
        return True
    return False


@hot
def _may_be_near(a: Vector, b: Vector, x: Vector, tolerance: float) -> bool:
    """A quick test that passes every x within twice the tolerance of the line through a and b."""
    along = minus(b, a)
    return abs(wedge(along, minus(x, a))) <= 2 * tolerance * (abs(along[0]) + abs(along[1]))


@loop
def find_samples_on(
    first: int,
    last: int,
    samples: BoxTree,
    segments: Array,
    asked: Array,
    tolerance: float,
    contacts: Array,
    used: Array,
) -> int:
    """Report the samples on the segments asked[first:last]."""
    vertices = samples.vertices
    pending = scratch(0, MOST_PENDING)
    work = 0
    for j in asked[first:last]:
        a, b = ends_of(vertices, segments, j)
        height = start_search(pending)
        while used[0] <= len(contacts):
            leaf, height = next_leaf(samples, pending, height, a, b, 2 * tolerance)
            if leaf < 0:
                break
            work += 4
            for v in points_in(samples, leaf):
                if _may_be_near(a, b, row(vertices, v, PLANE), tolerance):
                    if v != segments[j, 0] and v != segments[j, 1]:
                        _report_if_near(vertices, segments, j, v, tolerance, contacts, used)
    return work


@hot
def _compare(tree: BoxTree, i: int, j: int, tolerance: float, contacts: Array, used: Array) -> None:
    """Report how segments i and j meet. They count as crossing only if no end of one is on the other."""
    vertices = tree.vertices
    segments = tree.segments
    touch = False
    for own, other in ((i, j), (j, i)):
        a, b = ends_of(vertices, segments, own)
        for end in range(2):
            v = segments[other, end]
            if v == segments[own, 0] or v == segments[own, 1]:
                touch = True
            elif _may_be_near(a, b, row(vertices, v, PLANE), tolerance):
                touch |= _report_if_near(vertices, segments, own, v, tolerance, contacts, used)
    if not touch:
        a, b = ends_of(vertices, segments, i)
        c, d = ends_of(vertices, segments, j)
        if side_of(a, b, c) * side_of(a, b, d) < 0 and side_of(c, d, a) * side_of(c, d, b) < 0:
            _report(contacts, used, CROSSING, i, j)


@loop
def find_meetings(
    first: int,
    last: int,
    tree: BoxTree,
    asked: Array,
    is_asked: Array,
    tolerance: float,
    contacts: Array,
    used: Array,
) -> int:
    """Report where the tree's segments asked[first:last] meet any other, once for each pair."""
    pending = scratch(0, MOST_PENDING)
    work = 0
    for i in asked[first:last]:
        a, b = ends_of(tree.vertices, tree.segments, i)
        height = start_search(pending)
        while used[0] <= len(contacts):
            j, height = next_leaf(tree, pending, height, a, b, 2 * tolerance)
            if j < 0:
                break
            work += 4
            if j > i or not is_asked[j]:
                _compare(tree, i, j, tolerance, contacts, used)
    return work


@loop
def mark_crowded(
    first: int, last: int, samples: BoxTree, starts: Array, ends: Array, is_crowded: Array
) -> int:
    """Mark the segments that are long beside the samples' spacing: their circles hold several."""
    pending = scratch(0, MOST_PENDING)
    for j in range(first, last):
        a = row(starts, j, PLANE)
        half = times(minus(row(ends, j, PLANE), a), 0.5)
        centre = plus(a, half)
        squared_radius = 0.99 * dot(half, half)  # lest rounding decide for a sample on the circle
        radius = math.sqrt(squared_radius)
        count = 0
        height = start_search(pending)
        while count < _CROWD:
            leaf, height = next_leaf(samples, pending, height, centre, centre, radius)
            if leaf < 0:
                break
            for v in points_in(samples, leaf):
                offset = minus(row(samples.vertices, v, PLANE), centre)
                count += dot(offset, offset) < squared_radius
        is_crowded[j] = count >= _CROWD
    return 8 * (last - first)


@loop
def mark_blocked(
    first: int,
    last: int,
    tree: BoxTree,
    starts: Array,
    ends: Array,
    reach: float,
    is_blocked: Array,
) -> int:
    """Mark the straight ways, from starts to ends, that cross one of the tree's segments."""
    pending = scratch(0, MOST_PENDING)
    for t in range(first, last):
        x = row(starts, t, PLANE)
        y = row(ends, t, PLANE)
        blocked = False
        height = start_search(pending)
        while not blocked:
            j, height = next_leaf(tree, pending, height, y, x, reach)
            if j < 0:
                break
            a, b = ends_of(tree.vertices, tree.segments, j)
            parts_them = side_of(a, b, y) != 0 and is_left(a, b, x) != is_left(a, b, y)
            blocked = parts_them and side_of(x, y, a) * side_of(x, y, b) <= 0
        is_blocked[t] = blocked
    return 16 * (last - first)
