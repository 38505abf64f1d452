"""Cross-validation that leaves out whole groups."""

import numpy as np
import pytest
import xarray as xr

import nnjit
from nnjit._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:No target")


def refitted(points, values, labels, **options):
    predicted = np.full(values.shape, np.nan)
    for label in np.unique(labels):
        own = labels == label
        given = {
            name: a[~own] if name == "gradients" and np.ndim(a) else a
            for name, a in options.items()
        }
        predicted[own] = nnjit.griddata(points[~own], values[~own], points[own], **given)
    assert np.isfinite(predicted).mean() > 0.2, "NaN would agree with NaN"
    return predicted


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "farin", "gradients": "limited"},
        {"method": "hiyoshi", "duplicates": "first"},
        {"method": "nearest", "outside": "nearest", "max_distance": 0.1},
        {"method": "idw"},
        {"skipna": "mask", "max_edge": 0.5},
        {"skipna": False, "outside": "linear"},
        {"scale": "auto", "circular": 6},
    ],
    ids=str,
)
@pytest.mark.parametrize("d", [2, 3])
def test_blocks_equal_refitting_with_gaps_and_repeats_across_groups(d, options, rng):
    points = rng.random((500, d))
    labels = (points[:, :2] * 5).astype(int) @ (1, 5)
    points[:20] = points[20:40]
    values = rng.normal(size=(500, 2))
    values[(points[:, 0] > 0.4) & (points[:, 0] < 0.55), 1] = np.nan
    found = nnjit.Interpolator(points, values, **options).cross_validate(labels)
    np.testing.assert_allclose(found, refitted(points, values, labels, **options), atol=1e-8)


def test_given_gradients_rows_of_labels_and_missing_labels(rng):
    points = rng.random((200, 2))
    values = rng.normal(size=200)
    options = {"method": "farin", "gradients": rng.normal(size=(200, 2))}
    surface = nnjit.Interpolator(points, values, **options)
    expected = refitted(points, values, (points // 0.25) @ (1, 4), **options)
    np.testing.assert_allclose(surface.cross_validate(points // 0.25), expected, atol=1e-10)
    labels = np.where(points[:, 0] < 0.5, None, np.arange(200).astype(str))
    alone = np.where(points[:, 0] < 0.5, np.nan, surface.cross_validate())
    np.testing.assert_allclose(surface.cross_validate(labels), alone, atol=1e-10)
    for labels, message in (
        (np.ones(200), "in one group"),
        ([1, 2], "each of the 200"),
        ("line", "each of"),
    ):
        with pytest.raises(ValueError, match=message):
            surface.cross_validate(labels)


@pytest.fixture
def lines():
    """Between lines one apart, y^2 is overestimated by 1. Along a line it is constant."""
    line, along = np.mgrid[:5, :41]
    dims = ("line", "along")
    return xr.Dataset({"z": (dims, line**2.0)}, {"x": (dims, along / 4), "y": (dims, line)})


def test_a_dimension_a_variable_blocks_steps_and_chunks(lines):
    expected = (lines.z + 1).where((lines.y > 0) & (lines.y < 4))
    xr.testing.assert_allclose(lines.nni.cross_validate(groups="line").z, expected)
    xr.testing.assert_allclose(
        lines.chunk().nni.cross_validate(groups={"x": 99, "y": 1}).z, expected
    )
    table = lines.stack(n=("line", "along")).reset_index("n").reset_coords("line")
    predicted = table.nni.cross_validate(groups="line")
    np.testing.assert_allclose(predicted.z, expected.values.ravel())
    assert predicted.line.equals(table.line)
    days = xr.concat(
        [table.assign(day=0), table.assign(day=1, line=table.along % 3)], "n", data_vars="all"
    )
    by_day = days.nni.cross_validate(groups="line", by="day").z.values.reshape(2, 5, 41)
    np.testing.assert_allclose(by_day[0], expected)
    assert np.nanmax(np.abs(by_day[1] - lines.z.values)) < 0.5
    with pytest.raises(ValueError, match="groups names 'track', but"):
        lines.nni.cross_validate(groups="track")
    with pytest.raises(ValueError, match="runs along 'time'"):
        lines.assign(z=lines.z.expand_dims(time=2)).nni.cross_validate(groups="time")


def test_the_command(lines, tmp_path, capsys):
    table = lines.to_dataframe().reset_index()[["x", "y", "z", "line"]]
    table.to_csv(tmp_path / "a.csv", index=False)
    for groups in ("LINE", "y=1"):
        flags = ["--groups", groups] + ["--var", "z"] * (groups != "LINE")
        assert main(["validate", str(tmp_path / "a.csv"), *flags]) == 0
        report = capsys.readouterr().out
        assert "z: leave-group-out" in report
        assert "line:" not in report
        assert ["sibson", "123", "1", "1", "1"] in [row.split() for row in report.splitlines()]
