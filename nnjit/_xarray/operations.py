"""What the accessor's methods do, on Datasets."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array, as_contiguous
from .._base.options import OPTION_NAMES, Options, parse_options
from .._fields import cross_validation
from .._fields.dtypes import is_categorical
from .._geometry.curve import bounding_box
from .._geometry.positions import Targets, as_numbers
from .._geometry.sample_mesh import SampleMesh, build_mesh
from .._weights.diagnostics import Diagnostics, warn_none_inside
from .batches import COMPONENT, Layout, check_results_fit, make_batches
from .dask_graph import choose_tiles, interpolate_tiles, map_value_blocks, mesh_task
from .metadata import assemble, describe_gradient, inherit_metadata
from .samples import Samples
from .targets import LabelledTargets

_STEPS_AT_ONCE = 32


def find_samples(
    ds: xr.Dataset, names: Iterable[Hashable], given: Mapping[str, Any], takes_chunks: bool = True
) -> tuple[Samples, Options]:
    """The samples at the named positions, and the checked options."""
    options = parse_options(given, (*OPTION_NAMES, "chunks") if takes_chunks else OPTION_NAMES)
    samples = Samples(ds, names, options.sphere)
    options.check_space(len(samples.names), options.sphere)
    samples.warn_if_flat_globe(options)
    return samples, samples.with_scale_by_axis(options)


def has_lazy_variables(samples: Samples) -> bool:
    """Whether any variable to interpolate is a dask array."""
    return any(variable.chunks for variable in samples.variables.values())


def _build_mesh(samples: Samples, options: Options) -> SampleMesh:
    return build_mesh(
        samples.points, samples.is_time, options.scale, options.sphere, options.progress
    )


def _checked_chunks(
    chunks: Any, samples: Samples, dims: tuple[Hashable, ...]
) -> Mapping[Hashable, Any] | None:
    if chunks is None:
        return None
    staying = [dim for dim in samples.ds.dims if dim not in samples.dims and dim not in dims]
    sizes = chunks if isinstance(chunks, Mapping) else dict.fromkeys(dims, chunks)
    for dim, size in sizes.items():
        if dim not in (*dims, *staying):
            raise ValueError(
                f"chunks names {dim!r}, but the result's dimensions are: "
                f"{', '.join(map(str, (*dims, *staying)))}."
            )
        whole = isinstance(size, int | np.integer) and (size > 0 or size == -1)
        if not (whole or isinstance(size, tuple) or size == "auto"):
            raise ValueError(
                f"A chunk size must be a whole number above 0, -1 or 'auto', not {size!r}."
            )
    return sizes


def shared_dims(samples: Samples, targets: LabelledTargets) -> list[Hashable]:
    """Dimensions of the targets that the variables have too, beside the samples'."""
    others = {dim for v in samples.variables.values() for dim in samples.other_dims(v)}
    return [dim for dim in targets.dims if dim in others]


def _step_by_step(
    samples: Samples, targets: LabelledTargets, dim: Hashable, options: Options, gradient: bool
) -> xr.Dataset:
    """Each step along `dim` at its own targets, as for a ship that crosses a time series."""
    ds = samples.ds
    try:
        others = [other for other in targets.dims if other != dim]
        xr.align(ds, targets.labels, join="exact", exclude=others, copy=False)
    except ValueError as error:
        raise ValueError(
            f"The targets share {dim!r} with the data, so they must agree along it: {error}"
        ) from None
    # A few steps at a time go to each other's targets, and the diagonal is kept.
    twin = f"{dim} of the targets"
    dims = tuple(twin if other == dim else other for other in targets.dims)
    parts = []
    for first in range(0, ds.sizes[dim], _STEPS_AT_ONCE):
        steps = {dim: slice(first, first + _STEPS_AT_ONCE)}
        labels = targets.labels.isel(steps).drop_vars([dim], errors="ignore")
        labels = labels.rename_dims({dim: twin})
        some = Samples(ds.isel(steps), samples.names, options.sphere)
        square = interpolate(some, LabelledTargets(dims, labels), options, None, gradient)
        diagonal = xr.Variable((dim,), np.arange(labels.sizes[twin]))
        parts.append(square.isel({dim: diagonal, twin: diagonal}))
    return xr.concat(
        parts, dim, data_vars="minimal", coords="minimal", compat="override", join="override"
    )


