"""A few meshes for each check of the stress run."""

import numpy as np
import pytest
import stress
from support.families import FAMILIES, SPHERICAL_FAMILIES

FLAT = [("rotated_lattice", 2), ("tracks", 2), ("rotated_lattice", 3), ("uniform", 3)]
CASES = {
    "weights": [*FLAT, ("one_ulp_apart", 2), ("uniform", 1), ("rotated_lattice", 4)],
    "distances": FLAT,
    "second_order": FLAT[:2],
    "surfaces": [*FLAT[:2], ("one_ulp_apart", 2), ("uniform", 3), ("uniform", 4)],
    "hiyoshi": [*FLAT, ("one_ulp_apart", 2), ("mixed_magnitudes", 2)],
    "voronoi_volumes": [*FLAT, ("rotated_lattice", 4)],
    "cross_validation": FLAT,
    "rules": [*FLAT, ("offset_lattice", 3), ("rounded_lattice", 3), ("uniform", 4)],
    "slopes_outside": FLAT,
    "beside_a_lattice": stress.CHECKS["beside_a_lattice"][1],
    **{name: [(family, 2) for family in FAMILIES] for name in ("breakline_planes", "compartments")},
    "breakline_weights": [("uniform", 2), *FLAT[:2]],
    "barrier_weights": [("uniform", 2), *FLAT[:2]],
    "lines_cross_validation": [("uniform", 2), ("integer_lattice", 2)],
    **{
        name: [(family, 2) for family in SPHERICAL_FAMILIES]
        for name in ("sphere_inside", "sphere_outside", "sphere_areas")
    },
}


@pytest.mark.parametrize(
    ("name", "family", "d"), [(name, *case) for name, cases in CASES.items() for case in cases]
)
def test_against_the_reference(name, family, d, rng):
    assert np.isfinite(stress.CHECKS[name][0](family, d, rng))


@pytest.mark.parametrize(
    ("family", "seed"), [("lattice_rotated_about_the_vertical", 2), ("mixed_magnitudes", 6)]
)
def test_hiyoshis_weights_in_decimal_and_where_a_circumcentre_cancels(family, seed):
    assert stress.CHECKS["hiyoshi"][0](family, 3, np.random.default_rng(seed)) < 1e-12


def test_a_closest_point_on_a_needle_of_the_hull():
    """In float64 its barycentric coordinates in that facet are anything."""
    assert stress.run("beside_a_lattice", 1) < 1e-12


def test_a_needle_between_twin_samples_in_a_flat_face_of_the_hull():
    """Float64 cannot tell whether the target is in its circle."""
    assert stress.run("weights", 5099) < 1e-12
