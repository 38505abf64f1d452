"""The pencil of spheres through a facet, and the order in which other sites enter them.

The centres of those spheres lie on a line. As a sphere swells to one side of the facet, the sites
on that side enter it one by one, and those on the other side leave. Higher-order weights need the
first few on each side.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Corners, Number, Vector, helper, hot, i64, u32, u64
from ..mesh.tables import break_tie
from ..numbers.access import lane_vector, put_column, row, scratch
from ..numbers.arithmetic import EPSILON, WIDTH, if_less, lanes, magnitude, trailing_zeros
from ..numbers.lanes import count_bits, less_bits, load_lanes
from ..numbers.products import cross, cross_bound
from ..numbers.vectors import dot, magnitudes, minus, plus, times
from ..predicates.filtered import in_sphere, orientation

# The rows of Candidates.keys.
_KEY = 0  # where along the pencil a point enters: on either side, a lower key is sooner
_ERROR = 1  # the most by which the key is wrong
_SIDE = 2  # positive or negative; 0 if float64 cannot tell, and NaN for the facet's own corners


class Candidates(NamedTuple):
    """Storage for the `count` sites near a target. The target is point `count`, and the last too."""

    points: Array  # (capacity, d)
    columns: Array  # the same, transposed for the lanes
    keys: Array  # (3, capacity): each point's place in the pencil of the facet in hand
    facets: Array  # (capacity, d + 1): a queue of facets, each with its row of `seen`
    seen: Array  # hash table of the facets queued; all EMPTY between targets


@hot
def _pencil(facet: Corners) -> tuple[float, Vector, Vector, Vector, Vector]:
    """The spheres through a facet are a |w|^2 - g . w - s n . w = 0, for each number s.

    w is measured from the facet's first corner. Returns a, g, n, and the error bounds of g and n.
    """
    if len(facet) == 1:
        return 1.0, (0.0,), (-1.0,), (0.0,), (1.0,)
    u = minus(facet[1], facet[0])
    if len(facet) == 2:
        return 1.0, u, (-u[1], u[0]), magnitudes(u), (abs(u[1]), abs(u[0]))
    v = minus(facet[2], facet[0])
    uu = dot(u, u)
    vv = dot(v, v)
    n = cross(v, u)
    n_bound = cross_bound(v, u)
    g = plus(times(cross(n, v), uu), times(cross(u, n), vv))
    g_bound = plus(times(cross_bound(n_bound, v), uu), times(cross_bound(u, n_bound), vv))
    return dot(n, n), g, n, g_bound, n_bound


@hot
def place_in_pencil(candidates: Candidates, count: int, facet: Corners) -> None:
    """Fill candidates.keys for this facet, eight points at a time."""
    a, g, n, g_bound, n_bound = _pencil(facet)
    a_bound = dot(n_bound, n_bound) if len(facet) == 3 else a
    for p in range(0, count + 1, WIDTH):
        w = minus(lane_vector(candidates.columns, p, n), facet[0])
        height = dot(w, n)
        height_error = 32 * EPSILON * dot(magnitudes(w), n_bound) + 1e-250
        inverse = 1 / magnitude(height)
        key = (a * dot(w, w) - dot(w, g)) * inverse
        error = 32 * EPSILON * (a_bound * dot(w, w) + dot(magnitudes(w), g_bound)) + 1e-250
        error = 2 * (error + magnitude(key) * height_error) * inverse
        side = if_less(2 * height_error, magnitude(height), height, 0.0)
        error = if_less(magnitude(side), 1e-300, lanes(math.inf), error)
        put_column(candidates.keys, p, (key, error, side))


@helper
def _holds_exactly(candidates: Candidates, facet: Corners, apex: int, other: int) -> bool:
    """`holds`, exactly. In a tie the target counts as pushed outwards most, as in its conflicts."""
    top = row(candidates.points, apex, facet[0])
    x = row(candidates.points, other, facet[0])
    target = row(candidates.points, len(candidates.points) - 1, x)
    corners = (top,) + facet
    if candidates.keys[_SIDE, apex] < 0:
        corners = (corners[1], corners[0]) + corners[2:]
    sign = in_sphere(x, corners)
    if sign or x == target:
        return sign > 0
    if facet[-1] == target:
        base = (top,) + facet[:-1]
        sign = orientation(x, base) * orientation(target, base)
    return sign > 0 if sign else break_tie(candidates.points, x, corners)


@hot
def holds(candidates: Candidates, facet: Corners, apex: int, other: int) -> bool:
    """Whether the sphere through the facet and the point `apex` holds the point `other`."""
    keys = candidates.keys
    i = u64(apex)
    j = u64(other)
    same_side = (keys[_SIDE, i] > 0) == (keys[_SIDE, j] > 0)
    margin = (keys[_KEY, i] if same_side else -keys[_KEY, i]) - keys[_KEY, j]
    if abs(margin) > keys[_ERROR, i] + keys[_ERROR, j]:
        return margin > 0
    return _holds_exactly(candidates, facet, apex, other)


@hot
def _kth_least(values: Number, k: int) -> float:
    """The k-th least of the lanes, or infinity if there are fewer."""
    stored = scratch(0.0, 1, WIDTH)
    put_column(stored, 0, values)
    least = math.inf
    for lane in range(WIDTH):
        above = count_bits(less_bits(lanes(stored[0, lane]), values))
        least = min(least, stored[0, lane] if WIDTH - above >= k else math.inf)
    return least


@hot
def _key_limits(keys: Array, count: int, order: int) -> tuple[float, float]:
    """For the positive side and the negative, a key that `order` sites surely do not exceed."""
    positive = negative = lanes(math.inf)
    for base in range(0, count - WIDTH + 1, WIDTH):
        most = load_lanes(keys, _KEY, base) + load_lanes(keys, _ERROR, base)
        side = load_lanes(keys, _SIDE, base)
        positive = if_less(-side, 0, if_less(most, positive, most, positive), positive)
        negative = if_less(side, 0, if_less(most, negative, most, negative), negative)
    return _kth_least(positive, order), _kth_least(negative, order)


@hot
def first_to_enter(
    candidates: Candidates,
    count: int,
    members: Vector,
    facet: Corners,
    order: int,
    entering: Array,
    counts: Array,
) -> int:
    """Fill entering[side, :counts[side]] with the first `order` sites to enter from each side.

    `members` are the facet's own points. Side 0 is the positive one. Returns how many sites lie in
    the facet's plane and inside its circumsphere, and so inside all the spheres.
    """
    keys = candidates.keys
    counts[0] = counts[1] = 0
    for member in members:
        keys[_SIDE, member] = math.nan
    if keys[_SIDE, count] == 0:
        keys[_SIDE, count] = orientation(row(candidates.points, count, facet[0]), facet)
    positive_limit, negative_limit = _key_limits(keys, count, order)
    coplanar = 0
    apex = -1
    for base in range(0, count, WIDTH):
        limit = if_less(load_lanes(keys, _SIDE, base), 0, lanes(negative_limit), positive_limit)
        late = less_bits(limit, load_lanes(keys, _KEY, base) - load_lanes(keys, _ERROR, base))
        wanted = ~late & ((1 << min(WIDTH, count - base)) - 1)
        while wanted:
            p = u32(base + trailing_zeros(wanted))
            wanted &= wanted - 1
            if keys[_SIDE, p] == 0:
                keys[_SIDE, p] = orientation(row(candidates.points, p, facet[0]), facet)
                coplanar += keys[_SIDE, p] == 0
            if abs(keys[_SIDE, p]) > 0:  # an insertion sort
                side = u64(keys[_SIDE, p] < 0)
                apex = i64(p)
                at = counts[side]
                while at and holds(candidates, facet, entering[side, u64(at - 1)], apex):
                    entering[side, u64(at)] = entering[side, u64(at - 1)]
                    at -= 1
                entering[side, u64(at)] = p
                counts[side] = min(counts[side] + 1, order)
    always_inside = 0
    for p in range(count if coplanar and apex >= 0 else 0):
        always_inside += keys[_SIDE, p] == 0 and _holds_exactly(candidates, facet, apex, p)
    return always_inside
