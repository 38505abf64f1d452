"""Timing, peak memory, and running a measurement in a process of its own."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

REPEATS = 5
PATIENCE = 15.0
# The environment in which Numba and NumPy leave AVX-512 alone.
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}


def best_times(*jobs, repeats=REPEATS, patience=PATIENCE):
    """The least time of each job. They take turns, so that a slow spell hits all alike.

    The turns end early once `patience` seconds have gone.
    """
    best = [float("inf")] * len(jobs)
    began = time.perf_counter()
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
        if time.perf_counter() - began > patience:
            break
    return best


def memory(field="VmHWM"):
    """Resident bytes on Linux: the peak, or with "VmRSS" the present."""
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def extra_memory(job):
    """The job's result, and how far it raised resident memory beyond that."""
    import ctypes

    ctypes.CDLL(None).malloc_trim(0)  # or freed pages would be reused unseen
    Path("/proc/self/clear_refs").write_text("5")
    before = memory("VmRSS")
    result = job()
    return result, memory() - before - result.nbytes


def isolated(script, *arguments, timeout):
    """The JSON that a script prints last, or a word on why there is none."""
    try:
        done = subprocess.run(
            [sys.executable, script, *map(str, arguments)],
            capture_output=True,
            text=True,
            timeout=timeout,
        )
    except subprocess.TimeoutExpired:
        return f"timed out after {timeout} s"
    if done.returncode:
        cause = (done.stderr.strip().splitlines() or [f"status {done.returncode}"])[-1]
        return f"missing ({cause})" if "NotFoundError" in cause else f"failed ({cause})"
    return json.loads(done.stdout.splitlines()[-1])


def print_table(header, rows):
    """As Markdown."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
