"""A tiled job against one mesh of all its samples, which the other checks hold to exact values."""

import warnings

import numpy as np
import shapely
import xarray as xr
from support.families import lattice, rotation


def lake(rng, count):
    """It is wider than many boxes, and has an island and a bay."""
    points = rng.random((2 * count, 2))
    distances = np.hypot(*(points - rng.uniform(0.3, 0.7, 2)).T)
    is_bay = (points[:, 0] < 0.2) & (np.abs(points[:, 1] - 0.5) < 0.2)
    return points[((distances > 0.35) | (distances < 0.03)) & ~is_bay]


def square_lattice(rng, count):
    """Its rows and columns fall on the boxes' sides, and all its circles have four samples."""
    points = lattice(*[int(count**0.5)] * 2) / 32
    return points[
        np.abs(points - points.mean(axis=0)).max(axis=1) > rng.uniform(-0.1, 0.3) * points.max()
    ]


def rotated_lattice(rng, count):
    return square_lattice(rng, count) @ rotation(rng, 2)


def strips(rng, count):
    """Overlapping flight strips in UTM, to the centimetre, of which many points repeat."""
    along = rng.random(count) * 3
    across = rng.integers(0, 4, count) * 0.5 + rng.random(count) * 0.7
    points = np.round(np.c_[along, across] @ rotation(rng, 2), 2) + (5e5, 5e6)
    return np.vstack([points, points[rng.integers(0, count, count // 5)]])


def clusters(rng, count):
    """Densities a million times apart."""
    sizes = 10 ** rng.uniform(-3.5, -0.5, 6)
    which = rng.integers(0, 6, count)
    return rng.random((6, 2))[which] + sizes[which, None] * rng.normal(size=(count, 2))


def tracks(rng, count):
    """Straight lines, so that a box's samples may span no area."""
    points = np.c_[rng.random(count), rng.integers(0, 4, count) / 4]
    points[: count // 4] = points[: count // 4, ::-1]
    return points


def ring(rng, count):
    """Every sample is on the hull, and is a neighbour of every target."""
    angles = rng.random(min(count // 4, 1500)) * 2 * np.pi
    return np.c_[np.cos(angles), np.sin(angles)]


LAYOUTS = {
    layout.__name__: layout
    for layout in (lake, square_lattice, rotated_lattice, strips, clusters, tracks, ring)
}
METHODS = ["sibson", "laplace", "linear", "nearest", "farin", "sibson_c1", "gold"]


def survey(rng, points, gaps=False):
    """Noise, on which any wrong neighbour shows. With gaps, each slice lacks other samples."""
    points = rng.permutation(points)
    variables = {"z": ("n", rng.random(len(points)))}
    if gaps:
        unit = (points - points.min(axis=0)) / np.ptp(points, axis=0)
        series = rng.random((3, len(points)))
        series[0, rng.random(len(points)) < 0.5] = np.nan
        series[1, np.hypot(*(unit - rng.random(2)).T) < 0.45] = np.nan
        variables["series"] = (("time", "n"), series)
    return xr.Dataset(variables, {"x": ("n", points[:, 0]), "y": ("n", points[:, 1])})


def breaklines(rng, points):
    """Wandering lines that cross, and long ones that leave the hull, with heights on one plane."""
    low, sides = points.min(axis=0), np.ptp(points, axis=0)
    paths = [rng.random(2) + rng.normal(0, 0.02, (100, 2)).cumsum(axis=0) for _ in range(4)]
    paths += [rng.uniform(-0.1, 1.1, (2, 2)) for _ in range(2)]
    lines = [np.c_[low + sides * path, path @ (0.3, 0.6)] for path in paths]
    on_samples = points[rng.integers(0, len(points), 2)]
    return [*lines, np.c_[on_samples, (on_samples - low) / sides @ (0.3, 0.6)]]


def assert_as_one_mesh(tiled, whole):
    """To 1e-12 of each variable's range, and NaN for NaN. Returns the worst such error."""
    errors = [0.0]
    tiled = tiled.compute()
    xr.testing.assert_identical(tiled.coords.to_dataset(), whole.coords.to_dataset())
    assert list(tiled.data_vars) == list(whole.data_vars)
    for name, expected in whole.data_vars.items():
        found = tiled[name]
        assert (found.dims, found.dtype) == (expected.dims, expected.dtype)
        if expected.dtype.kind not in "fc":
            np.testing.assert_array_equal(found, expected)
            continue
        values = expected.values[np.isfinite(expected.values)]
        spread = np.abs(values - values[:1]).max(initial=1)  # the noise's own, if few are shown
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * spread)
        errors.append(np.nanmax(np.abs(found.values - expected.values), initial=0) / spread)
    return max(errors)


def _some_options(rng, points, method):
    size = np.ptp(points, axis=0).max()
    choices = {
        "outside": "nearest",
        "duplicates": str(rng.choice(["first", "last", "min", "max"])),
        "skipna": [False, "mask"][rng.integers(2)],
        "scale": ["auto", (1, 7.3), (0.01, 1e-3)][rng.integers(3)],
        "max_distance": size / 20,
        "max_edge": size / 10,
        "clip": shapely.Point(points.mean(axis=0)).buffer(size / 2.5),
        "fill_value": -5,
    }
    options = {name: value for name, value in choices.items() if rng.random() < 0.25}
    if method in METHODS[:4] and "outside" not in options and rng.random() < 0.4:
        options["breaklines"] = breaklines(rng, points)
    if method in ("farin", "sibson_c1") and rng.random() < 0.5:
        options["gradients"] = "limited"
    return options


def as_one_mesh(layout, d, rng, counts=(300, 1500, 6000, 30_000)):
    """A random method and random options, on a region that is the whole, a part, or more."""
    points = LAYOUTS[layout](rng, int(rng.choice(counts)))
    method = str(rng.choice(METHODS))
    options = _some_options(rng, points, method)
    ds = survey(rng, points, gaps=rng.random() < 0.4)
    if "breaklines" in options:
        ds = ds[list(ds.data_vars)[-1:]]
    if rng.random() < 0.6:  # as files that each cover a part
        ds = ds.sortby(np.floor(4 * (ds.x - ds.x.min()) / np.ptp(points[:, 0])) * 1e9 + ds.y)
    low, sides = points.min(axis=0), np.ptp(points, axis=0)
    ends = np.sort(rng.uniform(-0.2, 1.2, (2, 2)), axis=0) if rng.random() < 0.6 else [[0], [1]]
    region = np.transpose(low + sides * ends)
    nodes = {"shape": 33, "region": region, "method": method, **options}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a region may miss the samples
        whole = ds.nni.grid(**nodes)
        chunked = ds.chunk(n=len(points) // int(rng.integers(1, 12)))
        most = len(points) // int(rng.choice([2, 4, 10, 40]))
        return assert_as_one_mesh(chunked.nni.grid(**nodes, max_samples=max(most, 10)), whole)
