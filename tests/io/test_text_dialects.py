"""Tables as the field's programs write them, and as people spell them."""

import gzip

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import nnjit

pytestmark = pytest.mark.usefixtures("in_a_new_folder")


def columns(ds):
    return {name: variable.values.tolist() for name, variable in ds.variables.items()}


@pytest.mark.parametrize("count", ["4", " 4  1 1 1"])
def test_gslib(count, read):
    names = "Hole Number\nEast\nNorth\nGrade (g/t)"
    ds = read(f"Assays, 2 holes\n{count}\n{names}\n 7 1.5 2 0.25\n 8 3 4 1e-1\n")
    expected = {"Hole Number": [7, 8], "East": [1.5, 3], "North": [2, 4], "Grade": [0.25, 0.1]}
    assert (columns(ds), ds.Grade.units) == (expected, "g/t")


GEOSOFT = """/ ------------------------
/ XYZ EXPORT [01/02/2020]
/ DATABASE [.\\mag.gdb]
/
/    {}
/======= ====== =======
/
//Flight 1
//Date 2020/01/02
Line  1010
  0.5  10  55001.5
  1.5  20  *
//Flight 2
Tie 20.1

  2.5  30  55003
"""


@pytest.mark.parametrize("names", ["X Y mag", "GDA_E GDA_N mag"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_geosoft_xyz(names, newline, read):
    ds = read(GEOSOFT.format(names).replace("\n", newline))
    assert list(ds) == [*names.split(), "line", "line_type"]
    assert_array_equal(ds.mag, [55001.5, np.nan, 55003])
    assert ds.line.values.tolist() == ["1010", "1010", "20.1"]
    assert read(GEOSOFT.format(names), where="line_type==Tie").mag.item() == 55003


def test_a_fault_in_geosoft_xyz_names_its_own_line(read):
    with pytest.raises(ValueError, match="line 17 has 2 cells"):
        read(GEOSOFT.format("X Y mag") + "1 2\n")


@pytest.mark.parametrize("header", ["/ x,y,v", "/ by a logger\nx,y,v"])
def test_other_exports_with_slashes(header, read):
    assert columns(read(f"{header}\n1,2,3\n/ a pause\n4,5,6\n"))["v"] == [3, 6]


def test_a_path_in_the_first_column_is_no_comment(read):
    assert read("/data/a.txt,1,2\n/data/b.txt,3,4\n", columns=["file", "x", "y"]).x.size == 2


def test_an_odv_spreadsheet(read):
    rows = [
        "//<Version>ODV Spreadsheet V4.6.4</Version>",
        "Cruise|Station|Type|yyyy-mm-ddThh:mm:ss.sss|Longitude [degrees_east]|"
        "Latitude [degrees_north]|Bot. Depth [m]|Depth [m]|QV:SEADATANET|T [degC]|QV:SEADATANET",
        "A|1|B|1996-06-02T09:00|17.5|36|3935|5|1|20|1",
        "|||||||50|1||9",
        "A|2b|B|1996-06-03T10:00|18|37||5|1|19|1",
        "|||||||60|1|15|4",
    ]
    ds = read("\n".join(rows).replace("|", "\t"))
    assert ds.Station.values.tolist() == ["1", "1", "2b", "2b"]
    assert ds.Longitude.values.tolist() == [17.5, 17.5, 18, 18]
    assert ds.time.dt.day.values.tolist() == [2, 2, 3, 3]
    assert_array_equal(ds["Bot. Depth"], [3935, 3935, np.nan, np.nan])
    assert_array_equal(ds["T"], [20, np.nan, 19, 15])
    assert ds["T flag"].values.tolist() == [1, 9, 1, 4]


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("longitude,latitude,v\ndegrees_east,degrees_north,m-2", "m-2"),
        ("longitude,latitude,v\n,,furlongs", "furlongs"),
        ("a,b,v\nm,m,mg/l", "mg/l"),
        ("A title\nx,y,v\nm,m,counts\nSmp,Smp,Avg", "counts"),
        ("x,y,v\n-,-,-", None),
        ("a,b,v\nSurvey,of,2019\nx/m,y/m,v", None),
        ("Survey,of,2019\nx,y,v", None),
    ],
)
def test_any_row_of_units(header, unit, read):
    ds = read(f"{header}\n1,2,3\n4,5,6\n")
    assert (ds.v.values.tolist(), ds.v.attrs.get("units")) == ([3, 6], unit)


def test_units_that_are_numbers(read):
    ds = read("a,b,lon,lat\n1,1e-3,degrees_east,degrees_north\n1,2,3,4\n5,6,7,8\n")
    assert (ds.b.values.tolist(), ds.b.units) == ([2, 6], "1e-3")


