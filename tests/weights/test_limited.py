"""gradients="limited"."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.families import FAMILIES, hard_targets, lattice, samples
from support.limiter import limited_derivatives

import nnjit
from nnjit._cli.demo import flight_lines, terrain
from nnjit._cli.main import main

SMOOTH = ["sibson_c1", "farin", "hiyoshi"]


def wiggly_lines(rng, d):
    counts = (600, 16) if d == 2 else (150, 4, 4)
    points = lattice(*counts) * [5, 200, 200][:d]
    return points + rng.normal(size=points.shape) * [0.1, 0.5, 0.5][:d]


def inside(rng, points, count):
    return rng.uniform(points.min(axis=0) + 100, points.max(axis=0) - 100, (count, points.shape[1]))


@pytest.mark.parametrize("method", SMOOTH)
@pytest.mark.parametrize("d", [2, 3])
def test_noise_on_lines_stays_small_and_planes_come_back(d, method, rng):
    points = wiggly_lines(rng, d)
    targets = inside(rng, points, 3000 if d == 2 else 200)
    slope = rng.normal(size=d)
    noise = rng.normal(size=len(points))
    values = np.c_[noise, points @ slope, 1e200 * noise, np.full(len(points), 7)]
    surface = nnjit.Interpolator(points, values, method, gradients="limited")
    found = surface(targets)
    assert np.abs(found[:, 0]).max() < 2 * np.abs(noise).max()
    assert found[:, 0].std() < 1.5 * nnjit.griddata(points, noise, targets).std()
    np.testing.assert_allclose(found[:, 1], targets @ slope, rtol=0, atol=1e-8)
    np.testing.assert_allclose(found[:, 2] / 1e200, found[:, 0], rtol=0, atol=1e-9)
    np.testing.assert_allclose(found[:, 3], 7, rtol=1e-12)
    np.testing.assert_allclose(surface.gradient(targets[:9])[:, 1] - slope, 0, atol=1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_noise_overshoots_by_less_than_half_its_range_on_hard_meshes(family, rng):
    for d in [2, 3] * 10:
        mesh = nnjit.Mesh(samples(family, rng, d))
        targets = hard_targets(rng, mesh, 40)
        noise = rng.uniform(-1, 1, (len(mesh.points), 8))
        for method in SMOOTH:
            found = nnjit.griddata(mesh, noise, targets, method, gradients="limited", fill_value=0)
            assert np.abs(found).max() < 2


def test_no_tangent_plane_leaves_thrice_the_range_of_its_neighbours(rng):
    points = wiggly_lines(rng, 2)[::3]
    values = np.sin(points / 300).prod(axis=1) + 0.05 * rng.normal(size=len(points))
    surface = nnjit.Interpolator(points, values, "farin", gradients="limited")
    triangles = surface.mesh.simplices
    starts = np.repeat(triangles, 3, axis=1).ravel()
    ends = np.tile(triangles, 3).ravel()
    changes = ((points[ends] - points[starts]) * surface.gradient(points)[starts]).sum(axis=1)
    stars = pd.DataFrame({"change": np.abs(changes), "z": values[ends]}).groupby(starts)
    ratios = stars.change.max() / (stars.z.max() - stars.z.min())
    assert 1 < ratios.max() <= 3 + 1e-9


@pytest.mark.parametrize("d", [2, 3])
def test_the_derivatives_follow_their_formulas(d, rng):
    points = rng.random((80, d))
    points[:10] = points[10:20] + 0.003 * rng.normal(size=(10, d))  # close pairs make steep slopes
    values = np.sin(4 * points).sum(axis=1) + 0.2 * rng.normal(size=len(points))
    gradients, hessians, trust = limited_derivatives(points, values)
    assert trust.min() < 0.01
    assert trust.max() > 0.9
    targets = rng.uniform(0.3, 0.7, (100, d))
    for method in SMOOTH:
        given = {"gradients": gradients} | ({"hessians": hessians} if method == "hiyoshi" else {})
        expected = nnjit.griddata(points, values, targets, method, **given)
        found = nnjit.griddata(points, values, targets, method, gradients="limited")
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("d", [2, 3])
def test_hiyoshi_spreads_a_spike_less_than_a_level_terrace_does(d, rng):
    points = lattice(*[7] * d) - 3.0
    spike = (points == 0).all(axis=1) * 1.0
    targets = rng.uniform(-0.3, 0.3, (200, d))
    cone = nnjit.griddata(points, spike, targets)
    level = {"gradients": np.zeros(points.shape), "hessians": np.zeros((*points.shape, d))}
    terrace = nnjit.griddata(points, spike, targets, "hiyoshi", **level)
    dome = nnjit.griddata(points, spike, targets, "hiyoshi", gradients="limited")
    assert cone.mean() < dome.mean() < terrace.mean()


def test_a_spike_beside_a_track_digs_no_trench_across_the_gap(rng):
    """The spike has many near neighbours on the track, and a few far across the gap."""
    track = np.linspace([-1, -1], [-1, 1], 200)
    points = np.r_[[[0, 0], [8, 0], [4, 8], [4, -8], [16, 0]], track]
    spike = np.r_[1, rng.uniform(0, 0.01, len(points) - 1)]
    targets = np.linspace([0, 0], [8, 0], 200)
    found = nnjit.griddata(points, spike, targets, "hiyoshi", gradients="limited")
    assert found.min() > -0.1
    gradients, hessians, _ = limited_derivatives(points, spike)
    given = {"gradients": gradients, "hessians": hessians}
    expected = nnjit.griddata(points, spike, targets, "hiyoshi", **given)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", SMOOTH)
@pytest.mark.parametrize("sampling", ["lines", "random"])
def test_it_beats_sibson_on_the_terrain(sampling, method, rng):
    truth = terrain()
    if sampling == "lines":
        survey = flight_lines(truth).elevation
    else:
        rows, columns = np.unravel_index(rng.permutation(truth.size)[:10_000], truth.shape)
        survey = truth.isel(y=xr.Variable("sample", rows), x=xr.Variable("sample", columns))
    inner = truth[12:-12:2, 15:-15:2]

    def error(**options):
        return float(((survey.nni.interp_like(inner, **options) - inner) ** 2).mean()) ** 0.5

    assert error(method=method, gradients="limited") < 0.85 * error()


def test_every_entry_point_takes_it(rng, tmp_path, capsys):
    x, y, z = rng.random((3, 50))
    pd.DataFrame({"x": x, "y": y, "z": z}).to_csv(tmp_path / "a.csv", index=False)
    flags = ["--method", "farin", "--gradients", "limited", "--shape", "6"]
    assert main(["grid", str(tmp_path / "a.csv"), str(tmp_path / "a.nc"), *flags]) == 0
    grid = xr.load_dataset(tmp_path / "a.nc")
    options = {"method": "farin", "gradients": "limited"}
    expected = nnjit.griddata((x, y), z, (grid.x.values, grid.y.values[:, None]), **options)
    np.testing.assert_allclose(grid.z, expected, atol=1e-12)
    ds = xr.Dataset({"z": ("n", z), "twice": ("n", 2 * z)}, {"x": ("n", x), "y": ("n", y)})
    np.testing.assert_allclose(
        ds.chunk().nni.interp_like(grid, **options).twice, 2 * expected, atol=1e-12
    )
    edited = nnjit.Interpolator((x[1:], y[1:]), z[1:], **options)
    edited((0.5, 0.5))
    edited.insert((x[0], y[0]), z[0])
    np.testing.assert_allclose(
        edited((grid.x.values, grid.y.values[:, None])), expected, atol=1e-12
    )
    flags = ["--method", "sibson,farin", "--gradients", "limited"]
    assert main(["validate", str(tmp_path / "a.csv"), *flags]) == 0
    errors = nnjit.Interpolator((x, y), z, **options).cross_validate() - z
    assert f"{np.sqrt(np.nanmean(errors**2)):.6g}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gradients": "limited"}, "belongs to sibson_c1, farin and hiyoshi"),
        ({"method": "farin", "gradients": "limit"}, "numbers or 'limited'"),
        ({"method": "hiyoshi", "hessians": "limited"}, "limits them too"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        nnjit.Interpolator(lattice(2, 2), np.zeros(4), **options)
