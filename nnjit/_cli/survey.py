"""The samples and options that a command's arguments ask for."""

import argparse
import dataclasses
import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from .._base.cached import cached
from .._base.options import OPTION_NAMES, parse_options
from .._fields.dtypes import is_categorical
from .._geometry.sample_mesh import count_positions
from .._io.read import mask_nodata, open_samples
from .._io.tables import Request
from .._io.text.layout import name_and_unit
from .._xarray.axes import axis_of, horizontal_names, stem
from .._xarray.samples import Samples
from .messages import say

_USUAL_NODATA = (-999.25, -9999.0, -9999.9, -99999.0, -999999.0)


@dataclasses.dataclass
class Survey:
    """A Dataset with only the variables to work on, the positions' names, and the options."""

    ds: xr.Dataset
    names: tuple[Hashable, ...]
    variables: list[Hashable]
    options: dict[str, Any]

    @cached
    def samples(self) -> Samples:
        """Its positions and variables, as the library sees them."""
        return Samples(self.ds, self.names, bool(self.options.get("sphere")))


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


def _guess_names(ds: xr.Dataset, variables: list[Hashable], sphere: bool) -> tuple[Hashable, ...]:
    """The horizontal pair, and a z or a depth if that leaves something to interpolate."""
    try:
        names = horizontal_names(ds, sphere)
    except ValueError as error:
        raise ValueError(f"{error} Use --coords.") from None
    dims = {dim for name in names for dim in ds[name].dims}
    rest = [
        n
        for n, v in ds.variables.items()
        if n not in names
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


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options among the arguments, by their names in the library."""
    return {
        n: v
        for n in OPTION_NAMES
        if n != "gradients" and (v := getattr(arguments, n, None)) is not None
    }


def _read(arguments: argparse.Namespace, lazy: bool) -> xr.Dataset:
    """The input, with its names in the user's case, and without the columns that go unused."""
    coords = arguments.coords or []
    asked = [*coords, *(arguments.var or []), *(arguments.gradients or [])]

    def choose(columns: list[str]) -> Request:
        used = [str(find(name, columns)) for name in asked]
        candidates = [] if coords else [name for name in columns if axis_of(name, {})]
        positions = used[: len(coords)] or [c for c in candidates if axis_of(c, {}) in ("X", "Y")]
        unused = [name for name in columns if name not in used + candidates]
        return Request(positions=positions, unused=unused if arguments.var else ())

    ds = open_samples(
        arguments.input, arguments.encoding, arguments.decimal, choose, "dask" if lazy else "now"
    )
    renamed = [name for name in asked if name not in ds.variables and _key(name) == name.casefold()]
    return mask_nodata(ds, arguments.nodata).rename({find(n, ds.variables): n for n in renamed})


def _choose_variables(
    sampled: dict[Hashable, xr.Variable], asked: list[Hashable]
) -> list[Hashable]:
    if unusable := [name for name in asked if name not in sampled]:
        raise ValueError(
            f"{unusable[0]!r} is a position, or is not given at the samples. Choose from: "
            f"{', '.join(map(str, sampled))}."
        )
    chosen = asked or [
        name for name, variable in sampled.items() if not is_categorical(variable.dtype)
    ]
    if not chosen:
        raise ValueError(
            "The file has no numbers but the positions. Name a column with --var, or fewer with "
            "--coords."
        )
    if not asked:
        say(f"Variables: {', '.join(map(str, chosen))} (--var chooses others)")
    return chosen


def _suggest_nodata(array: xr.DataArray) -> None:
    if array.chunks is None and not is_categorical(array.dtype):
        if (least := float(array.min())) in _USUAL_NODATA:
            say(
                f"nnjit: warning: {array.name} has values of {least:g}. If they mean missing, "
                f"pass --nodata={least:g}."
            )


def load_survey(arguments: argparse.Namespace, lazy: bool) -> Survey:
    """Read the input, and choose what the arguments leave open."""
    ds = _read(arguments, lazy)
    options = given_options(arguments)
    asked = [find(name, ds.variables) for name in arguments.var or []]
    slopes = [find(name, ds.variables) for name in arguments.gradients or []]
    names = tuple(find(name, ds.variables) for name in arguments.coords or [])
    if not names:
        names = _guess_names(ds, asked, bool(arguments.sphere))
        say(f"Positions: {', '.join(map(str, names))} (--coords chooses others)")
    ds = ds.reset_coords([name for name in asked if name in ds.coords])
    sampled = Samples(ds, names, False).variables
    variables = _choose_variables({n: v for n, v in sampled.items() if n not in slopes}, asked)
    for name in variables:
        _suggest_nodata(ds[name])
    if slopes:
        if len(variables) != 1 or len(slopes) != len(names):
            raise ValueError("--gradients takes a variable per position, and goes with one --var.")
        options["gradients"] = ds[slopes].to_dataarray("component").drop_vars("component")
    if isinstance(options.get("scale"), dict):
        options["scale"] = {find(name, names): factor for name, factor in options["scale"].items()}
    return Survey(ds.drop_vars(set(sampled) - set(variables)), names, variables, options)


def check_options(arguments: argparse.Namespace) -> None:
    """Raise for options that cannot work, before any file is read."""
    parse_options(given_options(arguments))


def count_samples(survey: Survey) -> str:
    """How many samples were read, dropped and merged."""
    samples = survey.samples
    usable = ~np.isnan(samples.points).any(axis=1)
    variables = samples.variables.values()
    if survey.options.get("skipna", True) and not any(variable.chunks for variable in variables):
        present = [
            samples.values(v.notnull().any(samples.other_dims(v))).ravel() for v in variables
        ]
        usable &= np.logical_or.reduce(present)
    kept = int(np.count_nonzero(usable))
    merged = kept - count_positions(samples.points[usable], bool(survey.options.get("sphere")))
    return f"{len(usable):,} samples read, {len(usable) - kept:,} dropped, {merged:,} merged"
