"""What the samples' positions mean: their order, units and calendars, and which is longitude."""

import dataclasses
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.errors import UnknownNameError
from .._base.options import OPTION_NAMES, Options
from .._geometry.positions import as_numbers, infinite_as_missing
from .._geometry.sphere import MOST_LATITUDE
from .._kernels.limits import MAX_DIMENSION
from .axes import axis_of, geographic, horizontal_pair
from .decoding import decoded, extremes
from .times import time_example
from .units import conversion_factor, degrees_per, kind_of, units_of

_WIDE_GAP = 90  # degrees of longitude without a sample, beyond which a survey is regional


def longitude_range(longitudes: Array, turn: float = 360) -> tuple[float, float]:
    """The western and eastern ends of some longitudes, which may pass ±180° to cross the date line.

    `turn` is the full circle in their unit. The range is from the least to the greatest, unless
    the samples plainly lie on both sides of the seam.
    """
    low, high = extremes(longitudes)
    gap_at_seam = turn - (high - low)
    if not 0 <= gap_at_seam < turn / 2:
        return low, high
    # A wide gap holds one of these meridians, so the samples next to each are its ends.
    meridians = np.linspace(low, high, 2 + 360 // _WIDE_GAP)[1:-1]
    gaps = [
        (longitudes[longitudes <= m].max(), longitudes[longitudes > m].min()) for m in meridians
    ]
    east, west = map(float, max(gaps, key=lambda gap: gap[1] - gap[0]))
    if west - east <= max(turn * _WIDE_GAP / 360, 2 * gap_at_seam):
        return low, high
    return (west, east + turn) if west <= turn / 2 else (west - turn, east)


@dataclasses.dataclass(frozen=True)
class LongitudeWrap:
    """Brings longitudes beyond `low` and `high` as near to that range as whole turns can."""

    low: float
    high: float
    turn: float

    def __call__(self, longitudes: Array) -> Array:
        turns = np.round((longitudes - (self.low + self.high) / 2) / self.turn)
        turns = np.where((longitudes < self.low) | (longitudes > self.high), turns, 0)
        return (
            np.asarray(longitudes - self.turn * turns) if np.any(np.abs(turns) > 0) else longitudes
        )


def position_numbers(name: Hashable, variable: xr.Variable) -> tuple[xr.Variable, Any]:
    """A position as float64 with NaN for missing, and a `time_example` if it is a time."""
    variable = decoded(variable, geographic(name, variable.attrs, loosely=True) == "X")
    values = variable.values
    numbers, is_time = as_numbers(values, "Sample positions")
    example = time_example(values) if is_time else None
    return xr.Variable(variable.dims, infinite_as_missing(numbers), variable.attrs), example


def _passes_the_pole(position: xr.Variable) -> bool:
    greatest = max(map(abs, extremes(position.values)))
    return greatest * degrees_per(units_of(position.attrs)) > MOST_LATITUDE


def checked_names(ds: xr.Dataset, names: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """The names of the positions, if the Dataset has them."""
    checked = (names,) if isinstance(names, str) else tuple(names)
    for name in checked:
        if name not in ds.variables and name not in ds.dims:
            raise UnknownNameError(
                f"{name!r} is neither a position nor an option. The data has: "
                f"{', '.join(map(str, ds.variables))}. The options are: "
                f"{', '.join(OPTION_NAMES)}, by, chunks, max_samples."
            )
    if not checked or len(set(checked)) < len(checked):
        raise ValueError(f"Name each position once, such as x and y. These were given: {checked}.")
    if len(checked) > MAX_DIMENSION:
        raise ValueError(
            f"{len(checked)} positions are named, and 1 to {MAX_DIMENSION} are supported."
        )
    return checked


class SampleAxes:
    """The named positions. On the sphere they are put in the order longitude, latitude.

    names, attrs, units      of each; `given_names` are in the order given
    examples                 for each a `time_example`, or None if it is not a time
    positions                each as float64, in its own units
    horizontal               which of them are X and Y, or None
    longitude, latitude      which of them is that, or None
    factors, wrap            what makes working coordinates of them: see `to_working`
    """

    def __init__(
        self, ds: xr.Dataset, names: Iterable[Hashable], sphere: bool, in_order: bool = False
    ) -> None:
        self.sphere = sphere
        self.order_is_a_guess = False
        self.given_names = names = checked_names(ds, names)
        read = {name: position_numbers(name, ds[name].variable) for name in names}
        if sphere and len(names) == 2 and not in_order:
            names = self._longitude_first({name: read[name][0] for name in names})
        self.names = names
        self.positions = [read[name][0] for name in names]
        self.examples = [read[name][1] for name in names]
        self.is_time = tuple(example is not None for example in self.examples)
        self.attrs = [position.attrs for position in self.positions]
        self.units = [
            "" if t else units_of(a) for a, t in zip(self.attrs, self.is_time, strict=True)
        ]
        named = list(zip(names, self.attrs, strict=True))
        self.roles = [
            "T" if is_time else axis_of(*position, loosely=True)
            for position, is_time in zip(named, self.is_time, strict=True)
        ]
        on_globe = [geographic(*position, loosely=True) for position in named]
        self.factors = [1.0] * len(names)
        self.wrap: LongitudeWrap | None = None
        self.horizontal = horizontal_pair(self.roles)
        self.longitude = on_globe.index("X") if "X" in on_globe else None
        self.latitude = on_globe.index("Y") if "Y" in on_globe else None
        if sphere and len(names) == 2:
            self.horizontal = 0, 1
            self.longitude = 0
            self.latitude = 1
            self.factors = [self._degrees_per_unit(k) for k in range(2)]
        elif self.longitude is not None:
            longitudes = self.positions[self.longitude].values
            if max(map(abs, extremes(longitudes))) <= 2 * self.turn:
                self.wrap = LongitudeWrap(*longitude_range(longitudes, self.turn), self.turn)

    def _longitude_first(self, positions: Mapping[Hashable, xr.Variable]) -> tuple[Hashable, ...]:
        names = tuple(positions)
        first, second = (
            geographic(name, p.attrs) or axis_of(name, p.attrs, loosely=True)
            for name, p in positions.items()
        )
        if first in ("X", "Y") and first == second:
            raise ValueError(
                f"sphere=True needs a longitude and a latitude, and {names} are of one kind."
            )
        if not {first, second} & {"X", "Y"}:
            first, second = ("X" if _passes_the_pole(p) else None for p in positions.values())
            self.order_is_a_guess = first == second
        return names[::-1] if first == "Y" or (second == "X" and first != "X") else names

    def _degrees_per_unit(self, k: int) -> float:
        if kind_of(self.units[k]) == "length":
            raise ValueError(
                f"sphere=True takes longitude and latitude, but {self.names[k]!r} is in "
                f"{self.units[k]}. Name other positions, or leave sphere out."
            )
        return degrees_per(self.units[k])

    @property
    def turn(self) -> float:
        """The full circle, in the longitude's own unit."""
        return 360 / degrees_per("" if self.longitude is None else self.units[self.longitude])

    def to_working(self, k: int, numbers: Array) -> Array:
        """Numbers in position k's own units as the mesh takes them.

        That is in degrees on the sphere. Flat longitudes run on across the date line.
        """
        if self.factors[k] != 1:
            return numbers * self.factors[k]
        return self.wrap(numbers) if self.wrap and k == self.longitude else numbers

    def extent(self) -> Array:
        """The low and the high end of each position, (2, d), in its own units."""
        ends = [extremes(position.values) for position in self.positions]
        if self.longitude is not None and (self.sphere or self.wrap):
            ends[self.longitude] = longitude_range(self.positions[self.longitude].values, self.turn)
        return np.transpose(ends)

    def with_scale(self, options: Options) -> Options:
        """The options with `scale` as a factor per axis, which also gives X and Y the same unit."""
        scale = options.scale
        if options.sphere or not (scale is None or isinstance(scale, Mapping)):
            return options
        by_name = dict(scale or {})
        if unknown := [name for name in by_name if name not in self.names]:
            raise ValueError(
                f"scale names {unknown[0]!r}, but the positions are: "
                f"{', '.join(map(str, self.names))}."
            )
        for name, is_time in zip(self.names, self.is_time, strict=True):
            if is_time and scale is not None and name not in by_name:
                raise ValueError(
                    f"{name!r} is a time, so scale must give it a factor: units of length per second."
                )
        if self.horizontal and not (scale is None and any(self.is_time)):
            x, y = self.horizontal
            factor = conversion_factor(self.units[y], self.units[x])
            if factor not in (None, 1) and not {self.names[x], self.names[y]} & set(by_name):
                by_name[self.names[y]] = factor
        if scale is None and not by_name:
            return options
        return options.replace(scale=tuple(by_name.get(name, 1.0) for name in self.names))
