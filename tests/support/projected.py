"""A model on a projected grid, and stations within it. Each one's value is its longitude."""

import numpy as np
import pyproj
import xarray as xr

LAMBERT = pyproj.CRS("+proj=lcc +lat_1=38.5 +lat_2=38.5 +lat_0=38.5 +lon_0=-97.5 +datum=WGS84")


def lon_lat(crs, x, y):
    """The longitude and latitude of a grid's nodes, each (y, x)."""
    transformer = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    return transformer.transform(*np.meshgrid(x, y))


def lambert(units="m", mapping="lcc"):
    """As in CF's example 5.7, with no WKT. It covers 95.2 to 91.5 W and 39.3 to 42.1 N."""
    x = np.linspace(2e5, 5e5, 12)
    y = np.linspace(1e5, 4e5, 10)
    lon, lat = lon_lat(LAMBERT, x, y)
    factor = {"m": 1, "km": 1e-3}[units]
    attrs = LAMBERT.to_cf()
    del attrs["crs_wkt"]
    return xr.Dataset(
        {"t": (("y", "x"), lon, {"grid_mapping": mapping}), "lcc": ((), 0, attrs)},
        {
            "x": ("x", x * factor, {"units": units, "standard_name": "projection_x_coordinate"}),
            "y": ("y", y * factor, {"units": units, "standard_name": "projection_y_coordinate"}),
            "lon": (("y", "x"), lon, {"units": "degrees_east"}),
            "lat": (("y", "x"), lat, {"units": "degrees_north"}),
        },
    )


def weather_stations():
    rng = np.random.default_rng(2)
    lon = np.r_[-98, -88, -98, -88, rng.uniform(-98, -88, 40)]
    lat = np.r_[36, 36, 45, 45, rng.uniform(36, 45, 40)]
    return xr.Dataset({"t": ("n", lon)}, {"lon": ("n", lon), "lat": ("n", lat)})
