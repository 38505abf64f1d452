"""The samples and options that a command's arguments ask for."""

import argparse
import re
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.options import OPTION_NAMES, parse_options
from .._fields.dtypes import is_categorical
from .._geometry.sample_mesh import count_positions
from .._io.read import mask_nodata, open_samples
from .._io.tables import Request
from .._io.text.layout import name_and_unit
from .._xarray.axes import axis_of, horizontal_names, stem
from .._xarray.decoding import unpacked
from .._xarray.samples import Samples
from .declare import with_system
from .messages import say


class Survey(NamedTuple):
    """A Dataset, the names of its positions and of the variables to work on, and the options."""

    ds: xr.Dataset
    names: tuple[Hashable, ...]
    wanted: list[Hashable]
    by: dict[Hashable, Any] | None
    options: dict[str, Any]

    def samples(self, options: dict[str, Any] | None = None) -> Samples:
        """Its samples, under its own options or others."""
        checked = parse_options(self.options if options is None else options)
        return Samples(self.ds, self.names, checked, self.by, self.wanted)


def _key(name: Hashable) -> str:
    return re.sub(r"[\s_]+", "_", name_and_unit(str(name))[0].casefold())


def find(wanted: Hashable, names: Iterable[Hashable]) -> Hashable:
    """The name that the user means, whatever its case, spaces and unit."""
    names = list(names)
    matches = (
        [wanted] if wanted in names else [name for name in names if _key(name) == _key(wanted)]
    )
    if len(matches) != 1:
        problem = "could be several" if matches else "is none"
        raise ValueError(
            f"{wanted!r} {problem} of the file's variables: {', '.join(map(str, names))}."
        )
    return matches[0]


def _guess_names(
    ds: xr.Dataset, variables: list[Hashable], by: Iterable[Hashable], sphere: bool
) -> tuple[Hashable, ...]:
    """The horizontal pair, and a z or a depth if that leaves something to interpolate."""
    try:
        names = horizontal_names(ds, sphere, variables)
    except ValueError as error:
        raise ValueError(f"{error} Use --coords.") from None
    dims = {dim for name in names for dim in ds[name].dims}
    rest = [
        n
        for n, v in ds.variables.items()
        if n not in (*names, *by)
        and dims & set(v.dims)
        and not is_categorical(v.dtype)
        and n not in ds.dims
    ]
    marked = [
        n
        for n in rest
        if stem(n) in ("z", "depth") or (axis_of(None, ds[n].attrs) == "Z" and n in ds.coords)
    ]
    depths = [name for name in marked if name not in variables]
    return (*names, depths[0]) if len(depths) == 1 and len(rest) > 1 and not sphere else names


def _merged(repeated: list[Any] | None) -> Any:
    """What a flag says that may be given several times: its mappings in one, or its last value."""
    if repeated and all(isinstance(given, dict) for given in repeated):
        return {name: value for given in repeated for name, value in given.items()}
    return repeated[-1] if repeated else None


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options among the arguments, by their names in the library."""
    given = {name: getattr(arguments, name, None) for name in OPTION_NAMES if name != "gradients"}
    given["circular"] = _merged(arguments.circular)
    return {name: value for name, value in given.items() if value is not None}


def _read(arguments: argparse.Namespace, lazy: bool) -> xr.Dataset:
    """The input, with its names in the user's case, and without the columns that go unused."""
    coords = arguments.coords or []
    asked = [
        *coords,
        *(arguments.var or []),
        *(arguments.gradients or []),
        *(_merged(arguments.by) or {}),
    ]

    def choose(columns: list[str]) -> Request:
        used = [str(find(name, columns)) for name in asked]
        candidates = [] if coords else [name for name in columns if axis_of(name, {}, loosely=True)]
        positions = used[: len(coords)] or [c for c in candidates if axis_of(c, {}) in ("X", "Y")]
        unused = [name for name in columns if name not in used + candidates]
        return Request(positions=positions, unused=unused if arguments.var else ())

    loading: Any = "dask" if lazy else "now"
    ds = open_samples(arguments.input, arguments.encoding, arguments.decimal, choose, loading)
    known = {*ds.variables, *ds.dims}
    renamed = [name for name in asked if name not in known and _key(name) == name.casefold()]
    return ds.rename({find(name, known): name for name in renamed})


