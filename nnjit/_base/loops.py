"""Running a compiled loop on several threads: under prange, wherever Numba's threads are safe.

Numba's workqueue layer aborts if two threads enter it at once, and GNU OpenMP kills a forked child
that enters it. So only the main thread of a process that was not forked uses prange. Any other
caller runs the same compiled code on plain threads.
"""

import contextlib
import functools
import multiprocessing
import os
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np

from .._kernels.compiler.loops import (
    NEXT,
    RETURNED,
    Binder,
    Loop,
    addresses_of,
    call_each,
    serve,
    serve_in_parallel,
)
from .parallel import run_tasks, thread_count
from .progress import BAR_THREAD

# A thread's work in one batch, in simplices visited. That is a tenth of a second or so, after which
# Python can show progress and answer Ctrl-C.
BUDGET = 2**22
_FORKED_WITHOUT_EXEC = 0x40  # among the flags of a Linux process
_IMPORTED_IN = os.getpid()


@functools.cache
def _was_imported_in_a_fork() -> bool:
    """Only Linux tells, and only there is a threading layer unsafe after a fork."""
    try:
        fields = Path("/proc/self/stat").read_text().rpartition(")")[2].split()
        return bool(int(fields[6]) & _FORKED_WITHOUT_EXEC)
    except (OSError, IndexError, ValueError):
        return False


@functools.cache
def _threading_layer() -> str | None:
    """Start Numba's threading layer, and give its name. None if there is none to be had."""
    start_method = multiprocessing.get_start_method(allow_none=True)
    try:
        numba.get_num_threads()
    except ValueError:
        return None
    finally:  # Numba settles it in passing, after which the user's own choice would be refused
        multiprocessing.set_start_method(start_method, force=True)
    return str(numba.threading_layer())


def _is_alone() -> bool:
    """Whether no other thread could run parallel code of the user's own."""
    others = (t for t in threading.enumerate() if t is not threading.current_thread())
    return all(t.name == BAR_THREAD or type(t).__module__.startswith("tqdm") for t in others)


def may_use_prange() -> bool:
    """Whether this thread can safely enter Numba's threading layer."""
    if threading.current_thread() is not threading.main_thread():
        return False
    if os.getpid() != _IMPORTED_IN or _was_imported_in_a_fork():
        return False
    layer = _threading_layer()
    return _is_alone() if layer == "workqueue" else layer is not None


@contextlib.contextmanager
def _numba_threads(count: int) -> Iterator[None]:
    before = numba.get_num_threads()
    try:
        numba.set_num_threads(count)
        yield
    finally:
        numba.set_num_threads(before)


def _run_batch(loops: Sequence[Loop], *work: Any) -> None:
    """Have each loop `serve` on a thread of its own."""
    if len(loops) == 1:
        serve(loops[0].address, *work)
    elif len(loops) <= numba.config.__dict__["NUMBA_NUM_THREADS"] and may_use_prange():
        with _numba_threads(len(loops)):
            serve_in_parallel(addresses_of(loops), *work)
    else:

        def serve_one(loop: Loop) -> Iterator[int]:
            serve(loop.address, *work)
            yield 1

        run_tasks(loops, serve_one, len(loops))


def in_batches(loops: Sequence[Loop], count: int, size: int, budget: int = BUDGET) -> Iterator[int]:
    """Deal range(count), `size` items at a time, to one thread for each of the loops.

    Yields how many items each batch did. No thread is at work meanwhile.
    """
    done = 0
    while done < count:
        queue = np.zeros(3, np.int64)
        queue[NEXT] = done
        _run_batch(loops, queue, count, size, budget)
        if queue[RETURNED] < len(loops):
            raise RuntimeError("A kernel failed. This is a fault in nnjit; please report it.")
        reached = min(int(queue[NEXT]), count)
        yield reached - done
        done = reached


def run_loop(
    binder: Binder, arguments: tuple[Any, ...], count: int, threads: int | None, size: int = 2**14
) -> None:
    """Run a loop over range(count), on threads that all share its arguments."""
    loops = [Loop(binder, *arguments)] * thread_count(threads, -(-count // size))
    for _ in in_batches(loops, count, size):
        pass


def run_each(loops: list[Loop]) -> None:
    """Run each of the loops on range(1), at the same time. They must all be short."""
    if len(loops) == 1:
        loops[0](0, 1)
    else:
        run_loop(call_each, (loops,), len(loops), len(loops), 1)
