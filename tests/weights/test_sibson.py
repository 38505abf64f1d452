"""Sibson's weights against the exact reference, and their properties."""

import numpy as np
import pytest
import stress
from checks import inside
from oracles.exact_sibson import sibson_weights
from support.families import FAMILIES, lattice

import nnjit
from nnjit._kernels.compiler.loops import Loop
from nnjit._kernels.weights.single import weigh_singly
from nnjit._kernels.weights.terms import as_tag
from nnjit._weights import map_blocks, sweep


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("family", FAMILIES)
def test_hard_families_match_the_exact_weights(family, d, rng):
    for _ in range(3 if d == 2 else 2):
        assert inside.sibson(family, d, rng, 10 if d == 2 else 4) < inside.ANY


@pytest.mark.parametrize("seed", [489, 1231])
def test_what_the_stress_run_found(seed):
    """Both are targets on a hull edge, beside a facet that is thinner than rounding."""
    assert stress.run("sibson", seed) < inside.ANY


@pytest.mark.parametrize(
    ("quaternion", "target"),
    [((1, 1, 1, 7), (1, 0, 0.75)), ((1, 1, 5, 4), (0, 1, 0.875)), ((1, 2, 5, 3), (1, 0, 0.5))],
)
def test_on_the_edge_of_a_rotated_block(quaternion, target):
    """With the edge's three samples the target spans 1e-31, which float64 takes for 1e-16."""
    w, *axis = quaternion
    rotation = np.cross(axis, np.eye(3)).T * 2 * w + 2 * np.outer(axis, axis)
    rotation += (w * w - np.dot(axis, axis)) * np.eye(3)
    # Only the division rounds, so the positions are the same on every machine.
    points, x = (p @ rotation / np.dot(quaternion, quaternion) for p in (lattice(2, 2, 3), target))
    found = nnjit.Mesh(points).weights([x]).toarray()[0]
    assert inside.difference(found, sibson_weights(points, x)) < inside.ANY


@pytest.mark.parametrize("gap", [1e-100, 1e-200, 5e-324])
@pytest.mark.parametrize("d", [2, 3])
def test_samples_whose_distance_underflows_when_squared(d, gap):
    points = np.vstack([lattice(*[2] * d), 4 * gap * np.eye(d)])
    targets = [[gap] * d, [2 * gap] + [0] * (d - 1), [0.25] * d, [0.25] * (d - 1) + [0]]
    for x, found in zip(targets, nnjit.Mesh(points).weights(targets).toarray(), strict=True):
        np.testing.assert_allclose(found, sibson_weights(points, x), rtol=0, atol=1e-10)


@pytest.mark.parametrize("method", ["sibson", "laplace", "linear"])
@pytest.mark.parametrize("d", [2, 3])
def test_weights_are_convex_and_reproduce_the_target(d, method, rng):
    points = np.vstack([lattice(*[2] * d), rng.random((2000, d))])
    targets = np.clip(rng.uniform(-0.02, 1.02, (10_000, d)), 0, 1)
    weights = nnjit.Mesh(points).weights(targets, method)
    assert weights.data.min() > 0
    np.testing.assert_allclose(weights.sum(axis=1), 1, rtol=0, atol=1e-14)
    np.testing.assert_allclose(weights @ points, targets, rtol=0, atol=1e-13)


@pytest.mark.parametrize("d", [2, 3])
def test_sample_order_and_thread_count_change_no_bit(d, rng):
    points = np.vstack([lattice(*[6] * d) / 5, rng.random((500, d))])
    targets = rng.random((20_000, d))
    values = rng.normal(size=len(points))
    order = rng.permutation(len(points))
    expected = nnjit.griddata(points, values, targets, threads=1)
    assert np.array_equal(nnjit.griddata(points, values, targets, threads=3), expected)
    assert np.array_equal(nnjit.griddata(points[order], values[order], targets), expected)


