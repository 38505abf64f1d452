"""Barriers: what they promise, the rules for untidy ones, and what lines are refused with."""

import pickle

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from support.families import lattice, rotation

import nnjit

METHODS = ["sibson", "laplace", "linear", "nearest"]
CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1.0)])
NODES = lattice(161, 161) / 160  # enough for packets
ACROSS = [[(0.5, -1), (0.5, 2)]]


@pytest.fixture
def points(rng):
    return np.vstack([CORNERS, rng.random((150, 2))])


def inside(polygon, points):
    return shapely.intersects_xy(polygon, *points.T)


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_on_each_side_comes_back_and_the_hull_stays(method, rng):
    points = rng.random((200, 2))
    x = np.linspace(-0.5, 1.5, 90)
    coast = np.c_[x, 0.5 + 0.7 * np.sin(11 * x)]  # it crosses the hull many times
    south = shapely.Polygon([*coast, (1.5, -9), (-0.5, -9)])
    options = {"outside": "nan", "barriers": [coast]}
    found = nnjit.griddata(points, np.where(inside(south, points), 3, -7), NODES, method, **options)
    hull = shapely.MultiPoint(points).convex_hull
    pieces = shapely.get_parts([hull & south, hull - south])
    has_samples = [inside(piece.buffer(1e-9), points).any() for piece in pieces]
    expected = np.where(inside(south, NODES), 3.0, -7)
    expected[~inside(shapely.MultiPolygon(list(pieces[has_samples])), NODES)] = np.nan
    is_clear = shapely.distance(south.boundary, shapely.points(NODES)) > 1e-12
    assert_allclose(found[is_clear], expected[is_clear], rtol=1e-14)


@pytest.mark.parametrize("method", METHODS[:3])
def test_round_a_tip_the_surface_is_continuous_and_never_overshoots(method, points, rng):
    values = rng.random(len(points))
    surface = nnjit.Interpolator(points, values, method, barriers=[[(0.5, -1), (0.5, 0.6)]])
    assert (
        values.min() - 1e-15 <= surface(NODES).min() < surface(NODES).max() <= values.max() + 1e-15
    )
    for radius in (1e-4, 0.03, 0.3):
        jumps = []
        for count in (4000, 64_000):
            angles = np.linspace(-np.pi + 1e-6, np.pi - 1e-6, count)
            circle = (0.5 + radius * np.sin(angles), 0.6 + radius * np.cos(angles))
            jumps.append(np.abs(np.diff(surface(circle))).max())
        assert jumps[1] < jumps[0] / 8
    assert_allclose(surface(points), values)


def test_beside_a_long_barrier_the_values_are_those_of_the_samples_nearby(rng):
    points = rng.random((10_000, 2))
    targets = (0.5 + np.array([[-1e-6], [1e-6]]), np.linspace(0.05, 0.95, 500))
    errors = nnjit.griddata(points, points[:, 1], targets, barriers=ACROSS) - targets[1]
    assert np.abs(errors).max() < 0.02  # two spacings
    assert np.abs(errors).mean() < 0.003


def test_far_from_a_barrier_and_with_one_outside_the_hull_nothing_changes(rng):
    points = rng.random((2000, 2))
    values = rng.random(2000)
    expected = nnjit.griddata(points, values, NODES)
    assert_allclose(
        nnjit.griddata(points, values, NODES, barriers=shapely.box(-1, -1, 1, 2)), expected
    )
    found = nnjit.griddata(points, values, NODES, barriers=[[(0.4, 0.5), (0.6, 0.5)]])
    is_far = np.abs(NODES - 0.5).max(axis=1) > 0.25
    assert_allclose(found[is_far], expected[is_far])


@pytest.mark.parametrize("method", METHODS)
def test_a_pocket_with_no_sample_has_no_value_but_its_shore_has(method, points):
    island = shapely.box(0.25, 0.25, 0.75, 0.5)
    points = points[~inside(island, points)]
    options = {"barriers": island, "fill_value": -1, "outside": "nearest"}
    found = nnjit.griddata(points, np.ones(len(points)), NODES, method, **options)
    expected = np.where(shapely.contains_xy(island, *NODES.T), -1, 1)
    assert_allclose(found, expected)
    weights = nnjit.Mesh(points).weights(NODES, method, barriers=island)
    assert_allclose(weights @ np.ones(len(points)), np.where(expected < 0, np.nan, 1))
    assert np.nanmin(weights.data) > 0


