import pickle

import numpy as np
import pytest
from oracles.exact_delaunay import validate
from scipy.spatial import Delaunay
from support.families import lattice

import nnjit
from nnjit._geometry.duplicates import group_rows


def as_sets(simplices):
    return set(map(frozenset, np.asarray(simplices).tolist()))


@pytest.mark.parametrize("d", [2, 3])
def test_agrees_with_qhull_in_general_position(d, rng):
    points = rng.random((3000, d))
    targets = rng.uniform(-0.1, 1.1, (2000, d))
    mesh = nnjit.Mesh(points)
    qhull = Delaunay(points)
    assert as_sets(mesh.simplices) == as_sets(qhull.simplices)
    ours = mesh.find_simplex(targets)
    theirs = qhull.find_simplex(targets)
    assert np.array_equal(ours < 0, theirs < 0)
    assert np.array_equal(
        np.sort(mesh.simplices[ours])[ours >= 0], np.sort(qhull.simplices[theirs])[ours >= 0]
    )


@pytest.mark.parametrize("counts", [(30, 30), (300, 2), (7, 7, 7), (40, 2, 2)])
def test_lattices_are_tiled_exactly(counts):
    points = lattice(*counts)
    mesh = nnjit.Mesh(points)
    validate(mesh)
    edges = points[mesh.simplices[:, 1:]] - points[mesh.simplices[:, :1]]
    volume = np.linalg.det(edges).sum() / np.prod(np.arange(1, len(counts) + 1))
    assert volume == pytest.approx(np.prod(np.array(counts) - 1))


@pytest.mark.parametrize("d", [2, 3])
def test_ties_are_broken_by_position_not_by_row(d, rng):
    points = lattice(*[5] * d)
    order = rng.permutation(len(points))
    assert as_sets(order[nnjit.Mesh(points[order]).simplices]) == as_sets(
        nnjit.Mesh(points).simplices
    )


def test_a_far_outlier_neither_merges_the_rest_nor_spoils_their_order(rng):
    points = np.vstack([rng.random((2000, 2)), [(1e30, 1e30)], rng.random((600, 2)) * 1e-40])
    with pytest.warns(UserWarning, match=r"Row 2000 of the samples is at \(1e\+30, 1e\+30\)"):
        validate(nnjit.Mesh(points))
    # Walks go from each site to the next. Along a curve n random points in the unit square are
    # about 1 / sqrt(n) apart. If they all fell in one cell and were sorted by x, it would be 1 / 3.
    order = group_rows(points).rows
    steps = np.linalg.norm(np.diff(points[order[order < 2000]], axis=0), axis=1)
    assert steps.mean() < 2 / np.sqrt(2000)


def test_indices_are_rows_of_the_input():
    with pytest.warns(UserWarning, match="1 of 6 samples"):
        mesh = nnjit.Mesh([(np.nan, 0), (0, 0), (1, 0), (-0.0, 0), (0, 1), (1, 0)])
    assert as_sets(mesh.simplices) == {frozenset({1, 2, 4})}
    assert mesh.neighbors.tolist() == [[-1, -1, -1]]
    assert mesh.find_simplex(
        [(0.5, 0.5), (0.1 + 0.2, 0.7), (0, 0), (np.nan, 0), (1, 1)]
    ).tolist() == [0, 0, 0, -1, -1]
    assert mesh.weights([(0.25, 0.25)]).toarray()[0] == pytest.approx(
        [0, 0.25, 0.125, 0.25, 0.25, 0.125]
    )
    assert np.diff(mesh.weights([(2, 2), (1, 0)]).indptr).tolist() == [1, 2]


def test_a_mesh_is_read_only_independent_of_its_input_and_pickles(rng):
    points = rng.random((50, 2))
    mesh = nnjit.Mesh(points)
    before = points.copy()
    points[:] = 0
    for array in (mesh.points, mesh.simplices, mesh.neighbors):
        assert not array.flags.writeable
    twin = pickle.loads(pickle.dumps(mesh))
    assert np.array_equal(twin.points, before)
    assert (twin.weights([(0.5, 0.5)]) != mesh.weights([(0.5, 0.5)])).nnz == 0
