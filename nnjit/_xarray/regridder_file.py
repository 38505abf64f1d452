"""A regridder's netCDF file. docs/regridder-format.md describes it."""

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

from .._base.atomic import atomically
from .._base.options import OPTION_NAMES, Options
from .._fields.precomputed import PrecomputedWeights
from .._geometry.positions import as_numbers
from .targets import LabelledTargets

FORMAT_VERSION = 1
_ARRAYS = ("nnjit_weight", "nnjit_column", "nnjit_row_start", "nnjit_position")
_UNSAVED = ("threads", "progress", "gradients")  # the first two belong to a machine, not to weights


class Stored(NamedTuple):
    """All that a regridder is. `names` and `dims` are those of the samples' positions."""

    names: tuple[Hashable, ...]
    dims: tuple[Hashable, ...]
    targets: LabelledTargets
    weights: PrecomputedWeights


def _checksum(ds: xr.Dataset, names: list[str]) -> str:
    digest = hashlib.sha256(ds.attrs["nnjit_settings"].encode())
    for name in (*_ARRAYS, *names):
        numbers = as_numbers(ds[name].values, name)[0]
        digest.update(np.where(np.isnan(numbers), np.nan, numbers).astype("<f8").tobytes())
    return digest.hexdigest()


def _as_json(value: Any) -> Any:
    if isinstance(value, complex):
        return {"real": value.real, "imag": value.imag}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise ValueError(
        f"{value!r} cannot be saved. Use text for names, and numbers or text for options."
    )


def write_regridder(stored: Stored, path: str | os.PathLike[str]) -> None:
    """Write the file, atomically."""
    names, dims, targets, weights = stored
    settings = {
        "names": names,
        "times": weights.is_time,
        "source_dims": dims,
        "target_dims": targets.dims,
        "repeats": weights.has_duplicates,
        "options": {
            name: getattr(weights.options, name) for name in OPTION_NAMES if name not in _UNSAVED
        },
    }
    ds = targets.labels.assign(
        nnjit_weight=("nnjit_entry", weights.matrix.data),
        nnjit_column=("nnjit_entry", weights.matrix.indices),
        nnjit_row_start=("nnjit_row", weights.matrix.indptr),
        nnjit_position=(("nnjit_sample", "nnjit_axis"), weights.points),
    )
    ds.attrs = {
        "nnjit_format_version": FORMAT_VERSION,
        "nnjit_settings": json.dumps(settings, default=_as_json),
    }
    ds.attrs["nnjit_sha256"] = _checksum(ds, [str(name) for name in names])
    with atomically(path) as draft:
        ds.to_netcdf(draft)


def _parse(ds: xr.Dataset) -> Stored:
    settings = json.loads(ds.attrs["nnjit_settings"])
    if _checksum(ds, settings["names"]) != ds.attrs["nnjit_sha256"]:
        raise ValueError("its contents do not match its checksum")
    given = settings["options"]
    if isinstance(given["fill_value"], dict):
        given["fill_value"] = complex(**given["fill_value"])
    if isinstance(given["scale"], list):
        given["scale"] = tuple(given["scale"])
    names = tuple(settings["names"])
    coords = ds.drop_vars(_ARRAYS).drop_encoding()
    targets = LabelledTargets(tuple(settings["target_dims"]), xr.Dataset(coords=coords.variables))
    data, indices, indptr, points = (ds[name].values for name in _ARRAYS)
    matrix = csr_array(
        (data.astype(float), indices, indptr), shape=(math.prod(targets.shape), len(points))
    )
    matrix.check_format()  # the kernels trust the indices
    if not np.diff(indptr).all():
        raise ValueError("a target has no weights")
    is_time = tuple(settings["times"])
    weights = PrecomputedWeights(
        matrix,
        points.astype(float),
        is_time,
        targets.coords(names),
        Options(**given),
        settings["repeats"],
    )
    return Stored(names, tuple(settings["source_dims"]), targets, weights)


def read_regridder(path: str | os.PathLike[str]) -> Stored:
    """Read the file, or say why it is not a usable regridder."""
    Path(path).expanduser().open("rb").close()  # so that a missing file is reported as missing
    try:
        ds = xr.load_dataset(path, decode_timedelta=True)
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
