"""Predicting each sample from all the others, on a patch of the sites around it."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array, as_contiguous
from .._base.errors import DegenerateInputError
from .._base.options import Options, Running
from .._base.parallel import run_tasks, thread_count
from .._base.progress import Progress
from .._base.tuning import TUNING
from .._geometry.clip import unclipped
from .._geometry.constrained import ConstrainedTriangulation
from .._geometry.patches import Patches, patches_around
from .._geometry.positions import Targets
from .._geometry.sphere import GreatCircle, SphericalTriangulation
from .._geometry.triangulation import Triangulation
from .._kernels.compiler.loops import Loop
from .._kernels.location.status import OUTSIDE
from .._kernels.values.apply import apply_weights
from .._kernels.values.duplicates import merge_other_rows
from .._weights.block import Block, LeftOut
from .._weights.chunk import WeightChunk
from .._weights.diagnostics import Diagnostics
from .._weights.exclusions import without_value
from .._weights.matrix import weight_matrix
from .._weights.values import value_weights
from .derivatives import hermite_data
from .duplicates import merge_rule
from .far_apart import far_apart_groups
from .group_validation import predict_groups
from .interpolant import Interpolant
from .masking import as_sites, blank_missing, site_numbers
from .site_values import SiteValues, Subset

_COLUMNS_AT_ONCE = 64


def _apply_on_patches(
    site_values: SiteValues, chunk: WeightChunk, patches: Patches, options: Options, results: Array
) -> None:
    """`SiteValues.apply` for a chunk on the sites of patches, into the rows of those left out.

    Derivatives are estimated within the patch, without the site left out.
    """
    numbers = as_contiguous(patches.left_out[chunk.targets], np.int64)
    if not chunk.on_whole and not chunk.hermite:
        chunk.indices[:] = patches.origins[chunk.indices]
    if chunk.on_whole or not chunk.hermite:
        site_values.apply(chunk, options, numbers, results)
        return
    triangulation = patches.triangulation
    origins = patches.origins[: len(triangulation.tables.points)]
    width = options.properties.hermite_width(triangulation.cartesian_axes)
    sites, places = np.unique(chunk.indices // width, return_inverse=True)
    chunk.indices[:] = places * width + chunk.indices % width
    for first in range(0, results.shape[2], _COLUMNS_AT_ONCE):
        columns = slice(first, first + _COLUMNS_AT_ONCE)
        values = as_contiguous(site_values.values[origins, columns])
        given = {name: a[origins, ..., columns] for name, a in site_values.derivatives.items()}
        hermite = hermite_data(
            triangulation, site_values.mesh.transform, values, given, options, sites
        )
        part = np.full((1, len(numbers), values.shape[1]), np.nan)
        weighed = hermite.reshape(-1, values.shape[1])
        Loop(apply_weights, chunk.csr, weighed, np.arange(len(numbers)), part)(0, len(numbers))
        has_row = chunk.counts > 0
        results[0, numbers[has_row], columns] = part[0, has_row]


def _refitted(site_values: SiteValues, sites: Array, options: Options, fill: Array) -> Array:
    """The predictions at some sites from a new mesh of the others."""
    mesh = site_values.mesh
    others = mesh.sites[~np.isin(mesh.sites, sites, kind="table")]
    quietly = options.replace(progress=False)
    try:
        rest = site_values.subset(others, np.arange(len(fill)), quietly.running, bool(mesh.lines))
    except DegenerateInputError:
        return fill
    return rest.site_values.at_points(mesh.points[mesh.first_rows[sites]], quietly, fill)


def _predict_among_lines(
    site_values: SiteValues, whole: ConstrainedTriangulation, options: Options, fill: Array
) -> Array:
    """`_predict_sites` by refitting, since a sample bears on the barrier sites around it too."""
    results = np.full(site_values.values.shape, np.nan)
    mesh = site_values.mesh
    with Progress("Cross-validating", len(mesh.sites), options.progress) as progress:
        for sites in far_apart_groups(mesh, whole, Running(options.threads)):
            results[sites] = _refitted(site_values, sites, options, fill)
            progress.advance(len(sites))
    return results


def _outside_needs_refit(options: Options, on_sphere: bool) -> bool:
    """Whether a patch cannot serve a site that lies outside the hull of the others.

    A site found by distance has a gradient that was estimated with the site left out. And on the
    sphere, the hull's closest point has natural neighbours that the site has not.
    """
    if options.outside == "linear" and not options.properties.natural:
        return True
    return on_sphere and options.extrapolates


def _unfit_for_patches(whole: Triangulation) -> Array:
    """The sites whose neighbours might span exactly a hemisphere, or only a great circle."""
    if isinstance(whole, GreatCircle):
        return whole.sites
    if isinstance(whole, SphericalTriangulation):
        return whole.far_from_a_neighbour()
    return np.empty(0, np.intp)


def _predict_sites(site_values: SiteValues, options: Options, fill: Array) -> Array:
    """Each site's values as the other sites predict them, (sites, columns)."""
    mesh = site_values.mesh
    whole = mesh.triangulation
    if isinstance(whole, ConstrainedTriangulation):
        return _predict_among_lines(site_values, whole, options, fill)
    results = np.full((1, *site_values.values.shape), np.nan)
    rings = options.order + options.rings_of_estimate
    refit_outside = _outside_needs_refit(options, mesh.on_sphere)
    patch_options = options.replace(outside="nan" if refit_outside else options.outside, threads=1)
    to_refit = _unfit_for_patches(whole).tolist()
    sites = np.setdiff1d(whole.sites, to_refit) if to_refit else whole.sites

    def predict(patches: Patches) -> Iterator[int]:
        own = patches.left_out
        to_refit.extend(patches.indispensable)
        with patches.triangulation.workspace() as workspace:
            block = Block(
                patches.triangulation,
                mesh.transform,
                workspace,
                whole.tables.points[own],
                patches.hints,
                LeftOut(whole, own),
            )
            for chunk in value_weights(block, patch_options):
                _apply_on_patches(site_values, chunk, patches, patch_options, results)
                yield 0
        results[0, own[without_value(block, options)[0]]] = fill
        if refit_outside:
            to_refit.extend(own[block.having(OUTSIDE)])

    def work(some_sites: Array) -> Iterator[int]:
        with whole.workspace() as workspace:
            for patches in patches_around(whole, workspace, some_sites, rings):
                yield from predict(patches)
        yield len(some_sites)

    size = TUNING[mesh.d].patches_per_task
    tasks = [as_contiguous(sites[first : first + size]) for first in range(0, len(sites), size)]
    threads = thread_count(options.threads, len(tasks))
    with Progress("Cross-validating", len(sites), options.progress) as progress:
        run_tasks(tasks, work, threads, progress, long_steps=True)
    with Progress("Refitting", len(to_refit), options.progress) as bar:
        for site in to_refit:
            results[0, [site]] = _refitted(site_values, np.array([site]), options, fill)
            bar.advance(1)
    return np.asarray(results[0])


