"""The samples and options that a command's arguments ask for."""

import argparse
import dataclasses
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.errors import warn
from .._base.options import DERIVATIVE_OPTIONS, OPTION_NAMES, parse_options
from .._base.shapes import SHAPE_OPTIONS, read_shapes
from .._fields.dtypes import is_categorical
from .._geometry.sample_mesh import count_positions
from .._io.names import find, plain
from .._io.nodata import mask_nodata
from .._io.read import CHUNK_ROWS, count_declared, open_samples
from .._io.request import HEADERLESS, POSITIONS, Reading
from .._io.where import parse_conditions
from .._xarray.axes import axis_of, horizontal_names, stem
from .._xarray.decoding import unpacked
from .._xarray.mesh_limit import default_limit, has_dask
from .._xarray.sample_axes import SampleAxes
from .._xarray.samples import Counts, Samples
from .._xarray.thinning import thin
from .anisotropy import scale_for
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


def _guess_names(
    ds: xr.Dataset, variables: list[Hashable], by: Iterable[Hashable], sphere: bool
) -> tuple[Hashable, ...]:
    """The horizontal pair, and a z or a depth if that leaves something to interpolate."""
    if POSITIONS in ds.encoding:
        return tuple(find(name, ds.variables) for name in ds.encoding[POSITIONS])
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


def _slope_names(arguments: argparse.Namespace) -> list[str]:
    return arguments.gradients if isinstance(arguments.gradients, list) else []


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options among the arguments, by their names in the library."""
    for name in SHAPE_OPTIONS:
        if (path := getattr(arguments, name)) is not None:  # so that each file is read once
            setattr(arguments, name, read_shapes(path, name))
    given = {
        name: getattr(arguments, name, None)
        for name in OPTION_NAMES
        if name not in DERIVATIVE_OPTIONS
    }
    if not _slope_names(arguments):
        given["gradients"] = arguments.gradients
    given["circular"] = _merged(arguments.circular)
    return {name: value for name, value in given.items() if value is not None}


def named_groups(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those of --groups, with their bin widths."""
    return _merged(getattr(arguments, "groups", None)) or {}


def _reading(arguments: argparse.Namespace) -> Reading:
    """What the arguments want of the files."""
    named = [*(arguments.var or []), *(_slope_names(arguments)), *(_merged(arguments.by) or {})]
    named += named_groups(arguments)
    return Reading(
        positions=arguments.coords or (),
        named=named,
        only_named=bool(arguments.var),
        columns=arguments.columns,
        conditions=parse_conditions(arguments.where),
        decimal=arguments.decimal,
        encoding=arguments.encoding,
    )


def _read(arguments: argparse.Namespace, reading: Reading) -> xr.Dataset:
    """The input, with its names in the user's case, and without the columns that go unused."""
    ds = open_samples(arguments.input, reading, arguments.nodata)
    known = {*ds.variables, *ds.dims}
    asked = [*reading.positions, *reading.named]
    renamed = [name for name in asked if name not in known and plain(name) == name.casefold()]
    return ds.rename({find(name, known): name for name in renamed})


def by_own_names(given: Any, names: Iterable[Hashable]) -> Any:
    """A flag's value, in which any names are now spelled as the file spells them."""
    if not isinstance(given, dict):
        return given
    names = list(names)
    return {find(name, names): value for name, value in given.items()}


def _thinned(survey: Survey, arguments: argparse.Namespace) -> Survey:
    """With one sample in each cell of --thin. Steps of --by are a variable along those."""
    samples = survey.samples(
        {n: v for n, v in survey.options.items() if n in ("sphere", "circular")}
    )
    ds = thin(samples, by_own_names(arguments.thin, survey.names), arguments.reduce or "mean")
    say(f"Thinned: {len(samples.main.all_points):,} samples to {ds[survey.names[0]].size:,}")
    wanted = [name for name in survey.wanted if name in ds.variables]
    return survey._replace(ds=ds, wanted=wanted, by=survey.by and dict.fromkeys(survey.by))


def _has_numbers(variable: xr.Variable) -> bool:
    dtype = unpacked(variable).dtype if variable.dtype == object else variable.dtype
    return bool(variable.size) and not is_categorical(dtype)


