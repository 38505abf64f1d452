"""The order in which simplices and their corners are finally stored.

It depends on the triangulation alone, not on how that was built, and so not on the thread count.
Simplices are ordered by their highest site. That is along the curve, so neighbours are close in
memory too. The four loops run one after another, from `count_by_site` to `link_rows`.
"""

from ..compiler.jit import Array, Vector, hot, i64, u32, u64
from ..compiler.loops import add_atomically, loop
from ..limits import MAX_CORNERS
from ..mesh.tables import Tables, sites_of
from ..numbers.access import put_row, row, scratch
from ..numbers.arithmetic import assume, choose


@hot
def _assume_rows(tables: Tables) -> None:
    assume(tables.vertices.shape[1] == len(tables.axes) + 1)
    assume(tables.opposite.shape[1] == len(tables.axes) + 1)


@hot
def _advance(counts: Array, i: int, is_shared: bool) -> int:
    """Add one to counts[i], and return what it was."""
    if is_shared:
        return add_atomically(counts, i, 1)
    counts[i] += 1
    return u32(counts[i] - 1)


@loop
def count_by_site(first: int, last: int, old: Tables, is_shared: bool, counts: Array) -> int:
    """Add each simplex in use to counts[its highest site + 1]."""
    _assume_rows(old)
    for s in range(first, last):
        highest = max(sites_of(old, s))
        if highest:
            _advance(counts, highest + 1, is_shared)
    return last - first


@loop
def move_rows(
    first: int, last: int, old: Tables, new: Tables, is_shared: bool, places: Array
) -> int:
    """Copy each simplex in use to row places[its highest site] of the new tables, and advance that.

    Its sites are put in descending order, but for the last two if that would reverse it. For now,
    new.opposite says which old half-facet each new one is.
    """
    _assume_rows(old)
    _assume_rows(new)
    d = len(old.axes)
    corners = scratch(0, MAX_CORNERS)  # 8 * site + corner
    for s in range(first, last):
        sites = sites_of(old, s)
        if max(sites) == 0:
            continue
        is_reversed = False
        for i in range(d + 1):
            corners[i] = 8 * i64(sites[i]) + i
        for i in range(1, d + 1):
            for j in range(i, 0, -1):
                a = corners[j - 1]
                b = corners[j]
                is_reversed ^= a < b
                corners[j - 1] = max(a, b)
                corners[j] = min(a, b)
        a = corners[d - 1]
        corners[d - 1] = choose(is_reversed, corners[d], a)
        corners[d] = choose(is_reversed, a, corners[d])
        r = _advance(places, max(sites), is_shared)
        for i in range(d + 1):
            new.vertices[r, i] = corners[i] >> 3
            new.opposite[r, i] = 8 * s + (corners[i] & 7)
    return last - first


@hot
def _key(sites: Vector) -> int:
    """What orders the simplices with one highest site. Their first d sites tell them apart."""
    d = len(sites) - 1
    key = i64(sites[0]) if d == 1 else 0
    for i in range(1, d):
        key = key << (63 // max(d - 1, 1)) | sites[i]
    return key


@hot
def _sort_rows(new: Tables, first: int, last: int) -> None:
    """Shell's sort, which for the usual few rows is a plain insertion sort."""
    gap = 1
    while 32 * gap < last - first:
        gap = 3 * gap + 1
    while gap:
        for r in range(first + gap, last):
            sites = sites_of(new, r)
            origins = row(new.opposite, r, sites)
            to = r
            while to - gap >= first and _key(sites_of(new, to - gap)) > _key(sites):
                put_row(new.vertices, to, sites_of(new, to - gap))
                put_row(new.opposite, to, row(new.opposite, to - gap, sites))
                to -= gap
            put_row(new.vertices, to, sites)
            put_row(new.opposite, to, origins)
        gap //= 3


@loop
def sort_rows(first: int, last: int, old: Tables, new: Tables, ends: Array) -> int:
    """Order the rows ends[j]:ends[j + 1] for each j, which have one highest site.

    Then new.opposite gets the old half-facets that lie opposite, and old.opposite their new numbers.
    """
    _assume_rows(old)
    _assume_rows(new)
    for j in range(u64(first), u64(last)):
        _sort_rows(new, i64(ends[j]), i64(ends[j + u64(1)]))
    for r in range(u64(ends[first]), u64(ends[last])):
        for i in range(len(old.axes) + 1):
            origin = new.opposite[r, i]
            new.opposite[r, i] = old.opposite[origin // 8, origin & 7]
            old.opposite[origin // 8, origin & 7] = 8 * i64(r) + i
    return i64(ends[last]) - i64(ends[first])


@loop
def link_rows(first: int, last: int, old: Tables, new: Tables) -> int:
    """Turn the old half-facets in new.opposite into new ones."""
    _assume_rows(old)
    _assume_rows(new)
    for r in range(u64(first), u64(last)):
        for i in range(len(old.axes) + 1):
            across = new.opposite[r, i]
            new.opposite[r, i] = old.opposite[across // 8, across & 7]
    return last - first
