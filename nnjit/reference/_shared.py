"""The bookkeeping that the three algorithms share."""

import math

from .._kernels.compiler.jit import Vector, helper
from .._kernels.location.conflict_region import Region, add_neighbour, find_conflicts
from .._kernels.mesh.csr import CSR
from .._kernels.mesh.tables import Tables, sites_of


@helper
def find_neighbours(tables: Tables, region: Region, x: Vector, hint: int) -> tuple[int, int]:
    """Fill region.simplices and region.neighbours, and zero region.volumes. Returns both counts, or zeros."""
    found = find_conflicts(tables, region, x, hint)[0]
    count = 0
    for j in range(found):
        for site in sites_of(tables, region.simplices[j]):
            slot, count = add_neighbour(region, site, count)
            region.volumes[slot] = 0.0
    return found, count


@helper
def append_row(region: Region, count: int, t: int, out: CSR) -> bool:
    """Make region.volumes, normalised, row t. It is one NaN if they are not finite. False if full."""
    out.indptr[0] = 0
    total = 0.0
    first = out.indptr[t]
    if count == 0 or first + count > len(out.indices):
        return False
    for slot in range(count):
        total += region.volumes[slot]
    if not math.isfinite(total) or total == 0:
        count = 1
        total = math.nan
    for slot in range(count):
        out.indices[first + slot] = region.neighbours[slot]
        out.data[0, first + slot] = region.volumes[slot] / total
    out.indptr[t + 1] = first + count
    return True
