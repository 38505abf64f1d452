"""A quick look at a grid."""

from collections.abc import Hashable
from pathlib import Path

import xarray as xr

from .._base.atomic import atomically
from .._xarray.axes import axis_of, grows_downwards

_MOST_NODES = 1500  # along a side


def drawn_order(grid: xr.DataArray, names: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    """The positions with the one to draw across first, and the one to draw upwards second."""
    roles = {name: axis_of(name, grid[name].attrs, loosely=True) for name in names}
    across = [name for name in names if roles[name] == "X"]
    upwards = [name for name in names if roles[name] == "Y"]
    if across and upwards:
        return tuple(dict.fromkeys([across[0], upwards[0], *names]))
    return tuple(sorted(names, key=lambda name: roles[name] == "Z"))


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

    mappings = [name for name, coord in grid.coords.items() if "crs_wkt" in coord.attrs]
    grid = grid.drop_vars(mappings)  # or they would be the title
    with matplotlib.rc_context({"text.parse_math": False}), atomically(path) as draft:
        figure = Figure((8, 6.5), dpi=120, layout="constrained")
        axes = figure.subplots()
        if len(names) == 1:
            grid.plot.line(ax=axes, x=names[0])
        elif grid.ndim == 1:
            grid.to_dataset().plot.scatter(
                ax=axes, x=names[0], y=names[1], hue=grid.name, edgecolors="none"
            )
        else:
            grid.plot.pcolormesh(ax=axes, x=names[0], y=names[1], robust=True, center=False)
        if len(names) > 1 and grows_downwards(names[1], grid[names[1]].variable):
            axes.yaxis.set_inverted(True)
        figure.savefig(draft, format="png")
