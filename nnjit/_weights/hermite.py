"""Weights on Hermite data: on the derivatives at each site, as well as on its value."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.arrays import Array, as_contiguous, entries_of
from .._base.options import Options
from .._geometry.triangulation import Triangulation
from .._kernels.compiler.loops import Binder, Loop
from .block import Block
from .chunk import WeightChunk

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A loop on (indptr, sites, w, points, axes, targets, out) that reshapes the targets' rows of weights
# w. It sets out[e, 0] for the value at entry e's site, and out[e, 1:] for any derivatives that the
# method uses. It must work on complex numbers too, which is how it is differentiated.
Blend = Binder

_STEP = 1e-80  # for complex-step derivatives (Squire and Trapp 1998), which subtract nothing


def _from_coefficients(chunk: WeightChunk, coefficients: Array) -> WeightChunk:
    """A chunk on the same sites, from coefficients of shape (channels, entries, 1 or Hermite width)."""
    channels, _, width = coefficients.shape
    columns = chunk.indices[:, None].astype(np.int64) * width + np.arange(width)
    return WeightChunk.from_counts(
        chunk.targets,
        chunk.counts * width,
        columns,
        coefficients.reshape(channels, -1),
        hermite=width > 1,
        on_whole=chunk.on_whole,
    )


def _coefficients(
    block: Block,
    chunk: WeightChunk,
    blend: Blend | None,
    options: Options,
    weights: Array,
    x: Array,
    closest: Array,
) -> Array:
    """What multiplies each entry's value, and perhaps its derivatives, to give the surface at x.

    The natural neighbour `weights` are those at `closest`, which within the hull is x. The three may
    be complex. Returns (entries, 1 or Hermite width).
    """
    triangulation = block.triangulation
    axes = triangulation.cartesian_axes
    width = options.properties.hermite_width(axes)
    out = weights[:, None]
    if blend is not None:
        out = np.empty((len(weights), width if options.properties.uses_gradients else 1), x.dtype)
        tables = triangulation.tables
        rows = chunk.csr.indptr, chunk.csr.indices, as_contiguous(weights)
        Loop(blend, *rows, tables.points, tables.axes, closest, out)(0, len(x))
    if not (chunk.on_hull and options.outside == "linear"):
        return out
    # The surface goes on from the hull along the sites' gradients, averaged by the weights.
    offsets = np.repeat(triangulation.chords(closest, x), chunk.counts, axis=0)
    continued = np.zeros((len(weights), width), x.dtype)
    continued[:, 1 : 1 + axes] = weights[:, None] * offsets
    continued[:, : out.shape[1]] += out
    return continued


def surface(block: Block, chunk: WeightChunk, blend: Blend | None, options: Options) -> WeightChunk:
    """The weights that give a method's value, from the natural neighbour weights."""
    if blend is None and not (chunk.on_hull and options.outside == "linear"):
        return chunk
    x = block.metric[chunk.targets]
    closest = block.closest[chunk.targets] if chunk.on_hull else x
    coefficients = _coefficients(block, chunk, blend, options, chunk.data[0], x, closest)
    return _from_coefficients(chunk, coefficients[None])


def _summing_to_zero(chunk: WeightChunk, slopes: Array) -> None:
    """Correct the slopes, (channels, entries), of the weights on values, so that a constant has none.

    The correction goes to each target's heaviest site, whose slope is the least accurate.
    """
    counts = chunk.counts[chunk.counts > 0]
    starts = counts.cumsum() - counts
    if len(starts):
        is_heaviest = chunk.data[0] == np.repeat(np.maximum.reduceat(chunk.data[0], starts), counts)
        heaviest = np.maximum.reduceat(np.arange(len(is_heaviest)) * is_heaviest, starts)
        slopes[:, heaviest] = 0
        slopes[:, heaviest] = -np.add.reduceat(slopes, starts, axis=1)


