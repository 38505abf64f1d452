import numpy as np
import pytest
from scipy.spatial import ConvexHull, Voronoi
from support.families import lattice

import nnjit


@pytest.mark.parametrize("d", [2, 3])
def test_voronoi_volumes_match_qhull(d, rng):
    points = rng.random((200, d))
    diagram = Voronoi(points)
    cells = [diagram.regions[r] for r in diagram.point_region]
    expected = [
        np.inf if -1 in cell else ConvexHull(diagram.vertices[cell]).volume for cell in cells
    ]
    np.testing.assert_allclose(nnjit.Mesh(points).voronoi_volumes(), expected, rtol=1e-9)


def test_voronoi_volumes_of_a_rotated_scaled_lattice(rng):
    points = lattice(4, 4, 4)
    inner = ((points > 0) & (points < 3)).all(axis=1)
    rotated = points @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    np.testing.assert_allclose(nnjit.Mesh(rotated).voronoi_volumes()[inner], 1, rtol=1e-12)
    volumes = nnjit.Mesh(
        np.vstack([points, [(1, 1, 1)]]) * (1e20, 2, 3), scale="auto"
    ).voronoi_volumes()
    assert np.isinf(volumes[:-1][~inner]).all()
    np.testing.assert_allclose(volumes[[21, 22, -1]], [3e20, 6e20, 3e20])


def test_volumes_on_the_faces_of_a_rotated_lattice_are_positive(rng):
    points = lattice(5, 5, 5) @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    assert nnjit.Mesh(points).voronoi_volumes().min() > 1 - 1e-12
