"""The flag --anisotropy, as a `scale` for a survey's own positions."""

from collections.abc import Mapping

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._geometry.transform import axis_scales
from .._xarray.axes import grows_downwards
from .._xarray.sample_axes import SampleAxes
from .._xarray.units import conversion_factor, degrees_per
from .messages import say


def _east_north_up(axes: SampleAxes) -> list[int]:
    """Which position is which. Those that nothing marks are taken in their order."""
    d = len(axes.names)
    vertical = [k for k in range(d) if axes.roles[k] == "Z"]
    flat = axes.horizontal or [k for k in range(d) if k not in vertical][:2]
    if any(axes.is_time) or len(flat) < 2:
        raise ValueError(
            "--anisotropy needs positions east and north, and in 3D a vertical one. Name those with "
            "--coords."
        )
    return [*flat, *(k for k in range(d) if k not in flat)]


def _factors(axes: SampleAxes, options: Options, order: list[int]) -> Array:
    """What brings the positions to one unit: any --scale, and otherwise what their units say."""
    scale = options.scale
    if scale is not None and not isinstance(scale, Mapping):
        if isinstance(scale, str):
            raise ValueError("--scale auto would distort the angles of --anisotropy. Give factors.")
        return axis_scales(scale, axes.is_time, np.empty(0))
    named = scale or {}
    factors = axis_scales(axes.with_scale(options).scale, axes.is_time, np.empty(0))
    x, y, *others = order
    if axes.longitude == x and axes.latitude == y and axes.names[x] not in named:
        middle = axes.extent()[:, y].mean() * degrees_per(axes.units[y])
        factors[x] *= np.cos(np.radians(middle)) * (factors[y] if axes.names[y] in named else 1)
    for z in others:
        if axes.longitude is not None and not named:
            raise ValueError(
                f"A dip needs {axes.names[z]!r} in the same unit as the degrees. Give it a --scale, "
                "or project the positions."
            )
        if not named:
            factors[z] = conversion_factor(axes.units[z], axes.units[x]) or 1
    return factors


def scale_for(axes: SampleAxes, options: Options, matrix: Array) -> Array:
    """From the flag's matrix, which is for east, north and up in one unit."""
    if len(matrix) != len(axes.names) or options.sphere:
        raise ValueError(
            "--anisotropy is AZIMUTH,RATIO for two positions and AZIMUTH,DIP[,RAKE],RATIO,RATIO for "
            f"three, without --sphere. The positions are {', '.join(map(str, axes.names))}."
        )
    order = _east_north_up(axes)
    factors = _factors(axes, options, order)
    senses = ["east", "north", "up"]
    for z in order[2:]:
        if grows_downwards(axes.names[z], axes.positions[z]):
            factors[z] *= -1
            senses[2] = "down"
    read_as = (f"{axes.names[k]} {sense}" for k, sense in zip(order, senses, strict=False))
    say(f"Anisotropy: for {', '.join(read_as)}")
    return np.asarray(matrix[:, np.argsort(order)] * factors)
