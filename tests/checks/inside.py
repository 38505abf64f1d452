"""Every method within the hull, in flat space."""

import gmpy2
import numpy as np
from oracles import c1, exact_cells, exact_sibson
from oracles.exact_cells import UnboundedError, just_inside, rational
from oracles.exact_delaunay import validate
from support.families import few_samples, hard_targets, samples

import nnjit

WELL_SPREAD = 1e-13
ANY = 1e-10
ABOVE_3D = 1e-9
SLOPES = 1e-7  # of the steepest that the weights have


def within(tolerance, errors):
    assert len(errors), "nothing was compared"
    assert np.max(errors) < tolerance, f"error {np.max(errors):.2g}"
    return np.max(errors)


def difference(found, expected):
    return np.abs(found - np.asarray(expected, float)).max()


def sibson(name, d, rng, compared=None):
    compared = compared or (6 if d == 2 else 2)
    points = samples(name, rng, d)
    mesh = nnjit.Mesh(points)
    validate(mesh)
    targets = hard_targets(rng, mesh, 40)
    weights = mesh.weights(targets).toarray()
    assert (weights >= 0).all(), "a target has no value, or a negative weight"
    assert np.abs(weights.sum(axis=1) - 1).max() < 1e-12
    missed = np.einsum("tn,tnd->td", weights, points - targets[:, None])
    rounding = 8 * np.spacing(np.abs(points).max())
    assert np.abs(missed).max() <= 1e-12 * np.ptp(points, axis=0).max() + rounding
    errors = []
    for x, found in zip(targets, weights, strict=True):
        expected = exact_sibson.sibson_weights(points, x) if len(errors) < compared else None
        if expected is not None:  # else rounding put the target just outside
            errors.append(difference(found, expected))
    assert len(errors) == compared, "too few targets are inside the hull"
    return within(WELL_SPREAD if name == "uniform" else ANY, errors)


def _targets_in_hull(mesh, rng, count):
    """Hard targets that are in the hull exactly, and at no sample."""
    while count:
        x = hard_targets(rng, mesh, 1)[0]
        linear = exact_cells.linear_weights(mesh, rational(x))
        if linear is not None and max(linear) < 1:
            count -= 1
            yield x


def weights(name, d, rng):
    """Of the three methods that every dimension has."""
    mesh = nnjit.Mesh(few_samples(name, rng, d, 40 if d < 4 else 14 - d))
    points = rational(mesh.points)
    errors = []
    for x in _targets_in_hull(mesh, rng, 3 if d < 3 else 1):
        inner = just_inside(points, rational(x))
        for method, expected in (
            ("sibson", exact_cells.sibson_weights(points, inner)),
            ("laplace", exact_cells.laplace_weights(points, inner)),
            ("linear", exact_cells.linear_weights(mesh, rational(x))),
        ):
            errors.append(difference(mesh.weights([x], method).toarray()[0], expected))
    return within(ANY if d < 4 else ABOVE_3D, errors)


def distances(name, d, rng):
    """`nearest` and `idw`."""
    mesh = nnjit.Mesh(samples(name, rng, d))
    errors = []
    for x in _targets_in_hull(mesh, rng, 4):
        squares = ((rational(mesh.points) - rational(x)) ** 2).sum(axis=1)
        errors.append(float(squares[mesh.weights([x], "nearest").indices[0]] / min(squares) - 1))
        found = mesh.weights([x], "idw", k=len(squares)).toarray()[0]
        errors.append(difference(found, (1 / squares) / (1 / squares).sum()))
    return within(1e-13, errors)


def second_order(name, d, rng):
    points = few_samples(name, rng, d, 7 if d == 2 else 5)
    # Far corners keep the regions bounded, since each side of a target then has two samples.
    frame = np.vstack([np.eye(d), -np.eye(d)]) * np.ptp(points, axis=0).max()
    mesh = nnjit.Mesh(np.vstack([points, points[0] + 4 * frame, points[0] + 7 * frame]))
    x = next(_targets_in_hull(nnjit.Mesh(points), rng, 1))
    expected = exact_cells.second_order_weights(rational(mesh.points), rational(x))
    found = mesh.weights([x], order=2, combine=False).toarray()[0]
    return within(ANY, [difference(found, expected)])


