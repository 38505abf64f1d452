"""Breaklines: what they promise, and the rules for untidy ones."""

import itertools
import pickle

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from oracles.refitting import refitted
from scipy.spatial.distance import cdist
from support.families import lattice

import nnjit

NATURAL = ["sibson", "laplace", "linear"]
CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1.0)])
AXIS = np.linspace(0, 1, 161)  # enough nodes for packets
NODES = lattice(161, 161) / 160


@pytest.fixture
def points(rng):
    return np.vstack([CORNERS, rng.random((150, 2))])


def on_plane(line):
    return np.c_[line, np.dot(line, (2, -3)) + 1]


@pytest.mark.parametrize("method", NATURAL)
def test_the_surface_takes_a_lines_values_along_it(method, points, rng):
    line = np.array([(0.125, 0.25, 5), (0.625, 0.25, -3), (0.9, 0.8, 7)])
    fractions = np.linspace(0, 1, 33)[:, None]
    along = np.vstack([a + fractions * (b - a) for a, b in itertools.pairwise(line)])
    surface = nnjit.Interpolator(points, rng.random(len(points)), method, breaklines=[line])
    assert_allclose(surface(along[:, :2]), along[:, 2], atol=1e-11)
    for offset in (-1e-9, 1e-9):
        assert_allclose(surface(along[:, :2] + (0, offset)), along[:, 2], atol=1e-4)


@pytest.mark.parametrize("method", [*NATURAL, "nearest"])
@pytest.mark.parametrize("scale", [None, (1, 3)])
def test_a_line_right_across_leaves_the_plain_method_on_each_side(method, scale, points, rng):
    values = rng.random(len(points))
    line = np.array([(0.25, -0.5, 3), (0.5, 0.5, -1), (0.75, 1.5, 2)])
    found = nnjit.griddata(points, values, NODES, method, breaklines=[line], scale=scale)
    for side in (1, -1):
        own, at = (side * (x[:, 0] - 0.375 - x[:, 1] / 4) > 1e-12 for x in (points, NODES))
        samples = np.vstack([np.c_[points, values][own], line])
        expected = nnjit.griddata(samples[:, :2], samples[:, 2], NODES[at], method, scale=scale)
        assert_allclose(found[at], expected, atol=1e-11)


def test_a_roof_has_each_sides_slope_and_on_its_ridge_the_eastern(points):
    ridge = [(0.5, 0, 1), (0.5, 1, 1)]
    surface = nnjit.Interpolator(points, 1 - np.abs(points[:, 0] - 0.5), breaklines=ridge)
    assert_allclose(surface(NODES), 1 - np.abs(NODES[:, 0] - 0.5), atol=1e-12)
    expected = np.where(NODES[:, :1] < 0.5, (1, 0), (-1, 0))
    assert_allclose(surface.gradient(NODES), expected, atol=1e-5)


def test_a_lake_is_level(points, rng):
    lake = shapely.force_3d(shapely.Point(0.5, 0.5).buffer(0.3, 8), 7)
    dry = points[~shapely.intersects_xy(lake, *points.T)]
    found = nnjit.griddata(dry, 8 + rng.random(len(dry)), NODES, breaklines=lake)
    assert_allclose(found[shapely.intersects_xy(lake, *NODES.T)], 7, rtol=1e-14)
    assert (found[~shapely.intersects_xy(lake.buffer(1e-3), *NODES.T)] > 7).all()


def test_contours_need_no_samples():
    contours = [on_plane([(0, y), (0.5, y + 0.1), (1, y)]) for y in (-0.2, 0.5, 1)]
    found = nnjit.griddata(np.empty((0, 2)), [], NODES, breaklines=contours)
    assert_allclose(found, on_plane(NODES)[:, 2], atol=1e-12)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_slice_with_hardly_a_sample_has_the_lines_to_go_by(count, points):
    values = np.where(np.arange(5) < count, on_plane(points[4:9])[:, 2], np.nan)
    surface = nnjit.Interpolator(points[4:9], values, breaklines=on_plane(CORNERS))
    assert_allclose(surface(NODES[::9]), on_plane(NODES[::9])[:, 2], atol=1e-12)
    assert_allclose(surface.cross_validate(), on_plane(points[4:9])[:, 2])


