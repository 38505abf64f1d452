"""Every method and rule on the sphere."""

import gmpy2
import numpy as np
from oracles import spherical_cells as cells
from oracles.exact_cells import hull_facets
from support.families import SPHERICAL_FAMILIES

import nnjit

from .inside import ABOVE_3D, ANY, difference, within


def _mesh(name, rng):
    points = rng.permutation(np.unique(SPHERICAL_FAMILIES[name](rng), axis=0))
    return nnjit.Mesh(points, sphere=True), np.array([cells.unit_vector(p) for p in points])


def _errors(mesh, units, x, at, **options):
    """Of each method's weights for the target x, against the reference at the unit vector `at`."""
    linear = cells.linear_weights(units, mesh.simplices, at)
    for method in ("sibson", "laplace", "linear"):
        expected = linear
        if method != "linear" and 1 - max(linear) > 1e-100:
            expected = getattr(cells, f"{method}_weights")(units, at)
        yield difference(mesh.weights([x], method, **options).toarray()[0], expected)


def inside(name, d, rng):
    with gmpy2.context(cells.PRECISE):
        mesh, units = _mesh(name, rng)
        elsewhere = mesh.points + np.array([360, 0])
        assert difference(mesh.weights(elsewhere).toarray(), np.eye(len(units))) == 0
        errors = []
        while len(errors) < 10:
            corners = mesh.points[rng.permutation(rng.choice(mesh.simplices))]
            x = rng.choice([rng.dirichlet([1, 1, 1]), (0.5, 0.5, 0), (0.999, 0.001, 0)]) @ corners
            at = cells.unit_vector(x)
            arcs = cells.distances(units, at)
            if cells.linear_weights(units, mesh.simplices, at) is None or min(arcs) < 1e-13:
                continue
            errors += _errors(mesh, units, x, at)
            errors.append(float(arcs[mesh.weights([x], "nearest").indices[0]] - min(arcs)))
            found = mesh.weights([x], "idw", k=len(units)).toarray()[0]
            errors.append(difference(found, arcs**-2 / (arcs**-2).sum()))
        return within(ANY, errors)


def outside(name, d, rng):
    with gmpy2.context(cells.PRECISE):
        mesh, units = _mesh(name, rng)
        while mesh.neighbors.min() == 0:  # it has no hull
            mesh, units = _mesh("regional", rng)
        extent = np.ptp(mesh.points, axis=0).max()
        errors = []
        while len(errors) < 6:
            x = rng.choice(mesh.points) + rng.normal(size=2) * extent * rng.choice([0.03, 1])
            at = cells.unit_vector(x)
            if abs(x[1]) > 90 or cells.linear_weights(units, mesh.simplices, at) is not None:
                continue
            assert mesh.find_simplex([x]) == [-1]
            foot = cells.closest_on_arcs(units, hull_facets(mesh), at)
            roughness = mesh._mesh.triangulation.roughness
            if roughness:  # it may draw on nearer samples that are within that of the hull
                mean = mesh.weights([x], "linear", outside="project").toarray()[0] @ units
                within(8 * roughness, np.abs(np.cross(mean, foot).astype(float)))
                errors += [0, 0, 0]
            else:
                errors += _errors(mesh, units, x, foot, outside="project")
        return within(ANY, errors)


def voronoi_areas(name, d, rng):
    with gmpy2.context(cells.PRECISE):
        mesh, units = _mesh(name, rng)
        found = mesh.voronoi_volumes()
        on_hull = np.isin(np.arange(len(units)), hull_facets(mesh))
        assert np.array_equal(np.isinf(found), on_hull)
        errors = [
            abs(found[row] / float(cells.area(np.delete(units, row, axis=0) - units[row])) - 1)
            for row in np.flatnonzero(~on_hull)[:4]
        ]
        return within(ABOVE_3D, [0, *errors])
