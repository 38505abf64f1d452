"""What the accessor's methods do, on Datasets."""

import functools
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array, as_contiguous
from .._base.options import LARGE_JOB_OPTIONS, OPTION_NAMES, Options, parse_options
from .._fields.steps import StepMeshes, StepValues
from .._geometry.curve import bounding_box
from .._geometry.positions import Targets, as_numbers
from .._weights.diagnostics import Diagnostics, warn_all_clipped, warn_none_inside
from .batches import Layout, check_results_fit, make_batches
from .dask_graph import (
    Window,
    choose_tiles,
    interpolate_tiles,
    map_value_blocks,
    mesh_task,
    step_chunks,
)
from .doubts import warn_of_positions, warn_of_values
from .given_derivatives import COMPONENT
from .grouping import parse_by
from .metadata import as_gradient, inheriting
from .point_set import Dims, PointSet
from .quantities import is_class
from .results import assemble
from .samples import Field, Samples
from .targets import LabelledTargets

Fields = Mapping[Hashable, Field]
_OUTLINE_NODES = 64  # along each axis, enough to tell roughly where reprojected targets are


def accessor_options(given: Mapping[str, Any], for_large_jobs: bool = True) -> Options:
    """Check the keywords that an accessor was given."""
    return parse_options(given, (*OPTION_NAMES, "by", *LARGE_JOB_OPTIONS * for_large_jobs))


def find_samples(ds: xr.Dataset, names: Iterable[Hashable], given: Mapping[str, Any]) -> Samples:
    """The samples at the named positions, for a job that always has them all in memory."""
    return Samples(ds, names, accessor_options(given, for_large_jobs=False), given.get("by"))


def is_lazy(fields: Fields) -> bool:
    """Whether any variable to interpolate is a dask array."""
    return any(field.variable.chunks for field in fields.values())


def allows_degenerate(fields: Fields, lazy: bool) -> bool:
    """Whether a slice with too few samples is NaN. A lone one that is computed now is an error."""
    return lazy or len(fields) > 1 or any(field.other_dims for field in fields.values())


def _by_point_set(fields: Fields) -> dict[PointSet, Fields]:
    grouped: dict[PointSet, dict[Hashable, Field]] = {}
    for name, field in fields.items():
        grouped.setdefault(field.points, {})[name] = field
    return dict(grouped)


def checked_chunks(chunks: Any, samples: Samples, dims: Dims) -> Mapping[Hashable, Any] | None:
    """The option `chunks` by dimension, for targets with these `dims`."""
    if chunks is None:
        return None
    staying = [dim for dim in samples.ds.dims if dim not in samples.main.dims]
    valid = list(dict.fromkeys([*dims, *staying, *(g.dim for g in samples.main.groupings)]))
    sizes = chunks if isinstance(chunks, Mapping) else dict.fromkeys(dims, chunks)
    for dim, size in sizes.items():
        if dim not in valid:
            raise ValueError(
                f"chunks names {dim!r}, but the result's dimensions are: "
                f"{', '.join(map(str, valid))}."
            )
        whole = isinstance(size, int | np.integer) and (size > 0 or size == -1)
        if not (whole or isinstance(size, tuple) or size == "auto"):
            raise ValueError(
                f"A chunk size must be a whole number above 0, -1 or 'auto', not {size!r}."
            )
    return sizes


def shared_dims(fields: Fields, targets: LabelledTargets) -> Dims:
    """The targets' dimensions that the results would have anyway. Each step has its own targets."""
    kept = set()
    for field in fields.values():
        kept |= {
            *field.other_dims,
            *field.points.step_dims,
            *(g.dim for g in field.points.groupings),
        }
    return tuple(dim for dim in targets.dims if dim in kept)


def _check_shared(samples: Samples, targets: LabelledTargets, dims: Dims) -> None:
    steps = samples.step_labels()
    for dim in dims:
        ours = xr.DataArray(steps[dim], {dim: steps[dim]}) if dim in steps else samples.ds[dim]
        try:
            others = [other for other in targets.dims if other != dim]
            xr.align(ours, targets.labels, join="exact", exclude=others, copy=False)
        except ValueError as error:
            raise ValueError(
                f"The targets share {dim!r} with the data, so they must agree along it: {error}"
            ) from None


