"""The rules for targets outside the hull, in flat space."""

import numpy as np
import pytest
from oracles import exact_cells
from oracles.exact_cells import just_inside, rational
from support.families import few_samples, lattice, rotation

import nnjit

from .inside import ABOVE_3D, ANY, difference, within


def _target_outside(mesh, rng):
    extent = np.ptp(mesh.points, axis=0).max()
    while True:
        step = rng.normal(size=mesh.points.shape[1]) * extent * rng.choice([0.01, 0.3, 100])
        x = rng.choice(mesh.points, 2).mean(axis=0) + step
        if exact_cells.linear_weights(mesh, rational(x)) is None:
            return x


def rules(name, d, rng):
    mesh = nnjit.Mesh(few_samples(name, rng, d, 40 if d < 4 else 13 - d))
    points = rational(mesh.points)
    x = _target_outside(mesh, rng)
    assert mesh.find_simplex([x]) == [-1]
    with pytest.raises(ValueError, match="outside"):
        mesh.weights([x], outside="raise")
    squares = ((points - rational(x)) ** 2).sum(axis=1)
    assert squares[mesh.weights([x], outside="nearest").indices[0]] / min(squares) < 1 + 1e-13

    foot = exact_cells.closest_on_hull(mesh, rational(x))
    offsets = (points - foot).astype(float)
    roughness = mesh._mesh.triangulation.roughness / mesh._mesh.transform.factors[0]
    errors = []
    for method in ("sibson", "laplace", "linear"):
        found = mesh.weights([x], method, outside="project").toarray()[0]
        if method == "linear" or (points == foot).all(axis=1).any():
            expected = exact_cells.linear_weights(mesh, foot)
        else:
            expected = getattr(exact_cells, f"{method}_weights")(points, just_inside(points, foot))
        if not roughness:
            errors.append(difference(found, expected))
        else:  # it may draw on nearer samples that are within the hull's roughness
            within(8 * roughness, np.abs(found @ offsets))
            errors.append(abs(found.sum() - 1))
    return within(ANY if d < 4 else ABOVE_3D, errors)


def slopes(name, d, rng):
    """The gradient is that of the surface returned. One side suffices, since it has creases."""
    mesh = nnjit.Mesh(few_samples(name, rng, d, 40))
    extent = np.ptp(mesh.points, axis=0).max()
    values = np.sin((mesh.points - mesh.points[0]) / extent * 3 + rng.random(d)).sum(axis=1)
    x = _target_outside(mesh, rng)
    steps = 1e-7 * extent * np.eye(d)
    errors = []
    for method in ("sibson", "gold", "sibson_c1", "farin"):
        for outside in ("nearest", "project", "linear"):
            surface = nnjit.Interpolator(mesh, values, method, outside=outside)
            sides = [(surface(y) - surface([x])) / np.diag(y - x) for y in (x + steps, x - steps)]
            missed = np.abs(surface.gradient([x])[0] - sides).min(axis=0)
            errors.append(missed.max() / (np.abs(sides).max() + 1 / extent))
    return within(1e-3, errors)


def beside_a_lattice(name, d, rng):
    """Extrapolation draws on the cell that is really there, however the lattice is rounded."""
    counts = rng.integers(*{2: (12, 60), 3: (7, 12)}[d], d)
    turn = rotation(rng, d) * rng.uniform(5, 50)
    origin = np.array([5e5, 5e6, 100][:d]) * (name != "rotated")
    nodes = lattice(*counts)
    points = nodes @ turn + origin
    if name == "centimetres":
        points = points.round(2)
    around = rng.uniform(-3, counts + 2, (300, d))
    feet = np.clip(around, 0, counts - 1)
    outside = np.abs(around - feet).max(axis=1) > 0.1
    weights = nnjit.Mesh(points).weights(around[outside] @ turn + origin, outside="project")
    # Within a cell, the mean squared distance to its corners is at most a quarter for each axis.
    spread = weights @ (nodes**2).sum(axis=1) - ((weights @ nodes) ** 2).sum(axis=1)
    within((d - 1) / 4 + 0.1, spread)
    return within(0.05, np.abs(weights @ nodes - feet[outside]))