def _warn_if_apart(samples: Samples, coords: tuple[Array, ...], options: Options) -> None:
    """For a lazy result, where only the bounding boxes can tell that no target is inside."""
    by_axis = [as_contiguous(as_numbers(coord, "Targets")[0].reshape(-1, 1)) for coord in coords]
    target_box = np.hstack([bounding_box(axis) for axis in by_axis])
    sample_box = bounding_box(samples.points)
    apart = ((target_box[0] > sample_box[1]) | (target_box[1] < sample_box[0])).any()
    if apart and np.isfinite(target_box).all() and options.outside == "nan" and not options.sphere:
        warn_none_inside(sample_box, target_box, options)


def _check_gradient(samples: Samples, targets: LabelledTargets, options: Options) -> None:
    options.check_gradient(options.sphere)
    if COMPONENT in (*samples.ds.dims, *targets.dims):
        raise ValueError(
            f"The gradient's dimension is called {COMPONENT!r}. Rename the one that the data has."
        )


def _as_gradients(result: xr.Dataset, names: Iterable[Hashable], samples: Samples) -> xr.Dataset:
    result = result.assign_coords({COMPONENT: list(samples.names)})
    axis_units = {
        samples.ds[name].attrs.get("units", "s" if is_time else None)
        for name, is_time in zip(samples.names, samples.is_time, strict=True)
    }
    for name in names:
        describe_gradient(result.variables[name].attrs, axis_units)
    return result


def interpolate(
    samples: Samples, targets: LabelledTargets, options: Options, chunks: Any, gradient: bool
) -> xr.Dataset:
    """Values, or gradients, at the targets."""
    chunks = _checked_chunks(chunks, samples, targets.dims)
    variables = samples.variables
    if gradient:
        _check_gradient(samples, targets, options)
        variables = {n: v for n, v in variables.items() if not is_categorical(v.dtype)}
    if not samples.variables:
        raise ValueError(
            f"No variable but the positions has the samples' dimensions {samples.dims}."
        )
    if shared := shared_dims(samples, targets):
        result = _step_by_step(samples, targets, shared[0], options, gradient)
        return result if chunks is None else result.chunk(chunks)

    coords = targets.coords(samples.names)
    lazy_targets = any(hasattr(coord, "dask") for coord in coords)
    positions = None if lazy_targets else Targets(coords, samples.is_time)
    results: dict[Hashable, xr.Variable] = {}
    if positions is None or chunks is not None or has_lazy_variables(samples):
        task = mesh_task(samples, options)
        tiles = choose_tiles(targets.dims, targets.shape, coords, chunks or {})
        for batch in make_batches(samples, variables, options, chunks or {}):
            lazy = interpolate_tiles(task, batch, coords, tiles, gradient)
            results |= batch.split(lazy, targets.dims, gradient)
        if not lazy_targets:
            _warn_if_apart(samples, coords, options)
    else:
        check_results_fit(samples, variables, targets.shape, len(coords) if gradient else 1)
        mesh = _build_mesh(samples, options)
        diagnostics = Diagnostics()
        for batch in make_batches(samples, variables, options, None):
            interpolant = batch.layout.interpolant(mesh, batch.joined())
            values, counts = interpolant.evaluate(positions, gradient)
            results |= batch.split(values, targets.dims, gradient)
            diagnostics += counts
        diagnostics.warn(mesh.transform.box, positions, options)
    result = assemble(samples.ds, samples.dims, targets.labels, results)
    return _as_gradients(result, results, samples) if gradient else result


def _cross_validate_block(
    layout: Layout, mesh: SampleMesh, array: Array
) -> tuple[Array, Diagnostics]:
    interpolant = layout.interpolant(mesh, array)
    predicted, diagnostics = cross_validation.cross_validate(interpolant, layout.unpack(array)[0])
    return predicted.reshape(array.shape[: layout.rank] + predicted.shape[1:]), diagnostics


def cross_validate(samples: Samples, options: Options) -> xr.Dataset:
    """The Dataset with leave-one-out predictions in place of its values."""
    results: dict[Hashable, xr.Variable] = {}
    if has_lazy_variables(samples):
        task = mesh_task(samples, options)
        for batch in make_batches(samples, samples.variables, options, {}):
            lazy = map_value_blocks(_cross_validate_block, task, batch, samples.shape)
            results |= batch.split(lazy, samples.dims)
    else:
        mesh = _build_mesh(samples, options)
        diagnostics = Diagnostics()
        for batch in make_batches(samples, samples.variables, options, None):
            predicted, counts = _cross_validate_block(batch.layout, mesh, batch.joined())
            results |= batch.split(predicted, samples.dims)
            diagnostics += counts
        diagnostics.warn_of_slices()
    for name, result in results.items():
        original = samples.ds[name].variable
        results[name] = result.transpose(*original.dims, ...)
        inherit_metadata(results[name], original)
    return samples.ds.assign(results)
