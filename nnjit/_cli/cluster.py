"""Computing a lazy grid: on this process's threads, on local workers, or on a running cluster."""

import argparse
import contextlib
import logging
import os
from collections.abc import Iterator
from typing import Any

from .._base.computing import on_threads
from .._base.errors import require
from .._tiles.scratch import Scratch

_PATIENCE = 20  # seconds to wait for a scheduler
_ENVIRONMENT = {  # of local workers
    "RAYON_NUM_THREADS": "1",  # or each would unpack LAZ on all the CPUs
    # Under dask's own setting, each large array is new memory that the system must clear.
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
# Ctrl-C reaches the workers too, and each would print a traceback. This process stops them.
_ON_START = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"


def _restore_environment(before: dict[str, str]) -> None:
    for name in set(os.environ) - set(before):
        del os.environ[name]
    os.environ.update(before)


@contextlib.contextmanager
def _local_cluster(arguments: argparse.Namespace) -> Iterator[Any]:
    """One that leaves nothing behind: no folder, and no variable in this process's environment."""
    import dask
    from distributed import LocalCluster

    environment = "distributed.nanny.pre-spawn-environ"
    own = {name: os.environ.get(name, value) for name, value in _ENVIRONMENT.items()}
    with contextlib.ExitStack() as stack:
        stack.callback(_restore_environment, dict(os.environ))
        scratch = Scratch(arguments.scratch)
        stack.callback(scratch.remove)
        settings = {
            environment: dask.config.get(environment) | own,
            "temporary-directory": str(scratch.folder),
        }
        stack.enter_context(dask.config.set(settings))
        yield stack.enter_context(
            LocalCluster(
                n_workers=arguments.workers,
                threads_per_worker=1,
                preload=[*dask.config.get("distributed.worker.preload"), _ON_START],
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # jobs may share a node
                silence_logs=logging.CRITICAL,
            )
        )


@contextlib.contextmanager
def connected(arguments: argparse.Namespace) -> Iterator[None]:
    """Within it, dask computes where the arguments ask."""
    import dask

    if not (arguments.workers or arguments.scheduler):
        with dask.config.set(scheduler="threads"), on_threads(arguments.threads):
            yield
        return
    distributed = require("distributed", "dask", "--workers or --scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # failures are raised as well
    with contextlib.ExitStack() as stack:
        address = arguments.scheduler or stack.enter_context(_local_cluster(arguments))
        try:
            client = distributed.Client(address, timeout=_PATIENCE)
        except OSError:
            raise OSError(f"No dask scheduler answers at {address}. Check the address.") from None
        with client:
            yield
