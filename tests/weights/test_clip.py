"""The option clip, against GEOS."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from support.families import anywhere, lattice

import nnjit

CORNERS = np.array([(-50, -50), (50, -50), (-50, 50), (50, 50.0)])
SQUARE = shapely.box(0.2, 0.2, 0.8, 0.8)
FRAME = SQUARE - shapely.box(0.4, 0.4, 0.6, 0.6)


def kept(clip, targets, corners=CORNERS):
    return np.isfinite(nnjit.griddata(corners, np.ones(4), targets, "linear", clip=clip))


def covered(polygons, targets):
    return np.any([shapely.intersects_xy(p, *targets.T) for p in np.ravel(polygons)], axis=0)


def star(rng, count, roughness=0.5):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = 10 * (1 + roughness * rng.uniform(-1, 1, count))
    return shapely.Polygon(np.c_[radii * np.cos(angles), radii * np.sin(angles)])


@pytest.mark.parametrize("count", [3, 40, 20_000])
def test_a_star_with_a_hole(count, rng):
    polygon = star(rng, count, 0.05 if count > 100 else 0.5) - shapely.Point(0, 0).buffer(1)
    shapely.prepare(polygon)
    targets = np.vstack([rng.uniform(-16, 16, (20_000, 2)), shapely.get_coordinates(polygon)[::7]])
    assert_array_equal(kept(polygon, targets), covered(polygon, targets))


@pytest.mark.parametrize("samples", [CORNERS, CORNERS / 50 * 8 + 8, CORNERS / 1e4 + 4.5])
def test_vertices_edges_targets_and_cells_that_all_coincide(samples, rng):
    """The grid's lines follow the samples' box, so one of these puts them on whole numbers."""
    targets = lattice(35, 35) / 2 - 0.5
    for _ in range(20):
        triangles = [shapely.Polygon(rng.integers(0, 17, (3, 2))) for _ in range(6)]
        polygons = [t for t in triangles if t.area] + [shapely.box(0, 0, 4, 16)]
        found = nnjit.griddata(samples, np.ones(4), targets, outside="nearest", clip=polygons)
        assert_array_equal(np.isfinite(found), covered(polygons, targets))


def test_overlaps_unite_and_an_island_in_a_hole_counts(rng):
    polygons = [shapely.reverse(FRAME), FRAME, shapely.box(0.45, 0.45, 0.9, 0.5)]
    targets = rng.random((5000, 2))
    expected = covered(polygons, targets)
    assert_array_equal(kept(polygons, targets), expected)
    assert_array_equal(kept(shapely.GeometryCollection(polygons), targets), expected)


def test_arrays_of_vertices_are_polygons(rng):
    targets = rng.random((500, 2))
    triangle = [(0, 0), (1, 0), (0, 1)]
    for clip in (triangle, [triangle], np.array(triangle), np.array([triangle])):
        assert_array_equal(kept(clip, targets), targets.sum(axis=1) < 1)


@pytest.mark.parametrize("method", ["sibson", "farin", "nearest", "idw"])
@pytest.mark.parametrize("d", [2, 3])
def test_inside_nothing_changes(method, d, rng):
    points = rng.random((300, d))
    values = rng.random((300, 2))
    values[::5, 1] = np.nan
    axes = np.meshgrid(*[np.linspace(-0.01, 1, 190 if d == 2 else 14)] * d, sparse=True)
    scattered = rng.random((2000, d))
    scattered[0, -1] = np.nan
    options = {"fill_value": -1, "scale": [2, 1, 3][:d]}
    for targets in (tuple(axes), tuple(scattered.T)):
        expected = nnjit.griddata(points, values, targets, method, **options)
        is_outside = ~shapely.intersects_xy(FRAME, *np.broadcast_arrays(*targets)[:2])
        expected[is_outside & ~np.isnan(expected[..., 0])] = -1
        found = nnjit.griddata(points, values, targets, method, clip=FRAME, **options)
        assert_allclose(found, expected, atol=1e-11)


def test_gradients_weights_cross_validation_and_repeated_calls(rng):
    points = rng.random((200, 2))
    values = points @ (2, 3)
    surface = nnjit.Interpolator(points, values, clip=FRAME)
    targets = rng.random((300, 2))
    inside = covered(FRAME, targets)
    assert_allclose(surface.gradient(targets), np.where(inside[:, None], (2, 3), np.nan))
    expected = np.where(inside, targets @ (2, 3), np.nan)
    assert_allclose(surface.mesh.weights(targets, clip=FRAME) @ values, expected)
    assert_allclose(surface.cross_validate(), np.where(covered(FRAME, points), values, np.nan))
    for _ in range(3):
        assert_allclose(surface([(0.5, 0.5), (0.3, 0.3)]), [np.nan, 1.5])


def test_a_clipped_target_outside_the_hull_raises_nothing():
    found = nnjit.griddata(CORNERS, np.ones(4), [(0.3, 0.3), (99, 0)], outside="raise", clip=SQUARE)
    assert_allclose(found, [1, np.nan])


@pytest.mark.parametrize("west", [170, -190, 530])
def test_on_the_sphere_longitudes_may_be_in_any_convention(west, rng):
    targets = anywhere(rng, 3000) + rng.integers(-2, 3, (3000, 1)) * (360, 0)
    clip = [shapely.box(west, -40, west + 30, 40), shapely.box(-180, 70, 180, 90)]
    found = nnjit.griddata(anywhere(rng, 99), np.ones(99), targets, sphere=True, clip=clip)
    lon, lat = targets.T
    assert_array_equal(np.isfinite(found), ((lon - 170) % 360 < 30) & (abs(lat) < 40) | (lat > 70))


@pytest.mark.parametrize("clip", [shapely.box(5, 5, 6, 6), shapely.Polygon(), []])
def test_a_clip_that_leaves_nothing_is_mentioned(clip):
    with pytest.warns(UserWarning, match="No target lies inside clip"):
        assert not kept(clip, [(0.5, 0.5)]).any()


@pytest.mark.parametrize(
    ("clip", "message"),
    [
        (shapely.LineString([(0, 0), (1, 1)]), "takes polygons, not a LineString"),
        ([SQUARE, [(0, 0), (1, 0), (0, 1)]], "not both"),
        ((0, 0, 1, 1), r"shape \(k, 2\)"),
        (True, "not this bool"),
        ([(0, 0), (1, np.nan), (0, 1)], "NaN"),
    ],
)
def test_what_is_no_polygon_is_refused(clip, message):
    with pytest.raises(ValueError, match=message):
        kept(clip, [(0.5, 0.5)])


def test_one_dimension_is_refused():
    with pytest.raises(ValueError, match="two horizontal"):
        nnjit.griddata([0, 1.0], [0, 1], [0.5], clip=SQUARE)
