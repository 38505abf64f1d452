"""The types and shapes of values."""

import numpy as np
import pytest
from support.families import lattice

import nnjit

SQ = lattice(2, 2)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("f4", "f4"),
        ("f2", "f4"),
        ("c8", "c8"),
        ("c16", "c16"),
        ("i1", "f8"),
        ("u8", "f8"),
        (">f4", "f4"),
    ],
)
def test_value_types_and_shapes(given, expected):
    values = (np.arange(24).reshape(4, 2, 3) * (1 + 2j if given[0] == "c" else 1)).astype(given)
    result = nnjit.griddata(SQ, values, np.full((5, 1, 2), 0.5))
    assert (result.dtype, result.shape) == (np.dtype(expected), (5, 1, 2, 3))
    np.testing.assert_allclose(result[0, 0], values.astype(expected).mean(axis=0))
    assert nnjit.Interpolator(SQ, values).gradient([(0.5, 0.5)]).shape == (1, 2, 3, 2)


def test_numbers_in_an_object_array_are_numbers():
    values = np.array([0, 0.0, 0, 4, None], object)
    assert nnjit.griddata([*SQ, (0.4, 0.4)], values, (0.5, 0.5)) == pytest.approx(1)


@pytest.mark.parametrize("columns", [1, 2, 31, 32, 75])
def test_any_number_of_fields_is_the_weights_times_the_values(columns, rng):
    mesh = nnjit.Mesh(rng.random((50, 2)))
    targets = rng.random((200, 2))
    values = rng.normal(size=(50, columns))
    values[3, -1] = np.nan
    found = nnjit.griddata(mesh, values, targets, skipna=False)
    np.testing.assert_allclose(found, mesh.weights(targets) @ values, rtol=0, atol=1e-14)


@pytest.mark.parametrize("kind", [object, list, dict])
def test_objects_with_no_order_or_no_hash_are_categories(kind):
    values = np.empty(5, object)
    values[:4] = [kind() for _ in range(4)]
    found = nnjit.griddata([*SQ, (0.9, 0.2)], values, [(0.9, 0.2), (0.1, 0.9)], "nearest")
    assert found[0] is values[2]
    assert found[1] is values[1]
