"""A regridder's netCDF file. docs/regridder-format.md describes it."""

import contextlib
import hashlib
import json
import math
import os
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from .._base.arrays import Array
from .._base.atomic import atomically
from .._base.options import DERIVATIVE_OPTIONS, OPTION_NAMES, Options
from .._base.shapes import SHAPE_OPTIONS, Shapes
from .._fields.precomputed import PrecomputedWeights
from .._geometry.positions import as_numbers, first_cftime
from .point_set import Dims, with_dims
from .systems import System
from .targets import Conversion, LabelledTargets

FORMAT_VERSION = 3
_ARRAYS = ("nnjit_weight", "nnjit_column", "nnjit_row_start", "nnjit_position")
# Of the options that are not among the settings, the first two belong to a machine.
_UNSAVED = ("threads", "progress", *DERIVATIVE_OPTIONS, *SHAPE_OPTIONS)


class Stored(NamedTuple):
    """All that a regridder is. The first four describe the samples' positions."""

    names: tuple[Hashable, ...]
    dims: Dims
    units: tuple[str, ...]
    system: System | None
    targets: LabelledTargets
    weights: PrecomputedWeights


def _target_arrays(d: int) -> list[str]:
    return [f"nnjit_target_{k}" for k in range(d)]


def _shape_arrays(option: str) -> list[str]:
    return [f"nnjit_{option}_{part}" for part in ("vertex", "start", "is_hole")]


def _own_arrays(settings: dict[str, Any]) -> list[str]:
    """The variables after _ARRAYS that are nnjit's own, and no labels of the targets."""
    shapes = (name for option in settings["shapes"] for name in _shape_arrays(option))
    heights = ["nnjit_height"] if "breaklines" in settings["shapes"] else []
    return [*_target_arrays(len(settings["names"])), *shapes, *heights]


def _checksum(ds: xr.Dataset, names: list[Hashable]) -> str:
    digest = hashlib.sha256(ds.attrs["nnjit_settings"].encode())
    for name in (*_ARRAYS, *names):
        numbers = as_numbers(ds[name].values, str(name))[0]
        digest.update(np.where(np.isnan(numbers), np.nan, numbers).astype("<f8").tobytes())
    return digest.hexdigest()


def _checked_since_format_2(settings: dict[str, Any]) -> list[Hashable]:
    """Times are left out, since their digits depend on how xarray stores them."""
    numbers = [name for name in settings["target_names"] if name not in settings["time_types"]]
    return [*_own_arrays(settings), *numbers]


def _as_json(value: Any) -> Any:
    if isinstance(value, complex):
        return {"real": value.real, "imag": value.imag}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise ValueError(
        f"{value!r} cannot be saved. Use text for names, and numbers or text for options."
    )


def _time_type(variable: xr.Variable) -> str | None:
    if variable.dtype.kind in "mM":
        return str(variable.dtype)
    return "cftime" if first_cftime(variable.values) is not None else None


def _without_unit_axes(coord: Array, dims: Dims) -> xr.Variable:
    return xr.Variable(dims, coord).squeeze()


def _shape_variables(option: str, shapes: Shapes) -> dict[str, Any]:
    vertex, start, is_hole = _shape_arrays(option)
    return {
        vertex: ((f"nnjit_{option}_point", f"nnjit_{option}_axis"), shapes.vertices),
        start: (f"nnjit_{option}_bound", shapes.starts),
        is_hole: (f"nnjit_{option}_path", shapes.is_hole.astype(np.int8)),
    }


