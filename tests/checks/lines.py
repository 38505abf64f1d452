"""Breaklines and barriers, drawn untidily among the samples of a family."""

import warnings

import numpy as np
import shapely
from gmpy2 import mpq
from oracles import exact_cells, exact_lines
from oracles.exact_cells import UnboundedError, rational
from oracles.refitting import refitted
from support.families import few_samples, hard_targets, samples

import nnjit
from checks.inside import ANY, within
from nnjit._fields.site_values import SiteValues

METHODS = ("sibson", "laplace", "linear", "nearest")


def untidy_lines(rng, points, count):
    """They cross, touch, overlap, repeat vertices, run through samples and leave the hull."""
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    lines = []
    for _ in range(count):
        line = []
        for kind in rng.integers(6 if lines else 4, size=rng.integers(2, 5)):
            if kind == 0:
                line.append(rng.choice(points))
            elif kind == 1:
                line.append(low + size * rng.uniform(-0.3, 1.3, 2))
            elif kind == 2:
                line.append(low + size * rng.integers(9, size=2) / 8)
            elif kind == 3:
                a, b = rng.choice(points, 2, replace=False)
                line += [a - (b - a) / 3, b + (b - a) / 3]
            else:
                other = lines[rng.integers(len(lines))]
                a, b = other[rng.integers(len(other) - 1) :][:2]
                line += [a + (b - a) * t for t in rng.choice([0, 0.3, 0.5, 1], kind - 3)]
        lines.append(np.array(line))
    return lines


def _relative_rounding(points):
    """The distance within which lines are snapped together, over the samples' narrower side."""
    return 2.0**-42 * np.abs(points).max() / np.ptp(points, axis=0).min()


def _anywhere(rng, points, count):
    return points.min(axis=0) + np.ptp(points, axis=0) * rng.random((count, 2))