@pytest.mark.parametrize("d", [2, 3])
def test_a_region_shared_along_a_grid_gives_what_a_fresh_one_does(d, rng):
    points = rng.random((40, d))
    axes = np.meshgrid(*[np.linspace(0, 1, 150 if d == 2 else 30)] * d, indexing="ij")
    nodes = np.stack(axes, axis=-1).reshape(-1, d)
    surface = nnjit.Interpolator(points, np.sin(5 * points).sum(axis=1), outside="nearest")
    chosen = rng.integers(len(nodes), size=400)
    np.testing.assert_allclose(
        surface(nodes)[chosen], [surface(x) for x in nodes[chosen]], rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("packets", [False, True])
@pytest.mark.parametrize("method", ["sibson", "laplace"])
def test_2d_packets_and_fronts_give_what_single_targets_do(method, packets, rng, monkeypatch):
    points = np.vstack([lattice(12, 12), rng.uniform(0, 11, (300, 2))])
    targets = np.vstack([lattice(50, 50) / 4 - 0.5, rng.uniform(-1, 12, (2000, 2)), [(np.nan, 1)]])
    mesh = nnjit.Mesh(points)
    values = rng.normal(size=(len(points), 3))
    monkeypatch.setattr(map_blocks, "share_regions", lambda *_: packets)
    together = mesh.weights(targets, method)
    summed = nnjit.griddata(mesh, values, targets, method)
    in_float32 = nnjit.griddata(mesh, values.astype(np.float32), targets, method)

    def singly(tables, workspace, kind, metric, hints, status, *_, **__):
        unlisted = workspace.signed_simplices._replace(simplices=np.empty((0, 4), np.int32))
        where = metric, hints, status, workspace.csr, unlisted
        return Loop(weigh_singly, tables, workspace.region, as_tag(kind), *where)

    monkeypatch.setattr(sweep, "weighing", singly)
    single = mesh.weights(targets, method)
    np.testing.assert_allclose(together.toarray(), single.toarray(), rtol=0, atol=1e-13)
    np.testing.assert_allclose(summed, single @ values, rtol=0, atol=1e-12)
    np.testing.assert_allclose(in_float32, single @ values, rtol=0, atol=1e-6)


def test_packets_give_the_gradients_that_fronts_do(rng, monkeypatch):
    points = rng.random((200, 2))
    surface = nnjit.Interpolator(points, rng.normal(size=(200, 2)), scale=(1, 3))
    targets = lattice(60, 60) / 59
    from_fronts = surface.gradient(targets)
    monkeypatch.setattr(map_blocks, "share_regions", lambda *_: True)
    np.testing.assert_allclose(surface.gradient(targets), from_fronts, rtol=1e-9, atol=1e-9)


def test_thousands_of_neighbours():
    angles = 2 * np.pi * np.arange(5000) / 5000
    ring = np.c_[np.cos(angles), np.sin(angles)]
    weights = nnjit.Mesh(ring).weights([(0, 0), (0.3, 0.1)]).toarray()
    np.testing.assert_allclose(weights[0], 1 / 5000, rtol=0, atol=1e-12)
    assert np.count_nonzero(weights[1]) == 5000
    np.testing.assert_allclose(weights[1] @ ring, (0.3, 0.1), rtol=0, atol=1e-12)


def test_a_ball_and_a_cylinder_of_cospherical_samples(rng):
    ball = rng.normal(size=(1500, 3))
    ball /= np.linalg.norm(ball, axis=1, keepdims=True)
    angles = 2 * np.pi * np.arange(300) / 300
    cylinder = np.array([(np.cos(a), np.sin(a), z) for a in angles for z in (0, 1)])
    for points, targets in (
        (ball, [(0, 0, 0), (0.5, 0.1, 0)]),
        (cylinder, [(0.1, 0, 0), (0.2, 0.3, 0.5)]),
    ):
        np.testing.assert_allclose(
            nnjit.Mesh(points).weights(targets) @ points, targets, rtol=0, atol=1e-11
        )


def test_laplace_weights_are_voronoi_edges_over_distances(rng):
    from scipy.spatial import Voronoi

    points = np.vstack([lattice(2, 2), rng.random((30, 2))])
    x = np.array([0.4, 0.55])
    diagram = Voronoi(np.vstack([points, x]))
    expected = np.zeros(len(points))
    for pair, ends in diagram.ridge_dict.items():
        if len(points) in pair:
            length = np.linalg.norm(np.subtract(*diagram.vertices[ends]))
            expected[min(pair)] = length / np.linalg.norm(points[min(pair)] - x)
    np.testing.assert_allclose(
        nnjit.Mesh(points).weights([x], "laplace").toarray()[0],
        expected / expected.sum(),
        atol=1e-13,
    )


@pytest.mark.parametrize("method", ["sibson", "laplace"])
def test_a_hull_face_is_the_limit_from_inside(method, rng):
    top = np.c_[rng.random((25, 2)), np.zeros(25)]
    points = np.vstack([lattice(2, 2, 2), top, rng.random((20, 3))])
    mesh = nnjit.Mesh(points)
    on_top = np.c_[rng.random((30, 2)), np.zeros(30)]
    difference = mesh.weights(on_top, method) - mesh.weights(
        on_top + np.array([0, 0, 1e-13]), method
    )
    assert abs(difference).max() < 1e-9