def write_regridder(stored: Stored, path: str | os.PathLike[str]) -> None:
    """Write the file, atomically, and only if it can be read again."""
    import pandas as pd

    targets = stored.targets
    weights = stored.weights
    stacked = {
        dim: list(index.names)
        for dim in targets.dims
        if isinstance(index := targets.labels.indexes.get(dim), pd.MultiIndex)
    }
    labels = targets.labels.reset_index(list(stacked)) if stacked else targets.labels
    time_types = {name: _time_type(variable) for name, variable in labels.variables.items()}
    shapes = {name: given for name in SHAPE_OPTIONS if (given := getattr(weights.options, name))}
    settings = {
        "names": stored.names,
        "times": weights.is_time,
        "units": stored.units,
        "system": None
        if stored.system is None
        else [dict(stored.system.attrs), stored.system.units],
        "source_dims": stored.dims,
        "repeats": weights.has_duplicates,
        "options": {n: getattr(weights.options, n) for n in OPTION_NAMES if n not in _UNSAVED},
        "shapes": {
            name: {"axes": own.axes, "period": own.period, "sample_box": own.sample_box}
            for name, own in shapes.items()
        },
        "target_dims": targets.dims,
        "target_names": targets.names,
        "grid_mapping": targets.grid_mapping,
        "own_system": targets.own_system,
        "stacked": stacked,
        "time_types": {name: kind for name, kind in time_types.items() if kind},
    }
    coords = (_without_unit_axes(coord, targets.dims) for coord in weights.target_coords)
    ds = labels.assign(
        nnjit_weight=("nnjit_entry", weights.matrix.data),
        nnjit_column=("nnjit_entry", weights.matrix.indices),
        nnjit_row_start=("nnjit_row", weights.matrix.indptr),
        nnjit_position=(("nnjit_sample", "nnjit_axis"), weights.points),
    ).assign(dict(zip(_target_arrays(len(stored.names)), coords, strict=True)))
    for name, own in shapes.items():
        ds = ds.assign(_shape_variables(name, own))
    if "breaklines" in shapes:
        ds = ds.assign(nnjit_height=("nnjit_line_site", weights.heights))
    ds.attrs = {
        "nnjit_format_version": FORMAT_VERSION,
        "nnjit_settings": json.dumps(settings, default=_as_json),
    }
    ds.attrs["nnjit_sha256"] = _checksum(ds, _checked_since_format_2(settings))
    with atomically(path) as draft:
        ds.to_netcdf(draft)
        try:
            read_regridder(draft)
        except ValueError as error:
            raise ValueError(
                "This regridder would not open again, so it was not saved. Give its targets plain "
                f"names and attributes. The cause: {error.__cause__}"
            ) from error


def _as_time(variable: xr.Variable, kind: str | None) -> xr.Variable:
    """Decode a label as this type of time. With None, as xarray would by itself."""
    coder = xr.coders.CFDatetimeCoder()
    if kind == "cftime":
        coder = xr.coders.CFDatetimeCoder(use_cftime=True)
    elif kind is not None:
        unit: Any = np.datetime_data(np.dtype(kind))[0]
        coder = xr.coders.CFDatetimeCoder(time_unit=unit)
    bare = xr.Dataset({"label": variable.to_base_variable()})
    time = xr.decode_cf(bare, decode_times=coder, decode_timedelta=True)["label"].variable.load()
    return time if kind in (None, "cftime") else time.astype(kind)


def _upgrade_from_format_1(ds: xr.Dataset, settings: dict[str, Any]) -> xr.Dataset:
    """Check a file of format 1, and give it and its settings what format 2 has."""
    names = settings["names"]
    numbers = [name for name, is_time in zip(names, settings["times"], strict=True) if not is_time]
    for name in [name for name in ds.variables if name not in (*_ARRAYS, *numbers)]:
        with contextlib.suppress(ValueError, OverflowError):  # then it was saved as numbers
            ds = ds.assign_coords({name: _as_time(ds.variables[name], None)})
    if _checksum(ds, names) != ds.attrs["nnjit_sha256"]:
        raise ValueError("its contents do not match its checksum")
    settings.update(
        units=[""] * len(names),
        system=None,
        target_names=names,
        grid_mapping=None,
        own_system=False,
        stacked={},
        time_types={},
    )
    coords = (xr.Variable(ds[n].dims, as_numbers(ds[n].values, n)[0]) for n in names)
    return ds.assign(dict(zip(_target_arrays(len(names)), coords, strict=True)))


def _read_shapes(ds: xr.Dataset, option: str, place: dict[str, Any]) -> Shapes:
    vertices, starts, is_hole = (ds[name].values for name in _shape_arrays(option))
    x, y = place["axes"]
    shapes = Shapes(vertices.astype(float), starts.astype(np.intp), is_hole.astype(bool))
    box = np.array(place["sample_box"], float)
    is_whole = starts[0] == 0 and starts[-1] == len(vertices) and (np.diff(starts) > 0).all()
    if not is_whole or not {x, y} <= set(range(ds.sizes["nnjit_axis"])):  # kernels trust them
        raise ValueError(f"its {option} is not whole")
    return shapes.replace(axes=(x, y), period=float(place["period"]), sample_box=box)


