"""From the angles and ratios that geologists give, a matrix for the option `scale`."""

from typing import Any

import numpy as np

from .arrays import Array


def _stretches(ratios: Any) -> Array:
    """The major axis's length over each other axis's."""
    given = np.array(ratios, np.float64, ndmin=1)
    if given.shape not in ((1,), (2,)) or not np.all((given > 0) & np.isfinite(given)):
        raise ValueError(f"ratios must be one positive number in 2D, or two in 3D, not {ratios!r}.")
    if given.min() < 1 < given.max():
        raise ValueError(
            f"Of the ratios {given.tolist()}, one is above 1 and one below, so it is not clear which "
            "axis is longest. Give the angles of the longest, and both ratios in the same way."
        )
    return np.maximum(given, 1 / given)


def anisotropy(azimuth: float, ratios: Any, dip: float = 0.0, rake: float = 0.0) -> Array:
    """Make a `scale` for a field that is most continuous along some direction, the major axis.

    Distances along that axis stay as they are, and those across it count for more.

    Parameters
    ----------
    azimuth : float
        The major axis's direction, in degrees clockwise from north.
    ratios : float, or in 3D a pair
        How many times as far the field is continuous along the major axis as along each other one.
        In 3D the first of those is horizontal, and the second is at right angles to both. The
        reciprocals, as GSLIB has them, mean the same.
    dip : float, default 0
        In 3D: the degrees by which the major axis points below the horizontal. GSLIB's is negated.
    rake : float, default 0
        In 3D: the degrees by which the other axes are then turned about the major one, clockwise as
        you look along it.

    Returns
    -------
    numpy.ndarray of shape (2, 2) or (3, 3)
        For positions in the order east, north and up, all in one unit. For a depth, negate the last
        column.

    Examples
    --------
    Ridges that run east to west, and are four times as long as they are wide:

    >>> import numpy as np, nnjit
    >>> scale = nnjit.anisotropy(90, 4)
    >>> np.linalg.norm([(1, 0), (0, 1)] @ scale.T, axis=1).round(12).tolist()
    [1.0, 4.0]
    """
    stretches = _stretches(ratios)
    angles = np.radians(np.array([azimuth, dip, rake], np.float64))
    if not np.isfinite(angles).all() or abs(dip) > 90:
        raise ValueError("The angles must be finite numbers of degrees, with a dip from -90 to 90.")
    if len(stretches) == 1 and (dip or rake):
        raise ValueError("A dip or a rake is for 3D, which needs two ratios.")
    sin_azimuth, sin_dip, sin_rake = np.sin(angles)
    cos_azimuth, cos_dip, cos_rake = np.cos(angles)
    major = np.array([sin_azimuth * cos_dip, cos_azimuth * cos_dip, -sin_dip])
    left = np.array([-cos_azimuth, sin_azimuth, 0])
    up = np.cross(major, left)
    axes = np.array([major, cos_rake * left + sin_rake * up, cos_rake * up - sin_rake * left])
    d = 1 + len(stretches)
    return np.asarray(axes[:d, :d] * np.r_[1, stretches][:, None])
