"""The derivatives at the sites that smooth methods weigh: estimated from the values, or given."""

from collections.abc import Mapping

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous
from .._base.loops import in_batches, run_loop
from .._base.options import Options
from .._base.parallel import thread_count
from .._geometry.transform import CoordinateTransform
from .._geometry.triangulation import Triangulation
from .._kernels.compiler.loops import Loop
from .._kernels.values.cubic_fit import Nearby, fit_cubics
from .._kernels.values.gradients import sum_gradients
from .._kernels.values.limited_hessians import fit_limited_hessians
from .._kernels.values.limiter import FirstEstimates, limit_gradients, refine_gradients

_SITES_AT_ONCE = 256


def _fit_cubics(
    triangulation: Triangulation, values: Array, sites: Array, hermite: Array, threads: int | None
) -> None:
    tables = triangulation.tables
    mesh = tables.points, tables.axes, triangulation.graph
    loops = [
        Loop(fit_cubics, *mesh, Nearby(*np.zeros((2, len(values)), INDEX)), sites, values, hermite)
        for _ in range(thread_count(threads, -(-len(sites) // _SITES_AT_ONCE)))
    ]
    for _ in in_batches(loops, len(sites), 1 + _SITES_AT_ONCE // values.shape[1]):
        pass


def _fit_limited(
    triangulation: Triangulation, values: Array, sites: Array, hermite: Array, options: Options
) -> None:
    graph, weights = triangulation.gradient_fit
    mesh = triangulation.tables.points, triangulation.tables.axes, graph
    size = 1 + 16 * _SITES_AT_ONCE // values.shape[1]
    count, columns = values.shape
    rough = FirstEstimates(
        np.empty((count, 1 + triangulation.d, columns)), np.empty((count, columns)), np.empty(count)
    )
    rough.hermite[:, 0] = values
    sum_gradients(graph, weights, np.arange(count), values, rough.hermite)
    run_loop(limit_gradients, (*mesh, rough), count, options.threads, size)
    trust = np.empty((len(sites), columns))
    arrays = *mesh, sites, rough, hermite, trust
    run_loop(refine_gradients, arrays, len(sites), options.threads, size)
    if options.properties.uses_hessians:
        run_loop(fit_limited_hessians, (*arrays, weights), len(sites), options.threads, size)


def hermite_data(
    triangulation: Triangulation,
    transform: CoordinateTransform,
    values: Array,
    given: Mapping[str, Array],
    options: Options,
    sites: Array | None = None,
) -> Array:
    """That of some sites, or of all, as (sites, Hermite width, columns) in metric units.

    `values` are (all sites, columns). Any `given` gradients are (all sites, d, columns) and hessians
    (all sites, d, d, columns), in the user's units.
    """
    axes = triangulation.cartesian_axes
    sites = np.arange(len(values)) if sites is None else as_contiguous(sites, np.int64)
    hermite = np.empty((len(sites), options.properties.hermite_width(axes), values.shape[1]))
    hermite[:, 0] = values.take(sites, axis=0)
    if options.limits_gradients:
        _fit_limited(triangulation, values, sites, hermite, options)
    elif options.fits_cubics:
        _fit_cubics(triangulation, values, sites, hermite, options.threads)
    elif "gradients" not in given:
        sum_gradients(*triangulation.gradient_fit, sites, values, hermite)
    if "gradients" in given:
        hermite[:, 1 : 1 + axes] = transform.slopes_to_metric(given["gradients"][sites], axis=1)
    if "hessians" in given:
        hessians = transform.slopes_to_metric(given["hessians"][sites], axis=1)
        hessians = transform.slopes_to_metric(hessians, axis=2)
        k, j = np.tril_indices(axes)
        hermite[:, 1 + axes :] = (hessians[:, k, j] + hessians[:, j, k]) / 2
    return hermite
