"""Screens: loops that rule targets out by where they are, so that they need not be weighed."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.errors import DegenerateInputError
from .._base.options import Options
from .._geometry.constrained import ConstrainedTriangulation
from .._geometry.sphere import GreatCircle
from .._geometry.transform import CoordinateTransform
from .._geometry.triangulation import Triangulation
from .._geometry.workspace import Workspace
from .._kernels.compiler.loops import Loop
from .._kernels.lines.placing import screen_among_lines
from .._kernels.location.long_edges import screen_long_edges
from .search import reach_of


class Screen(NamedTuple):
    """The loop marks some targets, and gives them NaN coordinates. It may better the others' hints."""

    loop: Loop
    is_ruled_out: Array


def screens(
    triangulation: Triangulation,
    transform: CoordinateTransform,
    options: Options,
    workspace: Workspace,
    metric: Array,
    hints: Array,
    packets: bool,
) -> list[Screen]:
    """Those that a job needs, bound to some targets' arrays, and in the order in which they run.

    Without `packets`, every target among lines gets its own triangle as its hint.
    """
    found = []
    if isinstance(triangulation, ConstrainedTriangulation):
        marks = np.zeros(len(metric), bool)
        settings = triangulation.tables, triangulation.lie, packets
        found.append(Screen(Loop(screen_among_lines, *settings, metric, hints, marks), marks))
    if options.max_edge is not None:
        if isinstance(triangulation, GreatCircle):
            raise DegenerateInputError(
                "The samples lie on one great circle, so they have no triangles for max_edge to "
                "measure. Use max_distance."
            )
        marks = np.zeros(len(metric), bool)
        longest = reach_of(transform.metric_length(options.max_edge))
        where = triangulation.tables, workspace.region, longest, metric, hints
        found.append(Screen(Loop(screen_long_edges, *where, marks), marks))
    return found