def _open_survey(arguments: argparse.Namespace, reading: Reading) -> Survey:
    """Open the input, and choose the positions if the arguments leave them open."""
    ds = _read(arguments, reading)
    options = given_options(arguments)
    asked = [find(name, ds.variables) for name in arguments.var or []]
    slopes = [find(name, ds.variables) for name in _slope_names(arguments)]
    by = by_own_names(_merged(arguments.by), {*ds.variables, *ds.dims})
    names = tuple(find(name, ds.variables) for name in arguments.coords or [])
    if not names:
        labels = [name for name, width in named_groups(arguments).items() if width is None]
        found = [find(name, {*ds.variables, *ds.dims}) for name in labels]
        names = _guess_names(ds, asked, [*(by or ()), *found], bool(arguments.sphere))
        say(f"Positions: {', '.join(map(str, names))} (--coords chooses others)")
        if len(names) > 2 and ds.encoding.get(HEADERLESS):
            warn(
                "The file has no header, so its first three columns are taken as positions, and the "
                "grid is 3D. If it is a map, name its columns, as in --columns x,y,depth,quality, "
                "and choose with --var."
            )
    ds = mask_nodata(ds, arguments.nodata, names)
    ds = ds.reset_coords([name for name in asked if name in ds.coords and name not in ds.dims])
    if slopes:
        if len(slopes) != len(names):
            raise ValueError(
                "--gradients takes 'limited', or a variable per position and goes with one --var."
            )
        options["gradients"] = ds[slopes].to_dataarray("component").drop_vars("component")
    for option, known in (("scale", names), ("circular", ds.variables)):
        if option in options:
            options[option] = by_own_names(options[option], known)
    wanted = asked or [n for n in ds.data_vars if n not in slopes and _has_numbers(ds.variables[n])]
    return Survey(ds, names, wanted, by, options)


def in_system(survey: Survey, crs: str | None) -> Survey:
    """With the coordinate system that --crs declares, if any."""
    if not crs:
        return survey
    no_shapes = {name: value for name, value in survey.options.items() if name not in SHAPE_OPTIONS}
    return survey._replace(ds=with_system(survey.samples(no_shapes), crs))


def load_survey(arguments: argparse.Namespace, lazy: bool) -> Survey:
    """The input, with all the positions in memory, and any --crs and --thin applied."""
    reading = dataclasses.replace(_reading(arguments), loading="dask" if lazy else "now")
    survey = in_system(_open_survey(arguments, reading), getattr(arguments, "crs", None))
    if arguments.anisotropy is not None:
        axes = SampleAxes(survey.ds, survey.names, sphere=False)
        scale = scale_for(axes, parse_options(survey.options), arguments.anisotropy)
        survey.options["scale"] = scale
    return survey if arguments.thin is None else _thinned(survey, arguments)


def open_if_large(arguments: argparse.Namespace) -> Survey | None:
    """The input in chunks and with no --crs applied, if it may have too many samples for one mesh."""
    reading = _reading(arguments)
    limit = arguments.max_samples or default_limit(is_streamed=True)
    if arguments.thin is not None or not has_dask():
        return None
    if count_declared(arguments.input, reading) <= limit:
        return None
    chunked = dataclasses.replace(reading, chunk_rows=int(min(CHUNK_ROWS, limit)))
    survey = _open_survey(arguments, chunked)
    if arguments.anisotropy is not None:  # which keeps it from being tiled, whatever its axes are
        survey.options["scale"] = arguments.anisotropy
    return survey


def chosen_variables(samples: Samples, survey: Survey, were_named: bool) -> list[Hashable]:
    """The variables to work on. Raises if there are none, or one that --var names cannot be used."""
    chosen = list(samples.fields)
    if were_named and (unusable := [name for name in survey.wanted if name not in chosen]):
        raise ValueError(
            f"{unusable[0]!r} is a position, or is not given at the samples. Choose another --var, "
            "or other --coords."
        )
    if not chosen:
        raise ValueError(
            "The file has no numbers but the positions. Name a column with --var, or fewer with "
            "--coords."
        )
    if not were_named:
        say(f"Variables: {', '.join(map(str, chosen))} (--var chooses others)")
    return chosen


def check_flags(arguments: argparse.Namespace) -> None:
    """Raise for flags about the samples that cannot work, before any file is read."""
    if arguments.reduce and arguments.thin is None:
        raise ValueError("--reduce says what --thin keeps. Give --thin a spacing too.")
    if arguments.skipna == "mask" and arguments.thin is not None:
        raise ValueError(
            "--thin drops the missing samples that --mask-missing goes by. Keep one flag."
        )
    if None in named_groups(arguments).values() and arguments.thin is not None:
        raise ValueError(
            "--thin mixes the samples of different --groups. Keep one flag, or use blocks."
        )
    if _slope_names(arguments) and arguments.thin is not None:
        raise ValueError("--gradients are those of the file's own samples. Leave out --thin.")


def count_samples(samples: Samples) -> Counts:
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
    return Counts(usable.size, usable.size - kept, merged)
