"""The C2 interpolant."""

import numpy as np
import pytest
import xarray as xr
from oracles import c2
from scipy.spatial import Delaunay
from support.families import lattice

import nnjit


class Cubic:
    """A random one, with its derivatives."""

    def __init__(self, rng, d):
        self.terms = rng.normal(size=(4, d + 1))  # it is the sum of their cubes, at (x, 1)

    def _linear(self, x):
        return x @ self.terms[:, :-1].T + self.terms[:, -1]

    def __call__(self, x):
        return (self._linear(x) ** 3).sum(axis=-1)

    def gradients(self, x):
        return 3 * self._linear(x) ** 2 @ self.terms[:, :-1]

    def hessians(self, x):
        return 6 * np.einsum("nt,tj,tk->njk", self._linear(x), *[self.terms[:, :-1]] * 2)


def boxed(rng, count, d):
    return np.vstack([lattice(*[2] * d), rng.random((count, d))])


def noise(rng, points):
    n, d = points.shape
    halves = rng.normal(size=(n, d, d))
    return rng.normal(size=n), rng.normal(size=(n, d)), halves + halves.transpose(0, 2, 1)


@pytest.mark.parametrize("d", [2, 3])
def test_it_is_the_quintic_in_weights_found_from_their_definition(d, rng):
    points = boxed(rng, 14, d)
    z, g, h = noise(rng, points)
    targets = rng.uniform(0.05, 0.95, (4, d))
    expected = [c2.hiyoshi(c2.weights(points, x), points, z, g, h) for x in targets]
    got = nnjit.griddata(points, z, targets, "hiyoshi", gradients=g, hessians=h)
    np.testing.assert_allclose(got, expected, rtol=0, atol=1e-10)


def layouts(rng, d):
    turn = np.linalg.qr(rng.normal(size=(d, d)))[0]
    yield boxed(rng, 150, d), np.eye(d)
    yield lattice(*[5] * d) / 4, np.eye(d)
    yield lattice(*[5] * d) / 4, turn
    lines = np.stack(np.meshgrid(np.arange(41) / 40, *[np.arange(5) / 4] * (d - 1)), axis=-1)
    yield lines.reshape(-1, d), turn


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("given", [(), ("gradients",), ("hessians",), ("gradients", "hessians")])
def test_cubics_come_back_inside_beside_samples_and_on_the_hull(d, given, rng):
    cubic = Cubic(rng, d)
    for points, turn in layouts(rng, d):
        targets = rng.random((60, d))
        targets[:10, 0] = np.r_[0, 0, 1, 10.0 ** -np.arange(2, 16, 2)]
        targets[10:16] = points[12] + 10.0 ** -np.arange(3, 20, 3)[:, None]
        points, targets = points @ turn, targets @ turn
        derivatives = {name: getattr(cubic, name)(points) for name in given}
        scale = np.arange(1, d + 1) if given else None
        surface = nnjit.Interpolator(points, cubic(points), "hiyoshi", scale=scale, **derivatives)
        np.testing.assert_allclose(surface(targets), cubic(targets), rtol=0, atol=1e-9)
        slopes = surface.gradient(targets[16:])
        np.testing.assert_allclose(slopes, cubic.gradients(targets[16:]), rtol=0, atol=1e-8)


def test_samples_on_two_lines_still_give_planes(rng):
    points = np.c_[rng.random(60), np.arange(60) % 2] @ [[0.6, 0.8], [-0.8, 0.6]]
    targets = rng.dirichlet(np.ones(60), 20) @ points
    got = nnjit.griddata(points, points @ (2, 3), targets, "hiyoshi")
    np.testing.assert_allclose(got, targets @ (2, 3), rtol=0, atol=1e-11)


def jumps_of_second_differences(surface, places, normals, step):
    near = surface(places + step * np.arange(-2, 3)[:, None, None] * normals)
    before, _, after = np.diff(near, 2, axis=0) / step**2
    return np.abs(after - before).max()


