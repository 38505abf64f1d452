"""Ledoux and Gold's method: insert the target by flips, measure what the cells lost, flip back.

A flip swaps one triangulation of d + 2 points for the other: 1-3 and 2-2 in 2D, and 1-4, 2-3 and
3-2 in 3D. Each is written in a journal, as the simplices that went and that came.
"""

import math

from .._kernels.compiler.jit import Array, Vector, helper, kernel
from .._kernels.location.conflict_region import Region, add_neighbour
from .._kernels.mesh.csr import CSR
from .._kernels.mesh.tables import Tables, corner_of, facet_of, is_ghost, points_of, side, sites_of
from .._kernels.numbers.access import put_row, row
from .._kernels.predicates.filtered import in_sphere
from .._kernels.triangulation.state import join
from .._kernels.volumes.partial_volumes import partial_volumes
from ._shared import append_row

# A line of the journal: how many went, which ones, how many came, which ones.
_WENT = 0
_CAME = 5
JOURNAL_COLUMNS = 10


@helper
def _matching_facet(tables: Tables, s: int, i: int, t: int) -> int:
    """The facet of simplex t that has the sites of facet i of s, or -1."""
    apex = len(tables.axes) * (len(tables.axes) + 1) // 2
    for site in facet_of(tables, s, i):
        if corner_of(tables, t, site) < 0:
            return -1
        apex -= corner_of(tables, t, site)
    return apex


@helper
def _flip(tables: Tables, going: Array, coming: Array) -> None:
    """Link in the coming simplices where the going ones were. Each list starts with its length."""
    for s in coming[1 : 1 + coming[0]]:
        for i in range(len(tables.axes) + 1):
            for t in going[1 : 1 + going[0]]:
                if _matching_facet(tables, s, i, t) >= 0:
                    join(tables, 8 * s + i, tables.opposite[t, _matching_facet(tables, s, i, t)])
            for t in coming[1 : 1 + coming[0]]:
                if t != s and _matching_facet(tables, s, i, t) >= 0:
                    tables.opposite[s, i] = 8 * t + _matching_facet(tables, s, i, t)


@helper
def _plan(tables: Tables, s: int, apex: int, splitting: bool, free: int, line: Array) -> bool:
    """Add to the line the flip of simplex s with the site `apex`, if there is one.

    Each corner that can give way to the apex yields a new simplex. At any other the two make a
    reflex ridge, and the simplex that fills it must be there to go too.
    """
    line[_CAME] = 0
    place = row(tables.points, apex, tables.axes)
    for i in range(len(tables.axes) + 1):
        sign = side(tables, s, i, place)
        t = tables.opposite[s, i] // 8
        if sign > 0 or (sign == 0 and splitting):
            put_row(tables.vertices, free + line[_CAME], sites_of(tables, s))
            tables.vertices[free + line[_CAME], i] = apex
            line[_CAME + 1 + line[_CAME]] = free + line[_CAME]
            line[_CAME] += 1
        elif sign < 0 and corner_of(tables, t, apex) >= 0:
            line[_WENT] += 1
            line[_WENT + line[_WENT]] = t
        else:
            return False
    return True


@helper
def _is_live(tables: Tables, s: int) -> bool:
    """A simplex that has gone still points at its neighbours, but they not all at it."""
    live = True
    for i in range(len(tables.axes) + 1):
        across = tables.opposite[s, i]
        live &= tables.opposite[across // 8, across & 7] // 8 == s
    return live


@helper
def _unfinished(tables: Tables, s: int, target: int, x: Vector) -> int:
    """The site behind simplex s of the target, if the simplex there has x in its sphere, or 0."""
    across = tables.opposite[s, corner_of(tables, s, target)]
    t = across // 8
    if is_ghost(tables, t) or in_sphere(x, points_of(tables, sites_of(tables, t))) <= 0:
        return 0
    return int(tables.vertices[t, across & 7])


@helper
def _measure(tables: Tables, region: Region, s: int, target: int, sign: float, count: int) -> int:
    """Add simplex s's partial volumes, times the sign, to its sites. Returns their new count."""
    corners = points_of(tables, sites_of(tables, s))
    volumes = partial_volumes(corners[0], corners)[0]
    for i, site in enumerate(sites_of(tables, s)):
        if site != target:
            slot, new_count = add_neighbour(region, site, count)
            so_far = region.volumes[slot] if new_count == count else 0.0
            region.volumes[slot] = so_far + sign * volumes[i]
            count = new_count
    return count


@kernel
def flips(
    tables: Tables,
    region: Region,
    targets: Array,
    hints: Array,
    out: CSR,
    spare: int,
    journal: Array,
) -> int:
    """Weigh targets until `out` or `region` is full. Returns how many are done.

    The rows of the tables from `spare` on are free, and the last site is for the target.
    """
    target = len(tables.points) - 1
    for t in range(len(targets)):
        x = row(targets, t, tables.axes)
        put_row(tables.points, target, x)
        s = hints[t]
        apex = target
        flipped = 0
        free = spare
        count = 0
        while apex and flipped + 8 < len(journal):
            line = journal[flipped]
            line[_WENT] = 1
            line[_WENT + 1] = s
            if _plan(tables, s, apex, flipped == 0, free, line):
                _flip(tables, line[_WENT:], line[_CAME:])
                flipped += 1
                free += line[_CAME]
                s = spare - 1  # a flip may have unblocked any of the target's simplices
            apex = 0
            while not apex and s + 1 < free:
                s += 1
                apex = _unfinished(tables, s, target, x) if _is_live(tables, s) else 0
        for s in range(spare, free):
            if _is_live(tables, s):
                sign = math.nan if _unfinished(tables, s, target, x) else -1.0
                count = _measure(tables, region, s, target, sign, count)
        for step in range(flipped - 1, -1, -1):
            line = journal[step]
            _flip(tables, line[_CAME:], line[_WENT:])
            for s in line[_WENT + 1 : _WENT + 1 + line[_WENT]]:
                count = _measure(tables, region, s, target, 1.0, count) if s < spare else count
        if apex or not append_row(region, count, t, out):
            return t
    return len(targets)