def surface_gradient(
    block: Block, chunk: WeightChunk, blend: Blend | None, options: Options
) -> WeightChunk:
    """Those that give its gradient, a channel per axis, from the same weights and their derivatives."""
    d = block.triangulation.d
    if blend is None and not chunk.on_hull:
        return chunk._replace(csr=chunk.csr._replace(data=chunk.csr.data[1:]))
    x = block.metric[chunk.targets]
    stepped = []
    for k, step in enumerate(1j * _STEP * np.eye(d)):
        weights = chunk.data[0] + 1j * _STEP * chunk.data[1 + k]
        closest = x + step
        if chunk.on_hull:  # the weights reproduce the closest point, so they say how it moves
            closest = block.closest[chunk.targets].astype(complex)
            rows = np.repeat(np.arange(len(x)), chunk.counts)
            offsets = block.triangulation.tables.points[chunk.indices] - closest.real[rows]
            np.add.at(closest, rows, 1j * weights.imag[:, None] * offsets)
        stepped.append(_coefficients(block, chunk, blend, options, weights, x + step, closest))
    slopes = np.stack(stepped).imag / _STEP
    _summing_to_zero(chunk, slopes[..., 0])
    return _from_coefficients(chunk, slopes)


def site_gradients(targets: Array, sites: Array, d: int, width: int) -> WeightChunk:
    """The gradient at one site for each target, a channel per axis."""
    coefficients = np.broadcast_to(np.eye(width)[1 : 1 + d, None], (d, len(targets), width))
    return _from_coefficients(WeightChunk.of_single_sites(targets, sites), coefficients)


def _estimator(triangulation: Triangulation, sites: Array) -> "csr_array":
    """The matrix from all the sites' values to the Hermite data of some, with estimated gradients."""
    from scipy.sparse import coo_array

    graph, weights = triangulation.gradient_fit
    axes = len(weights)
    width = 1 + axes
    edges = entries_of(graph.indptr, sites)
    owners = np.repeat(np.arange(len(sites)), graph.indptr[sites + 1] - graph.indptr[sites])
    value_rows = np.arange(len(sites)) * width
    gradient_rows = (owners * width + np.arange(1, width)[:, None]).ravel()
    slopes = weights[:, edges].ravel()
    # A site's value is itself. An edge adds its far end's value to the gradient, less the site's.
    data = np.concatenate([np.ones(len(sites)), slopes, -slopes])
    rows = np.concatenate([value_rows, gradient_rows, gradient_rows])
    columns = np.concatenate(
        [sites, np.tile(graph.indices[edges], axes), np.tile(sites[owners], axes)]
    )
    shape = len(sites) * width, len(graph.indptr) - 1
    return coo_array((data, (rows, columns)), shape=shape).tocsr()


def on_values_alone(
    triangulation: Triangulation, chunk: WeightChunk, channels: int = 1
) -> WeightChunk:
    """The same sums as weights on values alone, if the gradients are estimated from the values."""
    from scipy.sparse import csr_array

    if not chunk.hermite:
        return chunk
    width = 1 + triangulation.cartesian_axes
    sites, local = np.unique(chunk.indices.astype(np.int64) // width, return_inverse=True)
    estimator = _estimator(triangulation, sites)
    columns = local * width + chunk.indices % width
    shape = len(chunk.targets), len(sites) * width

    def matrix(data: Array) -> "csr_array":
        return csr_array((data, columns, chunk.indptr.astype(np.int64)), shape=shape)

    # The channels must share their entries, and a product drops those that cancel.
    pattern = matrix(np.ones(len(columns))) @ abs(estimator)
    counts = np.diff(pattern.indptr)
    entries = np.repeat(np.arange(len(counts)), counts), pattern.indices
    data = np.empty((channels, pattern.nnz))
    for channel in range(channels if pattern.nnz else 0):
        data[channel] = np.asarray((matrix(chunk.data[channel]) @ estimator)[entries]).ravel()
    return WeightChunk.from_counts(chunk.targets, counts, pattern.indices, data)
