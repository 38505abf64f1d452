"""nnjit demo: real terrain, sampled along flight lines and gridded again."""

import argparse
import time
from pathlib import Path

import numpy as np
import xarray as xr

from .._base.atomic import atomically, check_writable
from .._base.errors import require

_LINE_SPACING = 400.0
_SAMPLE_SPACING = 25.0  # metres
_METRES_PER_DEGREE = 111_195.0


def terrain() -> xr.DataArray:
    """The elevation model of the Jacksboro fault, Tennessee, that comes with matplotlib."""
    cbook = require("matplotlib.cbook", "plot", "The demo")
    with cbook.get_sample_data("jacksboro_fault_dem.npz") as model:
        heights = model["elevation"][::-1].astype(float)
        step = _METRES_PER_DEGREE * float(model["dy"])
        across = step * np.cos(np.radians(float(model["ymin"])))
    axes = {"y": step * np.arange(heights.shape[0]), "x": across * np.arange(heights.shape[1])}
    coords = {name: (name, nodes, {"units": "m"}) for name, nodes in axes.items()}
    return xr.DataArray(heights, coords, ("y", "x"), "elevation", {"units": "m"})


def flight_lines(truth: xr.DataArray) -> xr.Dataset:
    """Samples of the terrain along wavering east-west lines."""
    along = np.arange(0, float(truth.x[-1]), _SAMPLE_SPACING)
    lines = np.arange(100, float(truth.y[-1]) - 100, _LINE_SPACING)[:, None]
    y = lines + 50 * np.sin(along / 1500 + lines)
    track = {
        name: xr.DataArray(c.ravel(), dims="sample")
        for name, c in zip("xy", np.broadcast_arrays(along, y), strict=True)
    }
    return truth.interp(track).to_dataset()


def _draw(samples: xr.Dataset, grid: xr.Dataset, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((13, 4.6), dpi=110, layout="constrained")
    left, middle, right = figure.subplots(1, 3, sharex=True, sharey=True)
    heights = {"cmap": "terrain", "vmin": 100, "vmax": 1100}
    extent = (0, float(grid.x[-1]) / 1000, 0, float(grid.y[-1]) / 1000)
    left.scatter(samples.x / 1000, samples.y / 1000, 2, samples.elevation, linewidths=0, **heights)
    left.set(
        title=f"{samples.sizes['sample']:,} samples on flight lines", aspect=1, ylabel="north (km)"
    )
    surface = middle.imshow(grid.elevation, origin="lower", extent=extent, **heights)
    middle.set(title="Sibson interpolation")
    error = right.imshow(
        grid.error, origin="lower", extent=extent, cmap="RdBu_r", vmin=-60, vmax=60
    )
    right.set(title="Result minus true terrain")
    figure.colorbar(surface, ax=middle, label="elevation (m)", shrink=0.8)
    figure.colorbar(error, ax=right, label="error (m)", shrink=0.8)
    figure.supxlabel("east (km)", fontsize="medium")
    with atomically(path) as draft:
        figure.savefig(draft, format="png")


def run(arguments: argparse.Namespace) -> None:
    """Write demo.nc and demo.png, and print the error and the time."""
    truth = terrain()
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / "demo.nc")
    samples = flight_lines(truth)
    times = []
    for _ in range(2):
        began = time.perf_counter()
        grid = samples.nni.interp_like(truth)
        times.append(time.perf_counter() - began)
    grid["error"] = (grid.elevation - truth).assign_attrs(units="m")
    with atomically(folder / "demo.nc") as draft:
        grid.to_netcdf(draft)
    _draw(samples, grid, folder / "demo.png")
    print(
        f"{samples.sizes['sample']:,} samples to {truth.size:,} nodes in {times[1]:.3f} s "
        f"({times[0]:.1f} s with start-up)"
    )
    print(
        f"RMS error {float(np.sqrt((grid.error**2).mean())):.1f} m, on "
        f"{float(np.ptp(truth.values)):.0f} m of relief"
    )
    print(f"Wrote {folder / 'demo.nc'} and {folder / 'demo.png'}")
