"""Threads, forks and Ctrl-C."""

import itertools
import os
import signal

import numba
import numpy as np
import pytest
from support.processes import finish, start

import nnjit
from nnjit._base.parallel import thread_count
from nnjit._kernels.triangulation import insertion
from nnjit._weights import fast_path

SETUP = """
import numpy as np, nnjit
rng = np.random.default_rng(0)
points, targets = rng.random((500, 2)), rng.uniform(0.2, 0.8, (50_000, 2))
surface = nnjit.Interpolator(points, points[:, 0], threads=2)
"""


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


def interrupt_after_first_call(monkeypatch, module, name, work_done):
    """Returns a list, which gets work_done(arguments, result) for each call of a kernel."""
    real = getattr(module, name)
    amounts = []
    calls = itertools.count()

    def watched(*arguments):
        result = real(*arguments)
        amounts.append(work_done(arguments, result))
        if next(calls) == 0:
            signal.raise_signal(signal.SIGINT)
        return result

    monkeypatch.setattr(module, name, watched)
    return amounts


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_query_early(threads, ctrl_c, monkeypatch, rng):
    points = np.vstack([[(0, 0), (1, 0), (0, 1), (1, 1)], rng.random((500, 2))])
    surface = nnjit.Interpolator(points, points[:, 0], threads=threads)
    surface((0.5, 0.5))
    axis = np.linspace(0.1, 0.9, 6000)
    weighed = interrupt_after_first_call(monkeypatch, fast_path, "weigh_packets", lambda _, n: n)
    with pytest.raises(KeyboardInterrupt):
        surface((axis, axis[:, None]))
    assert 0 < sum(weighed) < len(axis) ** 2 / 10
    assert surface((0.5, 0.5)) == pytest.approx(0.5)


def test_ctrl_c_stops_a_build_early(ctrl_c, monkeypatch, rng):
    points = rng.random((1_000_000, 2))
    inserted = interrupt_after_first_call(
        monkeypatch, insertion, "insert_sites", lambda arguments, result: result[0] - arguments[3]
    )
    with pytest.raises(KeyboardInterrupt):
        nnjit.Mesh(points)
    assert 0 < sum(inserted) < len(points) / 5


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