UNTIDY = {
    "cross": [[(0.1, 0.2), (0.9, 0.7)], [(0.2, 0.9), (0.7, 0.1)]],
    "cross themselves": [[(0.1, 0.1), (0.9, 0.9), (0.9, 0.1), (0.1, 0.8)]],
    "many cross at a point": [
        [0.4 + d, 0.4 - d] for d in np.random.default_rng(0).random((9, 2)) / 3
    ],
    "touch": [[(0.1, 0.2), (0.7, 0.8)], [(0.3, 0.4), (0.9, 0.1)]],
    "overlap": [[(0.1, 0.2), (0.7, 0.8)], [(0.8, 0.9), (0.3, 0.4)], [(0.1, 0.2), (0.7, 0.8)]],
    "repeat vertices": [[(0.1, 0.2), (0.1, 0.2), (0.7, 0.3), (0.7, 0.3), (0.1, 0.2)]],
    "have no length": [[(0.3, 0.3), (0.3, 0.3)], [(0.6, 0.6)], [(0.1, 0.2), (0.7, 0.3)]],
    "run through samples": [[(0, 0), (1, 1)], [(0.3, 0), (0.3, 1)], [(0, 0.1), (0.9, 0.4)]],
    "follow the hull": [[(0, 0), (0.55, 0), (1, 0), (1, 1)]],
    "leave the hull": [[(-1, 0.3), (2, 0.4)]],
}


@pytest.mark.parametrize("method", NATURAL)
@pytest.mark.parametrize("kind", UNTIDY)
def test_planes_are_reproduced_by_lines_that(kind, method):
    points = lattice(11, 11) / 10
    lines = [on_plane(line) for line in UNTIDY[kind]]
    found = nnjit.griddata(points, on_plane(points)[:, 2], NODES, method, breaklines=lines)
    assert_allclose(found, on_plane(NODES)[:, 2], atol=1e-11)


def test_a_line_overrules_the_samples_on_it():
    line = [(0.1, 0.2, 1), (0.7, 0.8, 7)]
    points = np.vstack([CORNERS, (0.1, 0.2), (0.3, 0.4)])
    found = nnjit.griddata(points, np.full(6, 99), [*points[4:], (0.5, 0.6)], breaklines=[line])
    assert_allclose(found, [1, 3, 5])


def test_a_line_widens_the_hull_and_one_of_no_length_does_not():
    lines = [[(1, 0.5, 0), (3, 0.5, 8)], [(-3, 0.5, 1), (-3, 0.5, 1)]]
    found = nnjit.griddata(CORNERS, np.zeros(4), [(2, 0.5), (-1, 0.5)], breaklines=lines)
    assert_allclose(found, [4, np.nan])


@pytest.mark.parametrize(
    "other",
    [
        [(500, 100, 20), (500, 900, 20)],
        [(500, 300, 20), (500, 900, 20)],
        [(500, 300, 20), (600, 300, 10)],
        [(500, 100, 10), (500, 300, 10), (500, 300, 20), (500, 900, 20)],
    ],
    ids=["crossing", "touching", "overlapping", "a step"],
)
def test_conflicting_heights_are_refused_with_their_place(other):
    lines = [[(100, 300, 10), (900, 300, 10)], other]
    with pytest.raises(ValueError, match=r"meet at \(500, 300\) with the heights 10 and 20\."):
        nnjit.Interpolator(1000 * CORNERS, np.zeros(4), breaklines=lines, scale=(2, 0.5))


def test_heights_that_differ_by_a_files_rounding_are_averaged():
    lines = [[(0, 0.5, 0), (1, 0.5, 100)], [(0.5, 0, 50.002), (0.5, 1, 50.002)]]
    assert_allclose(nnjit.griddata(CORNERS, np.zeros(4), (0.5, 0.5), breaklines=lines), 50.001)


def test_lines_that_end_on_a_barrier_give_their_heights_to_their_own_side():
    contours = [[(0, 0.5, 1), (0.5, 0.5, 1)], [(0.5, 0.5, 2), (1, 0.5, 2)]]
    options = {"breaklines": contours, "barriers": [[(0.5, 0), (0.5, 1)]]}
    found = nnjit.griddata(CORNERS, [1, 2, 1, 2], NODES, **options)
    assert_allclose(found, np.where(NODES[:, 0] < 0.5, 1, 2))


