"""The cache of compiled kernels."""

import importlib.util
import os
import shutil
import zipfile
from pathlib import Path

import pytest
from support.compiled import compiled_functions
from support.processes import finish, start

import nnjit
from nnjit._base import ahead
from nnjit._kernels.compiler import cache
from nnjit._kernels.compiler.cache import KERNEL_FOLDERS
from nnjit._kernels.compiler.claims import ClaimedError, Claims, claimed

ONE_KERNEL = """
import numpy as np
from nnjit._kernels.mesh.morton_curve import find_box
box = np.empty((2, 1))
find_box(np.array([[1.0], [5.0]]), box)
print(box[1, 0], sum(find_box.stats.cache_hits.values()))
"""


def test_eight_processes_share_an_empty_cache_and_damage_is_repaired(tmp_path):
    env = {"NNJIT_CACHE_DIR": str(tmp_path)}
    assert {finish(p).split()[0] for p in [start(ONE_KERNEL, **env) for _ in range(8)]} == {"5.0"}
    assert finish(start(ONE_KERNEL, **env)) == "5.0 1"
    (entry,) = tmp_path.glob("*/*")
    entry.write_bytes(entry.read_bytes()[:-50])
    assert finish(start(ONE_KERNEL, **env)) == "5.0 0"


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


def test_a_long_wait_for_the_compiler_is_mentioned_once_in_each_call(tmp_path):
    code = """
    import logging, sys, numpy as np
    from nnjit._geometry.curve import along_curve, bounding_box
    from nnjit._kernels.compiler import waiting
    logging.basicConfig(stream=sys.stdout, format="%(message).18s")
    waiting.PATIENCE = 600
    bounding_box(np.eye(2))
    waiting.PATIENCE = 0
    print("first call")
    along_curve(np.eye(2), 1)
    print("same again")
    along_curve(np.eye(2), 1)
    print("another kind")
    along_curve(np.eye(3), 1)
    """
    said = "nnjit is compiling"
    lines = finish(start(code, NNJIT_CACHE_DIR=str(tmp_path))).splitlines()
    assert lines == ["first call", said, "same again", "another kind", said]


@pytest.mark.parametrize("space", ["2", "3", "sphere"])
def test_what_is_compiled_ahead_is_what_a_first_job_uses(space):
    code = f"""
    import numpy as np, nnjit
    from nnjit._fields.first_job import bindings
    from support.compiled import kernels
    points = np.random.default_rng(0).random((100, {3 if space == "3" else 2}))
    for targets in (points / 2 + 0.2, np.repeat(points, 2, axis=0), np.linspace(*points[:2], 20_000)):
        nnjit.griddata(points, points[:, 0], targets, sphere={space == "sphere"})
    before = [len(kernel.signatures) for kernel in kernels().values()]
    bound = [bind() for bind in bindings("{space}")]
    print(len(bound) > 10, before == [len(kernel.signatures) for kernel in kernels().values()])
    """
    assert finish(start(code, cwd=Path(__file__).parents[1])) == "True True"


def test_the_first_job_in_a_cache_starts_a_process_on_each_spare_cpu(tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr(cache, "folder", lambda: tmp_path / "kernels")
    monkeypatch.setattr(ahead.subprocess, "Popen", lambda command, **_: commands.append(command))
    monkeypatch.setattr(ahead, "_running", [])
    for space, threads in (("2", 1), ("2", 3), ("2", 4), ("sphere", 2)):
        ahead.compile_ahead.__wrapped__(space, threads)
    assert [command[-1] for command in commands] == ["2", "2", "sphere"]
    assert importlib.util.find_spec(commands[0][-2])


@pytest.mark.skipif(os.name != "posix", reason="needs locks on files")
def test_a_claim_holds_others_off_until_it_is_released(tmp_path, monkeypatch):
    monkeypatch.setattr(Claims, "waits", False)
    with claimed(tmp_path / "entry"), pytest.raises(ClaimedError), claimed(tmp_path / "entry"):
        pass
    with claimed(tmp_path / "entry"):
        pass
    assert list(tmp_path.iterdir()) == []
