import numpy as np
import pytest
from oracles.refitting import refitted
from scipy.spatial import ConvexHull, SphericalVoronoi
from scipy.spatial.transform import Rotation
from support.families import anywhere, lattice

import nnjit

METHODS = ["sibson", "laplace", "linear", "nearest", "idw"]


def units(degrees):
    lon, lat = np.radians(degrees).T
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def degrees(vectors):
    x, y, z = vectors.T
    return np.degrees(np.c_[np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def regional(rng, count):
    return rng.uniform((150, 10), (210, 60), (count, 2))


def areas(points):
    return SphericalVoronoi(units(points)).calculate_areas()


@pytest.mark.parametrize(("where", "count"), [(anywhere, 8), (anywhere, 150), (regional, 60)])
def test_weights_are_differences_of_voronoi_areas(where, count, rng):
    points = where(rng, count)
    targets = where(rng, 40)
    mesh = nnjit.Mesh(points, sphere=True)
    before = areas(points)
    inside = mesh.find_simplex(targets) >= 0
    assert inside.sum() > 10
    for x, found in zip(targets[inside], mesh.weights(targets[inside]).toarray(), strict=True):
        after = areas(np.vstack([points, x]))
        np.testing.assert_allclose(found, (before - after[:-1]) / after[-1], rtol=0, atol=1e-9)
    volumes = mesh.voronoi_volumes()
    np.testing.assert_allclose(
        volumes[np.isfinite(volumes)], before[np.isfinite(volumes)], rtol=1e-9
    )


def test_global_data_has_no_hull_and_its_mesh_is_the_convex_hull(rng):
    points = anywhere(rng, 300)
    targets = np.vstack([anywhere(rng, 3000), [(0, 90), (77, -90), (180, 0)]])
    mesh = nnjit.Mesh(points, sphere=True)
    assert set(map(frozenset, mesh.simplices.tolist())) == set(
        map(frozenset, ConvexHull(units(points)).simplices.tolist())
    )
    assert mesh.neighbors.min() == 0
    assert mesh.voronoi_volumes().sum() == pytest.approx(4 * np.pi, rel=1e-12)
    rays = mesh.weights(targets, "linear") @ units(points)
    np.testing.assert_allclose(
        rays / np.linalg.norm(rays, axis=1, keepdims=True), units(targets), atol=1e-12
    )
    assert (mesh.simplices[mesh.find_simplex(points)] == np.arange(300)[:, None]).any(axis=1).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("where", "outside"),
    [
        (anywhere, "raise"),
        (regional, "nan"),
        (regional, "project"),
        (regional, "linear"),
        (regional, "nearest"),
    ],
)
def test_rotating_everything_changes_nothing(where, outside, method, rng):
    points = where(rng, 100)
    values = rng.normal(size=100)
    targets = np.vstack([where(rng, 300), anywhere(rng, 30), points])
    turn = Rotation.from_rotvec([1, 2, 0.5])
    options = {"method": method, "sphere": True, "outside": outside}
    rotated = nnjit.griddata(
        degrees(turn.apply(units(points))), values, degrees(turn.apply(units(targets))), **options
    )
    np.testing.assert_allclose(
        rotated, nnjit.griddata(points, values, targets, **options), rtol=0, atol=1e-9
    )
    np.testing.assert_allclose(rotated[-100:], values, rtol=0, atol=1e-9)


def test_the_octahedron_with_repeated_poles_and_date_line():
    poles = [(lon, lat) for lat in (90, -90) for lon in (0, 90, 180, 270)]
    mesh = nnjit.Mesh([(0, 0), (90, 0), (180, 0), (-180, 0), (270, 0), *poles], sphere=True)
    assert "at 6 positions" in repr(mesh)
    weights = mesh.weights(degrees(np.ones((1, 3)))).toarray()[0]
    np.testing.assert_allclose(
        weights, [1 / 3, 1 / 3, 0, 0, 0] + [1 / 12] * 4 + [0] * 4, atol=1e-12
    )


def test_samples_on_one_circle():
    ring = [(0, 60), (90, 60), (180, 60), (270, 60)]
    assert nnjit.griddata(ring, [1, 2, 3, 6], [(0, 90), (0, -90)], sphere=True) == pytest.approx(
        [3, np.nan], nan_ok=True
    )
    assert nnjit.griddata(lattice(2, 2) - 0.5, [1, 2, 3, 6], (0, 0), sphere=True) == pytest.approx(
        3
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_far_side_of_the_globe_is_outside_a_region(method, rng):
    points = regional(rng, 50)
    targets = anywhere(rng, 4000)
    cone = ConvexHull(np.vstack([np.zeros(3), units(points)])).equations
    inside = (units(targets) @ cone[np.abs(cone[:, 3]) < 1e-12, :3].T < 0).all(axis=1)
    assert np.array_equal(
        np.isfinite(
            nnjit.griddata(points, np.ones(50), targets, method, sphere=True, outside="nan")
        ),
        inside,
    )
    northern = np.array([(0, 0), (90, 0), (180, 0), (270, 0), (0, 90), (45, 40)])
    assert np.array_equal(
        np.isfinite(
            nnjit.griddata(northern, np.ones(6), targets, method, sphere=True, outside="nan")
        ),
        targets[:, 1] > 0,
    )


def test_longitude_conventions_are_one(rng):
    points = anywhere(rng, 50)
    values = rng.normal(size=50)
    twice = nnjit.Interpolator(
        np.vstack([points, points + np.array([360, 0])]), np.r_[values - 1, values + 1], sphere=True
    )
    targets = np.vstack([anywhere(rng, 100), points])
    np.testing.assert_allclose(
        twice(targets - np.array([720, 0])),
        nnjit.griddata(points, values, targets, sphere=True),
        atol=1e-9,
    )


@pytest.mark.parametrize("method", ["sibson", "laplace", "linear"])
def test_stations_a_metre_apart_behave_as_in_the_plane(method, rng):
    metres = np.vstack([lattice(2, 2) * 8, rng.uniform(0, 8, (40, 2))])
    targets = rng.uniform(1, 7, (50, 2))
    metre = 1 / 111_195
    points = np.vstack([metres * metre + (30, 0), anywhere(rng, 30)])
    found = nnjit.Mesh(points, sphere=True).weights(targets * metre + (30, 0), method).toarray()
    np.testing.assert_allclose(
        found[:, :44], nnjit.Mesh(metres).weights(targets, method).toarray(), atol=1e-7
    )


@pytest.mark.parametrize("method", ["sibson", "laplace", "linear"])
@pytest.mark.parametrize(
    "region", [(0, 360, -90, 90), (0, 360, 0, 90), (0, 90, -90, 90), (-40, 20, 0, 30)]
)
def test_regular_grids_are_covered_to_their_edges(region, method):
    def nodes(step):
        lon, lat = np.meshgrid(
            *(np.arange(low, high + 1, step) for low, high in (region[:2], region[2:]))
        )
        return np.c_[lon.ravel(), lat.ravel()]

    points = nodes(10)
    targets = nodes(2.5)
    targets = targets[targets[:, 1] < 30] if region[3] == 30 else targets
    found = nnjit.griddata(points, units(points), targets, method, sphere=True)
    np.testing.assert_allclose(found, units(targets), atol=0.02)


def test_regional_rules_and_distances_in_degrees():
    points = [(0, 0), (40, 0), (40, 30), (0, 30), (20, 15)]
    values = [0, 4, 4, 0, 2]
    targets = [(20, -10), (200, 0), (21, 15)]
    np.testing.assert_array_equal(
        np.isnan(nnjit.griddata(points, values, targets, sphere=True)), [1, 1, 0]
    )
    assert nnjit.griddata(points, values, targets, sphere=True, outside="project")[
        0
    ] == pytest.approx(nnjit.griddata(points, values, (20, 0), sphere=True))
    near = nnjit.griddata(points, values, [(20, 19.9), (20, 20.1)], sphere=True, max_distance=5)
    np.testing.assert_array_equal(np.isnan(near), [0, 1])


@pytest.mark.filterwarnings("ignore:No target")
@pytest.mark.parametrize(
    "options",
    [*({"method": m} for m in METHODS), {"outside": "project"}, {"outside": "linear"}],
    ids=str,
)
@pytest.mark.parametrize("where", [anywhere, regional])
def test_gaps_and_cross_validation(where, options, rng):
    points = where(rng, 40)
    values = rng.normal(size=(40, 2))
    values[:5, 1] = np.nan
    found = nnjit.Interpolator(points, values, sphere=True, **options).cross_validate()
    np.testing.assert_allclose(
        found, refitted(points, values, sphere=True, **options), rtol=0, atol=1e-9
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "farin"}, "not offered on the sphere"),
        ({"order": 2}, "not on the sphere"),
        ({"scale": "auto"}, "no meaning"),
        ({"xi": [(0, 120)]}, "swapped"),
        ({"points": lattice(2, 2, 2)[:4], "xi": [(0, 0, 0)]}, "longitude and latitude"),
    ],
)
def test_what_the_sphere_does_not_offer(changes, message):
    with pytest.raises(ValueError, match=message):
        nnjit.griddata(
            **{
                "points": lattice(2, 2),
                "values": np.ones(4),
                "xi": [(0.5, 0.5)],
                "sphere": True,
                **changes,
            }
        )


