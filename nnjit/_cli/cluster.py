"""Computing a lazy grid: on this process's threads, on local workers, or on a running cluster."""

import argparse
import contextlib
import logging
from collections.abc import Iterator
from typing import Any

from .._base.errors import require
from .._base.parallel import thread_count
from .._base.progress import Progress

_PATIENCE = 20  # seconds to wait for a scheduler


@contextlib.contextmanager
def connected(arguments: argparse.Namespace) -> Iterator[Any]:
    """A dask client, or None if the arguments ask for none."""
    if not (arguments.workers or arguments.scheduler):
        yield None
        return
    distributed = require("distributed", "dask", "--workers or --scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # failures are raised as well
    with contextlib.ExitStack() as stack:
        address = arguments.scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=arguments.workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # jobs may share a node
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = distributed.Client(address, timeout=_PATIENCE)
        except OSError:
            raise OSError(f"No dask scheduler answers at {address}. Check the address.") from None
        yield stack.enter_context(client)


def compute_with(client: Any, arguments: argparse.Namespace, lazy: list[Any]) -> list[Any]:
    """Compute several things in one pass, such as a write and small arrays from the same tiles."""
    import dask
    from dask.callbacks import Callback

    if client is not None:
        from distributed import as_completed, futures_of

        lazy = list(dask.persist(*lazy, optimize_graph=False))
        pending = futures_of(lazy)
        with Progress("Gridding", len(pending), arguments.progress) as progress:
            for future in as_completed(pending):
                if future.status != "finished":
                    future.result()
                progress.advance(1)
        return list(dask.compute(*lazy))
    with contextlib.ExitStack() as stack:
        bars: list[Progress] = []

        def start(graph: Any, state: Any) -> None:
            tasks = len(state["ready"]) + len(state["waiting"])
            bars.append(stack.enter_context(Progress("Gridding", tasks, arguments.progress)))

        stack.enter_context(Callback(start_state=start, posttask=lambda *_: bars[-1].advance(1)))
        workers = thread_count(arguments.threads)
        return list(
            dask.compute(*lazy, scheduler="threads", num_workers=workers, optimize_graph=False)
        )
