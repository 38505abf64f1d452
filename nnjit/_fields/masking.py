"""skipna="mask": no value where the nearest sample is a missing one."""

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .site_values import SiteValues

_RESULTS_AT_ONCE = 2**20


def site_numbers(mesh: SampleMesh, options: Options) -> tuple[SiteValues, Options]:
    """Values that are the sites' own numbers, and options that give each target its nearest."""
    numbers = np.arange(len(mesh.row_map.groups.indptr) - 1.0)[:, None]
    outside = "nan" if options.outside in ("nan", "raise") else "nearest"
    own = options.with_method("nearest").replace(outside=outside, max_distance=None, max_edge=None)
    return SiteValues(mesh, numbers, height=0.0), own


def nearest_site_numbers(mesh: SampleMesh, targets: Targets, options: Options) -> Array:
    """Each target's nearest site, missing or not. It is 0 on a breakline, or if there is none."""
    numbers, own = site_numbers(mesh, options)
    found = np.empty((1, targets.count, 1), np.float32 if len(numbers.values) < 2**24 else float)
    numbers.evaluate(targets, own, found, np.zeros(1), gradient=False)
    return as_sites(found.ravel())


def as_sites(numbers: Array) -> Array:
    """Interpolated site numbers as integers, with 0 for NaN."""
    return np.asarray(np.fmax(numbers, 0).astype(np.int32))


def blank_missing(results: Array, nearest: Array, values: Array, fill: Array) -> None:
    """Set results, (..., targets, columns), to `fill` where the nearest site's value is NaN."""
    is_missing = np.isnan(values)
    step = max(_RESULTS_AT_ONCE // values.shape[1], 1)
    for first in range(0, len(nearest), step):
        part = slice(first, first + step)
        np.copyto(results[..., part, :], fill, "same_kind", is_missing.take(nearest[part], axis=0))
