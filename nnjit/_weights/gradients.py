"""The weights that give gradients, a channel per axis, per unit of the metric coordinates.

docs/methods.md says what the gradient is at a sample, on the hull and outside it.
"""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._geometry.constrained import ConstrainedTriangulation
from .._kernels.location.status import (
    AT_SITE,
    ILL_CONDITIONED,
    INSIDE,
    NEAR_HULL,
    OUTSIDE,
    WITHIN_HULL,
)
from .._kernels.location.walk import HULL_TOLERANCE
from .._kernels.weights.terms import LINEAR
from .block import Block, for_status_only
from .boundary import boundary_weights
from .chunk import WeightChunk
from .exclusions import exclusions_applied
from .fast_path import float64_weights
from .hermite import site_gradients, surface_gradient
from .interior import ill_conditioned_weights, interior_weights, locate
from .outer_gradients import outer_gradients
from .recipe import recipe_of
from .search import nearest_weights

_INWARD = 2.0**-30  # of the way to the samples' centre: where the hull's gradient is taken


def _differentiated(
    block: Block, chunks: Iterator[WeightChunk], options: Options
) -> Iterator[WeightChunk]:
    """From chunks of natural neighbour weights and their derivatives, the method's gradient."""
    blend = recipe_of(options.method).blend
    for chunk in chunks:
        yield surface_gradient(block, chunk, blend, options)


def _level(targets: Array, sites: Array, d: int) -> WeightChunk:
    return WeightChunk.from_counts(targets, 1, sites, np.zeros((d, len(targets))))


def _at_nearest_site(
    block: Block, targets: Array, metric: Array, options: Options
) -> Iterator[WeightChunk]:
    d = block.triangulation.d
    for chunk in nearest_weights(block, targets, metric):
        if options.properties.flat_at_samples:
            yield _level(chunk.targets, chunk.indices, d)
        else:
            width = options.properties.hermite_width(d)
            yield site_gradients(chunk.targets, chunk.indices, d, width)


def _towards_centre(block: Block, metric: Array, tolerances: float, least: float = 0.0) -> Array:
    """Points moved inwards by so many times the hull's tolerance, or outwards if that is negative.

    They go at `least` that fraction of the way to the centre.
    """
    triangulation = block.triangulation
    relative_size = np.array(triangulation.tables.max_abs_coord) / triangulation.spans
    fraction = max(abs(tolerances) * HULL_TOLERANCE * float(relative_size.max()), least)
    inward = triangulation.centre - metric
    return np.asarray(metric + np.copysign(min(fraction, 0.5), tolerances) * inward)


def _set_aside_beside_hull(block: Block) -> Array:
    """Mark as INSIDE, and return, the ILL_CONDITIONED targets within rounding of the hull.

    Slivers along the hull would make slopes of rounding, so these count as on the hull.
    """
    targets = block.having(ILL_CONDITIONED)
    if len(targets):
        pushed_out = block.moved(targets, _towards_centre(block, block.metric[targets], -2))
        locate(pushed_out)
        targets = targets[~pushed_out.has_status(*WITHIN_HULL)]
        block.status[targets] = INSIDE
    return targets


def _from_inside(
    block: Block, targets: Array, kind: int, options: Options
) -> Iterator[WeightChunk]:
    """The gradient a little way in from each target's closest point of the hull, or of a line."""
    if not len(targets):
        return
    triangulation = block.triangulation
    points = _towards_centre(block, block.closest[targets], 64, _INWARD)
    if isinstance(triangulation, ConstrainedTriangulation):
        is_on_line = block.hints[targets] >= triangulation.first_wall
        where = block.closest[targets[is_on_line]], block.hints[targets[is_on_line]]
        points[is_on_line] = triangulation.beside_walls(*where, _INWARD)
    inner = block.moved(targets, points)
    for chunk in _differentiated(inner, interior_weights(inner, kind), options):
        yield chunk.renumbered(targets)
    unserved = targets[~inner.has_status(INSIDE)]
    yield from _at_nearest_site(block, unserved, block.closest[unserved], options)


def gradient_weights(whole: Block, options: Options) -> Iterator[WeightChunk]:
    """`value_weights` for gradients, in flat space."""
    kind = recipe_of(options.method).derivatives
    assert kind is not None, f"the recipe of {options.method} names no derivatives"
    with exclusions_applied(whole, options) as block:
        yield from _differentiated(block, float64_weights(block, kind), options)
        beside_hull = _set_aside_beside_hull(block)
        yield from _differentiated(block, ill_conditioned_weights(block, kind), options)

        near_hull = block.having(NEAR_HULL)
        for_status_only(boundary_weights(block, LINEAR, extrapolate=False))
        on_hull = np.concatenate([beside_hull, near_hull[block.status[near_hull] == INSIDE]])
        yield from _from_inside(block, on_hull, kind, options)
        at_site = block.having(AT_SITE)
        yield from _at_nearest_site(block, at_site, block.metric[at_site], options)
        if options.extrapolates:
            yield from outer_gradients(block, options)
        elif options.outside == "nearest":
            outside = block.having(OUTSIDE)
            if options.barriers is not None:  # which may leave a target with no nearest sample
                for_status_only(nearest_weights(block, outside, block.metric[outside]))
                outside = block.having(OUTSIDE)
            any_site = np.full(len(outside), block.triangulation.sites[0] if len(outside) else 0)
            yield _level(outside, any_site, block.triangulation.d)