@pytest.mark.parametrize("outside", ["nearest", "project"])
def test_outside_the_hull_lines_within_it_are_not_in_the_way(outside, points, rng):
    values = rng.random(len(points))
    lines = [[(0.4, 0.4, 9), (0.6, 0.6, 9)], [(0.6, 0.4, 9), (0.4, 0.6, 9)]]
    lines.append([(0.35, 0.35, 9), (0.65, 0.35, 9), (0.65, 0.65, 9), (0.35, 0.65, 9)])
    targets = rng.uniform(-1, 2, (999, 2))
    targets = targets[np.abs(targets - 0.5).max(axis=1) > 0.5]
    found = nnjit.griddata(points, values, targets, outside=outside, breaklines=lines)
    assert_allclose(found, nnjit.griddata(points, values, targets, outside=outside))


def test_a_plane_goes_on_outside(points):
    lines = [on_plane([(-0.1, 0.3), (0.5, 0.5), (1, 0.9)])]
    values = on_plane(points)[:, 2]
    found = nnjit.griddata(points, values, 3 * NODES[::7] - 1, outside="linear", breaklines=lines)
    assert_allclose(found, on_plane(3 * NODES[::7] - 1)[:, 2], atol=1e-9)


def test_vertices_count_as_samples_for_max_distance_and_are_never_missing(rng):
    line = np.array([(0.5, 0.3, 1), (0.5, 0.7, 1)])
    targets = rng.random((500, 2))
    found = nnjit.griddata(CORNERS, np.ones(4), targets, breaklines=[line], max_distance=0.2)
    assert_array_equal(np.isnan(found), cdist(targets, [*CORNERS, *line[:, :2]]).min(axis=1) > 0.2)
    points = np.vstack([CORNERS, (0.2, 0.5)])
    found = nnjit.griddata(points, [1, 1, 1, 1, np.nan], targets, breaklines=[line], skipna="mask")
    is_nearest = cdist(targets, [*points, *line[:, :2]]).argmin(axis=1) == 4
    assert_array_equal(np.isnan(found), is_nearest & (targets[:, 0] < 0.5))


@pytest.mark.filterwarnings("ignore:No target")
def test_gaps_duplicates_cross_validation_and_pickles(points, rng):
    points = np.vstack([points[:40], points[10:13]])
    values = rng.random((43, 2)).astype(np.float32)
    values[5::4, 1] = np.nan
    options = {"breaklines": [[(0.1, 0.2, 3), (0.8, 0.7, 4)]]}
    surface = pickle.loads(pickle.dumps(nnjit.Interpolator(points, values, **options)))
    has = ~np.isnan(values[:, 1])
    expected = nnjit.griddata(points[has], values[has, 1], NODES, **options)
    assert_allclose(surface(NODES)[:, 1], expected, rtol=1e-6)
    assert_allclose(surface.cross_validate(), refitted(points, values, **options), rtol=1e-6)


def test_a_segment_between_two_dense_tracks(rng):
    x = np.sort(rng.random(3000))
    points = np.vstack([np.c_[x, 0.4 + 0.09 * x], np.c_[x, 0.6 + rng.random(3000) / 1e3], CORNERS])
    lines = [on_plane([(0, 0.5), (1, 0.5)])]
    found = nnjit.griddata(points, on_plane(points)[:, 2], NODES[::9], "linear", breaklines=lines)
    assert_allclose(found, on_plane(NODES[::9])[:, 2], atol=1e-11)


def test_many_crossings(rng):
    lines = [on_plane(line) for line in rng.random((450, 2, 2))]
    found = nnjit.griddata(CORNERS, on_plane(CORNERS)[:, 2], NODES[::5], breaklines=lines)
    assert_allclose(found, on_plane(NODES[::5])[:, 2], atol=1e-11)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.ones(4), {"breaklines": shapely.LineString(CORNERS)}, r"no height at \(0.0, 0.0\)"),
        (np.ones(4), {"breaklines": [CORNERS]}, r"shape \(k, 3\), not one of shape \(4, 2\)"),
        (np.ones(4), {"breaklines": shapely.Point(0, 0, 1)}, "not a Point"),
        (np.ones(4), {"circular": 360}, "angles are not"),
        (np.ones(4, complex), {}, "complex128 are not"),
        (np.array(list("abcd")), {"method": "nearest"}, "plain numbers"),
    ],
)
def test_what_has_no_heights_is_refused(values, options, message):
    with pytest.raises(ValueError, match=message):
        nnjit.Interpolator(CORNERS, values, **{"breaklines": [on_plane(CORNERS)], **options})


def test_there_is_no_matrix_of_weights():
    with pytest.raises(ValueError, match="no matrix of weights"):
        nnjit.Mesh(CORNERS).weights([(0.5, 0.5)], breaklines=[on_plane(CORNERS)])