def test_repeated_names_are_numbered(read):
    assert list(read("x,y,t,flag,s,flag\n1,2,3,4,5,6\n")) == ["x", "y", "t", "flag", "s", "flag_2"]


@pytest.mark.parametrize("last", ["Total,,,9", "SUM,5,7,9", "Total:,9", ",Total,,9", "Mean,,,4.5"])
@pytest.mark.parametrize("chosen", [None, ["x", "y", "v"]])
def test_rows_of_totals_are_left_out(last, chosen, read):
    with pytest.warns(UserWarning, match="line 4, which is a row of totals"):
        ds = read(f"place,x,y,v\na,1,2,3\nb,4,5,6\n{last}\n", columns=chosen)
    assert ds.v.values.tolist() == [3, 6]


@pytest.mark.parametrize("label", ["Mean", "Total"])
def test_a_sample_may_be_called_like_a_total(label, read):
    ds = read(f"kind,x,y,v\n{label},0,0,1\na,1,2,3\nb,3,1,2\n{label},4,5,6\n")
    assert ds.v.values.tolist() == [1, 3, 2, 6]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M:%S",
        "%d.%m.%y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%m/%d/%y %H:%M",
        "%d-%m-%Y %H:%M",
        "%d-%b-%y %H:%M",
        "%d %B %Y %H:%M",
        "%b %d, %Y %H:%M",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%Y-%m-%d %H:%M UTC",
    ],
)
def test_dates_as_people_spell_them(spelling, read):
    times = np.array(["2020-02-01T00:30", "2020-03-13T15:00"], "M8[s]")
    rows = "".join(f'1,2,"{time:{spelling}}"\n' for time in times.tolist())
    assert_array_equal(read(f"x,y,when\n{rows}1,2,\n").when, np.r_[times, np.datetime64("NaT")])


def test_dates_whose_day_and_month_are_open(read):
    table = "x,y,when\n1,2,01/02/2020\n3,4,03/03/2020\n"
    with pytest.warns(UserWarning, match="'01/02/2020' could have its day or its month first"):
        assert read(table).when.values.tolist() == ["01/02/2020", "03/03/2020"]
    with pytest.raises(ValueError, match="day or its month first"):
        read(table, where="when>2020-01-01")


def test_columns_names_a_headerless_file_and_chooses_from_another(read):
    ds = read("1 2 3 4\n5 6 7 8\n", columns=["e", "n", "depth (m)", "id"])
    assert (list(ds), ds.depth.units) == (["e", "n", "depth", "id"], "m")
    ds = read("x,y,Depth,odd\n1,2,3,4\n5,6,7,8m\n", columns=["x", "depth"], where="y>3")
    assert columns(ds) == {"x": [5], "Depth": [7]}
    with pytest.raises(ValueError, match="4 columns and no header"):
        read("1 2 3 4\n5 6 7 8\n", columns=["x", "y"])


def test_a_first_column_may_be_called_like_a_format(read):
    for name in ("PAR1", "LASF", "GRIB", "CDF", "BZh"):
        assert name in read(f"{name},x,y\n1,2,3\n")


def test_the_limits_on_rows(read):
    with pytest.raises(ValueError, match="line 3 is longer than 1 MB"):
        read("x,y\n1,2\n" + "1" * 2**21)
    with pytest.raises(ValueError, match="over 20,000 cells"):
        read("1," * 30_000 + "1\n")


def test_the_limits_on_unpacking(read, monkeypatch):
    piece = gzip.compress(b"1,2,3\n" * 2**22)
    with pytest.raises(ValueError, match="over 200 times its size"):
        read(piece * 1000)
    monkeypatch.setattr("nnjit._io.source.available_memory", lambda: 3e7)
    with pytest.raises(MemoryError, match="a third of the free memory"):
        read(piece)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"II*\x00\x08\x00\x00\x00", "GeoTIFF"),
        (b"GRIB\x00\x00\x00\x02", "GRIB"),
        (b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 4\n", "Esri ASCII grid"),
        (b"SQLite format 3\x00" + bytes(100), "SQLite database"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<!DOCTYPE html>\n<p>1,2,3", "web page"),
        (b'{"x": [1, 2], "y": [3, 4]}', "JSON"),
        (b"~Version\nVERS. 2.0", "well log"),
        (gzip.compress(b"\x93NUMPY\x01\x00"), "NumPy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(content, name, read):
    with pytest.raises(ValueError, match=f"it is .*{name}"):
        read(content)


def test_the_released_keyword_for_the_path(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,2\n")
    xr.testing.assert_identical(nnjit.read_samples(path="a.csv"), nnjit.read_samples(["a.csv"]))
