import numpy as np
import pytest

from nnjit._kernels.volumes.any_dimension import general_faces, general_volumes
from nnjit._kernels.volumes.partial_volumes import partial_volumes
from nnjit._kernels.volumes.voronoi_faces import voronoi_faces


@pytest.mark.parametrize("d", [2, 3])
def test_the_general_formula_agrees_with_the_special_ones(d, rng):
    for points in rng.normal(size=(50, d + 1, d)):
        points[[0, 1]] = points[[0, 1] if np.linalg.det(points[1:] - points[0]) > 0 else [1, 0]]
        corners = tuple(map(tuple, points.tolist()))
        special = partial_volumes(corners[0], corners)
        general = general_volumes(corners)
        for ours, theirs in zip(
            (*special[:2], *voronoi_faces(special[1], corners)),
            (*general[:2], *general_faces(corners)),
            strict=True,
        ):
            np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-10)
