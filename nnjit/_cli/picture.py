"""A quick look at a grid."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import xarray as xr

from .._base.atomic import atomically

_MOST_NODES = 1500  # along a side


def section(grid: xr.DataArray, names: tuple[Hashable, ...]) -> xr.DataArray:
    """The part to draw: the first step in time and the middle level, thinned if large."""
    shown = {dim for name in names[:2] for dim in grid[name].dims}
    levels = {dim for name in names for dim in grid[name].dims}
    chosen = {
        dim: size // 2 if dim in levels else 0
        for dim, size in grid.sizes.items()
        if dim not in shown
    }
    return grid.isel(
        {**chosen, **{dim: slice(None, None, 1 + grid.sizes[dim] // _MOST_NODES) for dim in shown}}
    )


def draw(grid: xr.DataArray, names: tuple[Hashable, ...], path: Path) -> None:
    """Save a picture of a section."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"text.parse_math": False}), atomically(path) as draft:
        figure = Figure((8, 6.5), dpi=120, layout="constrained")
        axes = figure.subplots()
        if len(names) == 1:
            grid.plot.line(ax=axes, x=names[0])
        elif grid.ndim == 1:
            grid.plot.scatter(ax=axes, x=names[0], y=names[1], hue=grid.name, edgecolors="none")
        else:
            place: dict[str, Any] = (
                {}
                if all(name in grid.dims for name in names[:2])
                else {"x": names[0], "y": names[1]}
            )
            grid.plot.pcolormesh(ax=axes, robust=True, center=False, **place)
        figure.savefig(draft, format="png")
