"""The fast path of linear interpolation: barycentric coordinates in float64."""

from ..compiler.jit import Array, Vector, hot, u64
from ..compiler.loops import loop
from ..limits import MAX_CORNERS
from ..location.conflict_region import Region
from ..location.hints import first_start
from ..location.nearest_site import site_at
from ..location.status import AT_SITE, ILL_CONDITIONED, INSIDE
from ..location.walk import locate
from ..mesh.csr import CSR
from ..mesh.tables import Tables, assume_shapes, facet_of, points_of
from ..numbers.access import row, scratch
from ..numbers.arithmetic import EPSILON
from ..numbers.points import SPHERICAL
from ..predicates.filtered import signed_volume
from .terms import LARGEST_TOTAL, SMALLEST_TOTAL, TOLERANCE


@hot
def _part(tables: Tables, s: int, i: int, x: Vector) -> tuple[float, float]:
    """The volume of simplex s with x in place of corner i, and its bound."""
    facet = points_of(tables, facet_of(tables, s, i))
    if len(x) == SPHERICAL:
        return signed_volume(x, facet + (row(tables.points, 0, x),))
    volume, bound = signed_volume(x, facet)
    # In 1D a facet is a single point, whose orientation no order of corners can reverse.
    return -volume if len(x) == 1 and i == 1 else volume, bound


@loop
def weigh_linearly(
    first: int,
    last: int,
    tables: Tables,
    region: Region,
    targets: Array,
    hints: Array,
    status: Array,
    out: CSR,
) -> int:
    """As `weigh_singly`, with nothing listed."""
    assume_shapes(tables)
    corners = len(tables.axes) + 1
    parts = scratch(0.0, MAX_CORNERS)
    last = min(last, first + len(out.indices) // corners)
    s = first_start(hints, first)
    out.indptr[0] = used = 0
    for t in range(first, last):
        x = row(targets, t, tables.coordinates)
        located, s = locate(tables, x, hints[t] if hints[t] >= 0 else s)
        if located == INSIDE:
            total = error = 0.0
            for i in range(corners):
                parts[i], bound = _part(tables, s, i, x)
                total += parts[i]
                error = max(error, bound)
            if error * EPSILON < TOLERANCE * total and SMALLEST_TOTAL < total < LARGEST_TOTAL:
                for i in range(corners):
                    out.indices[u64(used + i)] = tables.vertices[s, i]
                    out.data[0, u64(used + i)] = max(parts[i] / total, 0.0)
                used += corners
            else:
                located = ILL_CONDITIONED
        elif located == AT_SITE:
            out.indices[used] = site_at(tables, s, x)
            out.data[0, used] = 1.0
            used += 1
        status[t] = located
        hints[t] = s
        out.indptr[u64(t - first + 1)] = used
    region.visited[0] += 2 * corners * (last - first)
    return last - first