def _read_options(ds: xr.Dataset, settings: dict[str, Any]) -> Options:
    given = settings["options"]
    given |= {name: _read_shapes(ds, name, place) for name, place in settings["shapes"].items()}
    if isinstance(given["fill_value"], dict):
        given["fill_value"] = complex(**given["fill_value"])
    if isinstance(given["scale"], list):
        given["scale"] = tuple(given["scale"])
    return Options(**given)


def _read_targets(ds: xr.Dataset, settings: dict[str, Any]) -> LabelledTargets:
    d = len(settings["names"])
    variables = dict(ds.drop_vars([*_ARRAYS, *_own_arrays(settings)]).variables)
    for name, kind in settings["time_types"].items():
        variables[name] = _as_time(variables[name], kind)
    labels = xr.Dataset(coords=variables).drop_encoding()
    return LabelledTargets(
        tuple(settings["target_dims"]),
        labels.set_index(settings["stacked"]) if settings["stacked"] else labels,
        tuple(settings["target_names"]),
        Conversion((1.0,) * d),  # the weights have the converted coordinates
        settings["grid_mapping"],
        settings["own_system"],
    )


def _parse(ds: xr.Dataset) -> Stored:
    settings = json.loads(ds.attrs["nnjit_settings"])
    if ds.attrs["nnjit_format_version"] < 3:
        settings["shapes"] = {}
    if ds.attrs["nnjit_format_version"] == 1:
        ds = _upgrade_from_format_1(ds, settings)
    elif _checksum(ds, _checked_since_format_2(settings)) != ds.attrs["nnjit_sha256"]:
        raise ValueError("its contents do not match its checksum")
    names = tuple(settings["names"])
    targets = _read_targets(ds, settings)
    if missing := [name for name in targets.names if name not in targets.labels.variables]:
        raise ValueError(f"it lacks {missing[0]!r}")
    data, indices, indptr, points = (ds[name].values for name in _ARRAYS)
    heights = ds["nnjit_height"].values if "breaklines" in settings["shapes"] else np.empty(0)
    shape = math.prod(targets.shape()), len(points) + len(heights)
    matrix = csr_array((data.astype(float), indices, indptr), shape=shape)
    matrix.check_format()  # the kernels trust the indices
    if not np.diff(indptr).all():
        raise ValueError("a target has no weights")
    weights = PrecomputedWeights(
        matrix,
        points.astype(float),
        tuple(settings["times"]),
        tuple(with_dims(ds.variables[name], targets.dims) for name in _target_arrays(len(names))),
        _read_options(ds, settings),
        settings["repeats"],
        heights.astype(float),
    )
    system = None
    if settings["system"] is not None:
        attrs, (x_units, y_units) = settings["system"]
        system = System(attrs, (x_units, y_units))
    dims = tuple(settings["source_dims"])
    return Stored(names, dims, tuple(settings["units"]), system, targets, weights)


def read_regridder(path: str | os.PathLike[str]) -> Stored:
    """Read the file, or say why it is not a usable regridder."""
    Path(path).expanduser().open("rb").close()  # so that a missing file is reported as missing
    try:
        ds = xr.load_dataset(path, decode_times=False, decode_timedelta=False)
    except Exception as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise ValueError(
            f"{path} is truncated, damaged or not a netCDF regridder, or needs nnjit's 'files' "
            f"extra to be read ({cause[:120]})."
        ) from error
    version = ds.attrs.get("nnjit_format_version")
    if not isinstance(version, int | np.integer):
        raise ValueError(
            f"{path} is not an nnjit regridder, or is truncated. Save one with its to_netcdf."
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has regridder format {version}, which is newer than this nnjit's "
            f"{FORMAT_VERSION}. Upgrade nnjit."
        )
    try:
        return _parse(ds)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path} is truncated or damaged ({error}). Make the regridder again."
        ) from error
