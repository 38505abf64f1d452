r"""Making segments edges of a triangulation, which stays as near to Delaunay as they allow.

        +-----+----+            The triangles that a segment crosses are removed. That leaves a
       /            \           polygon on each side, all of whose vertices can see the segment, so
      a--------------b          one scan cuts its ears off (Toussaint and Avis 1982). Flips then
       \            /           restore the empty circles, wherever no segment is in the way
        +---+------+            (Lawson 1977).

No two segments may cross, and none may run through a site.
"""

from typing import NamedTuple

from ..compiler.jit import Array, helper, hot, i64, kernel
from ..mesh.csr import Graph
from ..mesh.tables import Tables, after, before, corner_of, in_conflict, is_ghost, sites_of
from ..numbers.access import put_row, row
from ..triangulation.state import join
from .box_tree import PLANE
from .contacts import side_of

NO_EDGE = -1


class Cavity(NamedTuple):
    """Storage for one segment. Each array has room for every triangle, and little of it is touched."""

    triangles: Array  # those that the segment crosses, and later those that may need a flip
    is_listed: Array  # per triangle; False between segments
    ring: (
        Array  # the half-facets around them: the right side from the front, the left from the back
    )
    corners: Array  # the site at which each of those starts
    first_spare: int  # rows of the tables from here on hold the ring's neighbours meanwhile


@hot
def _is_segment(segments: Graph, a: int, b: int) -> bool:
    """`segments` lists each under its lesser site."""
    found = False
    for e in range(segments.indptr[min(a, b)], segments.indptr[min(a, b) + 1]):
        found |= segments.indices[e] == max(a, b)
    return found


@hot
def _side(tables: Tables, a: int, b: int, c: int) -> int:
    points = tables.points
    return side_of(row(points, a, PLANE), row(points, b, PLANE), row(points, c, PLANE))


