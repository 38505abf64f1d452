"""The mesh, however many threads build it."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay
from support.families import lattice

import nnjit
from nnjit._api.mesh import sample_mesh_of
from nnjit._base.tuning import TUNING
from nnjit._geometry.build import _rounds
from nnjit._geometry.builder import SIMPLEX_TABLES, TriangulationBuilder


@pytest.fixture(autouse=True)
def small_shares(monkeypatch):
    """So that many threads meet at many borders in a small mesh."""
    for d, tuning in TUNING.items():
        monkeypatch.setitem(TUNING, d, tuning._replace(sites_per_thread=20, created_per_call=3000))


def samples(kind, rng):
    if kind in ("1D", "2D", "3D", "4D"):
        d = int(kind[0])
        return rng.random((600 if d == 4 else 9000, d))
    if kind == "lattice":
        return lattice(90, 70)
    if kind == "3D lattice":
        return lattice(17, 16, 15) * 0.1
    if kind == "clusters":
        return rng.normal(size=(9000, 2)) * 10.0 ** rng.integers(-6, 1, (9000, 1))
    if kind == "circle":
        angles = rng.uniform(0, 2 * np.pi, 3000)
        return np.vstack([np.c_[np.cos(angles), np.sin(angles)], [(0.9, 0.9)]])
    if kind == "line and one more":
        return np.vstack([np.c_[np.arange(3000.0), np.zeros(3000)], [(2700.5, 1)]])
    if kind == "boreholes":
        return np.c_[np.repeat(rng.random((40, 2)), 100, axis=0), np.tile(np.arange(100) / 500, 40)]
    if kind == "repeats":
        return rng.integers(0, 300, (70_000, 2)) / 7
    return rng.uniform((-180, -90), (180, 90), (9000, 2)) / (1 if kind == "sphere" else 5)


KINDS = (
    "1D,2D,3D,4D,lattice,3D lattice,clusters,circle,line and one more,boreholes,repeats,sphere,cap"
)


@pytest.mark.parametrize("kind", KINDS.split(","))
def test_the_tables_are_the_same_bit_for_bit(kind, rng):
    points = samples(kind, rng)
    sphere = kind in ("sphere", "cap")
    one, *others = (
        sample_mesh_of(nnjit.Mesh(points, sphere=sphere, threads=n)) for n in (1, 2, 7, 33)
    )
    for other in others:
        np.testing.assert_array_equal(other.row_map.site_of_row, one.row_map.site_of_row)
        for name in ("points", *SIMPLEX_TABLES):
            tables = other.triangulation.tables, one.triangulation.tables
            np.testing.assert_array_equal(*(getattr(t, name) for t in tables))


def as_set(simplices):
    return set(map(tuple, np.sort(simplices).tolist()))


@pytest.mark.parametrize("kind", ["2D", "3D", "sphere"])
def test_threads_share_the_work_and_build_what_qhull_does(kind, rng, monkeypatch):
    points = samples(kind, rng)
    shared = []
    real = TriangulationBuilder._insert_parts

    def watched(self, sites, cuts, starts):
        for inserted in real(self, sites, cuts, starts):
            shared.append(inserted * (len(cuts) > 2))
            yield inserted

    monkeypatch.setattr(TriangulationBuilder, "_insert_parts", watched)
    mesh = nnjit.Mesh(points, sphere=kind == "sphere", threads=2)
    assert sum(shared) > len(points) / 2
    if kind == "sphere":
        lon, lat = np.radians(points).T
        expected = ConvexHull(
            np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )
    else:
        expected = Delaunay(points)
    assert as_set(mesh.simplices) == as_set(expected.simplices)


def test_the_rounds_have_every_site_once_and_each_ascends():
    for count in [*range(1, 70), 255, 256, 257, 70_001]:
        sites, ends = _rounds(count, 2)
        assert sorted(sites.tolist()) == list(range(1, count + 1))
        assert all((np.diff(part.astype(int)) > 0).all() for part in np.split(sites, ends))


def test_a_thread_count_that_makes_no_sense_is_refused():
    with pytest.raises(ValueError, match="threads must be a whole number"):
        nnjit.Mesh([(0, 0), (1, 0), (0, 1)], threads=0)
