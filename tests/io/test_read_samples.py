import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nnjit
from nnjit._io.text import table

CLEAN = "x,y,depth\n0.5,10,-1250.25\n1.5,20,\n-2.25,30,0.30000000000000004\n"
EXPECTED = {"x": [0.5, 1.5, -2.25], "y": [10, 20, 30], "depth": [-1250.25, np.nan, 0.1 + 0.2]}
SPACED = CLEAN.replace(",\n", ",NaN\n")


VARIANTS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": ("# Tiefe über Grund\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "spaces": SPACED.replace(",", " "),
    "aligned": "  " + SPACED.replace(",", " \t   ").replace("\n", " \n  "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": SPACED.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'x,y,depth\n"0,5",10,"-1.250,25"\n"1,5",20,""\n"-2,25",30,"0,30000000000000004"\n',
    "thousands": CLEAN.replace("-1250.25", '"\u22121,250.25"'),
    "titles": "sep=,\nSurvey of 2019, by boat\n,,\n\n" + CLEAN,
    "comments": "# a, b, c\n"
    + CLEAN.replace("1.5,20,\n", "% 7,7,7\n1.5,20,\n> line 2\n").replace(".25\n%", ".25 # deep\n%"),
    "commented header": "# x y depth\n" + SPACED.split("\n", 1)[1].replace(",", " "),
    "empty rows": CLEAN.replace("\n1.5", "\n\n,,\n  \n1.5") + ",,\n",
    "repeated header": CLEAN.replace("1.5,", "x,y,depth\n1.5,"),
    "stray spaces": CLEAN.replace(",", " , "),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters below the header": CLEAN.replace("\n", ",\n").replace("depth,", "depth"),
    "fortran": CLEAN.replace("0.5,10", "5.0D-01,0.1000+002").replace("-1250.25", "-.125025d+4"),
    "missing marks": CLEAN.replace(",\n", ",#N/A\n"),
    "full width": CLEAN.replace("-2.25", "－２．２５"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("read", ["arrow"], indirect=True)
@pytest.mark.parametrize(
    "name",
    ["clean", "utf-16", "crlf", "tabs", "spaces", "decimal commas", "titles", "xz"],
)
def test_arrow_reads_regular_tables_by_itself(name, read, monkeypatch):
    monkeypatch.delattr(table, "parse_by_line")
    np.testing.assert_array_equal(read(VARIANTS[name]).depth, EXPECTED["depth"])


@pytest.mark.parametrize("name", VARIANTS)
def test_text_as_people_save_it(name, read):
    xr.testing.assert_identical(
        read(VARIANTS[name]), xr.Dataset({k: ("sample", v) for k, v in EXPECTED.items()})
    )


@pytest.mark.parametrize(
    "header",
    [
        "x (m),y [m],T (°C)",
        'x[unit="m"],y[unit="m"],T[unit="°C"]',
        "x,y,T\nm,m,°C",
        "x (m)   y (m)   T (°C)",
        "x,y,T\n(m),(m),(°C)",
    ],
)
def test_units_in_the_header(header, read):
    rows = "\n1,2,3\n4,5,6\n" if "," in header else "\n1 2 3\n4 5 6\n"
    ds = read((header + rows).encode("cp1252"))
    assert {name: ds[name].units for name in ds} == {"x": "m", "y": "m", "T": "°C"}


def test_columns_without_a_header(read):
    assert list(read("1 2 3\n4 5 6\n")) == ["x", "y", "z"]
    assert list(read("Line 7\n1 2 3 4\n4 5 6 7\n")) == ["x", "y", "z", "value"]
    assert read("1,,3\n4,5,6\n").x.values.tolist() == [1, 4]
    assert list(read("x,y,2019,2020\n1,2,3,4\n")) == ["x", "y", "2019", "2020"]


def test_text_stays_text(read):
    ds = read(
        'id,country,note,when,x,y\n007,NA,"a, ""b""\nc",2020-01-02T03:00+01:00,1,2\n'
        '12,=1+1,,,3,4\n"#13",ZA,-,2020-01-03,5,6\n'
    )
    assert ds.id.values.tolist() == ["007", "12", "#13"]
    assert ds.country.values.tolist() == ["NA", "=1+1", "ZA"]
    assert ds.note.values.tolist() == ['a, "b"\nc', "", "-"]
    np.testing.assert_array_equal(
        ds.when, np.array(["2020-01-02T02", "NaT", "2020-01-03"], "M8[s]")
    )
    assert read("x,y,zone\n1,2,10\n3,4,11\n5,6,12b\n", text=["zone"]).zone.values.tolist() == [
        "10",
        "11",
        "12b",
    ]


def test_a_guessed_code_page_is_reported_and_can_be_named(read):
    content = "x,y,place\n1,2,Омск\n".encode("cp1251")
    with pytest.warns(UserWarning, match="Windows-1252"):
        read(content)
    assert read(content, encoding="cp1251").place.item() == "Омск"


def test_nodata_and_a_named_decimal_mark(read):
    assert read(
        "x\ty\tz\n1\t2\t1,234\n3\t4\t-99\n", decimal=",", nodata=-99
    ).z.values.tolist() == pytest.approx([1.234, np.nan], nan_ok=True)
    assert read("x\ty\tz\n1\t2\t1,234\n", decimal=".").z.item() == 1234
    assert read("x;y;z\n1;2;1,234\n").z.item() == 1.234


LONG = "x,y,z\n" + "1,2,3.5\n" * 5000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG + "1,2,3.5m\n", "line 5002: '3.5m' in column 'z' is not a number"),
        (LONG + "1,2\n", "line 5002 has 2 cells"),
        (LONG + "1,2,3,5\n", "line 5002 has 4 cells"),
        (LONG + "END\n", "line 5002 has 1 cells"),
        (LONG + "1_0,2,3\n", "line 5002"),
        (LONG + '1,2,"3\n' + "1,2,3\n" * 5, "line 5002 opens a quote"),
        ("1 2 <0.5\n1 2 3\n4 5 6\n7 8 9\n", "line 1: '<0.5'"),
        ("1 2\n1 2 3\n4 5 6\n7 8 9\n", "line 1 has 2 cells"),
        ("x y z\n1  3\n1 2 3\n4 5 6\n", "line 2 has 2 cells"),
        ("x,y,z\n#DIV/0!,2,3\n1,2,3\n4,5,6\n", "line 2: '#DIV/0!'"),
        ("x,y,z\n1,2,3\n>100,2,3\n4,5,6\n", "line 3: '>100'"),
        ("x,y,z\n1,2,3 m\n4,5,6 m\n", "line 2: '3 m'"),
        ("x,y,z\n1,2,(3.5)\n4,5,6.5-\n", "line 2.*not a number"),
        ("id,x,y\nA,1,2\n# B,3,4\n#C,5,6\n", "line 4 could be a comment or a row"),
        ('x,y,note\n1,2,"a\n3,4,b\n5,6,c"\n7,8,d\n', "line 2 opens a quote"),
        ("x,y\n1,2,3\n4,5,6\n", "line 1 names 2 columns"),
        ("x\ty\tz\n1\t2\t1,234\n", "line 2: '1,234' could be"),
        ("x;y;z\n1,5;2;1.234\n", "line 2: '1.234' could be"),
        ("x;y;z\n1,5;2;3\n1,5;2;3\n2.5;2;3\n", "line 4.*decimal mark"),
        ("x,y,x\n1,2,3\n", "'x' twice"),
        ("", "no rows"),
        ("x,y,z\n", "no line has"),
        (b"\x00\x01\x02\x03\x04\x05binary", "binary"),
        (gzip.compress(LONG.encode())[:-20], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_faults_name_their_line_and_cause(content, message, read):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.filterwarnings("ignore:.*(Zarr|onsolidated)")
def test_other_formats(tmp_path):
    frame = pd.DataFrame(EXPECTED)
    ds = xr.Dataset(
        {name: ("sample", np.array(column, float)) for name, column in EXPECTED.items()}
    )
    frame.to_parquet(tmp_path / "a.parquet")
    ds.to_netcdf(tmp_path / "a.nc")
    ds.to_netcdf(tmp_path / "classic.nc", engine="scipy")
    ds.to_zarr(tmp_path / "a.zarr")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
    for path in tmp_path.iterdir():
        xr.testing.assert_equal(nnjit.read_samples(path), ds)
        if path.is_file():
            path.write_bytes(path.read_bytes()[:-30])
            with pytest.raises(ValueError, match="Cannot read"):
                nnjit.read_samples(path)


def test_identifiers_with_a_sign_inside_are_not_fortran_numbers(read):
    ds = read("x,y,job,chainage\n0.5,1,2020-001,1234+567\n1.5,2,2020-123,1235+000\n")
    assert ds.job.values.tolist() == ["2020-001", "2020-123"]
    assert ds.chainage.values.tolist() == ["1234+567", "1235+000"]


def test_a_zarr_store_has_its_variables_in_the_order_of_their_names(tmp_path):
    xr.Dataset({name: ("n", np.arange(3.0)) for name in "hcfadgbe"}).to_zarr(
        tmp_path / "a.zarr", consolidated=False
    )
    assert list(nnjit.read_samples(tmp_path / "a.zarr")) == list("abcdefgh")
