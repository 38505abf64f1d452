"""Running blocks of work on several threads.

Kernels release the GIL, so plain threads that live for one call do the job. No Numba threading
layer is ever started, which is why concurrent callers and forked children are safe.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numba

from .progress import Progress

Task = TypeVar("Task")


def thread_count(threads: int | None) -> int:
    """The option `threads`, or else Numba's count, which respects the CPU affinity."""
    if threads is not None:
        return int(threads)
    try:
        numba.threading_layer()
    except ValueError:  # asking for the count would start a layer, so nobody has set one
        return int(numba.config.__dict__["NUMBA_NUM_THREADS"])
    return int(numba.get_num_threads())


def run_tasks(
    tasks: Iterable[Task], work: Callable[[Task], Iterator[int]], threads: int, progress: Progress
) -> None:
    """Exhaust work(task) for each task. It yields progress, and can be stopped at each yield.

    The calling thread works too, so it meets Ctrl-C between two short kernel calls.
    """
    queue = iter(tasks)
    failures = list[BaseException]()
    taking = threading.Lock()
    counting = threading.Lock()

    def serve() -> None:
        try:
            while not failures:
                with taking:
                    task = next(queue, None)
                if task is None:
                    return
                for amount in work(task):
                    if failures:
                        return
                    with counting:
                        progress.advance(amount)
        except BaseException as failure:
            failures.append(failure)

    others = [threading.Thread(target=serve, daemon=True) for _ in range(threads - 1)]
    with progress:
        try:
            for thread in others:
                thread.start()
            serve()
            for thread in others:
                while thread.is_alive() and not failures:
                    thread.join(0.1)
                thread.join(0.5)  # after a failure, do not wait long for a thread deep in a task
        except BaseException as failure:
            failures.append(failure)
    if failures:
        raise failures[0]