def _are_apart(box: Array, other: Array) -> bool:
    return bool(((box[0] > other[1]) | (box[1] < other[0])).any())


def warn_if_apart(samples: Samples, targets: LabelledTargets) -> None:
    """For a lazy result, where only the bounding boxes can tell that no target is inside."""
    coords = targets.coords()
    options = samples.options
    stops_at_hull = options.outside == "nan" and not options.sphere
    if not (stops_at_hull or options.clip) or any(hasattr(c, "dask") for c in coords):
        return
    if targets.conversion.reprojection:
        every = [np.linspace(0, n - 1, min(n, _OUTLINE_NODES)).astype(int) for n in targets.shape()]
        coords = tuple(
            c[np.ix_(*(np.minimum(i, n - 1) for i, n in zip(every, c.shape, strict=True)))]
            for c in coords
        )
    by_axis = [
        as_numbers(coord, "Targets")[0].reshape(-1, 1) for coord in targets.conversion(coords)
    ]
    target_box = np.hstack([bounding_box(as_contiguous(axis)) for axis in by_axis])
    sample_box = bounding_box(samples.main.all_points)
    if options.breaklines is not None:
        sample_box = bounding_box(np.vstack([sample_box, options.breaklines.points]))
    if not np.isfinite(target_box).all():
        return
    if stops_at_hull and _are_apart(target_box, sample_box):
        warn_none_inside(sample_box, target_box, options)
    elif clip := options.clip:
        axes = slice(1 if clip.period else 0, 2)  # longitudes may be a turn apart
        if _are_apart(target_box[:, clip.axes[axes]], bounding_box(clip.vertices)[:, axes]):
            warn_all_clipped(target_box, clip)


def _fields_with_gradients(samples: Samples, targets: LabelledTargets) -> Fields:
    samples.options.check_gradient(samples.options.sphere)
    if COMPONENT in (*samples.ds.dims, *targets.dims):
        raise ValueError(
            f"The gradient's dimension is called {COMPONENT!r}. Rename the one that the data has."
        )
    return {name: field for name, field in samples.fields.items() if not is_class(field.variable)}


def _as_gradients(result: xr.Dataset, names: Iterable[Hashable], samples: Samples) -> xr.Dataset:
    axes = samples.axes
    units = {"s" if is_time else u for u, is_time in zip(axes.units, axes.is_time, strict=True)}
    gradients = {
        name: as_gradient(result.variables[name], units) for name in names if name in result
    }
    return result.assign(gradients).assign_coords({COMPONENT: list(samples.names)})


def in_order(result: xr.Variable, field: Field, target_dims: Dims) -> xr.Variable:
    """The result with new steps first, then the dimensions that stay, and the targets' last."""
    steps = [*(grouping.dim for grouping in field.points.groupings), *field.points.step_dims]
    first = [dim for dim in steps if dim not in field.other_dims]
    component = [COMPONENT] if COMPONENT in result.dims else []
    return result.transpose(*dict.fromkeys([*first, *field.other_dims, *component, *target_dims]))


def labelled(
    samples: Samples, targets: LabelledTargets, results: Mapping[Hashable, xr.Variable]
) -> xr.Dataset:
    """The Dataset of some fields' results, whose dimensions may be in any order."""
    ordered = {name: in_order(r, samples.fields[name], targets.dims) for name, r in results.items()}
    return assemble(samples, targets, ordered)


