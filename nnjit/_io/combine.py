"""Several files as one survey: more samples, more steps, more variables, or their positions."""

import contextlib
import itertools
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.errors import listed, warn
from .._xarray.axes import horizontal_names, is_time_dim
from .._xarray.chunk_bounds import range_of
from .._xarray.decoding import decoded, has_numbers
from .._xarray.ragged import RaggedArrays
from .._xarray.systems import System, are_same, find_system, is_mapping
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
    if len(placed) < 2:
        return
    first, its_system = placed[0]
    box = np.transpose([range_of(first.ds.variables[name]) for name in _positions(first.ds)])
    for part, system in placed[1:]:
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
    if len(ds.dims) == len(first.ds.dims) == 1 and not ds.indexes:  # both are tables
        ds = ds.rename_dims(
            {own: dim for own, dim in zip(ds.dims, first.ds.dims, strict=True) if own != dim}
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
    if bool(_positions(a)) != bool(_positions(b)):  # one is the other's mesh
        return None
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


def _share_positions(parts: list[Part]) -> bool:
    """Whether all have the same positions, in the same order."""
    first = parts[0].ds
    return all(
        name in part.ds.variables and part.ds.variables[name].equals(first.variables[name])
        for part in parts[1:]
        for name in _positions(first)
    )


def _with_step_dimension(parts: list[Part]) -> list[Part]:
    """Files of one step each may have it as a scalar coordinate, which then becomes a dimension."""
    first = parts[0].ds
    for name, label in first.coords.variables.items():
        others = [part.ds.variables[name] for part in parts if name in part.ds.coords]
        if label.ndim or is_mapping(label) or all(map(label.equals, others)):
            continue
        labelled = [part for part in parts if name in part.ds.coords]
        continues = any(set(part.ds.data_vars) == set(first.data_vars) for part in labelled[1:])
        if not (continues and _share_positions(labelled)):  # then it is true of no whole
            return [Part(p.label, p.ds.drop_vars([name], errors="ignore")) for p in parts]
        return [Part(p.label, _as_step(p.ds, name)) if name in p.ds.coords else p for p in parts]
    return parts


def _as_step(ds: xr.Dataset, name: Hashable) -> xr.Dataset:
    fixed = [n for n in ds.data_vars if n in _positions(ds) or not ds[n].ndim]
    return ds.set_coords(fixed).expand_dims(name)


def _joined(parts: list[Part], dim: Hashable, are_outlines: bool = False) -> xr.Dataset:
    """Parts one after another. Where one lacks a variable, its values are missing."""
    datasets = [part.ds for part in parts]
    if any(RaggedArrays(ds).names for ds in datasets):
        raise ValueError("ragged arrays cannot be joined here")
    names = dict.fromkeys(name for ds in datasets for name in ds.variables if dim in ds[name].dims)
    positions = _positions(datasets[0])
    if not all(
        name in ds.variables and has_numbers(ds.variables[name])
        for ds in datasets
        for name in positions
    ):
        raise ValueError(f"not all have numbers in {listed(map(repr, positions))}")
    if not all(dim in ds.dims for ds in datasets):
        raise ValueError(f"not all have the dimension {dim!r}")
    are_places = set(positions) & set(names) and not is_time_dim(datasets[0], dim)
    if are_places and not are_outlines and _share_positions(parts):
        warn(
            f"{parts[0].label} and {parts[1].label} have the same positions, and are taken as more "
            "samples there. To keep them apart, give each a time, and pass that as by (--by)."
        )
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
    for a, b in itertools.combinations(datasets, 2):
        if differing := _differing(a, b):
            raise ValueError(f"they disagree along {differing[0].dims[0]!r}")
    coords = {name for ds in datasets for name in ds.coords}
    if not all(map(_positions, datasets)):
        coords |= {name for ds in datasets if _positions(ds) for name in ds.data_vars}
    plain = [ds.reset_coords() for ds in datasets]
    merged = xr.merge(plain, compat="override", join="exact", combine_attrs="override")
    return merged.set_coords(list(coords))


@contextlib.contextmanager
def _explaining_misfit(parts: list[Part]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(
            f"{listed(part.label for part in parts[:3])} do not make one survey: {error}. Combine "
            "them with xarray."
        ) from None


def combine_outlines(parts: list[Part]) -> xr.Dataset:
    """`combine` for tables whose rows are made up, which gives the columns that the real ones would have."""
    if len(parts) == 1:
        return parts[0].ds
    parts = [_like(part, parts[0]) for part in parts]
    _check_systems(parts)
    with _explaining_misfit(parts):
        whole = _joined(parts, next(iter(parts[0].ds.dims)), are_outlines=True)
    whole.encoding = dict(parts[0].ds.encoding)
    return whole


def combine(parts: list[Part]) -> xr.Dataset:
    """The parts as one Dataset."""
    if len(parts) == 1:
        return parts[0].ds
    parts = [_like(part, parts[0]) for part in parts]
    _check_systems(parts)
    parts = _with_step_dimension(parts)
    groups: list[list[Part]] = []
    dims: dict[int, Hashable] = {}
    with _explaining_misfit(parts):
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
    whole.encoding = dict(parts[0].ds.encoding)
    return whole
