"""Calls with a few targets, as an optimiser or a particle tracker makes by the million.

Binding a sweep's loops takes far longer than weighing one target, so a bound sweep is kept.
"""

from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._geometry.positions import AS_GIVEN, Targets
from .._weights.sweep import Sweep, kind_to_sweep
from .site_values import ResultOutlet, SiteValues

MOST_TARGETS = 8


class _BoundSweep:
    """A sweep from arrays of its own to arrays of its own."""

    def __init__(self, source: SiteValues, options: Options, kind: int, fill: Array) -> None:
        mesh = source.mesh
        self._points = np.empty((MOST_TARGETS, mesh.d))
        self._results = np.empty((1, MOST_TARGETS, len(fill)), fill.dtype)
        outlet = ResultOutlet(source, options, self._results, fill, gradient=False)
        targets = Targets.of_points(self._points)
        self._sweep = Sweep(mesh, targets, options, outlet, kind, AS_GIVEN, MOST_TARGETS, False)
        self._loop = self._sweep.bound_to(mesh.triangulation.borrow())

    def evaluate(self, targets: Targets) -> Array | None:
        count = targets.count
        self._points[:count] = targets.take(0, count) if targets.rows is None else targets.rows
        served_before = self._sweep.served_count
        self._loop(0, count)
        is_plain = self._sweep.served_count - served_before == count
        return self._results[0, :count].copy() if is_plain else None


class FewTargets:
    """The bound sweeps of some values, one for each caller at a time. A pickled copy has none."""

    def __init__(self, source: SiteValues, options: Options, fill: Array) -> None:
        self._settings = source, options, fill
        self._kind = kind_to_sweep(source.mesh, options, gradient=False)
        self._idle: list[_BoundSweep] = []
        self._is_first_call = True

    def __reduce__(self) -> tuple[Any, ...]:
        return FewTargets, self._settings

    def evaluate(self, targets: Targets) -> Array | None:
        """The columns at up to MOST_TARGETS targets, or None unless a sweep gives each a value."""
        source, options, fill = self._settings
        if self._is_first_call or self._kind is None:  # a single call would not repay a workspace
            self._is_first_call = False
            return None
        source.mesh.transform.check_targets(targets)
        try:
            sweep = self._idle.pop()
        except IndexError:
            sweep = _BoundSweep(source, options, self._kind, fill)
        results = sweep.evaluate(targets)
        self._idle.append(sweep)
        return results
