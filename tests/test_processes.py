"""What only a process of its own can show: threads, forks, Ctrl-C, progress and the cache."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest

import nnjit
from nnjit._parallel import thread_count

SETUP = """
import numpy as np, nnjit
rng = np.random.default_rng(0)
points, targets = rng.random((500, 2)), rng.uniform(0.2, 0.8, (50_000, 2))
surface = nnjit.Interpolator(points, points[:, 0], threads=2)
"""
ONE_KERNEL = """
import numpy as np
from nnjit.kernels.ordering import bounding_box
box = np.empty((3, 1))
bounding_box(np.array([[1.0], [5.0]]), box)
print(box[1, 0], sum(bounding_box.stats.cache_hits.values()))
"""


def start(code, cwd=None, **env):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.Popen(
        command,
        cwd=cwd,
        env={**os.environ, **env},
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


def finish(process):
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    return out.strip()


@pytest.mark.parametrize("layer", ["workqueue", "default"])
def test_threads_and_forked_children_after_parallel_numba_code(layer):
    code = """
import multiprocessing, numba
from concurrent.futures import ThreadPoolExecutor
@numba.njit(parallel=True)
def users_own(a):
    return a.sum()
def error(_):
    return float(np.abs(surface(targets) - targets[:, 0]).max())
users_own(targets)
with ThreadPoolExecutor(6) as pool:
    errors = list(pool.map(error, range(18)))
with multiprocessing.get_context("fork").Pool(2) as pool:
    errors += pool.map(error, range(4))
print(max(errors))
"""
    assert float(finish(start(SETUP + code, NUMBA_THREADING_LAYER=layer))) < 1e-13


def test_queries_see_a_whole_mesh_while_another_thread_edits(rng):
    points, targets = rng.random((300, 2)), rng.uniform(0.3, 0.7, (20_000, 2))
    surface = nnjit.Interpolator(points, points[:, 0])

    def edit():
        for x in rng.random((150, 2)):
            surface.remove(surface.insert(x, x[0]))

    with ThreadPoolExecutor(3) as pool:
        editing, results = pool.submit(edit), pool.map(surface, [targets] * 40)
        assert max(np.abs(result - targets[:, 0]).max() for result in results) < 1e-13
        editing.result()


@pytest.mark.parametrize(
    "job",
    [
        "surface((np.linspace(0, 1, 12_000), np.linspace(0, 1, 12_000)[:, None]))",
        "nnjit.Mesh(many)",
    ],
)
def test_ctrl_c_stops_a_long_call(job):
    code = f"""
many = rng.random((6_000_000, 2))
surface((targets[:9, 0], targets[:9, 1]))
try:
    print("ready", flush=True)
    {job}
except KeyboardInterrupt:
    print("stopped", abs(surface((0.5, 0.5)) - 0.5) < 1e-13)
"""
    process = start("import signal; signal.signal(2, signal.default_int_handler)" + SETUP + code)
    assert process.stdout.readline() == "ready\n"
    time.sleep(0.7)
    process.send_signal(signal.SIGINT)
    assert finish(process) == "stopped True"


def test_progress_is_a_few_lines_in_a_log_and_a_bar_in_a_terminal(capsys, monkeypatch, rng):
    points, targets = rng.random((50, 2)), rng.random((300_000, 2))
    nnjit.griddata(points, points, targets)
    assert capsys.readouterr().err == ""
    nnjit.griddata(points, points, targets, progress=True)
    lines = capsys.readouterr().err.splitlines()
    assert 3 <= len(lines) <= 10
    assert lines[-1] == "Interpolating: 100%"
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    nnjit.griddata(points, points, targets, progress=True)
    assert "%|" in capsys.readouterr().err


def test_the_thread_count_follows_numba():
    numba.set_num_threads(1)
    try:
        assert (thread_count(None), thread_count(3)) == (1, 3)
    finally:
        numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_thread_count_respects_the_affinity():
    code = """
    import os
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    from nnjit._parallel import thread_count
    print(thread_count(None))
    """
    assert finish(start(code)) == "1"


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
    with (package / "kernels" / "numbers.py").open("a") as other_file:
        other_file.write("# upgraded\n")
    assert finish(start(ONE_KERNEL, **where)) == "5.0 0"
    (package / "kernels" / "new" / "deeper").mkdir(parents=True)
    (package / "kernels" / "new" / "deeper" / "added.py").write_text("# upgraded\n")
    assert finish(start(ONE_KERNEL, **where)) == "5.0 0"
