"""Starting processes that compile ahead. Numba compiles one function at a time in each process."""

import atexit
import contextlib
import functools
import os
import subprocess
import sys
from pathlib import Path

from .._kernels.compiler import cache
from .parallel import thread_count

_MOST_PROCESSES = 3

_running: "list[subprocess.Popen[bytes]]" = []
if hasattr(os, "register_at_fork"):  # they are the parent's to stop
    os.register_at_fork(after_in_child=_running.clear)


@atexit.register
def stop_compiling_ahead() -> None:
    """End the processes, since the job has all that it needs and now wants their CPUs."""
    with contextlib.suppress(IndexError):  # another thread may take the last
        while _running:
            process = _running.pop()
            process.kill()
            process.wait()


@functools.cache
def compile_ahead(space: str, threads: int | None) -> None:
    """If this is the cache's first job in a space, have spare CPUs compile what it will need next.

    `space` is a dimension, or "sphere". The job does not depend on this having any effect.
    """
    marker = cache.folder() / f"begun-{space}"
    # In an application that embeds Python, the executable is that application.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    with contextlib.suppress(OSError):
        if marker.exists() or not is_python or (spare := thread_count(threads) - 1) == 0:
            return
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch(exist_ok=False)
        folders = os.pathsep.join(map(os.path.abspath, sys.path))
        for _ in range(min(spare, _MOST_PROCESSES)):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "nnjit._fields.first_job", space],
                env={
                    **os.environ,
                    "PYTHONPATH": folders,
                    "NNJIT_CACHE_DIR": str(marker.parents[1]),
                },
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            _running.append(process)
