"""Several sources as one survey, and conditions on its samples."""

import io
import os
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.surveys import PLANE, X, Y, square

import nnjit

pytestmark = pytest.mark.usefixtures("in_a_new_folder")


def files(*contents):
    for number, content in enumerate(contents):
        if isinstance(content, str):
            Path(f"part{number}").write_text(content)
        else:
            content.to_netcdf(f"part{number}")
    return [f"part{number}" for number in range(len(contents))]


@pytest.mark.skipif(not os.path.exists("/dev/fd"), reason="needs /dev/fd")
def test_a_pipe_is_read_whole():
    table = pd.DataFrame(np.arange(30_000).reshape(-1, 3), columns=list("xyv")).to_csv(index=False)
    reading, writing = os.pipe()

    def feed():
        with open(writing, "w") as pipe:
            pipe.write(table)

    threading.Thread(target=feed, daemon=True).start()
    piped = nnjit.read_samples(f"/dev/fd/{reading}")
    os.close(reading)
    for ds in (piped, nnjit.read_samples(io.StringIO(table))):
        assert ds.x.values.tolist() == list(range(0, 30_000, 3))


def test_tables_follow_one_another_whatever_their_order_case_and_units():
    ds = nnjit.read_samples(files("x (m),y (m),v\n1,2,3\n", "V;X (km);Y (m)\n6;4;5\n"))
    assert_allclose(ds.to_dataarray(), [[1, 4000], [2, 5], [3, 6]])


def test_a_column_that_one_table_lacks_is_missing_there():
    with pytest.warns(UserWarning, match="part1 has no 'w'"):
        ds = nnjit.read_samples(files("x,y,v,w\n1,2,3,4\n", "x,y,v\n5,6,7\n"))
    assert_allclose(ds.w, [4, np.nan])


def test_more_steps_more_variables_and_a_mesh():
    def step(day, name):
        values = xr.DataArray([PLANE * day], {"time": [np.datetime64(day, "D")]}, ("time", "n"))
        return values.rename(name)

    mesh = xr.Dataset({"x": ("n", X), "y": ("n", Y), "area": ("n", X)})
    ds = nnjit.read_samples(files(step(2, "t"), step(1, "t"), mesh, step(1, "s"), step(2, "s")))
    found = ds.nni.interp(x=1, y=0.5)
    assert list(found) == ["t", "s"]
    assert_allclose(found.to_dataarray(), [[4.5, 9]] * 2)


def test_more_samples_in_netcdf_keep_their_own_valid_ranges():
    parts = square([*PLANE[:4], 50], valid_max=20)[[0, 4]], square(valid_max=99)[1:4]
    assert_allclose(nnjit.read_samples(files(*parts)).nni.interp(x=1, y=0.5).v, 4.5)


def test_files_that_are_not_one_survey_are_refused():
    def in_zone(code):
        return square(grid_mapping="crs").assign_coords(crs=((), 0, {"epsg_code": code}))

    with pytest.raises(ValueError, match=r"zone 32N, and part1 in .* zone 33N"):
        nnjit.read_samples(files(in_zone("EPSG:32632"), in_zone("EPSG:32633")))
    with pytest.raises(ValueError, match="'v' is in m in part0, and in nT in part1"):
        nnjit.read_samples(files("x,y,v (m)\n1,2,3\n", "x,y,v (nT)\n4,5,6\n"))
    with pytest.raises(ValueError, match="do not make one survey"):
        nnjit.read_samples(files(square()[:4], xr.DataArray(PLANE, dims="n", name="w")))
    with pytest.raises(ValueError, match="No file"):
        nnjit.read_samples(Path().glob("*.laz"))


TABLE = """x,y,Depth (m),kind,when
0,0,5,sand,2020-01-01
1,0,50,"mud, soft",2020-01-02
2,0,,rock,2020-01-03
3,0,-9999,,2020-01-04
"""


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("depth<10", [0]),
        ("Depth (m) >= 5", [0, 1]),
        ("depth!=5", [1]),
        ("x==1,3", [1, 3]),
        ("x != 1, 3", [0, 2]),
        ("x=2", [2]),
        (["x>0", "x<=2"], [1, 2]),
        ('kind==rock,"mud, soft"', [1, 2]),
        ("kind!='sand'", [1, 2]),
        ("when>2020-01-02", [2, 3]),
    ],
    ids=str,
)
def test_conditions(where, kept):
    assert nnjit.read_samples(files(TABLE), where=where, nodata=-9999).x.values.tolist() == kept


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("x", "one comparison"),
        ("x>0 and y>0", "one comparison"),
        ("0<x<2", "none of the file's variables"),
        ("x<1,2", "one value"),
        ("x==open('ran','w')", "does not suit"),
        ("open('ran','w')==1", "none of the file's variables"),
        ("kind>a", "no order"),
        ("x>9", "No sample is left"),
    ],
)
def test_conditions_are_parsed_and_never_run(where, message):
    with pytest.raises(ValueError, match=message):
        nnjit.read_samples(files(TABLE), where=where)
    assert not os.path.exists("ran")


def test_a_condition_of_several_dimensions_masks_values():
    values = square([*PLANE[:4], 99]) * xr.DataArray([1, 1], dims="time")
    flags = xr.DataArray([[b"1"] * 4 + [b"4"], [b"1"] * 5], dims=("time", "n"))
    ds = nnjit.read_samples(files(xr.Dataset({"v": values, "qc": flags})), where="qc==1")
    assert_allclose(ds.nni.interp(x=1, y=1).v, [6, 99])


def test_files_with_a_scalar_time_each_are_steps():
    days = [square(PLANE * day).assign_coords(time=np.datetime64(day, "D")) for day in (2, 1)]
    assert_allclose(nnjit.read_samples(files(*days)).nni.interp(x=1, y=0.5).v, [4.5, 9])


def test_files_at_the_same_positions_with_no_time_warn():
    with pytest.warns(UserWarning, match="have the same positions"):
        ds = nnjit.read_samples(files(square(), square(3 * PLANE)))
    assert_allclose(ds.nni.interp(x=1, y=0.5).v, 9)


def test_a_table_continues_a_netcdf_file():
    ds = nnjit.read_samples(files("x,y,v\n9,8,7\n", square()))
    assert ds.v.values.tolist() == [7, *PLANE]


def test_a_table_of_positions_must_be_in_the_order_of_the_values():
    ds = nnjit.read_samples(files("id,v\n1,5\n2,6\n", "id,x,y\n1,0,1\n2,2,3\n"))
    assert (ds.v.values.tolist(), ds.x.values.tolist()) == ([5, 6], [0, 2])
    with pytest.raises(ValueError, match="they disagree along"):
        nnjit.read_samples(files("id,v\n2,6\n1,5\n", "id,x,y\n1,0,1\n2,2,3\n"))
    with pytest.raises(ValueError, match="not all have numbers in 'x' and 'y'"):
        nnjit.read_samples(files("x,y,v\n1,2,3\n", "lon,lat,v\n4,5,6\n"))


def test_variables_at_their_own_heights_stand_side_by_side():
    parts = square().assign_coords(height=2), square().rename("w").assign_coords(height=10)
    assert_allclose(nnjit.read_samples(files(*parts)).nni.interp(x=1, y=0.5).to_dataarray(), 4.5)
