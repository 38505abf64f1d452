"""Variables on other points than the named ones: staggered grids, meshes, ragged arrays, trees."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.surveys import PLANE, X, Y, plane, square

import nnjit  # noqa: F401


def c_grid():
    """Planes on the rho, u and v points of a skewed Arakawa C grid, named as in ROMS."""
    ds = xr.Dataset()
    for point, dims, shape, (dj, di) in [
        ("rho", ("eta_rho", "xi_rho"), (5, 6), (0, 0)),
        ("u", ("eta_rho", "xi_u"), (5, 5), (0, 0.5)),
        ("v", ("eta_v", "xi_rho"), (4, 6), (0.5, 0)),
    ]:
        j, i = np.indices(shape)
        lon = i + di + 0.1 * (j + dj)
        lat = j + dj + 0.1 * (i + di)
        ds.coords[f"lon_{point}"] = dims, lon
        ds.coords[f"lat_{point}"] = dims, lat
        ds["h" if point == "rho" else point] = dims, plane(lon, lat)
    return ds


@pytest.mark.parametrize("chunks", [None, 1])
@pytest.mark.parametrize("point", ["rho", "u"])
def test_staggered_variables_come_from_their_own_points(point, chunks):
    lon = f"lon_{point}"
    lat = f"lat_{point}"
    found = c_grid().nni.interp({lon: [2.2, 3.1], lat: [1.5]}, chunks=chunks)
    assert set(found.variables) == {"h", "u", "v", lon, lat}
    for name in "huv":
        assert found[name].dims == (lat, lon)
        assert_allclose(found[name], [plane(found[lon], 1.5)])


def test_positions_are_guessed_from_the_variables_asked_for():
    assert c_grid().u.nni.grid(shape=3).dims == ("lat_u", "lon_u")
    assert c_grid().nni.grid(shape=3).u.dims == ("lat_rho", "lon_rho")


def test_cross_validation_keeps_each_variable_on_its_points():
    ds = c_grid()
    found = ds.nni.cross_validate()
    assert_allclose(found.u[1:-1, 1:-1], ds.u[1:-1, 1:-1])


@pytest.mark.parametrize("lost", [["lat_u"], ["lon_u", "lat_u"]], ids=str)
def test_a_staggered_variable_without_positions_is_left_out(lost):
    with pytest.warns(UserWarning, match="Left out: 'u'") as caught:
        found = c_grid().drop_vars(lost).nni.interp(lon_rho=2.2, lat_rho=1.5)
    assert (len(caught), set(found.data_vars)) == (1, {"h", "v"})


def test_a_regridder_leaves_out_what_it_has_no_weights_for():
    ds = c_grid()
    with pytest.warns(UserWarning, match="Left out: 'u' and 'v'"):
        found = ds.nni.regridder(lon_rho=2, lat_rho=1)(ds)
    assert_allclose(found.to_dataarray(), [plane(2, 1)])


def test_a_staggered_rectilinear_grid():
    x = np.arange(5.0)
    y = np.arange(4.0)
    ds = xr.Dataset(
        {
            "t": (("y", "x"), plane(x, y[:, None])),
            "u": (("y", "xu"), plane(x + 0.5, y[:, None])),
        },
        {"x": x, "y": y, "xu": ("xu", x + 0.5, {"axis": "X"})},
    )
    assert_allclose(ds.nni.interp(x=1, y=0.5).to_dataarray(), [4.5, 4.5])


def test_faces_of_a_ugrid_mesh():
    topology = {
        "cf_role": "mesh_topology",
        "node_coordinates": "node_x node_y",
        "face_coordinates": "face_x face_y",
    }
    ds = xr.Dataset(
        {
            "mesh": ((), 0, topology),
            "depth": ("node", PLANE, {"mesh": "mesh", "location": "node"}),
            "level": ("face", plane(X[:4] + 0.2, Y[:4]), {"mesh": "mesh", "location": "face"}),
            "flow": ("edge", np.ones(8), {"mesh": "mesh", "location": "edge"}),
        },
        {
            "node_x": ("node", X),
            "node_y": ("node", Y),
            "face_x": ("face", X[:4] + 0.2),
            "face_y": ("face", Y[:4]),
        },
    )
    with pytest.warns(UserWarning, match="Left out: 'flow'"):
        found = ds.nni.interp(node_x=1, node_y=0.5)
    assert_allclose([found.depth, found.level], 4.5)


def test_a_variable_that_is_constant_along_one_position_is_repeated():
    model = xr.Dataset(
        {"t": (("y", "x"), plane(X[:2], Y[1:3, None])), "coriolis": ("y", [0, 4.0])},
        {"x": X[:2], "y": Y[1:3]},
    )
    assert_allclose(model.nni.interp(x=1, y=0.5).to_dataarray(), [4.5, 1])


def casts(kind):
    counts = [2, 3, 2, 4, 3]
    cast = np.repeat(np.arange(5), counts)
    z = np.concatenate([np.linspace(0, 10, count) for count in counts])
    ds = xr.Dataset(
        {"v": ("obs", PLANE[cast] + z), "bottom": ("cast", PLANE)},
        {"x": ("cast", X), "y": ("cast", Y), "z": ("obs", z)},
        {"featureType": "profile"},
    )
    if kind == "contiguous":
        return ds.assign(size=("cast", counts, {"sample_dimension": "obs"}))
    ds["parent"] = "obs", cast, {"instance_dimension": "cast"}
    return ds.isel(obs=np.random.default_rng(0).permutation(len(z)))


@pytest.mark.parametrize("chunks", [None, 1])
@pytest.mark.parametrize("kind", ["contiguous", "indexed"])
def test_ragged_casts_are_expanded(kind, chunks):
    found = casts(kind).nni.interp(x=[1], y=0.5, z=[2, 5], chunks=chunks)
    assert set(found.data_vars) == {"v", "bottom"}
    assert_allclose(found.v, [[6.5], [9.5]])
    assert_allclose(found.bottom, 4.5)
    assert "featureType" not in found.attrs


@pytest.mark.parametrize("kind", ["contiguous", "indexed"])
def test_ragged_casts_go_to_standard_depths_one_by_one(kind):
    found = casts(kind).nni.interp(z=[2, 5], by="cast")
    assert_allclose(found.v, PLANE[:, None] + [2, 5])
    assert_allclose(found.x, X)


def test_ragged_casts_without_their_depth_warn():
    with pytest.warns(UserWarning, match="'obs' share their instance's position"):
        assert_allclose(casts("contiguous").nni.interp(x=1, y=0.5).v, 9.5)


def test_a_ragged_array_that_was_cut_is_refused():
    with pytest.raises(ValueError, match="'size' does not fit"):
        casts("contiguous").isel(obs=slice(9)).nni.interp(x=1, y=0.5, z=5)


def test_each_node_of_a_tree_is_interpolated():
    tree = xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs={"title": "two surveys"}),
            "own": square().to_dataset(),
            "swath": xr.Dataset({"x": ("n", X), "y": ("n", Y)}),
            "swath/products": xr.Dataset({"v": ("n", -PLANE)}),
            "notes": xr.Dataset({"count": 3}),
        }
    )
    found = tree.nni.interp(x=[1], y=0.5)
    assert_allclose([found["own"].v, found["swath/products"].v], [[4.5], [-4.5]])
    assert (found.attrs, found["notes/count"].item()) == (tree.attrs, 3)
    regridded = square().nni.regridder(x=[1], y=0.5)(tree)
    assert regridded.groups == found.groups
    for path in found.groups:
        xr.testing.assert_allclose(regridded[path].to_dataset(), found[path].to_dataset())
    with pytest.raises(ValueError, match="No node"):
        tree.nni.interp(lon=1, lat=1)


def test_another_axis_of_the_same_kind_passes_through_if_variables_have_both():
    ds = xr.Dataset(
        {"v": (("level", "depth"), [[0, 10], [20, 30]]), "weight": ("level", [1, 2])},
        {"depth": [0, 10], "level": [0, 10]},
    )
    found = ds.nni.interp(depth=5)
    assert_allclose(found.v, [5, 25])
    assert found.weight.values.tolist() == [1, 2]


def test_points_that_span_no_area_fail_no_other_variable():
    ds = c_grid()
    with pytest.warns(UserWarning, match="Left out: 'u' .*one line"):
        found = ds.assign_coords(lat_u=0 * ds.lat_u.variable).nni.interp(lon_rho=2, lat_rho=1)
    assert_allclose([found.h, found.v], plane(2, 1))
