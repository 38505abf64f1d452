"""Angles as unit vectors, which can be averaged: halfway from 350° to 10° is then 0°."""

import math

import numpy as np

from .._base.arrays import Array

NO_VALUE = math.inf  # both components, for a target that is to get fill_value
_CANCELLED = 1e-9  # a mean vector this short has no direction


def to_vectors(angles: Array, period: float) -> Array:
    """From (n, slices), the cosine and the sine of each, as (n, 2 * slices)."""
    with np.errstate(invalid="ignore"):
        radians = np.remainder(angles, period, dtype=np.float64) * (2 * math.pi / period)
    return np.stack([np.cos(radians), np.sin(radians)], axis=-1).reshape(len(angles), -1)


def to_vector_slopes(vectors: Array, slopes: Array, period: float) -> Array:
    """The derivatives of `to_vectors`, from those of the angles, (n, slices)."""
    turning = slopes * (2 * math.pi / period)
    derivatives = np.empty_like(vectors)
    derivatives[:, 0::2] = -vectors[:, 1::2] * turning
    derivatives[:, 1::2] = vectors[:, 0::2] * turning
    return derivatives


def _where_defined(results: Array, vectors: Array, fill_value: float) -> Array:
    results[np.hypot(vectors[:, 0::2], vectors[:, 1::2]) < _CANCELLED] = np.nan
    results[vectors[:, 0::2] == NO_VALUE] = fill_value
    return results


def to_angles(
    vectors: Array, period: float, signed: Array, fill_value: float, dtype: np.dtype
) -> Array:
    """The vectors' angles: within half a period of 0 for the `signed` slices, else from 0 up."""
    angles = np.arctan2(vectors[:, 1::2], vectors[:, 0::2]) * (period / (2 * math.pi))
    angles = np.where(~signed & (angles < 0), angles + period, angles).astype(dtype)
    angles[angles >= dtype.type(period)] = 0  # a rounding error below 0
    return _where_defined(angles, vectors, fill_value)


def to_angle_slopes(
    vectors: Array, derivatives: Array, period: float, fill_value: float, dtype: np.dtype
) -> Array:
    """The derivatives of `to_angles`: (c ds - s dc) / (c^2 + s^2), in radians."""
    c = vectors[:, 0::2]
    s = vectors[:, 1::2]
    with np.errstate(invalid="ignore", divide="ignore"):
        turning = (c * derivatives[:, 1::2] - s * derivatives[:, 0::2]) / (c * c + s * s)
    return _where_defined((turning * (period / (2 * math.pi))).astype(dtype), vectors, fill_value)
