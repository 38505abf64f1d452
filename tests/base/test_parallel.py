"""Threads, forks and Ctrl-C."""

import os
import signal
import sys

import numba
import numpy as np
import pytest
from support.compiled import uncached
from support.processes import finish, start

import nnjit
from nnjit._base import loops
from nnjit._base.parallel import thread_count
from nnjit._base.progress import Progress
from nnjit._kernels.compiler.loops import NEXT, loop, serve_in_parallel
from nnjit._weights import map_blocks
from nnjit._weights.block import Block

SETUP = """
import multiprocessing, os, threading
from concurrent.futures import ThreadPoolExecutor
import numba, numpy as np, xarray as xr

rng = np.random.default_rng(0)
points, targets = rng.random((20_000, 2)), rng.uniform(0.2, 0.8, (50_000, 2))

@numba.njit(parallel=True, nogil=True)
def users_own(a):
    return a.sum()

def error(_=None):
    import nnjit
    return float(np.abs(nnjit.griddata(points, points[:, 0], targets) - targets[:, 0]).max())

def in_a_fork(job):
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os._exit(int(not job() < 1e-13))
"""
EVERY_CALLER = """
assert error() < 1e-13
assert multiprocessing.get_start_method(allow_none=True) is None
import nnjit._base.loops as loops
print(numba.threading_layer(), len(loops.serve_in_parallel.signatures))

with ThreadPoolExecutor(4) as pool:
    others = [pool.submit(error) for _ in range(8)]
    errors = [error() for _ in range(4)] + [future.result() for future in others]

ds = xr.Dataset({"v": ("n", points[:, 0])}, {"x": ("n", points[:, 0]), "y": ("n", points[:, 1])})
axis = np.linspace(0.2, 0.8, 300)
lazy = ds.nni.interp(x=axis, y=axis, chunks=100)
errors.append(float(abs(lazy.v - lazy.x).max().compute(scheduler="threads")))

with multiprocessing.get_context("fork").Pool(2) as pool:
    errors += pool.map_async(error, range(4)).get(300)
status = in_a_fork(error)

users_own(targets)
stop = threading.Event()
beside = threading.Thread(target=lambda: [users_own(targets) for _ in iter(stop.is_set, True)])
beside.start()
errors += [error() for _ in range(3)]
stop.set()
beside.join()
print(max(errors) < 1e-13, status)
"""
LAYERS = ["workqueue", "omp", "tbb"]