def test_earlier_calls_change_no_bit(rng):
    """Cross-validation fills one lane of eight, so the others must not keep what was there."""
    points = regional(rng, 150)
    values = rng.normal(size=150)
    results = []
    for size in (1, 1e-3, 40):
        nnjit.griddata(rng.random((50, 2)) * size, values[:50], rng.random((500, 2)) * size)
        results.append(nnjit.Interpolator(points, values, sphere=True, threads=1).cross_validate())
    np.testing.assert_array_equal(results[1:], [results[0]] * 2)


@pytest.mark.parametrize("method", METHODS)
def test_samples_on_the_hull_in_the_other_longitude_convention(method):
    points = (lattice(30, 30) / 10 + (-100.05, 30)).round(2)
    found = nnjit.griddata(points, points[:, 1], points % 360, method, sphere=True, outside="nan")
    np.testing.assert_array_equal(found, points[:, 1])


@pytest.mark.parametrize("latitude", [0, 52])
def test_project_from_an_arc_second_lattice(latitude):
    nodes = lattice(10, 10)
    around = lattice(14, 14) - 2.5
    on_globe = [units / 3600 + (10, latitude) for units in (nodes, around)]
    found = nnjit.griddata(on_globe[0], nodes, on_globe[1], sphere=True, outside="project")
    np.testing.assert_allclose(found, np.clip(around, 0, 9), rtol=0, atol=1e-3)


def test_a_slice_that_is_left_on_one_meridian():
    points = lattice(2, 8) * (10, 5) + (10, 0)
    values = np.c_[points[:, 1], np.where(points[:, 0] == 10, points[:, 1], np.nan)]
    found = nnjit.griddata(points, values, [(15, 12), (10, 12.5)], sphere=True, outside="project")
    foot = np.degrees(np.arctan(np.tan(np.radians(12)) / np.cos(np.radians(5))))
    np.testing.assert_allclose(found[:, 1], [foot, 12.5], atol=0.005)
    assert found[0, 0] == pytest.approx(12, abs=0.2)


def test_samples_on_the_equator_cover_it_and_nothing_else():
    points = [(0, 0), (100, 0), (200, 0), (300, 0)]
    found = nnjit.griddata(points, [0, 2, 4, 6], [(50, 0), (-30, 0), (50, 1)], sphere=True)
    assert found == pytest.approx([1, 3, np.nan], nan_ok=True)


def test_one_triangle_is_enough():
    centre = degrees(np.ones((1, 3)))
    assert nnjit.griddata(degrees(np.eye(3)), [1, 2, 6], centre, sphere=True) == pytest.approx(3)
