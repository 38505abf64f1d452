"""Finding the positions of another object that match the samples'."""

import contextlib
from collections.abc import Hashable

import xarray as xr

from .axes import axis_of, geographic, horizontal_names
from .decoding import decoded, extremes
from .samples import Samples
from .systems import find_system
from .units import kind_of, units_of


def _could_be_degrees(other: xr.Dataset, pair: tuple[Hashable, Hashable]) -> bool:
    for name, most in zip(pair, (720, 90), strict=True):
        variable = decoded(other[name].variable)
        if kind_of(units_of(variable.attrs)) == "length":
            return False
        if max(map(abs, extremes(variable.values))) > most:
            return False
    return True


def _horizontal_match(
    samples: Samples, other: xr.Dataset, users: list[xr.Variable]
) -> tuple[Hashable, Hashable] | None:
    """The other's X and Y, if it is known how they relate to the samples'."""
    lon_lat = samples.system is not None and samples.system.is_lon_lat
    pairs = []
    for prefer_lon_lat in (lon_lat, not lon_lat):
        with contextlib.suppress(ValueError):
            pairs.append(horizontal_names(other, prefer_lon_lat))
    for pair in pairs:
        named = [(name, other[name].attrs) for name in pair]
        system = find_system(named, other.variables, users, other.attrs)
        if system is None:
            if not lon_lat or _could_be_degrees(other, pair):
                return pair
        elif samples.system is not None or not geographic(*named[0], loosely=True):
            return pair
    if pairs:
        ours = [samples.names[k] for k in samples.axes.horizontal or ()]
        raise ValueError(
            f"The samples are at {ours[0]!r} and {ours[1]!r}, and the targets at {pairs[0][0]!r} and "
            f"{pairs[0][1]!r}, but the {'targets' if lon_lat else 'samples'} have no coordinate "
            "system. Give them one as a grid mapping (--crs for the samples)."
        )
    return None


def positions_like(
    samples: Samples, other: xr.Dataset | xr.DataArray
) -> dict[Hashable, xr.DataArray]:
    """For each of the samples' positions, the other's of the same name, or else of the same axis."""
    if not isinstance(other, xr.Dataset | xr.DataArray):
        raise TypeError(f"other must be a Dataset or DataArray, not {type(other).__name__}.")
    if isinstance(other, xr.Dataset):
        users = [other.variables[name] for name in other.data_vars]
    else:
        users = [other.variable]
        other = other.coords.to_dataset().assign_attrs(other.attrs)
    matches = {name: name for name in samples.names if name in other.variables}
    horizontal = [samples.names[k] for k in samples.axes.horizontal or ()]
    if not set(horizontal) <= set(matches) and (pair := _horizontal_match(samples, other, users)):
        matches |= zip(horizontal, pair, strict=True)
    for name, role in zip(samples.names, samples.axes.roles, strict=True):
        if name not in matches:
            alike = [
                n
                for n, v in other.variables.items()
                if role in ("Z", "T") and v.ndim <= 1 and axis_of(n, v.attrs) == role
            ]
            if len(alike) != 1:
                raise ValueError(
                    f"The other object lacks {name!r}. It has: {', '.join(map(str, other.variables))}."
                )
            matches[name] = alike[0]
    return {name: other[matches[name]] for name in samples.given_names}
