"""The program that `compile_ahead` starts: it compiles the loops of a plain Sibson job.

Binding a loop compiles it and runs nothing, so empty arrays of the right types will do.
"""

import contextlib
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import INDEX
from .._geometry.builder import TriangulationBuilder, empty_tables
from .._geometry.positions import AS_GIVEN, Targets
from .._geometry.workspace import Workspace
from .._kernels.compiler.claims import ClaimedError, Claims
from .._kernels.compiler.loops import Loop
from .._kernels.location.hints import JumpIndex, approach, jump
from .._kernels.mesh.coordinates import load_targets
from .._kernels.numbers.points import SPHERICAL
from .._kernels.triangulation.insertion import insert_sites
from .._kernels.triangulation.ordering import count_by_site, link_rows, move_rows, sort_rows
from .._kernels.values.apply import apply_weights, finish_results
from .._kernels.values.duplicates import merge_rows
from .._kernels.values.sweep import Tally, sweep_block
from .._kernels.volumes.stored import measure_simplices
from .._kernels.weights.terms import SIBSON
from .._weights.fast_path import weighing


def bindings(space: str) -> list[Callable[[], Loop]]:
    """One for each loop: the largest first, and then backwards from the end of the job."""
    d = 2 if space == "sphere" else int(space)
    points = np.empty((1, SPHERICAL if space == "sphere" else d))
    tables = empty_tables(points, (0.0,) * d)
    workspace = Workspace(tables)
    numbers, metric, hints, status = workspace.strip
    indices = np.empty(0, INDEX)
    row = np.empty(0)
    results = np.empty((0, 0, 0))
    coordinates = Targets.of_points(np.empty((1, d))).coordinates
    index = JumpIndex(points, 0, np.empty((2, 0), np.int64), 0.0, hints, points)
    tally = Tally(0, np.empty(0, np.uint8), numbers)
    weigh = partial(weighing, tables, workspace, SIBSON, metric, hints, status)
    loops: list[Any] = [
        (insert_sites, tables, TriangulationBuilder(tables).state, indices, hints, 0, 0),
        (sweep_block, numbers, 0, status, numbers, 0, 0, tally),
        (finish_results, status, numbers, row, row, results),
        (apply_weights, workspace.csr, points, numbers, results),
        (jump, tables, index, 0, 0, metric, hints),
        (load_targets, coordinates, AS_GIVEN, (1.0,) * d, metric, numbers),
        (merge_rows, points, indices, indices, 0, True, points, np.empty(0, bool)),
        (measure_simplices, tables, indices),
        (link_rows, tables, tables),
        (sort_rows, tables, tables, indices),
        (move_rows, tables, tables, True, indices),
        (count_by_site, tables, True, indices),
    ]
    wanted = [partial(weigh, packets=False), *(partial(Loop, *arguments) for arguments in loops)]
    if d == 2:
        wanted += [partial(weigh, packets=True), partial(Loop, approach, tables, metric, hints)]
    return list(wanted)


if __name__ == "__main__":
    Claims.waits = False
    for bind in bindings(sys.argv[1]):
        with contextlib.suppress(ClaimedError):
            bind()
