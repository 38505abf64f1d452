"""Seeded families of hard sample sets, and the targets that are hardest among them."""

import itertools

import numpy as np


def lattice(*counts):
    return np.array(list(itertools.product(*map(range, counts))), float)


def rotation(rng, d):
    return np.linalg.qr(rng.normal(size=(d, d)))[0]


def _size(rng, d):
    return rng.integers(d + 3, 40 if d == 2 else 18)


def uniform(rng, d):
    return rng.random((_size(rng, d), d))


def integer_lattice(rng, d):
    return lattice(*rng.integers(2, {1: 7, 2: 7, 3: 4}.get(d, 3), d))


def holed_lattice(rng, d):
    points = lattice(*[5 if d == 2 else 3] * d)
    corners = np.isin(points, (0, points.max())).all(axis=1)
    return points[corners | (rng.random(len(points)) < 0.5)]


def rounded_lattice(rng, d):
    return integer_lattice(rng, d) * rng.choice([0.1, 0.3, 1 / 7], d) + rng.choice([0, 0.7])


def rotated_lattice(rng, d):
    return integer_lattice(rng, d) @ rotation(rng, d)


def lattice_rotated_about_the_vertical(rng, d):
    points = integer_lattice(rng, d)
    points[:, :2] = points[:, :2] @ rotation(rng, 2)
    return points


def offset_lattice(rng, d):
    return rng.choice([rounded_lattice, rotated_lattice])(rng, d) + [5e5, 5e6, 100][:d]


def cospherical(rng, d):
    points = rng.normal(size=(_size(rng, d), d))
    if d == 2 and rng.random() < 0.5:
        angles = 2 * np.pi * np.arange(len(points)) / len(points)
        points = np.c_[np.cos(angles), np.sin(angles)]
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def exactly_cospherical(rng, d):
    points = lattice(*[17 if d == 2 else 7] * d) - (8 if d == 2 else 3)
    points = points[(points**2).sum(axis=1) == (65 if d == 2 else 9)]
    return rng.permutation(points)[: rng.integers(10, 17)]


def one_ulp_apart(rng, d):
    points = rng.choice([uniform, holed_lattice])(rng, d) + 1
    twins = points[rng.integers(len(points), size=4)]
    return np.vstack([points, twins + np.spacing(twins) * rng.integers(-1, 2, twins.shape)])


def stretched(rng, d):
    points = rng.choice([uniform, integer_lattice])(rng, d) * rng.permutation([1e6, 1, 1][:d])
    return points @ rotation(rng, d) if rng.random() < 0.5 else points


def huge_or_tiny(rng, d):
    return rng.choice([uniform, rounded_lattice, rotated_lattice])(rng, d) * rng.choice(
        [1e-100, 1e100]
    )


def tracks(rng, d):
    """Collinear runs, or in 3D vertical boreholes."""
    if d == 3:
        collars = rng.random((rng.integers(3, 6), 2))
        depths = np.arange(rng.integers(2, 5)) * 0.07
        return np.array([[*collar, z] for collar in collars for z in depths])
    ends = rng.random((3, 2, 1, 2))
    return np.vstack([a + np.linspace(0, 1, 9)[:, None] * (b - a) for a, b in ends])


def mixed_magnitudes(rng, d):
    return np.vstack([uniform(rng, d)[:8] - 0.3, rng.random((4, d)) * 10.0 ** -rng.integers(8, 40)])


FAMILIES = {
    family.__name__: family
    for family in (
        uniform, integer_lattice, holed_lattice, rounded_lattice, rotated_lattice,
        lattice_rotated_about_the_vertical, offset_lattice, cospherical, exactly_cospherical,
        one_ulp_apart, stretched, huge_or_tiny, tracks, mixed_magnitudes,
    )
}  # fmt: skip


def samples(name, rng, d):
    return rng.permutation(np.unique(FAMILIES[name](rng, d) + 0.0, axis=0))


def hard_targets(rng, mesh, count):
    """Points of the hull up to rounding: at random, on faces of the mesh, and beside samples."""
    points = mesh.points
    d = mesh.points.shape[1]
    targets = []
    for _ in range(count):
        corners = rng.permutation(points[rng.choice(mesh.simplices)])
        kind = rng.integers(5)
        if kind == 0:
            x = rng.dirichlet(np.ones(d + 1)) @ corners
        elif kind == 1:
            x = points[rng.choice(len(points), 2, replace=False)].mean(axis=0)
        elif kind == 2:
            x = corners[0] + np.spacing(corners[0] + (corners[0] == 0) * corners[1]) * rng.integers(
                -1, 2, d
            )
        else:
            if kind == 4:
                s, i = rng.choice(np.argwhere(mesh.neighbors < 0))
                corners = rng.permutation(np.delete(points[mesh.simplices[s]], i, axis=0))
            face = corners[: rng.integers(min(2, d), d + 1)]
            x = face[0] + (
                rng.dirichlet(np.ones(len(face)))
                if rng.random() < 0.5
                else np.full(len(face), 0.25)
            ) @ (face - face[0])
        targets.append(x)
    return np.array(targets)


def few_samples(name, rng, d, most):
    """Some of a family's samples, for the slower references. They still span a volume."""
    points = samples(name, rng, d)
    kept = points[:most]
    return (
        kept
        if np.linalg.matrix_rank((kept - kept[0]) / np.ptp(points, axis=0), 1e-9) == d
        else points
    )


def anywhere(rng, count):
    x, y, z = rng.normal(size=(3, count))
    return np.degrees(np.c_[np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def _placed(rng, points, size):
    corner = rng.uniform(-180, 360), rng.choice([0, rng.uniform(-80, 50)])
    return np.round(corner, 1) + points * size


SPHERICAL_FAMILIES = {
    "global": lambda rng: anywhere(rng, rng.integers(5, 25)),
    "global_lattice": lambda rng: lattice(6, 3) * (60, 50) - (180, 50),
    "polar_cap": lambda rng: np.vstack([lattice(8, 2) * (45, 10) + (0, 65), (0, 90)]),
    "regional": lambda rng: _placed(rng, uniform(rng, 2), 30),
    "regional_lattice": lambda rng: _placed(rng, integer_lattice(rng, 2), rng.choice([0.1, 5])),
    "arc_second_lattice": lambda rng: _placed(rng, integer_lattice(rng, 2), 1 / 3600),
    "centimetres_apart": lambda rng: _placed(rng, uniform(rng, 2), 1e-5),
    "rounded_tracks": lambda rng: _placed(rng, tracks(rng, 2), 1e-3).round(7),
    "rounded_survey": lambda rng: _placed(rng, rotated_lattice(rng, 2), 1e-4).round(6),
}
