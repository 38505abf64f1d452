"""Whole jobs: any thread count, any order or layout of targets, and what the sweep leaves."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.families import lattice

import nnjit
from nnjit._base.progress import Progress
from nnjit._base.tuning import TUNING
from nnjit._weights import spans


def job(kind, rng):
    """Samples, and targets of which some are hard."""
    if kind == "boreholes":
        holes = np.repeat(rng.random((30, 2)), 150, axis=0)
        return np.c_[holes, np.tile(np.arange(150) / 400, 30)], lattice(15, 15, 9) / (14, 14, 20)
    if kind == "ring":  # whose regions outgrow a workspace
        angles = rng.uniform(0, 2 * np.pi, 9000)
        targets = rng.uniform(-1.1, 1.1, (5000, 2))
        targets[60:] *= 1 + 9 * (np.abs(targets[60:]).max(axis=1, keepdims=True) > 0.1)
        return np.c_[np.cos(angles), np.sin(angles)], targets
    points = np.vstack(
        [lattice(9, 9) * 5, rng.uniform(0, 40, (150 if kind == "dense" else 9000, 2))]
    )
    targets = lattice(170, 170) / 4 - 1
    return points, rng.permutation(targets) if kind == "scattered" else targets


@pytest.mark.parametrize("kind", ["dense", "sparse", "scattered", "sphere", "boreholes", "ring"])
def test_results_are_the_same_bit_for_bit_on_any_number_of_threads(kind, rng):
    points, targets = job(kind, rng)
    mesh = nnjit.Mesh(points, sphere=kind == "sphere")
    values = rng.normal(size=len(points))
    one, *others = (nnjit.griddata(mesh, values, targets, threads=n) for n in (1, 2, 5, 1))
    assert 0 < np.isnan(one).sum() < len(one) - 50
    for other in others:
        np.testing.assert_array_equal(other, one)


def test_so_are_smooth_surfaces_gradients_and_weights(rng):
    points, targets = job("sparse", rng)
    mesh = nnjit.Mesh(points)
    values = rng.normal(size=len(points))

    def results(threads):
        yield nnjit.griddata(mesh, values, targets, "farin", outside="linear", threads=threads)
        yield nnjit.Interpolator(mesh, values, threads=threads).gradient(targets)
        yield mesh.weights(targets, threads=threads).data

    for one, other in zip(results(1), results(3), strict=True):
        np.testing.assert_array_equal(other, one)


@pytest.mark.parametrize("kind", ["dense", "scattered", "boreholes"])
def test_a_plane_is_reproduced_when_blocks_give_up_and_spans_are_many(kind, rng, monkeypatch):
    points, targets = job(kind, rng)
    d = points.shape[1]
    mesh = nnjit.Mesh(points)
    inside = mesh.find_simplex(targets) >= 0
    monkeypatch.setitem(TUNING, d, TUNING[d]._replace(visited_per_block=2000))
    monkeypatch.setattr("nnjit._weights.sweep._BLOCKS_WANTED", 1)
    monkeypatch.setattr(spans, "_SORTED_TOGETHER", 1001 if d == 3 else 17_001)
    plane = np.arange(1.0, d + 1)
    expected = np.where(inside, targets @ plane, np.nan)
    for result in (
        nnjit.griddata(mesh, points @ plane, targets),
        mesh.weights(targets) @ (points @ plane),
    ):
        np.testing.assert_allclose(result, expected, rtol=0, atol=1e-10)


def test_targets_in_any_layout(rng):
    points = np.vstack([lattice(2, 2), rng.random((50, 2))])
    surface = nnjit.Interpolator(points, points @ (1, 2), fill_value=-1)
    targets = rng.random((6, 70, 2))
    targets[0, :3] = (np.inf, 0.5), (0.5, -np.inf), (1.7e308, 0.5)
    expected = targets[..., 0] + 2 * targets[..., 1]
    expected[0, :3] = np.nan, np.nan, -1
    frozen = targets.copy()
    frozen.flags.writeable = False
    unaligned = np.ndarray(targets.shape, float, bytearray(targets.nbytes + 1), 1)
    unaligned[:] = targets
    backwards = targets[::-1].copy()[::-1]
    coords = targets[..., 0], targets[..., 1]
    for layout in (frozen, unaligned, backwards, np.asfortranarray(targets), coords):
        np.testing.assert_allclose(surface(layout), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("method", ["sibson", "farin", "linear"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128])
def test_many_calls_with_a_few_targets(method, dtype, rng):
    points = np.vstack([lattice(2, 2), rng.random((50, 2))])
    surface = nnjit.Interpolator(points, (points @ (1, 2)).astype(dtype), method, fill_value=-1)
    kept = [(surface(tuple(x)), x @ (1, 2)) for x in rng.random((5, 2))]
    kept += [(surface(x), x @ (1, 2)) for x in rng.random((5, 2, 3, 2))]
    kept.append((surface([(0.5, 0), (0.5, 0.5), (2, 2), (np.nan, 0)]), [0.5, 1.5, -1, np.nan]))
    kept.append((pickle.loads(pickle.dumps(surface))((0.5, 0.25)), 1.0))
    surface.insert((0.5, 0.25), 7)
    kept += [(surface((0.5, 0.25)), 7.0) for _ in range(3)]
    for result, expected in kept:
        assert (result.dtype, result.shape) == (dtype, np.shape(expected))
        np.testing.assert_allclose(
            result, expected, rtol=0, atol=1e-5 if dtype == np.float32 else 1e-12
        )


def test_threads_make_small_calls_at_once(rng):
    points = np.vstack([lattice(2, 2), rng.random((50, 2))])
    surface = nnjit.Interpolator(points, points @ (1, 2))
    targets = rng.random((3000, 2))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(surface, targets))
    np.testing.assert_allclose(results, targets @ (1, 2), rtol=0, atol=1e-12)


def test_a_target_outside_is_refused_long_before_a_large_job_would_end(monkeypatch):
    done = []
    monkeypatch.setattr(Progress, "advance", lambda _, amount: done.append(amount))
    axis = np.linspace(-0.0001, 0.9, 6000)
    with pytest.raises(ValueError, match="outside the samples"):
        nnjit.griddata(lattice(2, 2), np.ones(4), (axis, axis[:, None]), outside="raise", threads=2)
    assert 0 < sum(done) < len(axis) ** 2 / 4
