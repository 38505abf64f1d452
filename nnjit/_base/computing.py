"""Computing the stages of a job on dask, under one progress display."""

import contextlib
import sys
from typing import Any

from .parallel import thread_count
from .progress import Progress

_STEPS = 1000


def current_client() -> Any:
    """The client of dask's distributed scheduler that computations go to, or None."""
    if "distributed" not in sys.modules:
        return None
    from dask.base import get_scheduler
    from distributed import Client

    owner = getattr(get_scheduler(), "__self__", None)
    return owner if isinstance(owner, Client) else None


def on_threads(threads: int | None) -> contextlib.AbstractContextManager[Any]:
    """Within it, dask's own threads are as many as the option `threads` allows."""
    import dask

    return dask.config.set(
        num_workers=thread_count(threads or dask.config.get("num_workers", None))
    )


class Stages(contextlib.ExitStack):
    """Each `compute` takes a share of the display, which opens with the first. `wanted` is the option."""

    def __init__(self, label: str, wanted: bool | None) -> None:
        super().__init__()
        self._progress = Progress(label, _STEPS, wanted)
        self._is_open = False

    def compute(self, lazy: list[Any], share: float = 1.0) -> list[Any]:
        """Compute several things in one pass, as so much of the work that is left.

        Their graphs are not optimised apart, which would repeat the tasks that they share.
        """
        import dask
        from dask.callbacks import Callback

        if not self._is_open:
            self.enter_context(self._progress)
            self._is_open = True
        start = self._progress.done
        steps = share * (_STEPS - start)

        def show(done: int, total: int) -> None:
            self._progress.advance(start + int(steps * done / total) - self._progress.done)

        if current_client() is None:

            def after_task(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
                done = len(state["finished"])
                show(done, done + sum(len(state[part]) for part in ("ready", "waiting", "running")))

            with Callback(posttask=after_task):
                return list(dask.compute(*lazy, optimize_graph=False))

        from distributed import KilledWorker, as_completed, futures_of

        lazy = list(dask.persist(*lazy, optimize_graph=False))
        pending = futures_of(lazy)
        try:
            for done, future in enumerate(as_completed(pending), 1):
                if future.status != "finished":
                    future.result()
                show(done, len(pending))
            return list(dask.compute(*lazy, optimize_graph=False))
        except BaseException as error:
            with contextlib.suppress(Exception):  # the scheduler may be gone
                current_client().cancel(pending)
            if isinstance(error, KilledWorker):
                raise MemoryError(
                    "Workers died again and again at one task, most likely for want of memory. Use "
                    "fewer workers, smaller chunks or a lower max_samples (--max-samples)."
                ) from error
            raise
