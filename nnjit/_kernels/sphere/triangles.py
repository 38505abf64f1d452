"""The spherical triangle that holds a target, and the hull of samples within one hemisphere."""

import math

from ..compiler.jit import Array, Corners, Vector, hot, kernel
from ..location.conflict_region import Region, find_conflicts
from ..location.status import AT_SITE, INSIDE, OUTSIDE
from ..location.walk import locate
from ..mesh.csr import CSR
from ..mesh.tables import Tables, metric_of, site_at, sites_of
from ..numbers.access import put_row, row
from ..numbers.arithmetic import EPSILON
from ..numbers.products import cross
from ..numbers.vectors import dot, minus, plus, times


@hot
def _triple(a: Vector, b: Vector, c: Vector) -> float:
    """The triple product, from chords so that close vectors lose no digits."""
    return dot(a, cross(minus(b, a), minus(c, a)))


@hot
def _is_within_hull(corners: Corners) -> bool:
    """Whether a triangle's cap is less than a hemisphere, beyond doubt."""
    a, b, c = corners
    squared_size = dot(minus(b, a), minus(b, a)) + dot(minus(c, a), minus(c, a))
    return _triple(a, b, c) > 4 * EPSILON * math.sqrt(squared_size)


@kernel
def mark_within_hull(tables: Tables, within: Array) -> None:
    """Set within[s] to whether triangle s is part of the hull."""
    for s in range(len(within)):
        within[s] = _is_within_hull(metric_of(tables, sites_of(tables, s)))


@hot
def _depth(y: Vector, corners: Corners) -> tuple[float, Vector]:
    """About how many radians y is inside a triangle, and its weights there before normalising."""
    a, b, c = corners
    weights = _triple(y, b, c), _triple(y, c, a), _triple(y, a, b)
    depth = math.inf
    for i in range(3):
        p = corners[(i + 1) % 3]
        q = corners[(i + 2) % 3]
        longest = max(dot(minus(p, q), minus(p, q)), dot(minus(p, y), minus(p, y)))
        depth = min(depth, weights[i] / math.sqrt(longest))
    return depth, weights


@kernel
def weigh_triangles(
    tables: Tables,
    region: Region,
    targets: Array,
    metric: Array,
    hints: Array,
    status: Array,
    start: int,
    out: CSR,
) -> int:
    """Linear weights: those of the point where each target's radius crosses its flat triangle.

    The arguments and the result are as for `weigh_singly`. The whole conflict region is searched,
    because the triangle's projection need not hold the target's.
    """
    out.indptr[0] = used = 0
    for t in range(len(targets)):
        x = row(targets, t, tables.axes)
        y = row(metric, t, tables.metric_axes)
        located, start = locate(tables, x, hints[t] if hints[t] >= 0 else start)
        found = find_conflicts(tables, region, x, start)[0] if located == INSIDE else 1
        if found == 0 or used + 3 > len(out.indices):
            return t
        if located == AT_SITE:
            out.indices[used] = site_at(tables, start, x)
            out.data[0, used] = 1.0
            used += 1
        elif located == INSIDE:
            located = OUTSIDE
            deepest = -16 * EPSILON
            for j in range(found):
                sites = sites_of(tables, region.simplices[j])
                corners = metric_of(tables, sites)
                depth, weights = _depth(y, corners)
                total = max(weights[0], 0.0) + max(weights[1], 0.0) + max(weights[2], 0.0)
                if depth > deepest and total > 0 and _is_within_hull(corners):
                    located = INSIDE
                    deepest = depth
                    start = region.simplices[j]
                    for i in range(3):
                        out.indices[used + i] = sites[i]
                        out.data[0, used + i] = max(weights[i], 0.0) / total
            used += 3 if located == INSIDE else 0
        status[t] = located
        hints[t] = start
        out.indptr[t + 1] = used
    return len(targets)


@kernel
def closest_on_arcs(tables: Tables, arcs: Array, metric: Array, closest: Array) -> None:
    """Set closest[t] to the point nearest to metric[t] on the arcs, which are pairs of sites."""
    for t in range(len(metric)):
        y = row(metric, t, tables.metric_axes)
        least = math.inf
        for e in range(len(arcs)):
            a, b = metric_of(tables, (arcs[e, 0], arcs[e, 1]))
            normal = cross(a, minus(b, a))
            weight_a = dot(cross(minus(y, b), b), normal)
            weight_b = dot(cross(a, minus(y, a)), normal)
            point = a if dot(minus(a, b), y) > 0 else b
            if weight_a > 0 and weight_b > 0:
                point = plus(times(a, weight_a), times(b, weight_b))
                point = times(point, 1 / math.sqrt(dot(point, point)))
            squared_distance = dot(minus(point, y), minus(point, y))
            if squared_distance < least:
                least = squared_distance
                put_row(closest, t, point)
