"""From the user's coordinates to metric ones, in which distances are measured."""

import math
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._kernels.compiler.loops import Loop
from .._kernels.mesh.coordinates import Span, load_targets
from .duplicates import RowGroups, group_rows
from .positions import Targets
from .workspace import Strip

# Beyond 2**±30, coordinates are scaled by a power of two, which changes no digit. The largest is
# brought to just within that, which leaves the most room below it.
_SAFE_EXPONENT = 30


def axis_scales(scale: Any, is_time: tuple[bool, ...], spans: Array) -> Array:
    """One checked factor per axis."""
    d = len(is_time)
    if scale is None:
        if any(is_time):
            raise ValueError(
                "Some positions are times, which need a scale: how many units of length one second "
                "counts for. Pass a factor per axis, such as scale={'time': 1 / 3600}, or "
                "scale='auto'."
            )
        return np.ones(d)
    if isinstance(scale, str) and scale == "auto":
        return 1 / np.where(spans > 0, spans, 1)
    try:
        factors = np.array(scale, np.float64)
    except (TypeError, ValueError):
        factors = np.empty(0)
    if factors.shape != (d,) or not np.all((factors > 0) & np.isfinite(factors)):
        raise ValueError(
            f"scale must be None, 'auto' or {d} positive factors, or a matrix, not {scale!r}."
        )
    return factors


def safe_power_of_two(sizes: Array, has_all_axes: Any = True) -> float:
    """What brings scaled coordinates of these sizes to a safe magnitude."""
    largest = float(sizes.max())
    if not math.isfinite(largest) or not has_all_axes:
        raise ValueError("The scaled positions overflow. Use smaller coordinates or factors.")
    exponent = math.frexp(largest)[1]
    if abs(exponent) <= _SAFE_EXPONENT:
        return 1.0
    return math.ldexp(1.0, min(_SAFE_EXPONENT - 1 - exponent, 1000))


class CoordinateTransform:
    """The transform of flat space, which multiplies each axis by one of `factors`.

    `box` bounds the samples, in the user's coordinates. `scale` is the option: None, "auto" or a
    tuple.
    """

    on_sphere = False
    mixes_axes = False

    def __init__(self, box: Array, is_time: tuple[bool, ...], scale: Any) -> None:
        self.box = box
        self.is_time = is_time
        with np.errstate(over="ignore"):
            scales = axis_scales(scale, is_time, box[1] - box[0])
            self._power_of_two = safe_power_of_two(np.abs(box) * scales, scales.all())
        if self.on_sphere:
            self._power_of_two = 1.0
        self.scale = scale if scale is None or isinstance(scale, str) else tuple(scales.tolist())
        self.factors = scales * self._power_of_two
        self.is_identity = bool((self.factors == 1).all())

    @property
    def follows_samples(self) -> bool:
        """Whether other samples would get other factors."""
        return bool(self.scale == "auto")

    def is_safe_for(self, points: Array) -> bool:
        """Whether the metric coordinates of new samples would be of a safe magnitude."""
        return not np.any(np.abs(self.to_metric(points)) > 2.0**_SAFE_EXPONENT)

    def to_metric(self, points: Array, threads: int = 1) -> Array:
        """The metric coordinates of points, (n, d). It may be the same array."""
        if self.is_identity:
            return points
        with np.errstate(over="ignore"):
            return np.clip(points * self.factors, -1e300, 1e300)

    def to_user(self, metric: Array) -> Array:
        """The user's coordinates of points in flat space."""
        return np.asarray(metric / self.factors)

    def slopes_to_metric(self, slopes: Array, axis: int) -> Array:
        """Derivatives along the user's coordinates, which lie along an axis, as those along metric ones."""
        return np.moveaxis(np.moveaxis(slopes, axis, -1) / self.factors, -1, axis)

    def slopes_to_user(self, slopes: Array) -> Array:
        """The reverse, for derivatives of shape (d, targets, columns)."""
        return np.asarray(slopes * self.factors[:, None, None])

    def volumes_to_user(self, volumes: Array) -> Array:
        """Metric volumes in the user's units."""
        for factor in self.factors:
            volumes = volumes / factor
        return volumes

    def describe(self, metric: Array) -> str:
        """A point of flat space as a message gives it, in the user's coordinates."""
        return f"({', '.join(f'{x:.12g}' for x in self.to_user(metric))})"

    def check_targets(self, targets: Targets) -> None:
        """Raise if `to_metric` would refuse any of the targets."""

    def loading(self, targets: Targets, span: Span, strip: Strip) -> list[Loop]:
        """`to_metric` as loops. The first takes places in the span, and any others those in the strip."""
        factors = tuple(self.factors.tolist())
        return [Loop(load_targets, targets.coordinates, span, factors, strip.metric, strip.numbers)]

    def group_rows(self, metric: Array, threads: int = 1) -> RowGroups:
        """The rows that are at the same position."""
        return group_rows(metric, threads)

    def metric_length(self, distance: float) -> float:
        """A distance as options give it, as a straight line between metric coordinates."""
        return distance * self._power_of_two