def _with_stand_ins(
    site_values: SiteValues,
    points: Array,
    sites: Array,
    others: Array,
    options: Options,
    fill: Array,
) -> Array:
    """The predictions at some sites, if their values are replaced by `others`."""
    if options.order == 1:  # the surface passes through its sites
        return others
    mesh = site_values.mesh
    weights = weight_matrix(mesh, Targets.of_points(points), options.replace(duplicates="first"))[0]
    own_weight = np.asarray(weights[np.arange(len(sites)), mesh.first_rows[sites]]).reshape(-1, 1)
    change = own_weight * (others - site_values.values[sites])
    return np.asarray(site_values.at_points(points, options, fill) + change)


def _predict_rows(
    interpolant: Interpolant,
    subset: Subset,
    options: Options,
    fill: Array,
    others: Array,
    counts: Array,
) -> Array:
    """Predictions for all rows in one pattern's columns. `merge_other_rows` gives the last two."""
    mesh = interpolant.mesh
    site_values, origins = subset
    site_in_subset = np.zeros(len(interpolant.whole.values), np.intp)
    site_in_subset[origins[1:]] = np.arange(1, len(origins))
    sites = site_in_subset[mesh.row_map.site_of_row]
    predicted = _predict_sites(site_values, options, fill)[sites]
    # A row that has no value was left out to begin with.
    missing = (sites == 0) & (mesh.row_map.site_of_row > 0)
    predicted[missing] = site_values.at_points(mesh.points[missing], options, fill)
    # Where other rows share a row's position, they take its place.
    rows = np.flatnonzero(counts.any(axis=1))
    if len(rows):
        points = mesh.points[rows]
        stand_ins = _with_stand_ins(site_values, points, sites[rows], others[rows], options, fill)
        predicted[rows] = np.where(counts[rows], stand_ins, predicted[rows])
    return predicted


def _apply_masks(interpolant: Interpolant, predicted: Array, counts: Array) -> None:
    """Blank the rows that `clip` or skipna="mask" rule out. `merge_other_rows` gives the counts."""
    mesh = interpolant.mesh
    options = interpolant.options
    fill = interpolant.codec.fill
    if options.masks_missing and interpolant.patterns.has_gaps:
        sites = mesh.row_map.site_of_row
        nearest = as_sites(_predict_sites(*site_numbers(mesh, options), np.zeros(1))[sites, 0])
        is_shared = mesh.row_map.groups.counts[sites] > 1
        blank_missing(predicted, np.where(is_shared, 0, nearest), interpolant.whole.values, fill)
        np.copyto(predicted, fill, "same_kind", is_shared[:, None] & (counts == 0))
    if options.clip is not None:
        rows = range(len(mesh.points))
        is_kept = unclipped(options.clip, Targets.of_points(mesh.points), rows, options.threads)
        predicted[~is_kept] = fill


def cross_validate(
    interpolant: Interpolant, values: Array, codes: Array | None = None
) -> tuple[Array, Diagnostics]:
    """Predictions shaped like the values that the interpolant was made from.

    Each is made without its own row or, if there are `codes`, without all the rows of its group.
    """
    if codes is not None:
        return predict_groups(interpolant, values, codes), Diagnostics()
    codec = interpolant.codec
    patterns = interpolant.patterns
    row_map = interpolant.mesh.row_map
    encoded = codec.encode(values)
    others = np.zeros(encoded.shape)
    counts = np.zeros(encoded.shape, np.int32)
    if row_map.has_duplicates:
        rule = merge_rule(interpolant.options, codec.is_categorical)
        skipna = bool(interpolant.options.skipna)
        merge_other_rows(encoded, *row_map.groups, rule, skipna, others, counts)
    predicted = np.full(encoded.shape, np.nan, codec.float_type)

    def predict(pattern: int, options: Options) -> Diagnostics:
        columns = patterns.columns[pattern]
        subset = patterns.subset(pattern, options)
        predicted[:, columns] = _predict_rows(
            interpolant,
            subset,
            options,
            codec.fill[columns],
            others[:, columns],
            counts[:, columns],
        )
        return Diagnostics()

    diagnostics = Diagnostics()
    if encoded.size:
        diagnostics = patterns.for_each(predict, interpolant.options, predicted)
        _apply_masks(interpolant, predicted, counts)
    return codec.decode(predicted, (len(values),)), diagnostics
