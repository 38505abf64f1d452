"""`scale` as a matrix, and making one from angles."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.families import lattice

import nnjit
from nnjit._cli.main import main


@pytest.mark.parametrize("method", ["sibson", "laplace", "nearest", "idw", "farin", "hiyoshi"])
@pytest.mark.parametrize("d", [2, 3])
def test_it_is_as_if_the_points_were_multiplied(d, method, rng):
    points = rng.random((80, d))
    values = rng.normal(size=(80, 2))
    values[3, 1] = np.nan
    targets = np.vstack([rng.uniform(-0.2, 1.2, (50, d)), points[:5], np.full((1, d), np.inf)])
    matrix = rng.normal(size=(d, d))
    options = {"method": method, "outside": "linear", "max_distance": 0.5, "fill_value": -9}
    skewed = nnjit.Interpolator(points, values, scale=matrix, **options)
    plain = nnjit.Interpolator(points @ matrix.T, values, **options)
    moved = np.vstack([targets[:50] @ matrix.T, (points @ matrix.T)[:5], targets[-1:]])
    np.testing.assert_allclose(skewed(targets), plain(moved), atol=1e-8)
    np.testing.assert_allclose(skewed.cross_validate(), plain.cross_validate(), atol=1e-7)
    np.testing.assert_allclose(skewed(points[4:9]), values[4:9], rtol=0, atol=0)


@pytest.mark.parametrize("size", [1e-40, 1, 1e40])
def test_derivatives_and_volumes_stay_in_the_users_axes(size, rng):
    points = np.vstack([lattice(2, 2), rng.random((40, 2))])
    x = rng.uniform(0.1, 0.9, (9, 2))
    matrix = size * np.array([[1, 2], [3, -0.5]])
    form = np.array([[1, 2], [2, -3]])
    given = {"gradients": 2 * points @ form, "hessians": np.tile(2 * form, (44, 1, 1))}
    values = ((points @ form) * points).sum(axis=1)
    surface = nnjit.Interpolator(points, values, "hiyoshi", scale=matrix, **given)
    np.testing.assert_allclose(surface.gradient(x), 2 * x @ form, atol=1e-9)
    mesh = nnjit.Mesh(points, scale=matrix)
    x = np.vstack([x, points[:5], (0.5, 0)])
    plane = nnjit.Interpolator(mesh, points @ (2, -7), fill_value=5)
    np.testing.assert_allclose(plane.gradient([x[0], (9, 9)]), [(2, -7), (5, 5)], atol=1e-10)
    slopes = [weights @ (points @ (2, -7)) for weights in mesh.weight_gradients(x)]
    np.testing.assert_allclose(np.transpose(slopes) - (2, -7), 0, atol=1e-10)
    assert nnjit.Mesh(lattice(9, 9) * (2, 3), scale=matrix).voronoi_volumes()[40] == pytest.approx(
        6
    )


def test_the_edges_of_a_lattice_far_from_the_origin_keep_their_values():
    points = lattice(9, 9) + (5e6, 5e6)
    targets = lattice(33, 33) / 4 + (5e6, 5e6)
    found = nnjit.griddata(points, points[:, 0] - 5e6, targets, scale=nnjit.anisotropy(45, 3))
    np.testing.assert_allclose(found, targets[:, 0] - 5e6, atol=1e-7)


def test_lines_edits_and_saved_regridders(rng, tmp_path):
    points = rng.random((60, 2))
    values = rng.normal(size=60)
    x = rng.uniform(0.3, 0.7, (20, 2))
    mirror = np.array([[1, 2], [1, -1]])
    fault = np.array([(0.5, 0.1), (0.4, 0.6)])
    np.testing.assert_allclose(
        nnjit.griddata(points, values, x, scale=mirror, barriers=[fault]),
        nnjit.griddata(points @ mirror.T, values, x @ mirror.T, barriers=[fault @ mirror.T]),
        atol=1e-9,
    )
    expected = nnjit.griddata(points @ mirror.T, values, x @ mirror.T)
    edited = nnjit.Interpolator(points[:-1], values[:-1], scale=mirror.tolist())
    edited.insert(points[-1], values[-1])
    np.testing.assert_allclose(edited(x), expected, atol=1e-10)
    data = xr.DataArray(values, {"x": ("n", points[:, 0]), "y": ("n", points[:, 1])}, "n")
    at = {name: xr.DataArray(x[:, k], dims="m") for k, name in enumerate("xy")}
    data.nni.regridder(at, scale=mirror).to_netcdf(tmp_path / "a.nc")
    regrid = nnjit.open_regridder(tmp_path / "a.nc")
    np.testing.assert_allclose(regrid(data), expected, atol=1e-10)
    np.testing.assert_allclose(
        regrid(data.where(data.x < 0.9)),
        data[data.x < 0.9].chunk().nni.interp(at, scale=mirror),
        atol=1e-10,
    )
    with pytest.raises(ValueError, match="cannot be tiled with a matrix"):
        data.nni.interp(at, scale=mirror, max_samples=20)


@pytest.mark.parametrize(
    ("scale", "message"),
    [
        ([[1, 2], [2, 4]], "singular"),
        (np.eye(3), "2 x 2"),
        ([[1, 0], [0]], "2 x 2"),
        ([[1, 0], [0, np.nan]], "finite"),
    ],
)
def test_bad_matrices(scale, message):
    with pytest.raises(ValueError, match=message):
        nnjit.Mesh(lattice(2, 2), scale=scale)


def test_angles_are_clockwise_from_north_and_downwards():
    def lengths(vectors, *angles):
        return np.linalg.norm(vectors @ nnjit.anisotropy(*angles).T, axis=1)

    root = 3**0.5
    assert lengths(np.array([(1, root), (root, -1)]) / 2, 30, 4) == pytest.approx([1, 4])
    assert nnjit.anisotropy(30, 0.25) == pytest.approx(nnjit.anisotropy(30, 4))
    down_dip_strike_normal = np.array([(root, 0, -1), (0, 2, 0), (1, 0, root)]) / 2
    assert lengths(down_dip_strike_normal, 90, (2, 10), 30) == pytest.approx([1, 2, 10])
    # Looking north, a clockwise turn lowers the east end of the second axis.
    assert lengths(np.array([(root, 0, -1)]) / 2, 0, (2, 10), 0, 30) == pytest.approx([2])
    with pytest.raises(ValueError, match="not clear which axis is longest"):
        nnjit.anisotropy(0, (0.5, 2))


@pytest.mark.parametrize(
    ("names", "flags", "per_unit"),
    [
        ("x y", "--anisotropy 30,4", (1, 1)),
        ("x y", "--anisotropy 30,4 --coords y,x", (1, 1)),
        ("lon lat", "--anisotropy 30,0.25", (0.5, 1)),
        ("x y z", "--anisotropy 30,20,2,5", (1, 1, 1)),
        (
            "x y depth",
            "--anisotropy 30,20,0,2,5 --coords depth,x,y --scale depth=0.5",
            (1, 1, -0.5),
        ),
    ],
)
def test_the_flag_follows_the_positions_meaning(names, flags, per_unit, rng, tmp_path):
    names = names.split()
    d = len(names)
    points = np.vstack([lattice(*[2] * d), rng.random((40, d))]) + (0, 59.5, 0)[:d]
    targets = rng.uniform(0.2, 0.8, (9, d)) + (0, 59.5, 0)[:d]
    values = rng.normal(size=len(points))
    pd.DataFrame(points, columns=names).assign(v=values).to_csv(tmp_path / "a.csv", index=False)
    pd.DataFrame(targets, columns=names).to_csv(tmp_path / "b.csv", index=False)
    files = [str(tmp_path / name) for name in ("a.csv", "c.csv", "b.csv")]
    assert main(["grid", *files[:2], "--like", files[2], *flags.split()]) == 0
    scale = nnjit.anisotropy(30, 4) if d == 2 else nnjit.anisotropy(30, (2, 5), 20)
    expected = nnjit.griddata(points * per_unit, values, targets * per_unit, scale=scale)
    np.testing.assert_allclose(pd.read_csv(files[1]).v, expected, atol=1e-9)