def voronoi_volumes(name, d, rng):
    mesh = nnjit.Mesh(few_samples(name, rng, d, 40 if d < 4 else 12))
    points = rational(mesh.points)
    found = mesh.voronoi_volumes()
    assert (found > 0).all()
    errors = []
    for row in np.argsort(found)[rng.integers(np.isfinite(found).sum() + 1, size=3) % len(found)]:
        others = np.delete(points, row, axis=0) - points[row]
        try:
            expected = exact_cells.volume([exact_cells.nearer(0 * o, o) for o in others])
            errors.append(abs(found[row] / float(expected) - 1) if expected < 1e308 else 0)
        except UnboundedError:
            errors.append(float(found[row] != np.inf))
    return within(ABOVE_3D, errors)


def _is_clear_of_hull(mesh, x):
    """Nearer to the hull than this, the gradient is documented as a limit."""
    push = 1e-8 * np.ptp(mesh.points, axis=0).max() + 200 * np.spacing(np.abs(mesh.points).max())
    gap = exact_cells.closest_on_hull(mesh, rational(x)) - rational(x)
    return gap @ gap > gmpy2.mpq(push) ** 2


def surfaces(name, d, rng):
    """The values and gradients of the methods that have both, from a smooth field far from zero."""
    mesh, x = None, None
    while x is None:
        mesh = nnjit.Mesh(few_samples(name, rng, d, 40 if d < 4 else 9))
        x = next((x for x in _targets_in_hull(mesh, rng, 6) if _is_clear_of_hull(mesh, x)), None)
    extent = np.ptp(mesh.points, axis=0).max()
    phases = (mesh.points - mesh.points[0]) / extent * 3 + rng.random(d)
    values = 100 + np.sin(phases).sum(axis=1)
    gradients = np.cos(phases) * 3 / extent
    points = rational(mesh.points)
    step = gmpy2.mpq(np.abs(mesh.points - x).max(axis=1).min()) / 2**200
    around = rational(x) + np.vstack([np.zeros(d, int), np.eye(d, dtype=int)]).astype(object) * step
    exact = np.array([exact_cells.sibson_weights(points, y) for y in around])
    steepest = float(np.abs(exact[1:] - exact[0]).max() / step)
    errors = []
    for method in ("sibson", "gold", "sibson_c1", "farin") if d in (2, 3) else ("sibson",):
        given = {"gradients": gradients} if method in ("sibson_c1", "farin") else {}
        surface = nnjit.Interpolator(mesh, values, method, **given)
        data = points, rational(values), rational(gradients)
        with gmpy2.context(precision=1000):
            heights = np.array(
                [getattr(c1, method)(w, *data, y) for w, y in zip(exact, around, strict=True)]
            )
            slopes = (heights[1:] - heights[0]) / step
        within(ABOVE_3D, [difference(surface([x]), heights[:1])])
        errors.append(difference(surface.gradient([x])[0], slopes) / steepest)
    return within(SLOPES, errors)


def cross_validation(name, d, rng):
    """Against a new mesh without each row. Outside the others' hull, both have no value."""
    points = samples(name, rng, d)
    values = rng.normal(size=len(points))
    method = str(rng.choice(["sibson", "laplace", "gold"]))
    found = nnjit.Interpolator(points, values, method).cross_validate()
    errors = []
    for row, x in enumerate(points):
        try:
            rest = nnjit.Mesh(np.delete(points, row, axis=0))
        except nnjit.DegenerateInputError:
            assert np.isnan(found[row])
            continue
        if rest.find_simplex([x])[0] < 0:
            errors.append(float(not np.isnan(found[row])))
        else:
            expected = nnjit.griddata(rest, np.delete(values, row), [x], method)
            errors.append(difference(found[row], expected))
    return within(ABOVE_3D, errors)


def hiyoshi(name, d, rng):
    """A cubic comes back from its derivatives, and a plane from estimated ones."""
    points = samples(name, rng, d)
    mesh = nnjit.Mesh(points)
    targets = hard_targets(rng, mesh, 30)
    direction = rng.normal(size=d) / np.ptp(points, axis=0).max()
    along = (points - points[0]) @ direction
    expected = (targets - points[0]) @ direction
    rounding = 100 * np.spacing(np.abs(points).max()) * np.abs(direction).sum()
    errors = []
    if 1e-100 < np.abs(direction).max() < 1e100:  # or the Hessians would overflow
        gradients = 3 * along[:, None] ** 2 * direction
        hessians = 6 * along[:, None, None] * np.outer(direction, direction)
        cubic = nnjit.Interpolator(
            mesh, along**3, "hiyoshi", gradients=gradients, hessians=hessians
        )
        errors.append(difference(cubic(targets), expected**3))
    errors.append(difference(nnjit.Interpolator(mesh, along, "hiyoshi")(targets), expected))
    return within(ABOVE_3D + rounding, errors)
