"""The cache of compiled kernels."""

import shutil
import zipfile
from pathlib import Path

from support.compiled import compiled_functions
from support.processes import finish, start

import nnjit
from nnjit._kernels.compiler.cache import KERNEL_FOLDERS

ONE_KERNEL = """
import numpy as np
from nnjit._kernels.mesh.morton_curve import find_box
box = np.empty((2, 1))
find_box(np.array([[1.0], [5.0]]), box)
print(box[1, 0], sum(find_box.stats.cache_hits.values()))
"""


def test_eight_processes_share_an_empty_cache_and_damage_is_repaired(tmp_path):
    cache = {"NNJIT_CACHE_DIR": str(tmp_path)}
    assert {finish(p).split()[0] for p in [start(ONE_KERNEL, **cache) for _ in range(8)]} == {"5.0"}
    assert finish(start(ONE_KERNEL, **cache)) == "5.0 1"
    (entry,) = tmp_path.glob("*/*")
    entry.write_bytes(entry.read_bytes()[:-50])
    assert finish(start(ONE_KERNEL, **cache)) == "5.0 0"


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    assert finish(start(ONE_KERNEL, NNJIT_CACHE_DIR=str(tmp_path / "file" / "cache"))) == "5.0 0"


def test_a_change_to_any_kernel_file_retires_the_cache(tmp_path):
    package = shutil.copytree(
        Path(nnjit.__file__).parent,
        tmp_path / "nnjit",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    where = {
        "cwd": tmp_path,
        "NNJIT_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    files = sorted(package.rglob("*"))
    assert [finish(start(ONE_KERNEL, **where)) for _ in range(2)] == ["5.0 0", "5.0 1"]
    assert sorted(package.rglob("*")) == files
    for changed in ("_kernels/numbers/arithmetic.py", "_weights/methods/gold.py"):
        with (package / changed).open("a") as other_file:
            other_file.write("# upgraded\n")
        assert finish(start(ONE_KERNEL, **where)) == "5.0 0"


def test_an_upgrade_in_a_zip_retires_the_cache(tmp_path):
    package = Path(nnjit.__file__).parent
    found = []
    for version in ("old", "old", "new"):
        with zipfile.ZipFile(tmp_path / f"{version}.zip", "w") as archive:
            for path in package.rglob("*.py"):
                ending = f"# {version}\n".encode() * (path.name == "arithmetic.py")
                archive.writestr(
                    path.relative_to(package.parent).as_posix(), path.read_bytes() + ending
                )
        where = {"PYTHONPATH": f"{version}.zip", "NNJIT_CACHE_DIR": str(tmp_path / "cache")}
        found.append(finish(start(ONE_KERNEL, cwd=tmp_path, **where)))
    assert found == ["5.0 0", "5.0 1", "5.0 0"]


def test_disabling_the_compiler_is_named():
    process = start(ONE_KERNEL, NUMBA_DISABLE_JIT="1")
    assert "Unset NUMBA_DISABLE_JIT" in process.communicate(timeout=600)[1]


def test_all_compiled_code_is_in_the_folders_that_are_watched():
    watched = tuple(f"nnjit.{folder.replace('/', '.')}." for folder in KERNEL_FOLDERS)
    modules = {function.__module__ for function in compiled_functions()}
    assert "nnjit._kernels.location.walk" in modules
    assert [module for module in modules if not module.startswith(watched)] == []