def test_a_pocket_whose_samples_are_missing_has_no_value_in_that_slice(points):
    bay = shapely.box(0.3, 0.3, 0.7, 0.7)
    values = np.where(inside(bay, points)[:, None], (2, np.nan), 1)
    found = nnjit.griddata(points, values, [(0.5, 0.5), (0.29, 0.5)], barriers=bay)
    assert_allclose(found, [(2, np.nan), (1, 1)])


@pytest.mark.parametrize("method", METHODS)
def test_a_target_on_a_barrier_is_on_its_east_or_north_side_in_any_order(method, points, rng):
    def quarter(x):
        return (x >= 0.5) @ (1, 2.0)

    barriers = [[(0.5, 1), (0.5, 0)], [(0, 0.5), (1, 0.5)]]
    surface = nnjit.Interpolator(points, quarter(points), method, barriers=barriers)
    for targets in (NODES, NODES[::-1], rng.permutation(NODES)):
        assert_allclose(surface(targets), quarter(targets), atol=1e-14)
    for _ in range(3):
        assert_allclose(surface([(0.5, 0.2), (0.2, 0.5), (0.5, 0.5)]), [1, 2, 3])


THIRD = (0.1 + 0.8 / 3, 0.2 + 0.5 / 3)  # of the way from (0.1, 0.2) to (0.9, 0.7), but for rounding
ANGLES = np.linspace(0, 2 * np.pi, 12)
ENCLOSING = {
    "cross": [[(0.1, 0.3), (0.9, 0.2)], [(0.8, 0.1), (0.45, 0.9)], [(0.55, 0.9), (0.2, 0.1)]],
    "touch": [[(0.1, 0.2), (0.9, 0.7)], [THIRD, (0.4, 0.9), (0.9, 0.7)]],
    "overlap": [[(0.1, 0.2), (0.9, 0.7)], [THIRD, (0.9, 0.7), (0.3, 0.9), (0.1, 0.2), THIRD]],
    "repeat vertices": [[(0.2, 0.2), (0.2, 0.2), (0.8, 0.3), (0.5, 0.9), (0.5, 0.9), (0.2, 0.2)]],
    "close but for rounding": [np.c_[0.5 + 0.3 * np.cos(ANGLES), 0.5 + 0.3 * np.sin(ANGLES)]],
    "end on the hull": [[(0.2, 0), (0.5, 0.9), (0.8, 1e-16)]],
    "leave the hull far": [[(-1e9, -2e9), (0.5, 0.9), (1e9, -2e9)]],
}


@pytest.mark.parametrize("kind", ENCLOSING)
def test_nothing_leaks_between_barriers_that(kind, points):
    lines = [*ENCLOSING[kind], [(0.9, 0.9), (0.9, 0.9)]]
    walls = shapely.union_all([shapely.LineString(line).buffer(1e-6) for line in ENCLOSING[kind]])
    pieces = shapely.get_parts(shapely.box(0, 0, 1, 1) - walls)
    (middle,) = pieces[shapely.contains_xy(pieces, 0.5, 0.55)]
    targets = NODES[~inside(walls, NODES)]
    found = nnjit.griddata(points, inside(middle, points) + 0.0, targets, barriers=lines)
    assert_allclose(found, inside(middle, targets), atol=1e-14)


@pytest.mark.parametrize("turned", [False, True])
def test_samples_on_a_barrier_belong_to_neither_side(turned, rng):
    turn = rotation(rng, 2) if turned else np.eye(2)
    points = lattice(11, 11) / 10
    values = np.select([points[:, 0] < 0.5, points[:, 0] > 0.5], [1, 2], 99)
    targets = NODES[NODES[:, 0] != 0.5]
    with pytest.warns(UserWarning, match="11 of the samples' positions lie on a barrier"):
        found = nnjit.griddata(points @ turn, values, targets @ turn, barriers=ACROSS @ turn)
    assert_allclose(found, np.where(targets[:, 0] < 0.5, 1, 2))


