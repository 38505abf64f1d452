"""Removing a site.

Its star leaves a hole. In a patch, the triangulation of the site's neighbours, the simplices that
conflict with the site fill that hole exactly.
"""

from ..compiler.jit import Array, helper, kernel
from ..mesh.tables import Tables, corner_of, facet_of, in_conflict, sites_of
from ..numbers.access import row
from .state import LATEST, NO_SIMPLEX, BuildState, free_simplex, join, reserve, take_simplex


@helper
def _matching_half_facet(tables: Tables, s: int, i: int, half_facets: Array) -> int:
    """Among some half-facets, the one with the same sites as facet i of simplex s."""
    for f in range(len(half_facets)):
        t = half_facets[f] // 8
        apex = half_facets[f] & 7
        same = True
        for site in facet_of(tables, s, i):
            same &= corner_of(tables, t, site) >= 0 and corner_of(tables, t, site) != apex
        if same:
            return int(half_facets[f])
    return NO_SIMPLEX


@kernel
def fill_hole(
    tables: Tables,
    state: BuildState,
    site: int,
    star: Array,
    patch: Tables,
    origins: Array,
    copies: Array,
) -> None:
    """Replace the site's star, which is overwritten, by simplices of the patch.

    origins[p] is the site that site p of the patch stands for. `copies` comes as NO_SIMPLEX for
    each simplex of the patch, and is left as where in the tables that simplex went, if it did.
    """
    d = len(tables.axes)
    x = row(tables.points, site, tables.axes)
    around_hole = star
    for j in range(len(star)):
        s = star[j]
        around_hole[j] = tables.opposite[s, corner_of(tables, s, site)]
        free_simplex(tables, state, s)
    for p in range(len(copies)):
        if max(sites_of(patch, p)) > 0 and in_conflict(patch, p, x, True):
            reserve(tables, state, 1)
            copies[p] = state.counters[LATEST] = take_simplex(tables, state)
            for i in range(d + 1):
                tables.vertices[copies[p], i] = origins[patch.vertices[p, i]]
    for p in range(len(copies)):
        s = copies[p]
        if s == NO_SIMPLEX:
            continue
        for i in range(d + 1):
            across = patch.opposite[p, i]
            if copies[across // 8] != NO_SIMPLEX:
                tables.opposite[s, i] = 8 * copies[across // 8] + (across & 7)
            else:
                join(tables, 8 * s + i, _matching_half_facet(tables, s, i, around_hole))
