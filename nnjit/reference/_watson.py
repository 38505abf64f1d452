"""Watson's compound signed decomposition.

Each simplex in conflict gives each of its corners a signed simplex of circumcentres: its own, and
those of the target with each facet at that corner. The last are far away when the target is near
a facet, and their huge volumes must cancel: that is the method's instability.
"""

from .._kernels.compiler.jit import Array, Corners, Vector, helper, kernel
from .._kernels.location.conflict_region import Region
from .._kernels.mesh.csr import CSR
from .._kernels.mesh.tables import Tables, facet_of, points_of, sites_of
from .._kernels.numbers.access import put_row, row, rows, scratch
from .._kernels.numbers.vectors import minus, plus
from .._kernels.predicates.filtered import signed_volume
from .._kernels.volumes.partial_volumes import partial_volumes
from ._shared import append_row, find_neighbours


@helper
def _circumcentre(corners: Corners, x: Vector) -> Vector:
    """With x as the origin."""
    return plus(minus(corners[0], x), partial_volumes(corners[0], corners)[1])


@kernel
def watson(tables: Tables, region: Region, targets: Array, hints: Array, out: CSR) -> int:
    """Weigh targets until `out` or `region` is full. Returns how many."""
    d = len(tables.axes)
    centres = scratch(0.0, 4, 3)
    others = scratch(0, 1, 3)
    for t in range(len(targets)):
        x = row(targets, t, tables.axes)
        found, count = find_neighbours(tables, region, x, hints[t])
        for s in region.simplices[:found]:
            own = _circumcentre(points_of(tables, sites_of(tables, s)), x)
            for i in range(d + 1):
                put_row(
                    centres, i, _circumcentre((x,) + points_of(tables, facet_of(tables, s, i)), x)
                )
            for i in range(d + 1):
                for k in range(d):
                    others[0, k] = k + (k >= i)
                part = signed_volume(own, rows(centres, row(others, 0, x), x))[0]
                region.volumes[region.slots[tables.vertices[s, i]]] += -part if i % 2 else part
        if not append_row(region, count, t, out):
            return t
    return len(targets)