def _has_numbers(variable: xr.Variable) -> bool:
    dtype = unpacked(variable).dtype if variable.dtype == object else variable.dtype
    return bool(variable.size) and not is_categorical(dtype)


def load_survey(arguments: argparse.Namespace, lazy: bool) -> Survey:
    """Read the input, and choose the positions if the arguments leave them open."""
    ds = _read(arguments, lazy)
    options = given_options(arguments)
    asked = [find(name, ds.variables) for name in arguments.var or []]
    slopes = [find(name, ds.variables) for name in arguments.gradients or []]
    by = _merged(arguments.by)
    if by is not None:
        by = {find(name, {*ds.variables, *ds.dims}): width for name, width in by.items()}
    names = tuple(find(name, ds.variables) for name in arguments.coords or [])
    if not names:
        names = _guess_names(ds, asked, by or (), bool(arguments.sphere))
        say(f"Positions: {', '.join(map(str, names))} (--coords chooses others)")
    ds = mask_nodata(ds, arguments.nodata, names)
    ds = ds.reset_coords([name for name in asked if name in ds.coords and name not in ds.dims])
    if slopes:
        if len(slopes) != len(names):
            raise ValueError("--gradients takes a variable per position, and goes with one --var.")
        options["gradients"] = ds[slopes].to_dataarray("component").drop_vars("component")
    if isinstance(options.get("scale"), dict):
        options["scale"] = {find(name, names): factor for name, factor in options["scale"].items()}
    if isinstance(options.get("circular"), dict):
        options["circular"] = {find(n, ds.variables): p for n, p in options["circular"].items()}
    wanted = asked or [n for n in ds.data_vars if n not in slopes and _has_numbers(ds.variables[n])]
    survey = Survey(ds, names, wanted, by, options)
    if getattr(arguments, "crs", None):
        survey = survey._replace(ds=with_system(survey.samples(), arguments.crs))
    return survey


def chosen_variables(samples: Samples, survey: Survey, were_named: bool) -> list[Hashable]:
    """The variables to work on. Raises if there are none, or one that --var names cannot be used."""
    chosen = list(samples.fields)
    if were_named and (unusable := [name for name in survey.wanted if name not in chosen]):
        offered = survey._replace(wanted=list(survey.ds.data_vars)).samples().fields
        raise ValueError(
            f"{unusable[0]!r} is a position, or is not given at the samples. Choose from: "
            f"{', '.join(map(str, offered))}."
        )
    if not chosen:
        raise ValueError(
            "The file has no numbers but the positions. Name a column with --var, or fewer with "
            "--coords."
        )
    if not were_named:
        say(f"Variables: {', '.join(map(str, chosen))} (--var chooses others)")
    return chosen


def check_options(arguments: argparse.Namespace) -> None:
    """Raise for options that cannot work, before any file is read."""
    parse_options(given_options(arguments))


def count_samples(samples: Samples) -> str:
    """How many samples were read, dropped and merged, at the first variable's points."""
    points = samples.point_sets[0]
    usable = np.asarray(~np.isnan(points.points).any(axis=-1))
    fields = [field for field in samples.fields.values() if field.points is points]
    if samples.options.skipna and not any(field.variable.chunks for field in fields):
        present = np.zeros_like(usable)
        for field in fields:
            others = [dim for dim in field.other_dims if dim not in points.step_dims]
            has_value = points.values(field.variable.notnull().any(others), points.step_dims)
            present |= np.moveaxis(has_value.reshape(-1, *usable.shape[:-1]), 0, -1)
        usable &= present
    kept = merged = 0
    for step in np.ndindex(usable.shape[:-1]):
        for rows in points.steps_rows or [np.arange(usable.shape[-1])]:
            own = points.points[step][rows][usable[step][rows]]
            kept += len(own)
            merged += len(own) - count_positions(own, samples.options.sphere)
    return f"{usable.size:,} samples read, {usable.size - kept:,} dropped, {merged:,} merged"
