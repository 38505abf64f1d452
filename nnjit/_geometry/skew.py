"""The transform for a `scale` that is a matrix, which turns or shears the axes as well."""

from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.loops import run_loop
from .._kernels.compiler.loops import Loop
from .._kernels.mesh.coordinates import Span, multiply_points
from .positions import Targets
from .transform import CoordinateTransform, safe_power_of_two
from .workspace import Strip


def is_matrix(scale: Any) -> bool:
    """Whether the option has rows."""
    has_rows = isinstance(scale, list | tuple) or np.ndim(scale) > 0
    return has_rows and any(isinstance(row, list | tuple) or np.ndim(row) for row in scale)


def _checked_matrix(scale: Any, d: int) -> Array:
    try:
        matrix = np.array(scale, np.float64, order="C")
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (d, d) or not np.isfinite(matrix).all():
        raise ValueError(f"scale as a matrix must be {d} x {d} finite numbers, not {scale!r}.")
    balanced = matrix
    for axis in (0, 1):  # since the axes may have any units
        balanced = balanced / np.maximum(np.abs(balanced).max(axis, keepdims=True), 1e-300)
    if np.linalg.matrix_rank(balanced, rtol=1e-12) < d:
        raise ValueError(
            "scale is a singular matrix, which would flatten the samples. Give it independent rows."
        )
    return matrix


class SkewTransform(CoordinateTransform):
    """Metric coordinates are `points @ scale.T`. The `factors` are all 1."""

    mixes_axes = True

    def __init__(self, box: Array, is_time: tuple[bool, ...], scale: Any) -> None:
        super().__init__(box, is_time, (1.0,) * len(is_time))
        matrix = _checked_matrix(scale, len(is_time))
        with np.errstate(over="ignore"):
            self._power_of_two = safe_power_of_two(np.abs(matrix) @ np.abs(box).max(axis=0))
        self.scale = tuple(map(tuple, matrix.tolist()))
        self.factors = np.ones(len(is_time))
        self.is_identity = False
        self._matrix = matrix * self._power_of_two
        self._inverse = np.linalg.inv(self._matrix)

    def to_metric(self, points: Array, threads: int = 1) -> Array:
        metric = np.array(points, np.float64, order="C")
        run_loop(multiply_points, (self._matrix, metric), len(metric), threads)
        return metric

    def to_user(self, metric: Array) -> Array:
        return np.asarray(metric @ self._inverse.T)

    def slopes_to_metric(self, slopes: Array, axis: int) -> Array:
        return np.moveaxis(np.moveaxis(slopes, axis, -1) @ self._inverse, -1, axis)

    def slopes_to_user(self, slopes: Array) -> Array:
        return np.tensordot(self._matrix.T, slopes, 1)

    def volumes_to_user(self, volumes: Array) -> Array:
        return np.asarray(volumes * abs(np.linalg.det(self._inverse)))

    def loading(self, targets: Targets, span: Span, strip: Strip) -> list[Loop]:
        multiplying = Loop(multiply_points, self._matrix, strip.metric)
        return [*super().loading(targets, span, strip), multiplying]
