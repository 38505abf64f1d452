"""What a variable's attributes say of its values: missing ones, flags, angles and units."""

import netCDF4
import numpy as np
import pint
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.surveys import PLANE, X, Y, square

import nnjit  # noqa: F401

AT = {"x": 1.0, "y": 0.5}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("centre", "attrs"),
    [
        (253, {"valid_range": [0, 100]}),
        (253, {"valid_max": 100}),
        (-5, {"valid_min": 0}),
        (9.969209968386869e36, {}),
        (-7, {"_FillValue": -7}),
        (-7, {"missing_value": -7}),
    ],
    ids=str,
)
def test_marks_for_missing_are_left_out(centre, attrs, lazy):
    data = square([*PLANE[:4], centre], **attrs)
    before = data.copy(deep=True)
    found = (data.chunk() if lazy else data).nni.interp(AT)
    assert_allclose(found, 4.5)
    assert not found.attrs
    xr.testing.assert_identical(data, before)


@pytest.mark.parametrize("decode", [True, False])
@pytest.mark.parametrize("stored", ["f4", "f8", "i2", "i4"])
def test_netcdfs_default_fill_and_a_packed_range(stored, decode, tmp_path):
    with netCDF4.Dataset(tmp_path / "s.nc", "w") as file:
        file.createDimension("n", 5)
        file.createVariable("x", "f8", "n")[:] = X
        file.createVariable("y", "f8", "n")[:] = Y
        file.createVariable("unwritten", stored, "n")[:4] = PLANE[:4]
        packed = file.createVariable("packed", "i2", "n")
        packed.setncatts({"scale_factor": 0.5, "add_offset": 100.0})
        packed.valid_range = np.array([-198, -178], "i2")  # 1 to 11
        packed[:] = [*PLANE[:4], 11.5]
    found = xr.load_dataset(tmp_path / "s.nc", mask_and_scale=decode).nni.interp(AT)
    assert_allclose(found.to_dataarray(), [4.5, 4.5], rtol=1e-6)


def test_targets_are_decoded_as_samples_are():
    x = xr.DataArray([2, -1, 3], dims="p", attrs={"scale_factor": 0.5, "_FillValue": -1})
    y = xr.DataArray([0.5, 0.5, 2], dims="p", attrs={"valid_max": 1})
    assert_allclose(square().nni.interp(x=x, y=y), [4.5, np.nan, np.nan])


def test_infinite_positions_are_missing():
    data = xr.DataArray([*PLANE, 99], {"x": ("n", [*X, np.inf]), "y": ("n", [*Y, np.inf])}, "n")
    with pytest.warns(UserWarning, match="1 of 6 samples have a missing position"):
        found = data.nni.grid(spacing=1)
    assert_allclose(found[1], [4, 6, 8])


def test_a_range_that_excludes_most_values_warns():
    x, y = np.random.default_rng(0).random((2, 50))
    kelvin = xr.DataArray(np.where(x < 0.3, 0, 273) + y, {"x": ("n", x), "y": ("n", y)}, "n")
    with pytest.warns(UserWarning, match="outside the valid range"):
        kelvin.assign_attrs(valid_range=[-50, 50]).nni.interp(x=0.15, y=0.5)


@pytest.mark.parametrize("mark", [-9999, -9999.99, -32768, 1e20, -3.4028235e38])
def test_a_value_that_looks_like_nodata_warns_once(mark):
    ds = xr.Dataset({"a": square([*PLANE[:4], mark]), "b": square([mark, *PLANE[1:]])})
    with pytest.warns(UserWarning, match="look like a mark for missing") as caught:
        ds.nni.interp(AT)
    assert len(caught) == 1


def test_depths_that_reach_minus_9999_do_not_warn():
    x, y = np.indices((20, 20)).reshape(2, -1)
    trench = xr.DataArray(20 * (x + y) - 9999, {"x": ("n", x), "y": ("n", y)}, "n")
    assert_allclose(trench.nni.interp(AT), 30 - 9999)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("key", ["flag_values", "flag_masks"])
