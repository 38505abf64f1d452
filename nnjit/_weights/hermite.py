"""Weights on Hermite data: on the gradient at each site, as well as on its value."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._base.arrays import Array, as_contiguous, entries_of
from .._base.options import Options
from .._geometry.triangulation import Triangulation
from .block import Block
from .chunk import WeightChunk

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A kernel (indptr, sites, w, points, x, out) that reshapes the rows of weights w at the targets x.
# It sets out[e, 0] for the value at entry e's site, and out[e, 1:] for its gradient if the method
# uses gradients. It must work on complex numbers too, which is how it is differentiated.
Blend = Callable[[Array, Array, Array, Array, Array, Array], None]

_STEP = 1e-80  # for complex-step derivatives (Squire and Trapp 1998), which subtract nothing


def _from_coefficients(chunk: WeightChunk, coefficients: Array) -> WeightChunk:
    """A chunk on the same sites, from coefficients of shape (channels, entries, 1 or 1 + d)."""
    channels, _, width = coefficients.shape
    columns = chunk.indices[:, None].astype(np.int64) * width + np.arange(width)
    return WeightChunk.from_counts(
        chunk.targets,
        chunk.counts * width,
        columns,
        coefficients.reshape(channels, -1),
        hermite=width > 1,
        from_tree=chunk.from_tree,
    )


def _run_blend(
    block: Block, chunk: WeightChunk, blend: Blend, options: Options, weights: Array, x: Array
) -> Array:
    width = 1 + block.triangulation.d if options.properties.uses_gradients else 1
    out = np.empty((len(weights), width), weights.dtype)
    points = block.triangulation.tables.points
    blend(chunk.csr.indptr, chunk.csr.indices, as_contiguous(weights), points, x, out)
    return out


def blended(block: Block, chunk: WeightChunk, blend: Blend, options: Options) -> WeightChunk:
    """The weights of a smooth method's value, from the natural neighbour weights."""
    x = (block.closest if chunk.on_hull else block.metric)[chunk.targets]
    coefficients = _run_blend(block, chunk, blend, options, chunk.data[0], x)
    return _from_coefficients(chunk, coefficients[None])


def blended_gradient(
    block: Block, chunk: WeightChunk, blend: Blend, options: Options
) -> WeightChunk:
    """Those of its gradient, a channel per axis, from the same weights and their derivatives."""
    x = block.metric[chunk.targets]
    stepped = []
    for k, step in enumerate(1j * _STEP * np.eye(block.triangulation.d)):
        weights = chunk.data[0] + 1j * _STEP * chunk.data[1 + k]
        stepped.append(_run_blend(block, chunk, blend, options, weights, x + step))
    return _from_coefficients(chunk, np.stack(stepped).imag / _STEP)


def linearly_extrapolated(block: Block, chunk: WeightChunk, natural: WeightChunk) -> WeightChunk:
    """A chunk on the hull, plus each target's offset from there times a gradient.

    That is the sites' gradients, averaged by the weights that `chunk` was blended from.
    """
    offsets = block.triangulation.chords(
        block.closest[natural.targets], block.metric[natural.targets]
    )
    on_gradients = natural.data[0, :, None] * np.repeat(offsets, natural.counts, axis=0)
    entries = len(on_gradients)
    coefficients = np.zeros((entries, 1 + offsets.shape[1]))
    width = coefficients.shape[1] if chunk.hermite else 1
    coefficients[:, :width] = chunk.data[0].reshape(entries, width)
    coefficients[:, 1:] += on_gradients
    return _from_coefficients(natural, coefficients[None])


def site_gradients(targets: Array, sites: Array, d: int) -> WeightChunk:
    """The gradient at one site for each target, a channel per axis."""
    coefficients = np.broadcast_to(np.eye(d + 1)[1:, None], (d, len(targets), d + 1))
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
