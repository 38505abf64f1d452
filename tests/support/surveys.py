"""A small labelled survey whose fields are planes, so that right answers are known."""

import numpy as np
import pandas as pd
import xarray as xr

XS = np.linspace(0, 10, 7)
YS = np.linspace(0, 5, 4)


def plane(x, y):
    return 1 + 2 * x + 3 * y


def stations(steps=6, gaps=False):
    rng = np.random.default_rng(5)
    x, y = np.vstack([[(0, 0), (10, 0), (0, 5), (10, 5)], rng.random((36, 2)) * (10, 5)]).T
    warmth = plane(x, y) + np.arange(steps)[:, None]
    noise = rng.normal(size=(40, steps))
    if gaps:
        warmth[:, 4:][rng.random((steps, 36)) < 0.2] = np.nan
        noise[7] = np.nan
    return xr.Dataset(
        {
            "warmth": (("time", "station"), warmth, {"units": "K", "long_name": "warmth"}),
            "noise": (("station", "time"), noise),
            "height": ("station", plane(x, y).astype(np.float32), {"units": "m"}),
            "rock": ("station", np.where(x < 5, "granite", "=basalt")),
            "wet": ("station", y > 2.5),
            "forcing": ("time", np.arange(steps)),
        },
        {
            "x": ("station", x, {"units": "km"}),
            "y": ("station", y, {"units": "km"}),
            "name": ("station", [f"s{i}" for i in range(40)]),
            "time": pd.date_range("2020-01-01", periods=steps),
        },
        {"title": "a survey"},
    )


def in_degrees(ds):
    """The survey with its x and y taken as longitude and latitude."""
    x = ds.x.assign_attrs(units="degrees_east")
    return ds.assign_coords(x=x.variable, y=ds.y.assign_attrs(units="degrees_north").variable)


def assert_same(found, expected):
    """Equal up to rounding, with the same types and metadata."""
    found = found.compute()
    expected = expected.compute()
    xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-12)
    for name, variable in expected.variables.items():
        assert (found[name].dtype, found[name].attrs) == (variable.dtype, variable.attrs)
        if variable.dtype == np.float64:
            assert np.isfinite(variable).any(), "NaN would agree with NaN"
            np.testing.assert_allclose(found[name], variable, rtol=1e-12, atol=1e-12)


# A square and its centre. The plane on them is 4.5 at (1, 0.5).
X = np.array([0, 2, 0, 2, 1.0])
Y = np.array([0, 0, 2, 2, 1.0])
PLANE = plane(X, Y)


def square(values=PLANE, **attrs):
    return xr.DataArray(values, {"x": ("n", X), "y": ("n", Y)}, "n", "v", attrs)


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("something was computed")
