"""Putting results into a Dataset, with their metadata and their coordinate system."""

from collections.abc import Hashable, Mapping
from numbers import Real

import xarray as xr

from .._base.errors import listed, warn
from .axes import attribute
from .metadata import FILL_VALUE, MAP_AXIS, fresh_attrs, inheriting
from .samples import Samples
from .systems import is_mapping, mappings_named
from .targets import LabelledTargets


def _point_at(variable: xr.Variable, mapping: Hashable | None) -> None:
    """Make a variable name this grid mapping, or none."""
    where = variable.encoding if "grid_mapping" in variable.encoding else variable.attrs
    if mapping is None:
        where.pop("grid_mapping", None)
    else:
        where["grid_mapping"] = mapping


def _set_system(
    samples: Samples, targets: LabelledTargets, results: Mapping[Hashable, xr.Variable]
) -> set[Hashable]:
    """Give the results the system of their own axes. Returns the grid mappings that are stale."""
    if samples.axes.horizontal is None:
        return set()
    ds = samples.ds
    system = None if targets.own_system else samples.system
    inherited = system.name if system else None
    mapping = targets.grid_mapping if inherited is None else inherited
    for result in results.values():
        named = mappings_named([result])
        # A name with no variable, as in a DataArray taken from a Dataset, cannot be judged.
        unknown = samples.system is None and not any(name in ds.variables for name in named)
        if targets.own_system:
            result.attrs.pop("crs", None)
        if mapping is None and unknown:
            continue
        if attribute(result, "grid_mapping") or inherited is None:
            _point_at(result, mapping)
    return {name for name, variable in ds.variables.items() if is_mapping(variable)} - {inherited}


def _mark_for_writers(
    result: xr.Dataset, samples: Samples, targets: LabelledTargets, names: list[Hashable]
) -> None:
    """Note which positions run across and up the maps, and what stands where there is no value."""
    roles = samples.axes.roles
    vertical_last = sorted(range(len(roles)), key=lambda k: roles[k] == "Z")
    if len(roles) > 1:
        for k, axis in zip(samples.axes.horizontal or vertical_last, "XY", strict=False):
            result.variables[targets.names[k]].encoding[MAP_AXIS] = axis
    fill_value = samples.options.fill_value
    if isinstance(fill_value, Real) and fill_value == fill_value:
        for name in names:
            result.variables[name].encoding[FILL_VALUE] = fill_value


def assemble(
    samples: Samples, targets: LabelledTargets, computed: Mapping[Hashable, xr.Variable]
) -> xr.Dataset:
    """The results with their metadata, the targets' coordinates, and all that has no samples."""
    ds = samples.ds
    # The targets' own axes take their names. Their other coordinates never replace the data's.
    new_dims = [dim for dim in targets.dims if dim not in ds.dims or dim in targets.labels.coords]
    claimed = {*targets.names, *new_dims, targets.grid_mapping}
    if clashing := [name for name in computed if name in claimed]:
        warn(
            f"Left out: {listed(map(repr, clashing))}, since the targets need that name. Rename it."
        )
    results = {n: inheriting(r, ds.variables[n]) for n, r in computed.items() if n not in claimed}
    stale = _set_system(samples, targets, results)
    if targets.grid_mapping in ds.variables and targets.grid_mapping not in stale:
        claimed.remove(targets.grid_mapping)
    gone = samples.names_along_samples() | stale | claimed
    kept = ds.drop_vars([name for name in ds.variables if name in gone]).copy()
    for variable in kept.variables.values():
        variable.attrs.pop("GeoTransform", None)  # it describes the samples' grid
    everything = {**{name: kept.variables[name] for name in kept.data_vars}, **results}
    ordered = {name: everything[name] for name in ds.data_vars if name in everything}
    dropped = {"featureType", *(["crs"] if targets.own_system else [])}
    attrs = {key: value for key, value in fresh_attrs(ds).items() if key not in dropped}
    result = xr.Dataset(ordered, kept.coords, attrs).assign_coords(samples.step_labels())
    taken = {*result.variables, *result.dims} - (claimed - set(samples.step_labels()))
    labels = targets.labels.drop_vars([name for name in targets.labels.variables if name in taken])
    result = result.assign_coords(labels.coords.copy())
    _mark_for_writers(result, samples, targets, list(results))
    return result
