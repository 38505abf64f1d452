"""Several files as one survey: more samples, more steps, more variables, or their positions."""

import contextlib
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.errors import listed, warn
from .._xarray.axes import horizontal_names, is_time_dim
from .._xarray.decoding import decoded, extremes, has_numbers
from .._xarray.ragged import RaggedArrays
from .._xarray.systems import System, are_same, find_system
from .._xarray.units import conversion_factor, units_of
from .names import matching
from .tables import ROW_DIMENSIONS

_RANGES = ("valid_range", "valid_min", "valid_max")


class Part(NamedTuple):
    """A file's name, for messages, and its samples."""

    label: str
    ds: xr.Dataset


def _positions(ds: xr.Dataset) -> tuple[Hashable, ...]:
    with contextlib.suppress(ValueError):
        return horizontal_names(ds, sphere=False)
    return ()


def _system(ds: xr.Dataset) -> System | None:
    pair = [(name, ds[name].attrs) for name in _positions(ds)]
    users = [ds.variables[name] for name in ds.data_vars]
    return find_system(pair, ds.variables, users, ds.attrs) if pair else None


def _check_systems(parts: list[Part]) -> None:
    placed = [(part, system) for part in parts if (system := _system(part.ds))]
    for part, system in placed[1:]:
        first, its_system = placed[0]
        box = np.transpose([extremes(first.ds[name].values) for name in _positions(first.ds)])
        if not are_same(its_system, system, box):
            raise ValueError(
                f"{first.label} is in {its_system.crs.name}, and {part.label} in "
                f"{system.crs.name}. Bring them into one coordinate system first."
            )


def _like(part: Part, first: Part) -> Part:
    """A part that is decoded, and has the first one's spelling of names, and its units."""
    spellings = {name: matching(name, first.ds.variables) for name in part.ds.variables}
    ds = part.ds.rename(
        {n: same[0] for n, same in spellings.items() if same and same[0] not in part.ds.variables}
    )
    changed = {}
    for name, original in ds.variables.items():
        if not has_numbers(original) or not original.ndim:
            continue
        variable = decoded(original).copy(deep=False)
        variable.attrs = {key: v for key, v in variable.attrs.items() if key not in _RANGES}
        units = units_of(variable.attrs)
        wanted = units_of(first.ds[name].attrs) if name in first.ds.variables else units
        factor = conversion_factor(units, wanted)
        if factor is None:
            raise ValueError(
                f"{name!r} is in {wanted} in {first.label}, and in {units} in {part.label}. Convert one."
            )
        if factor != 1:
            variable = variable.copy(data=variable.data * factor)
            variable.attrs["units"] = wanted
        changed[name] = variable
    return Part(part.label, ds.assign(changed).set_coords(list(ds.coords)))


def _differing(a: xr.Dataset, b: xr.Dataset) -> list[xr.Variable]:
    """The variables that both have, with other values."""
    pairs = ((a.variables[name], b.variables[name]) for name in a.variables if name in b.variables)
    return [v for v, w in pairs if v.ndim and not v.equals(w)]


def _continuing_dim(a: xr.Dataset, b: xr.Dataset) -> Hashable | None:
    """The dimension along which b continues a, or None if it only adds variables."""
    shared = [name for name in a.variables if name in b.variables and a[name].ndim]
    if shared and len(a.dims) == 1 and set(a.dims) <= set(ROW_DIMENSIONS):
        return next(iter(a.dims))
    if all(name in a.indexes for name in shared):  # they have no variable or position in common
        return None
    differing = _differing(a, b)
    if not differing:
        return None
    dims = [dim for dim in differing[0].dims if all(dim in v.dims for v in differing)]
    if not dims:
        raise ValueError("they differ along several dimensions")
    return max(dims, key=lambda dim: (a.sizes[dim] != b.sizes.get(dim), is_time_dim(a, dim)))


def _joined(parts: list[Part], dim: Hashable) -> xr.Dataset:
    """Parts one after another. Where one lacks a variable, its values are missing."""
    datasets = [part.ds for part in parts]
    if any(RaggedArrays(ds).names for ds in datasets):
        raise ValueError("ragged arrays cannot be joined here")
    names = dict.fromkeys(name for ds in datasets for name in ds.variables if dim in ds[name].dims)
    for name in names:
        kinds = {has_numbers(ds.variables[name]) for ds in datasets if name in ds.variables}
        if len(kinds) > 1 and name in _positions(datasets[0]):
            raise ValueError(f"{name!r} is numbers in only some of them")
    for part in parts:
        if lacking := [name for name in names if name not in part.ds.variables]:
            warn(f"{part.label} has no {listed(map(repr, lacking))}, so that is missing there.")
    coords = {name for ds in datasets for name in ds.coords}
    settings: dict[str, Any] = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    joined = xr.concat([ds.reset_coords() for ds in datasets], dim, join="exact", **settings)
    joined = joined.set_coords(list(coords))
    return joined.sortby(dim) if dim in joined.indexes and is_time_dim(joined, dim) else joined


def _merged(datasets: list[xr.Dataset]) -> xr.Dataset:
    """Variables side by side. If some have no positions, the others are only their mesh."""
    if not all(map(_positions, datasets)):
        datasets = [ds.set_coords(list(ds.data_vars)) if _positions(ds) else ds for ds in datasets]
    return xr.merge(datasets, compat="override", join="exact", combine_attrs="override")


def combine(parts: list[Part]) -> xr.Dataset:
    """The parts as one Dataset."""
    if len(parts) == 1:
        return parts[0].ds
    parts = [_like(part, parts[0]) for part in parts]
    _check_systems(parts)
    groups: list[list[Part]] = []
    dims: dict[int, Hashable] = {}
    try:
        for part in parts:
            for number, group in enumerate(groups):
                if (dim := _continuing_dim(group[0].ds, part.ds)) is not None:
                    group.append(part)
                    dims[number] = dim
                    break
            else:
                groups.append([part])
        joined = [_joined(g, dims[n]) if n in dims else g[0].ds for n, g in enumerate(groups)]
        whole = _merged(joined) if len(joined) > 1 else joined[0]
    except ValueError as error:
        raise ValueError(
            f"{listed(part.label for part in parts[:3])} do not make one survey: {error}. Combine "
            "them with xarray."
        ) from None
    whole.encoding = dict(parts[0].ds.encoding)
    return whole
