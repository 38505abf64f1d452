"""How many threads to use, and running Python's own tasks on them. `loops` runs compiled ones.

Kernels release the GIL, so plain threads that live for one call do the job.
"""

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

import numba

from . import cgroups
from .progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

_GRACE = 0.5  # seconds
_QUICK_ROWS = 200_000  # so few are sorted within a few tenths of a second


def _set_in_numba() -> int | None:
    """The count from `numba.set_num_threads` or NUMBA_NUM_THREADS, if either was used."""
    at_import = int(numba.config.__dict__["NUMBA_NUM_THREADS"])
    with contextlib.suppress(ValueError):
        numba.threading_layer()  # raises unless one is started, as asking for the count would do
        if (count := int(numba.get_num_threads())) != at_import:
            return count
    return _from_environment("NUMBA_NUM_THREADS")


def _from_environment(name: str) -> int | None:
    text = os.environ.get(name, "").split(",")[0].strip()
    return int(text) if text.isdecimal() and int(text) > 0 else None


def _usable_cpus() -> int:
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cpus, cgroups.cpu_limit(), _from_environment("OMP_NUM_THREADS") or cpus))


def thread_count(threads: int | None, tasks: int | None = None) -> int:
    """The option `threads`, or else as many as may be used just now. No more than there are tasks."""
    if tasks is not None and tasks <= 1:  # which saves a small call from asking the system
        return 1
    count = int(threads or _set_in_numba() or _usable_cpus())
    return count if tasks is None else min(count, tasks)


def interruptibly(compute: Callable[[], Result], rows: int) -> Result:
    """Wait for a library's long call on so many rows, but answer Ctrl-C.

    After Ctrl-C the call runs on by itself, so it must change nothing that is shared.
    """
    if rows < _QUICK_ROWS:
        return compute()
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(compute())
        except BaseException as failure:
            future.set_exception(failure)

    threading.Thread(target=run, daemon=True).start()
    while not future.done():
        wait([future], 0.1)
    return future.result()


def run_tasks(
    tasks: Iterable[Task],
    work: Callable[[Task], Iterator[int]],
    threads: int,
    progress: Progress | None = None,
    watch: Callable[[], None] = lambda: None,
    long_steps: bool = False,
) -> None:
    """Exhaust work(task) for each task. It yields progress, and can be stopped at each yield.

    The calling thread works too, and meets Ctrl-C between two short kernel calls. If there may be
    `long_steps`, it only waits. Either way it calls `watch` often.
    """
    queue = iter(tasks)
    failures = list[BaseException]()
    taking = threading.Lock()

    def serve(is_caller: bool = False) -> None:
        try:
            while not failures:
                with taking:
                    task = next(queue, None)
                if task is None:
                    return
                for amount in work(task):
                    if failures:
                        return
                    if progress is not None:
                        progress.advance(amount)
                    if is_caller:
                        watch()
        except BaseException as failure:
            failures.append(failure)

    helpers = threads if long_steps else threads - 1
    others = [threading.Thread(target=serve, daemon=True) for _ in range(helpers)]
    try:
        for thread in others:
            thread.start()
        if not long_steps:
            serve(is_caller=True)
        for thread in others:
            while thread.is_alive() and not failures:
                watch()
                thread.join(0.1)
    except BaseException as failure:
        failures.append(failure)
    # After a failure, do not wait long for threads that are deep in a task.
    deadline = time.monotonic() + _GRACE
    for thread in filter(threading.Thread.is_alive, others):
        thread.join(max(deadline - time.monotonic(), 0))
    if failures:
        raise failures[0]