def test_a_sample_at_a_tip_or_on_a_barrier_along_the_hull_counts():
    points = np.vstack([CORNERS, (0.5, 0.5), (0.3, 0)])
    barriers = [[(0.5, 0.5), (0.5, 0.2)], shapely.get_coordinates(shapely.box(0, 0, 1, 1))]
    assert_allclose(nnjit.griddata(points, np.arange(6), points, barriers=barriers), range(6))


def test_targets_on_a_slanting_hull_keep_their_values_where_barriers_cross_it(rng):
    points = np.vstack([CORNERS[:3], rng.dirichlet((1, 1, 1), 300)[:, :2]])
    cuts = np.array([0.13, 0.29, 0.41, 0.57, 0.73])
    along = np.linspace(0, 1, 1001)[1::2]
    barriers = [[(x, -1), (x, 2)] for x in cuts]
    values = np.searchsorted(cuts, points[:, 0])
    found = nnjit.griddata(points, values, (along, 1 - along), barriers=barriers)
    assert_allclose(found, np.searchsorted(cuts, along), atol=1e-14)


def test_nearest_and_distances_stay_on_their_own_side(points, rng):
    targets = rng.uniform(-0.2, 1.2, (3000, 2))
    is_across = (targets[:, :1] < 0.5) != (points[:, 0] < 0.5)
    distances = np.where(is_across, np.inf, cdist(targets, points))
    nearest = distances.argmin(axis=1)
    rows = np.arange(len(points))
    assert_array_equal(nnjit.griddata(points, rows, targets, "nearest", barriers=ACROSS), nearest)
    options = {"barriers": ACROSS, "outside": "nearest"}
    found = nnjit.griddata(points, rows, targets, max_distance=0.06, **options)
    assert_array_equal(np.isnan(found), distances.min(axis=1) > 0.06)
    found = nnjit.griddata(points, np.where(rows % 3, 1, np.nan), targets, skipna="mask", **options)
    assert_array_equal(np.isnan(found), nearest % 3 == 0)


def test_nearest_goes_round_a_corner_and_takes_categories():
    points = np.vstack([10 * CORNERS, (4.5, 5)])
    names = np.array(["far"] * 4 + ["near"])
    options = {"method": "nearest", "barriers": [[(5, 5.5), (5, 0.5)]]}
    assert nnjit.griddata(points, names, [(5.2, 5), (5.2, 1)], **options).tolist() == [
        "near",
        "far",
    ]


def test_outside_the_hull_a_barrier_still_hides_samples():
    options = {"barriers": shapely.box(2, 0, 3, 1), "outside": "nearest"}
    surface = nnjit.Interpolator(CORNERS, np.ones(4), **options)
    assert_allclose(surface([(1.5, 0.5), (2.5, 0.5)]), [1, np.nan])
    assert_allclose(surface.gradient([(1.5, 0.5), (2.5, 0.5)]), [(0, 0), (np.nan, np.nan)])


def test_gradients_are_those_of_the_surface_and_of_its_weights(points, rng):
    values = np.sin(3 * points[:, 0]) + (points[:, 0] > 0.5)
    barriers = [[(0.5, -1), (0.5, 0.7), (0.8, 0.8)]]
    mesh = nnjit.Mesh(points)
    surface = nnjit.Interpolator(mesh, values, barriers=barriers)
    targets = np.vstack([rng.uniform(0.05, 0.95, (300, 2)), [(0.5, y) for y in (0.11, 0.33, 0.57)]])
    found = surface.gradient(targets)
    differences = [(surface(targets + step) - surface(targets)) / 1e-8 for step in 1e-8 * np.eye(2)]
    assert_allclose(found, np.transpose(differences), atol=1e-3)
    matrices = mesh.weight_gradients(targets, barriers=barriers)
    assert_allclose(np.transpose([matrix @ values for matrix in matrices]), found, atol=1e-6)


