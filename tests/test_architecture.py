"""The structure that docs/architecture.md describes."""

import ast
import graphlib
import re
from pathlib import Path

import numpy as np
import pytest

import nnjit
from nnjit._base.methods import METHODS, Method
from nnjit._weights.recipe import recipe_of

PACKAGE = Path(nnjit.__file__).parent
# A module may import from its own folder and from those after it.
LAYERS = [
    "_cli",
    "_io",
    "_xarray",
    "_tiles",
    "reference",
    "_api",
    "_fields",
    "_weights",
    "_geometry",
    "_base",
    "_kernels.values",
    "_kernels.weights",
    "_kernels.volumes",
    "_kernels.sphere",
    "_kernels.lines",
    "_kernels.triangulation",
    "_kernels.location",
    "_kernels.mesh",
    "_kernels.predicates",
    "_kernels.numbers",
    "_kernels.compiler",
    "_kernels",
    "_version",
]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
    if path.stem not in ("__init__", "__main__")
}


def imports_of(module):
    """The package's modules that one imports anywhere, inside functions and for typing too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("nnjit") for alias in node.names), module
        elif isinstance(node, ast.ImportFrom) and node.level:
            base = [*module.split(".")[: -node.level], *filter(None, [node.module])]
            for alias in node.names:
                whole = ".".join([*base, alias.name])
                found.add(whole if whole in MODULES else ".".join(base))
        elif isinstance(node, ast.ImportFrom):
            assert not node.module.startswith("nnjit"), module
    return found


def layer_of(module):
    return next(i for i, layer in enumerate(LAYERS) if f"{module}.".startswith(f"{layer}."))


def test_imports_run_one_way():
    edges = [(module, other) for module in MODULES for other in imports_of(module)]
    assert len(edges) > len(MODULES)
    assert [(a, b) for a, b in edges if layer_of(b) < layer_of(a)] == []


def test_no_imports_form_a_circle():
    graph = {module: imports_of(module) for module in MODULES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


def test_no_module_reaches_into_anothers_private_attributes():
    of_other_libraries = {"_replace", "_getframe"}
    for module, path in MODULES.items():
        if module.startswith(("_kernels.compiler", "_kernels.numbers")):  # they extend Numba
            continue
        nodes = [
            n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if type(n) is ast.Attribute
        ]
        own = {node.attr for node in nodes if getattr(node.value, "id", None) == "self"}
        private = {node.attr for node in nodes if re.match("_[a-z]", node.attr)}
        assert private <= own | of_other_libraries, module


def test_the_architecture_page_names_every_layer_and_only_files_that_exist():
    page = (PACKAGE.parent / "docs" / "architecture.md").read_text("utf-8")
    for layer in LAYERS[:-1]:
        assert layer.split(".")[-1] in page, layer
    for name in re.findall(r"[\w/]+\.py\b", page):
        assert (PACKAGE / name).exists() or (PACKAGE.parent / name).exists(), name


def test_each_method_has_one_file_and_one_row_that_agree():
    files = {name.split(".")[-1] for name in MODULES if name.startswith("_weights.methods.")}
    assert files == set(METHODS)
    for name, row in METHODS.items():
        assert (recipe_of(name).derivatives is not None) == row.has_gradient, name
        assert recipe_of(name).blend is not None or not row.uses_gradients, name


def test_a_method_with_a_row_and_no_file_gives_no_result(monkeypatch):
    monkeypatch.setitem(METHODS, "unwired", Method())
    with pytest.raises(ModuleNotFoundError, match="unwired"):
        nnjit.griddata([(0, 0), (1, 0), (0, 1)], np.ones(3), [(0.2, 0.2)], "unwired")
