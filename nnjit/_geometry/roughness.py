"""How far beneath the hull its samples lie, where it is straight but for their rounding."""

import math

import numpy as np

from .._base.arrays import Array
from .._kernels.mesh.tables import Tables
from .._kernels.volumes.slivers import measure_slivers

_LEAST_GAP = 4  # the ratio between the thickest of the rounding's slivers and the next simplex
_CHANCE = 1e-6  # that scattered samples show such a gap, about
_ALIKE = 0.05  # thicknesses this close, relatively, count once: one borehole gives hundreds


def _along_hull(tables: Tables, finite: Array, first_wall: int) -> tuple[Array, Array]:
    """The thicknesses of the slivers that reach the hull, and of the other simplices beside those."""
    seen = ~finite
    front = np.flatnonzero(seen & tables.vertices.any(axis=1))
    front = front[front < first_wall]
    slivers = []
    others = []
    while len(front):
        adjacent = np.unique(tables.opposite[front] // 8)
        front = adjacent[~seen[adjacent]]
        seen[front] = True
        thickness = np.empty(len(front))
        is_sliver = np.empty(len(front), bool)
        measure_slivers(tables, front, thickness, is_sliver)
        slivers.append(thickness[is_sliver])
        others.append(thickness[~is_sliver])
        front = front[is_sliver]
    return np.concatenate([[], *slivers]), np.concatenate([[], *others])


def hull_roughness(tables: Tables, finite: Array, first_wall: int, least: float) -> float:
    """A thickness between those of the slivers that rounding made and of all else, or else zero.

    Scattered samples have slivers on their hull too, but of every thickness: the k-th thinnest is r
    times thinner than the next with a chance of r^-k. So only an unlikely gap counts. A thickness
    is not known below `least`.
    """
    slivers, others = _along_hull(tables, finite, first_wall)
    if not len(others):
        return 0.0
    solid = max(float(np.quantile(others, 0.25)), least)
    ascending = np.append(np.sort(np.maximum(slivers[slivers < solid], least)), solid)
    ratios = ascending[1:] / ascending[:-1]
    counts = np.cumsum(np.diff(np.floor(np.log(ascending[:-1]) / _ALIKE), prepend=np.inf) != 0)
    gaps = np.flatnonzero((ratios > _LEAST_GAP) & (counts * np.log(ratios) > -math.log(_CHANCE)))
    return 2 * float(ascending[gaps[-1]]) if len(gaps) else 0.0