def test_max_edge_angles_duplicates_and_pickles(points):
    points = np.vstack([points, points[5:9]])
    values = np.where(points[:, 0] < 0.5, 350, 90)
    surface = nnjit.Interpolator(points, values, barriers=ACROSS, circular=360, max_edge=0.15)
    found = pickle.loads(pickle.dumps(surface))(NODES)
    assert 0.1 < np.isnan(found).mean() < 0.9
    assert_allclose(found, np.where(np.isnan(found), np.nan, np.where(NODES[:, 0] < 0.5, 350, 90)))
    for rule in ("mean", "last"):
        weights = nnjit.Mesh(points).weights(NODES, barriers=ACROSS, duplicates=rule)
        expected = nnjit.griddata(points, range(158), NODES, barriers=ACROSS, duplicates=rule)
        assert_allclose(weights @ np.arange(158), expected, atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_packets_among_short_lines_give_what_targets_in_no_order_get(method, points, rng):
    lines = rng.random((80, 1, 2)) + rng.normal(0, 0.04, (80, 3, 2))
    options = {"barriers": lines[:60], "breaklines": np.dstack([lines, lines.sum(axis=2)])[60:]}
    options |= {"max_distance": 0.05, "max_edge": 0.2}
    surface = nnjit.Interpolator(points, rng.random(len(points)), method, **options)
    nodes = lattice(400, 400) / 399
    chosen = rng.choice(len(nodes), 9000, replace=False)
    found = surface(nodes)[chosen]
    assert 0.05 < np.isnan(found).mean() < 0.5
    assert_allclose(found, surface(nodes[chosen]), atol=1e-11)


def test_the_result_is_the_same_on_any_number_of_threads(rng):
    points = rng.random((50_000, 2))
    walks = rng.random((60, 1, 2)) + rng.normal(0, 0.004, (60, 100, 2)).cumsum(axis=1)
    one, three = (
        nnjit.griddata(points, points[:, 0], NODES, barriers=walks, threads=n) for n in (1, 3)
    )
    assert_array_equal(one, three)


def test_lines_far_from_the_samples_are_mentioned():
    with pytest.warns(UserWarning, match="far from the samples"):
        nnjit.Interpolator(1000 * CORNERS + 5e5, np.ones(4), barriers=ACROSS)


def test_no_lines_are_no_restriction():
    assert_allclose(nnjit.griddata(CORNERS, np.ones(4), (0.5, 0.5), "farin", barriers=[]), 1)


@pytest.mark.parametrize("lines", [{"barriers": ACROSS}, {"breaklines": [np.eye(3)]}], ids=min)
def test_what_is_not_offered_is_refused(lines, rng):
    (name,) = lines
    for options in [{"method": m} for m in ("farin", "sibson_c1", "gold", "idw")] + [{"order": 2}]:
        with pytest.raises(ValueError, match=f"{name} are not offered with"):
            nnjit.Interpolator(CORNERS, np.ones(4), **lines, **options)
    for points in (nnjit.Mesh(CORNERS, sphere=True), rng.random((4, 3)), rng.random(4)):
        with pytest.raises(ValueError, match=f"{name} are offered in the plane, not"):
            nnjit.Interpolator(points, np.ones(4), **lines)
    surface = nnjit.Interpolator(CORNERS, np.ones(4), **lines)
    for edit in (lambda: surface.insert((0.2, 0.2), 1), lambda: surface.remove(0)):
        with pytest.raises(ValueError, match="Edits are not offered"):
            edit()
    with pytest.raises(ValueError, match="samples alone"):
        surface.mesh  # noqa: B018


def test_rules_that_would_reach_through_a_barrier_are_refused():
    for outside in ("project", "linear"):
        with pytest.raises(ValueError, match="could reach through"):
            nnjit.Interpolator(CORNERS, np.ones(4), barriers=ACROSS, outside=outside)
    with pytest.raises(ValueError, match="collinear"):
        nnjit.Interpolator([(0, 0), (1, 1), (2, 2)], np.ones(3), barriers=ACROSS)
