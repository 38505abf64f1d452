import numpy as np
import pytest
from oracles.exact_sibson import sibson_weights
from support.families import lattice

import nnjit
from nnjit.reference import _driver


@pytest.mark.parametrize(
    ("algorithm", "d"),
    [
        *((a, d) for a in ("watson", "lasserre", "flips") for d in (2, 3)),
        ("lasserre", 4),
        ("lasserre", 5),
    ],
)
def test_agrees_with_the_main_path_in_general_position(algorithm, d, rng):
    points = rng.random((200 if d < 4 else 16, d))
    inside = rng.dirichlet(np.full(len(points), 4 / len(points)), 200 if d < 4 else 4) @ points
    targets = np.vstack([inside, points[:2], np.full(d, 2)])
    expected = nnjit.Mesh(points).weights(targets).toarray()
    np.testing.assert_allclose(
        nnjit.reference.weights(points, targets, algorithm).toarray(), expected, rtol=0, atol=1e-9
    )


@pytest.mark.parametrize("regular", [False, True])
@pytest.mark.parametrize("d", [2, 3])
def test_flips_leave_the_mesh_as_they_found_it(d, regular, rng, monkeypatch):
    real = _driver.flips
    calls = []

    def watched(mesh, *rest):
        spare = rest[-2]
        before = mesh.vertices[:spare].copy(), mesh.opposite[:spare].copy()
        done = real(mesh, *rest)
        calls.append(
            np.array_equal(mesh.vertices[:spare], before[0])
            and np.array_equal(mesh.opposite[:spare], before[1])
        )
        return done

    monkeypatch.setattr(_driver, "flips", watched)
    points = lattice(*[4] * d) if regular else rng.uniform(0, 3, (80, d))
    nnjit.reference.weights(points, np.round(rng.uniform(0, 3, (300, d)) * 4) / 4, "flips")
    assert calls
    assert all(calls)


def test_watsons_method_fails_on_and_beside_an_edge_and_ours_does_not(rng):
    points = np.vstack(
        [
            [(0.4, 0.5), (0.6, 0.5)],
            0.5 + rng.choice([-1, 1], (30, 2)) * rng.uniform(0.2, 0.5, (30, 2)),
        ]
    )
    on_edge, beside = (0.47, 0.5), (0.47, 0.5 + 3e-15)
    exact = sibson_weights(points, beside)
    watson = nnjit.reference.weights(points, [on_edge, beside], "watson").toarray()
    assert np.isnan(watson[0]).any()
    assert np.abs(watson[1] - exact).max() > 1e-6
    assert np.abs(nnjit.Mesh(points).weights([on_edge, beside]).toarray() - exact).max() < 1e-13


def test_unknown_algorithms_and_dimensions_are_refused():
    with pytest.raises(ValueError, match="watson, lasserre, flips"):
        nnjit.reference.weights(lattice(2, 2), [(0.5, 0.5)], "hiyoshi")
    with pytest.raises(ValueError, match="2D to 3D"):
        nnjit.reference.weights([0, 1], [0.5])
