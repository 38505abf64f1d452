"""The manual's examples and the notebooks run, and the manual matches the code."""

import inspect
import re
from pathlib import Path

import nbclient
import nbformat
import pytest
import xarray as xr
from matplotlib import pyplot

import nnjit
from nnjit._base.options import OPTION_NAMES

ACCESSOR = type(xr.Dataset().nni)
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [block for block in blocks if not block.startswith("# Not run")]


@pytest.mark.filterwarnings("ignore:.*(Zarr|onsolidated)")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    names = {}
    for block in examples(page):
        exec(block, names)
    pyplot.close("all")
    assert "nnjit" in names


def test_the_site_has_every_public_function_and_class():
    listed = re.findall(r":: nnjit\.(\w+)", (ROOT / "docs" / "docstrings.rst").read_text("utf-8"))
    assert set(nnjit.__all__) - set(listed) == {"__version__"}


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_public_name_is_in_the_reference_and_has_an_example():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    owners = (
        nnjit,
        nnjit.reference,
        nnjit.Mesh,
        nnjit.Interpolator,
        nnjit.Regridder,
        ACCESSOR,
        type(xr.DataTree().nni),
    )
    for owner in owners:
        for name in (name for name in dir(owner) if not name.startswith("_")):
            assert f".{name}" in reference or f"`{name}`" in reference, name
            if inspect.isfunction(member := getattr(owner, name)):
                assert ">>>" in member.__doc__, name


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_notebooks_run_and_draw(path, tmp_path):
    assert path.stat().st_size < 300_000
    notebook = nbformat.read(path, 4)
    nbclient.NotebookClient(
        notebook, timeout=600, resources={"metadata": {"path": tmp_path}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any(kind.startswith("image/") for output in outputs for kind in output.get("data", {}))
    assert not [
        output.text
        for output in outputs
        if re.search("(User|Runtime)Warning", output.get("text", ""))
    ]


@pytest.mark.parametrize(
    ("function", "without"),
    [
        *((getattr(ACCESSOR, name), ()) for name in ("interp", "interp_like", "grid")),
        (ACCESSOR.gradient, ("sphere", "order", "power", "radius", "k")),
        (ACCESSOR.cross_validate, ("chunks",)),
        (ACCESSOR.regridder, ("chunks", "gradients", "hessians")),
        (nnjit.Interpolator, ("chunks", "by")),
        (nnjit.griddata, ("chunks", "by")),
    ],
)
def test_help_lists_the_options(function, without):
    entries = set(re.findall(r"^(\w+) : ", inspect.getdoc(function), re.MULTILINE))
    assert {*OPTION_NAMES, "by", "chunks"} - entries == set(without)