@pytest.mark.parametrize("d", [2, 3])
def test_second_differences_are_continuous_across_circumspheres_and_at_samples(d, rng):
    points = boxed(rng, 12, d)
    z, g, h = noise(rng, points)
    corners = points[Delaunay(points).simplices]
    edges = corners[:, 1:] - corners[:, :1]
    is_solid = np.abs(np.linalg.det(edges)) > 1e-6
    radii = np.linalg.solve(edges[is_solid], (edges[is_solid] ** 2).sum(axis=2)[..., None] / 2)[
        ..., 0
    ]
    normals = rng.normal(size=(9, *radii.shape))
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    places = corners[is_solid, 0] + radii + np.linalg.norm(radii, axis=1)[:, None] * normals
    places[0, :12] = points[-12:]
    is_inner = (np.abs(places - 0.5) < 0.45).all(axis=2)
    where = places[is_inner], normals[is_inner]
    smooth = nnjit.Interpolator(points, z, "hiyoshi", gradients=g, hessians=h)
    kinked = nnjit.Interpolator(points, z, "farin", gradients=g)
    ratios = [
        jumps_of_second_differences(f, *where, 1e-4) / jumps_of_second_differences(f, *where, 1e-3)
        for f in (smooth, kinked)
    ]
    assert ratios[0] < 0.2 < 0.7 < ratios[1]


@pytest.mark.parametrize("d", [2, 3])
def test_the_gradient_is_that_of_the_surface_and_the_hull_has_the_limit(d, rng):
    points = np.vstack([boxed(rng, 20, d), rng.random((8, d)) * (np.arange(d) > 0)])
    surface = nnjit.Interpolator(points, rng.normal(size=len(points)), "hiyoshi", outside="linear")
    x = rng.uniform(-0.3, 1.3, (20, d))
    steps = 1e-6 * np.eye(d)
    differences = (surface(x[:, None] + steps) - surface(x[:, None] - steps)) / 2e-6
    np.testing.assert_allclose(surface.gradient(x), differences, rtol=1e-4, atol=1e-4)
    on_hull = rng.random((20, d)) * (np.arange(d) > 0)
    np.testing.assert_allclose(surface(on_hull), surface(on_hull + 1e-10 * np.eye(d)[0]), atol=1e-5)


def test_derivatives_follow_their_labels_chunks_and_edits(rng):
    points = boxed(rng, 30, 2)
    z, g, h = noise(rng, points)
    axis = np.linspace(0.1, 0.9, 5)
    grown = nnjit.Interpolator(points[:-1], z[:-1], "hiyoshi", gradients=g[:-1], hessians=h[:-1])
    with pytest.raises(ValueError, match="Pass hessians"):
        grown.insert(points[-1], z[-1], g[-1])
    grown.insert(points[-1], z[-1], g[-1], h[-1])
    expected = nnjit.griddata(points, z, (axis, axis[:, None]), "hiyoshi", gradients=g, hessians=h)
    np.testing.assert_allclose(grown((axis, axis[:, None])), expected, atol=1e-12)
    data = xr.DataArray(z, {"x": ("n", points[:, 0]), "y": ("n", points[:, 1])}, "n")
    swapped = xr.DataArray(
        h[..., ::-1], {"component2": ["y", "x"]}, ("n", "component", "component2")
    )
    for own in (data, data.chunk()):
        got = own.nni.interp(x=axis, y=axis, method="hiyoshi", gradients=g, hessians=swapped)
        np.testing.assert_allclose(got.transpose("y", "x"), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "farin"}, "belongs to method='hiyoshi'"),
        ({"method": "hiyoshi", "circular": 360}, "cannot be given for angles"),
        ({"method": "hiyoshi", "hessians": np.zeros((4, 3))}, r"shape \(4, 2, 2\)"),
    ],
)
def test_bad_hessians(options, message):
    with pytest.raises(ValueError, match=message):
        nnjit.Interpolator(
            lattice(2, 2), np.zeros(4), **{"hessians": np.zeros((4, 2, 2)), **options}
        )