@hot
def turn(tables: Tables, s: int, corner: int) -> tuple[int, int]:
    """The next triangle anticlockwise round a corner, and which corner of that it is."""
    across = tables.opposite[s, after(corner)]
    return i64(across // 8), i64(after(across & 7))


@hot
def find_edge(tables: Tables, incident: Array, a: int, b: int) -> int:
    """The half-facet that runs from site a to site b with its triangle on the left, or NO_EDGE."""
    s = i64(incident[a])
    corner = corner_of(tables, s, a)
    while tables.vertices[s, after(corner)] != b:
        s, corner = turn(tables, s, corner)
        if s == i64(incident[a]):
            return NO_EDGE
    return 8 * s + i64(before(corner))


@hot
def _first_crossed(tables: Tables, incident: Array, a: int, b: int) -> int:
    """The half-facet opposite site a through which the segment to b leaves, or NO_EDGE."""
    s = i64(incident[a])
    corner = corner_of(tables, s, a)
    while True:
        right = tables.vertices[s, after(corner)]
        left = tables.vertices[s, before(corner)]
        if right and left and _side(tables, a, b, right) < 0 < _side(tables, a, b, left):
            return 8 * s + corner
        s, corner = turn(tables, s, corner)
        if s == i64(incident[a]):
            return NO_EDGE


@helper
def _trace(
    tables: Tables, segments: Graph, cavity: Cavity, crossed: int, a: int, b: int
) -> tuple[int, int, int]:
    """List the triangles from a to b, and the ring.

    Returns their count, where the ring's right side ends, and where its left side starts. The count is 0
    if the way is barred.
    """
    ring = cavity.ring
    s = crossed // 8
    cavity.triangles[0] = s
    ring[0] = 8 * s + i64(before(crossed & 7))
    ring[len(ring) - 1] = 8 * s + i64(after(crossed & 7))
    count = right = 1
    left = len(ring) - 1
    while True:
        across = i64(tables.opposite[crossed // 8, crossed & 7])
        s = across // 8
        on_right = 8 * s + i64(after(across & 7))
        on_left = 8 * s + i64(before(across & 7))
        apex = tables.vertices[s, across & 7]
        side = _side(tables, a, b, apex) if apex and apex != b else 0
        ends = tables.vertices[s, on_right & 7], tables.vertices[s, on_left & 7]
        if (side == 0 and apex != b) or _is_segment(segments, ends[0], ends[1]):
            return 0, right, left
        cavity.triangles[count] = s
        count += 1
        if side <= 0:
            ring[right] = on_right
            right += 1
        if side >= 0:
            left -= 1
            ring[left] = on_left
        if side == 0:
            return count, right, left
        crossed = on_right if side > 0 else on_left


@hot
def _holder(cavity: Cavity, j: int) -> int:
    """The spare half-facet that stands for entry j of the ring."""
    return 8 * (cavity.first_spare + j)


@hot
def _across(tables: Tables, half_facet: int) -> int:
    return tables.opposite[half_facet // 8, half_facet & 7]


@helper
def _detach(tables: Tables, cavity: Cavity, first: int, last: int) -> None:
    """Move the neighbours of ring[first:last] to holders. One may be in the ring itself."""
    for j in range(first, last):
        inner = cavity.ring[j]
        cavity.corners[j] = tables.vertices[inner // 8, after(inner & 7)]
        join(tables, _holder(cavity, j), _across(tables, inner))


@hot
def _set_sites(tables: Tables, incident: Array, s: int, a: int, b: int, c: int) -> None:
    put_row(tables.vertices, s, (a, b, c))
    incident[a] = incident[b] = incident[c] = s


@helper
def _cut_ears(
    tables: Tables, incident: Array, cavity: Cavity, first: int, last: int, end: int, used: int
) -> int:
    """Fill the side ring[first:last], which ends at site `end`, with cavity.triangles[used:].

    Returns the half-facet that is left along the segment.
    """
    stack = cavity.ring  # of the entries whose edges are still open
    top = first
    for j in range(first, last):
        stack[top] = j
        top += 1
        c = cavity.corners[j + 1] if j + 1 < last else end
        while top - first >= 2:
            a = cavity.corners[stack[top - 2]]
            b = cavity.corners[stack[top - 1]]
            if _side(tables, a, b, c) <= 0:
                break
            s = cavity.triangles[used]
            used += 1
            _set_sites(tables, incident, s, a, b, c)
            join(tables, 8 * s + 2, _across(tables, _holder(cavity, stack[top - 2])))
            join(tables, 8 * s, _across(tables, _holder(cavity, stack[top - 1])))
            join(tables, 8 * s + 1, _holder(cavity, stack[top - 2]))
            top -= 1
    return _across(tables, _holder(cavity, first))


@hot
def _flip(tables: Tables, incident: Array, s: int, i: int) -> None:
    """Replace the edge opposite corner i of triangle s by the other diagonal."""
    t = tables.opposite[s, i] // 8
    j = tables.opposite[s, i] & 7
    own = tables.vertices[s, i]
    other = tables.vertices[t, j]
    right = tables.vertices[s, after(i)]
    left = tables.vertices[s, before(i)]
    own_right = tables.opposite[s, before(i)]
    own_left = tables.opposite[s, after(i)]
    other_right = tables.opposite[t, after(j)]
    other_left = tables.opposite[t, before(j)]
    _set_sites(tables, incident, s, own, right, other)
    _set_sites(tables, incident, t, other, left, own)
    join(tables, 8 * s, other_right)
    join(tables, 8 * s + 2, own_right)
    join(tables, 8 * t, own_left)
    join(tables, 8 * t + 2, other_left)
    join(tables, 8 * s + 1, 8 * t + 1)


@helper
def _restore_circles(
    tables: Tables, segments: Graph, incident: Array, cavity: Cavity, count: int
) -> int:
    """Flip until no triangle conflicts with a neighbour's apex, but across a segment. Returns the work."""
    for s in cavity.triangles[:count]:
        cavity.is_listed[s] = True
    work = 0
    while count:
        work += 1
        s = cavity.triangles[count - 1]
        sites = sites_of(tables, s)
        is_settled = True
        for i in range(3):
            t = tables.opposite[s, i] // 8
            if is_ghost(tables, t) or _is_segment(segments, sites[after(i)], sites[before(i)]):
                continue
            apex = row(tables.points, tables.vertices[t, tables.opposite[s, i] & 7], PLANE)
            if in_conflict(tables, s, apex, True):
                _flip(tables, incident, s, i)
                if not cavity.is_listed[t]:
                    cavity.is_listed[t] = True
                    cavity.triangles[count] = t
                    count += 1
                is_settled = False
                break
        if is_settled:
            cavity.is_listed[s] = False
            count -= 1
    return work


@kernel
def insert_segments(
    tables: Tables,
    segments: Graph,
    starts: Array,
    first: int,
    budget: int,
    incident: Array,
    cavity: Cavity,
) -> tuple[int, bool]:
    """Insert the segments from number `first` on, until the budget of work is spent.

    Segment e joins the sites starts[e] and segments.indices[e]. incident[site] is kept a triangle at
    that site. Returns the first segment that is not done, and whether that is because its way is barred.
    """
    for e in range(first, len(starts)):
        if budget < 0:
            return e, False
        a = starts[e]
        b = segments.indices[e]
        if find_edge(tables, incident, a, b) != NO_EDGE:
            continue
        crossed = _first_crossed(tables, incident, a, b)
        if crossed == NO_EDGE:
            return e, True
        count, right, left = _trace(tables, segments, cavity, crossed, a, b)
        if count == 0:
            return e, True
        _detach(tables, cavity, 0, right)
        _detach(tables, cavity, left, len(cavity.ring))
        on_right = _cut_ears(tables, incident, cavity, 0, right, b, 0)
        on_left = _cut_ears(tables, incident, cavity, left, len(cavity.ring), a, right - 1)
        join(tables, on_right, on_left)
        budget -= _restore_circles(tables, segments, incident, cavity, count)
    return len(starts), False