def test_flags_take_the_nearest_sample(key, lazy):
    ds = (
        square().to_dataset().assign(qc=square(np.array([1, 4, 1, 4, 2], "i1"), **{key: [1, 2, 4]}))
    )
    ds = ds.chunk() if lazy else ds
    at = {"x": [0.2, 1.1, 1.9], "y": 0.3}
    for found in (ds.nni.interp(at, method="farin"), ds.nni.regridder(at)(ds)):
        assert found.qc.values.tolist() == [1, 2, 4]
        assert found.qc.attrs[key] == [1, 2, 4]
        assert_allclose(found.v, [2.3, 4.1, 5.7])


def test_flags_at_one_position_are_not_averaged():
    flags = square(np.array([1, 4, 1, 4, 2]), flag_values=[1, 2, 4])[[0, 1, 2, 3, 4, 4]]
    flags[5] = 4
    assert flags.nni.interp(x=1, y=1).item() == 2


WINDS = np.array([350, 10, 350, 10, 0.0])


def angle_between(a, b):
    return np.abs((a - b + 180) % 360 - 180)


@pytest.mark.parametrize("lazy", [False, True])
def test_cfs_directions_are_circular_by_themselves(lazy):
    ds = xr.Dataset(
        {
            "wind": square(WINDS, standard_name="wind_from_direction", units="degree"),
            "swell": square(
                np.radians(WINDS), standard_name="sea_surface_wave_to_direction", units="rad"
            ),
            "v": square(WINDS),
        }
    )
    ds = ds.chunk() if lazy else ds
    for found in (ds.nni.interp(AT), ds.nni.regridder(AT)(ds)):
        assert angle_between(found.wind, 0) < 1e-9
        assert angle_between(np.degrees(found.swell), 0) < 1e-9
        assert_allclose(found.v, (350 + 10) / 4)


def test_what_is_only_called_a_direction_warns_until_circular_decides():
    ds = square(WINDS, units="degrees", long_name="wind direction").to_dataset()
    with pytest.warns(UserWarning, match="circular={'v': 360}"):
        plain = ds.nni.interp(AT)
    xr.testing.assert_identical(ds.nni.interp(AT, circular={"v": False}), plain)
    assert angle_between(ds.nni.interp(AT, circular={"v": 360}).v, 0) < 1e-9
    assert angle_between(ds.nni.interp(AT, circular=360).v, 0) < 1e-9
    named = square(WINDS, units="degrees").rename("wind_dir")
    with pytest.warns(UserWarning, match="circular={'wind_dir': 360}"):
        named.nni.interp(AT)
    assert angle_between(named.nni.interp(AT, circular={"wind_dir": 360}), 0) < 1e-9
    with pytest.raises(ValueError, match="circular names 'w'"):
        ds.nni.interp(AT, circular={"w": 360})


def test_pint_units_survive_and_convert_targets():
    units = pint.UnitRegistry(force_ndarray_like=True)
    ds = xr.Dataset(
        {"v": ("n", PLANE * units.K), "x": ("n", X * units.km), "y": ("n", Y * units.km)}
    )
    at = {"x": [1000.0] * units.m, "y": [0.5] * units.km}
    found = ds.nni.interp(at).v.data
    assert found.units == units.K
    assert_allclose(found.magnitude, [[4.5]])
    slope = ds.nni.gradient(at).v.data.to("K / km")
    assert_allclose(slope.magnitude.ravel(), [2, 3])


def test_an_odd_column_never_fails_the_others():
    class Point:  # hashable, with no order, as shapely's are
        pass

    lists = np.empty(5, object)
    lists[:] = [[i] * i for i in range(5)]
    points = [Point() for _ in X]
    ds = square().to_dataset()
    ds = ds.assign(geometry=("n", points), lists=("n", lists), record=("n", np.zeros(5, "i4,f4")))
    ds["none"] = ("n", "empty"), np.zeros((5, 0))
    found = ds.nni.interp(AT)
    assert_allclose(found.v, 4.5)
    assert found.geometry.item() is points[4]


def test_gradients_are_matched_by_their_labels():
    bowl = square(X**2 + 2 * Y**2).assign_coords(n=list("abcde"))
    slopes = xr.DataArray([4 * Y, 2 * X], {"component": ["y", "x"], "n": bowl.n})
    shuffled = slopes.isel(n=[3, 0, 4, 1, 2])
    assert_allclose(bowl.nni.interp(AT, method="farin", gradients=shuffled), 1.5)
    with pytest.raises(ValueError, match="each of the data's labels"):
        bowl.nni.interp(AT, method="farin", gradients=slopes.assign_coords(n=list("abcdz")))