def under(layer, code):
    """What the code prints. A wheel puts TBB where the linker does not look."""
    folders = os.pathsep.join([f"{sys.prefix}/lib", os.environ.get("LD_LIBRARY_PATH", "")])
    env = {"NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "3", "LD_LIBRARY_PATH": folders}
    probe = start("import numba; numba.get_num_threads()", **env)
    if "No threading layer could be loaded" in probe.communicate()[1]:
        pytest.skip(f"Numba cannot load {layer} here")
    return finish(start(SETUP + code, **env)).split()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("layer", LAYERS)
def test_prange_is_used_and_threads_dask_and_forked_children_are_safe(layer):
    assert under(layer, EVERY_CALLER) == [layer, "1", "True", "0"]


@pytest.mark.skipif(sys.platform != "linux", reason="only there is OpenMP unsafe after a fork")
def test_a_child_that_first_imports_nnjit_after_its_parent_has_used_openmp():
    assert under("omp", "users_own(targets); print(in_a_fork(error))") == ["0"]


def test_one_thread_starts_no_threading_layer():
    code = """
import nnjit
nnjit.griddata(points, points[:, 0], targets, threads=1)
try:
    numba.threading_layer()
except ValueError:
    print("none")
"""
    assert under("workqueue", code) == ["none"]


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
@pytest.mark.parametrize(
    ("space", "method"),
    [(space, "sibson") for space in ("sparse", "dense", "volume", "sphere")]
    + [("sparse", method) for method in ("laplace", "linear", "nearest", "farin")],
)
def test_the_weights_of_an_ordinary_call_are_computed_under_prange(space, method, monkeypatch, rng):
    points = 50 * rng.random((100 if space == "dense" else 3000, 3 if space == "volume" else 2))
    axes = np.ix_(*[np.linspace(15, 35, 26 if space == "volume" else 130)] * points.shape[1])
    mesh = nnjit.Mesh(points, sphere=space == "sphere")
    taken = []
    left = []

    def driver(addresses, queue, count, *rest):
        serve_in_parallel(addresses, queue, count, *rest)
        taken.append(min(queue[NEXT], count))

    monkeypatch.setattr(loops, "serve_in_parallel", driver)
    monkeypatch.setattr(loops, "may_use_prange", lambda: True)
    monkeypatch.setattr(map_blocks, "Block", lambda *a: left.append(len(a[3])) or Block(*a))
    result = nnjit.Interpolator(mesh, np.ones(len(points)), method, threads=2)(axes)
    assert max(taken) == result.size
    assert sum(left) < result.size / 20  # for Python's own stages
    np.testing.assert_allclose(result, 1, rtol=0, atol=1e-12)


def test_a_kernel_that_fails_under_prange_is_not_passed_over():
    def fail(first, last):
        if first == 3:
            raise IndexError
        return 0

    with pytest.raises((RuntimeError, SystemError, IndexError)):
        loops.run_loop(uncached(fail, loop), (), 8, 2, 1)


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
    from nnjit._base.parallel import thread_count
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    print(thread_count(None))
    """
    assert finish(start(code)) == "1"


def interrupt_at_first_progress(monkeypatch, least):
    """Returns a list, which gets each amount of progress. Ctrl-C comes once they reach `least`."""
    amounts = []

    def advance(self, amount):
        amounts.append(amount)
        if sum(amounts) >= least:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Progress, "advance", advance)
    return amounts


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_query_early(threads, ctrl_c, monkeypatch, rng):
    points = np.vstack([[(0, 0), (1, 0), (0, 1), (1, 1)], rng.random((500, 2))])
    surface = nnjit.Interpolator(points, points[:, 0], threads=threads)
    axis = np.linspace(0.1, 0.9, 6000)
    with monkeypatch.context() as patch:
        weighed = interrupt_at_first_progress(patch, 1)
        with pytest.raises(KeyboardInterrupt):
            surface((axis, axis[:, None]))
    assert 0 < sum(weighed) < len(axis) ** 2 / 10
    assert surface((0.5, 0.5)) == pytest.approx(0.5)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_build_soon(threads, ctrl_c, monkeypatch, rng):
    points = rng.random((1_000_000, 2))
    inserted = interrupt_at_first_progress(monkeypatch, 300_000)
    with pytest.raises(KeyboardInterrupt):
        nnjit.Mesh(points, threads=threads)
    assert 0 < max(inserted) < len(points) / 5


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs CPU affinity")
@pytest.mark.parametrize(
    ("membership", "files", "environment", "expected"),
    [
        ("0::/job", {"job/cpu.max": "max 100000"}, {}, 8),
        ("0::/job/step", {"job/cpu.max": "250000 100000"}, {}, 3),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, {}, 8),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "200000"}, {}, 2),
        ("0::/", {}, {"OMP_NUM_THREADS": "4,2"}, 4),
        ("0::/", {}, {"OMP_NUM_THREADS": "64"}, 8),
        ("0::/", {}, {"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "5"}, 5),
    ],
    ids=str,
)
def test_the_thread_count_follows_the_limits_at_the_call(
    membership, files, environment, expected, tmp_path, monkeypatch
):
    files = {"cpu,cpuacct/cpu.cfs_period_us": "100000", **files}
    system = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {**system, "proc/self/cgroup": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr("nnjit._base.cgroups.ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    monkeypatch.setattr(os, "environ", environment)
    assert thread_count(None) == expected