def interpolate(
    samples: Samples, targets: LabelledTargets, chunks: Any, gradient: bool
) -> xr.Dataset:
    """Values, or gradients, at the targets."""
    chunks = checked_chunks(chunks, samples, targets.dims)
    if not samples.fields:
        raise ValueError(
            f"No variable but the positions has the samples' dimensions {samples.main.dims}."
        )
    fields = _fields_with_gradients(samples, targets) if gradient else samples.fields
    _check_shared(samples, targets, shared_dims(fields, targets))
    is_time = samples.axes.is_time
    lazy = targets.are_lazy or chunks is not None or is_lazy(fields)
    chunks = (chunks or {}) if lazy else None
    if not lazy:
        sizes = dict(zip(targets.dims, targets.shape(), strict=True))
        check_results_fit(fields, sizes, len(is_time) if gradient else 1)
    if not targets.are_lazy:  # this raises now, and not in a task, if they are of the wrong kind
        Targets(targets.coords(), is_time)
    warn_of_positions(samples, samples.point_sets)
    warn_of_values(samples)

    results: dict[Hashable, xr.Variable] = {}
    diagnostics = Diagnostics()
    converted: dict[Dims, tuple[Array, ...]] = {}
    for points, own in _by_point_set(fields).items():
        row_dims = tuple(grouping.dim for grouping in points.groupings)
        more_dims = tuple(
            d for d in shared_dims(own, targets) if d not in points.step_dims + row_dims
        )
        value_dims = points.step_dims + more_dims
        plain_dims = tuple(dim for dim in targets.dims if dim not in value_dims + row_dims)
        dims = plain_dims + value_dims + row_dims
        steps = points.steps(more_dims)
        coords = targets.coords(dims)
        batches = make_batches(points, own, value_dims, chunks, allows_degenerate(fields, lazy))
        if chunks is not None:
            task = mesh_task(steps, is_time, samples.options)
            tiles = choose_tiles(plain_dims, targets.shape(plain_dims), coords, chunks)
            row_steps = tuple(step_chunks(g.size, chunks.get(g.dim)) for g in points.groupings)
            for batch in batches:
                array = interpolate_tiles(
                    task, batch, coords, targets.conversion, tiles, row_steps, gradient
                )
                results |= batch.split(array, dims, gradient)
            continue
        meshes = StepMeshes(steps, is_time, samples.options)
        if dims not in converted:
            converted[dims] = targets.conversion(coords)
        for batch in batches:
            layout = batch.layout
            values = StepValues(meshes, (), *layout.unpack(batch.joined()), layout.allow_degenerate)
            array, counts = values.evaluate(converted[dims], gradient)
            results |= batch.split(array, dims, gradient)
            diagnostics += counts

    if lazy:
        warn_if_apart(samples, targets)
    elif converted:
        positions = Targets(next(iter(converted.values())), is_time)
        diagnostics.warn(bounding_box(samples.main.all_points), positions, samples.options)
    result = labelled(samples, targets, results)
    return _as_gradients(result, results, samples) if gradient else result


def _cross_validate_block(
    codes: Array | None, layout: Layout, window: Window, meshes: StepMeshes, array: Array
) -> tuple[Array, Diagnostics]:
    values = StepValues(meshes, window, *layout.unpack(array), layout.allow_degenerate)
    predicted, diagnostics = values.cross_validate(codes)
    return predicted.reshape(array.shape[: layout.rank] + predicted.shape[1:]), diagnostics


def cross_validate(samples: Samples, groups: Any = None) -> xr.Dataset:
    """The Dataset with predictions in place of its values, each made without its sample or its group."""
    groups = parse_by(groups, "groups") or {}
    fields = {name: field for name, field in samples.fields.items() if name not in groups}
    warn_of_positions(samples, samples.point_sets)
    warn_of_values(samples)
    lazy = is_lazy(fields)
    results: dict[Hashable, xr.Variable] = {}
    diagnostics = Diagnostics()
    for points, own in _by_point_set(fields).items():
        arguments = points.steps(), samples.axes.is_time, samples.options
        codes = samples.group_codes(groups, points) if groups else None
        predict = functools.partial(_cross_validate_block, codes)
        dims = points.dims + points.step_dims
        chunks: dict[Hashable, Any] | None = {} if lazy else None
        batches = make_batches(
            points, own, points.step_dims, chunks, allows_degenerate(fields, lazy)
        )
        if lazy:
            task = mesh_task(*arguments)
            for batch in batches:
                array = map_value_blocks(predict, task, batch, points.shape)
                results |= batch.split(array, dims)
            continue
        meshes = StepMeshes(*arguments)
        for batch in batches:
            array, counts = predict(batch.layout, (), meshes, batch.joined())
            results |= batch.split(array, dims)
            diagnostics += counts
    diagnostics.warn_of_slices()
    predictions = {
        name: inheriting(
            result.transpose(*fields[name].variable.dims, ...), samples.ds.variables[name]
        )
        for name, result in results.items()
    }
    return samples.ds.drop_vars(list(samples.left_out)).assign(predictions)
