"""The nodes that --like takes from another file."""

from collections.abc import Hashable
from pathlib import Path

import xarray as xr

from .._io.geotiff import read_raster_axes
from .._io.read import open_samples
from .._io.tables import Request
from .._io.write import FORMATS
from .._xarray.axes import axis_of
from .survey import Survey, find


def nodes_like(path: Path, survey: Survey) -> tuple[dict[Hashable, xr.DataArray], str | None]:
    """The positions in another file, matched by name or else by axis, and its coordinate system."""
    if FORMATS.get(path.suffix.lower()) == "GeoTIFF":
        other, crs = read_raster_axes(path)
    else:
        other = open_samples(path, None, None, lambda _: Request(), "on use")
        crs = next(
            (v.attrs["crs_wkt"] for v in other.variables.values() if "crs_wkt" in v.attrs), None
        )
    targets = {}
    for position, name in enumerate(survey.names):
        try:
            match = find(name, other.variables)
        except ValueError:
            axis = axis_of(name, survey.ds[name].attrs) or "XYZ??"[position]
            matches = [
                n for n, v in other.variables.items() if axis_of(n, v.attrs) == axis and v.ndim <= 1
            ]
            if len(matches) != 1:
                raise ValueError(
                    f"{path} has no position to match {name!r}. It has: "
                    f"{', '.join(map(str, other.variables))}."
                ) from None
            match = matches[0]
        nodes = other[match].reset_coords(drop=True).load()
        targets[name] = (
            nodes.drop_vars([match]).rename({match: name}) if nodes.dims == (match,) else nodes
        )
    other.close()
    return targets, crs
