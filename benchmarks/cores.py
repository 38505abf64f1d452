"""How much of a job is serial, and what that predicts for a large machine.

python benchmarks/cores.py [WORKLOAD ...]

Time is parallel if it is spent in compiled code that threads would share. All the rest is serial, and
so is all that holds the GIL. Each further thread adds its own set-up, which is measured too.
"""

import sys
import time
import warnings

import numpy as np
from harness import REPEATS, print_table
from workloads import WORKLOADS

import nnjit
from nnjit._base import loops
from nnjit._geometry.builder import TriangulationBuilder
from nnjit._kernels.compiler.jit import _Kernel
from nnjit._weights import map_blocks
from nnjit._weights.sweep import Sweep

CORES = 64


class Clock:
    """Seconds in kernels that threads would share, and in setting up a sweep's threads."""

    sharing = False
    parallel = 0.0
    set_up = 0.0


def mark_as_shared(owner, name):
    real = getattr(owner, name)

    def marked(*arguments, **keywords):
        before = Clock.sharing
        Clock.sharing = True
        try:
            return real(*arguments, **keywords)
        finally:
            Clock.sharing = before

    setattr(owner, name, marked)


def instrument():
    call = _Kernel.__call__
    bound_to = Sweep.bound_to

    def timed_kernel(self, *arguments):
        began = time.perf_counter()
        result = call(self, *arguments)
        is_binding = self.py_func.__code__.co_name == "bind"  # which mostly reads its arguments
        Clock.parallel += (time.perf_counter() - began) * (Clock.sharing and not is_binding)
        return result

    def timed_set_up(self, workspace):
        began = time.perf_counter()
        bound = bound_to(self, workspace)
        Clock.set_up += time.perf_counter() - began
        return bound

    _Kernel.__call__ = timed_kernel
    Sweep.bound_to = timed_set_up
    mark_as_shared(loops, "_run_batch")
    mark_as_shared(map_blocks, "run_tasks")


def query_row(surface, targets):
    runs = []
    for _ in range(REPEATS):
        Clock.parallel = Clock.set_up = 0.0
        began = time.perf_counter()
        surface(targets)
        runs.append((time.perf_counter() - began, Clock.parallel, Clock.set_up))
    total, parallel, set_up = min(runs)
    predicted = total / (total - parallel + (CORES - 1) * set_up + parallel / CORES)
    return f"{total:.3g}", f"{100 * (1 - parallel / total):.1f}%", f"{predicted:.0f}×"


def inserted_alone(points):
    """The part of the samples that one thread inserts while the others wait, with CORES threads."""
    real = TriangulationBuilder._insert_parts
    alone = []

    def counted(self, sites, cuts, starts):
        alone.append(len(sites) * (len(cuts) == 2))
        return real(self, sites, cuts, starts)

    TriangulationBuilder._insert_parts = counted
    nnjit.Mesh(points, threads=CORES)
    TriangulationBuilder._insert_parts = real
    return f"{100 * sum(alone) / len(points):.1f}%"


def main():
    warnings.simplefilter("ignore")
    instrument()
    rows = []
    for name in sys.argv[1:] or [*WORKLOADS, "lidar onto 6,000² nodes"]:
        points, values, targets = WORKLOADS[name.split()[0]]()
        if name not in WORKLOADS:
            targets = np.ix_(*[np.linspace(0.02, 0.98, 6000)] * 2)
        surface = nnjit.Interpolator(points, values, threads=1)
        rows.append([name, *query_row(surface, targets), inserted_alone(points)])
    header = "queries s", "of that serial", f"predicted on {CORES} cores", "samples inserted alone"
    print_table(["workload", *header], rows)


if __name__ == "__main__":
    main()
