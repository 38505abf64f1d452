"""Saying early when a job will be long because its targets have very many natural neighbours."""

import time

import numpy as np

from .._base.arrays import Array, spread_over
from .._base.errors import warn
from .._base.options import Options
from .._base.tuning import TUNING
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .block import Block
from .recipe import recipe_of

_AFTER = 1.0  # seconds of a job, before it is looked into
_LONG = 5.0  # seconds for the whole job, from which it is worth a warning
_MANY = 10  # times the neighbours of evenly spread samples
_TRIAL_SECONDS = 0.25
_MOST_TRIED = 256
_TRIED_TOGETHER = 4


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


class Forecast:
    """Watches one job. Its trials are of order 1, since one of a higher order may itself be long."""

    def __init__(self, mesh: SampleMesh, targets: Targets, options: Options, threads: int) -> None:
        self._mesh = mesh
        self._targets = targets
        self._options = options.replace(order=1) if options.order > 1 else options
        self._is_higher_order = options.order > 1
        self._threads = threads
        self._began: tuple[float, int] | None = None  # when, and with how many targets done
        self._is_over = False

    def _weigh(self, points: Array, packets: bool) -> tuple[float, int, int]:
        """The seconds that some targets take, how many have weights, and how many weights."""
        mesh = self._mesh
        with mesh.triangulation.workspace() as workspace:
            metric = mesh.transform.to_metric(points)
            block = Block(mesh.triangulation, mesh.transform, workspace, metric)
            block.in_packets = packets
            began = time.monotonic()
            chunks = recipe_of(self._options.method).weights(block, self._options)
            counts = np.concatenate([[], *(chunk.counts for chunk in chunks)])
            return time.monotonic() - began, int(np.count_nonzero(counts)), int(counts.sum())

    def _trial(self, packets: bool) -> tuple[float, float]:
        """The mean seconds a target, and neighbours of one that has any, from all over the job."""
        spread = spread_over(self._targets.count, _MOST_TRIED)
        trials = []
        for points in self._targets.pick(spread).reshape(-1, _TRIED_TOGETHER, self._mesh.d):
            trial = self._weigh(points, packets)
            # A slow one may have had to compile, or to make room.
            trials.append(min(trial, self._weigh(points, packets)) if trial[0] > 0.05 else trial)
            if sum(seconds for seconds, _, _ in trials) > _TRIAL_SECONDS:
                break
        seconds, weighed, weights = np.sum(trials, axis=0)
        idle = min(self._weigh(points * np.nan, packets)[0] for _ in range(3))  # Python's own time
        return (seconds / len(trials) - idle) / _TRIED_TOGETHER, weights / max(weighed, 1)

    def check(self, done: int, packets: bool) -> None:
        """Once the job has run a while and is not near its end, try some of its targets.

        So many are `done`. It warns once for a mesh.
        """
        now = time.monotonic()
        if self._began is None:  # the time until now may have gone on compiling
            self._began = now, done
        elapsed = now - self._began[0]
        is_quick = self._targets.count_in_job * elapsed < (done - self._began[1]) * _LONG
        if self._is_over or elapsed < _AFTER or is_quick:
            return
        self._is_over = True
        options = self._options
        triangulation = self._mesh.triangulation
        if triangulation.is_known_slow or not options.properties.natural:
            return
        seconds, neighbours = self._trial(packets)
        expected = seconds * self._targets.count_in_job / self._threads
        usual = TUNING[triangulation.d].neighbours
        is_long = expected > _LONG or self._is_higher_order
        if neighbours > _MANY * usual and is_long and not triangulation.is_known_slow:
            triangulation.is_known_slow = True
            how_long = "far longer than" if self._is_higher_order else "about"
            also = " Lines with dense vertices do the same: simplify them." if options.lines else ""
            warn(
                f"These {self._targets.count_in_job:,} targets will take {how_long} "
                f"{_duration(expected)} on {self._threads} thread{'s' * (self._threads > 1)}. "
                f"Each has about {neighbours:,.0f} natural neighbours, where {usual} are usual, "
                "because the samples are far closer along their lines than the lines are to each "
                f"other. Thin them first, with ds.nni.thin or --thin, or change scale.{also}"
            )