def _quietly(points, values, method="sibson", **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(lie on a barrier|far from the samples)")
        return nnjit.Interpolator(points, values, method, **options)


def planes(name, d, rng):
    """Breaklines on the samples' own plane leave it as it is."""
    points = samples(name, rng, 2)
    slope = rng.normal(size=2) / np.ptp(points, axis=0)

    def plane(x):
        return (x - points[0]) @ slope

    lines = untidy_lines(rng, points, 6)
    targets = np.vstack([hard_targets(rng, nnjit.Mesh(points), 60), *lines])
    targets = np.vstack([targets, *(line[1:] / 2 + line[:-1] / 2 for line in lines)])
    breaklines = [np.c_[line, plane(line)] for line in lines]
    is_alone = np.array([not np.ptp(line, axis=0).any() for line in lines])
    targets = targets[:60] if is_alone.any() else targets
    errors = [
        np.abs(
            _quietly(points, plane(points), method, breaklines=breaklines)(targets) - plane(targets)
        )
        for method in METHODS[:3]
    ]
    return within(ANY + 30 * _relative_rounding(points), np.ravel(errors))


def _sites(surface, values):
    """The positions and values of all the sites that nnjit has made."""
    mesh = surface._session.snapshot()[0].mesh
    on_samples = SiteValues(mesh, values[mesh.first_rows, None])
    points = mesh.triangulation.tables.points / mesh.transform.factors
    return points[~np.isnan(points[:, 0])], on_samples.weighed[~np.isnan(points[:, 0]), 0]


def breakline_weights(name, d, rng):
    """Against exact weights on what each target can see. Nothing of nnjit's mesh is used."""
    points = few_samples(name, rng, 2, 25)
    values = rng.random(len(points))
    slope = rng.normal(size=2) / np.ptp(points, axis=0)
    lines = [_anywhere(rng, points, rng.integers(2, 4)) for _ in range(3)]
    breaklines = [np.c_[line, (line - points[0]) @ slope] for line in lines]
    segments = exact_lines.segments_of(breaklines)
    vertices = rational(np.vstack([np.c_[points, values], *breaklines]))
    vertices = np.vstack([vertices, *exact_lines.crossings(segments)])
    targets = np.array(
        [rng.dirichlet((1, 1, 1)) @ rng.choice(np.vstack(lines), 3, False) for _ in range(3)]
    )
    errors = []
    for method, weigh in (
        ("sibson", exact_cells.sibson_weights),
        ("laplace", exact_cells.laplace_weights),
    ):
        found = _quietly(points, values, method, breaklines=breaklines)(targets)
        for x, value in zip(rational(targets), found, strict=True):
            seen = vertices[exact_lines.in_sight(vertices, segments, x)]
            errors.append(abs(value - float(weigh(seen[:, :2], x) @ seen[:, 2])))
    return within(ANY + 300 * _relative_rounding(points), errors)


def barrier_weights(name, d, rng):
    """The same for barriers, given where nnjit has split them and the values beside those places."""
    points = few_samples(name, rng, 2, 25)
    values = rng.random(len(points))
    lines = [_anywhere(rng, points, 3), _anywhere(rng, points, 2)]
    surface = _quietly(points, values, barriers=lines, outside="nan")
    positions, site_values = _sites(surface, values)
    vertices = np.unique(positions, axis=0)
    segments = exact_lines.segments_of(lines)
    errors = []
    for _ in range(200):
        x = (
            0.99 * rng.dirichlet((1, 1, 1)) @ rng.choice(points, 3, False)
            + points.mean(axis=0) / 100
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No target")
            found = surface(x)
        seen = vertices[
            exact_lines.in_sight(rational(vertices), segments, rational(x), mpq(1, 10**6))
        ]
        try:
            weights = np.array(exact_cells.sibson_weights(rational(seen), rational(x)), float)
        except UnboundedError:
            continue
        if np.isnan(found):
            assert not (seen[:, None] == points).all(axis=2).any(), "a sample is in sight"
            continue
        expected = 0
        for vertex, weight in zip(seen[weights > 0], weights[weights > 0], strict=True):
            sides = site_values[(positions == vertex).all(axis=1)]
            beside = surface(vertex + 1e-6 * (x - vertex)) if len(sides) > 1 else 0
            expected += weight * sides[np.abs(sides - beside).argmin()]
        errors.append(abs(found - expected))
        if len(errors) == 3:
            break
    return within(ANY, errors)


def compartments(name, d, rng):
    """A field that is constant in each piece of the hull that GEOS finds comes back, by every method."""
    points = samples(name, rng, 2)
    lines = untidy_lines(rng, points, 5)

    def unit(x):
        return (x - points.min(axis=0)) / np.ptp(points, axis=0)

    width = 1e-9 + 4 * _relative_rounding(points)
    walls = shapely.union_all([shapely.LineString(unit(line)).buffer(width) for line in lines])
    hull = shapely.MultiPoint(unit(points)).convex_hull
    pieces = shapely.get_parts(hull.buffer(width / 4) - walls)

    def piece_of(x):
        holds = np.array([shapely.intersects_xy(piece, *unit(x).T) for piece in pieces])
        return np.where(holds.any(axis=0), holds.argmax(axis=0), -1)

    # Samples on a barrier have no one piece. They stay, since they may be corners of the hull.
    values = piece_of(points) + 0.0
    targets = np.vstack([_anywhere(rng, points, 300), hard_targets(rng, nnjit.Mesh(points), 60)])
    targets = targets[shapely.distance(walls, shapely.points(unit(targets))) > width]
    expected = piece_of(targets) + 0.0
    is_clear = [
        shapely.distance(piece, shapely.MultiPoint(unit(points[values < 0]))) for piece in pieces
    ]
    is_clear = ~(np.array(is_clear) < 100 * width)
    is_checked = (expected < 0) | is_clear[expected.astype(int)]
    expected[~np.isin(expected, values[values >= 0])] = np.nan
    errors = [0.0]
    for method in METHODS:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No target")
            found = _quietly(points, values, method, barriers=lines)(targets)
        assert not ((found < -1 - 1e-12) | (found > values.max() + 1e-12)).any(), method
        assert not np.isnan(found[~np.isnan(expected)]).any(), f"{method}: a target has no value"
        assert np.isnan(found[is_checked & np.isnan(expected)]).all(), f"{method}: a leak"
        errors += np.abs(found - expected)[is_checked & ~np.isnan(expected)].tolist()
    return within(1e-12, errors)


def cross_validation(name, d, rng):
    points = few_samples(name, rng, 2, 140)
    points = np.vstack([points, rng.dirichlet(np.full(len(points), 0.3), 6) @ points])
    values = rng.random(len(points))
    line = _anywhere(rng, points, 3)
    options = {"barriers": [_anywhere(rng, points, 4)], "breaklines": [np.c_[line, rng.random(3)]]}
    options["method"] = rng.choice(METHODS).item()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No target")
        expected = refitted(points, values, **options)
    found = nnjit.Interpolator(points, values, **options).cross_validate()
    assert (np.isnan(found) == np.isnan(expected)).all()
    return within(ANY, np.abs(found - expected)[~np.isnan(found)])
