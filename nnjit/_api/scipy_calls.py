"""What `griddata` accepts only because SciPy's does."""

from typing import Any

import numpy as np

from .._base.arrays import Array
from .._geometry.positions import Targets, as_points
from .._kernels.limits import MAX_DIMENSION


def own_options(method: Any, fill_value: Any, rescale: bool, options: Any) -> dict[str, Any]:
    """SciPy's arguments as nnjit's options."""
    own = {"method": method, "fill_value": fill_value, **options}
    if rescale:
        if options.get("scale") is not None:
            raise ValueError("rescale=True is scale='auto'. Pass one or the other.")
        own["scale"] = "auto"
    if isinstance(method, str) and method == "cubic":
        own["method"] = "farin"
    if isinstance(method, str) and method == "nearest":
        own.setdefault("outside", "nearest")
    if isinstance(fill_value, str) and fill_value == "extrapolate" and method != "nearest":
        own.setdefault("outside", "linear")
        own["fill_value"] = np.nan
    elif fill_value is None:
        own["fill_value"] = np.nan
    elif np.shape(fill_value) == (1,):
        own["fill_value"] = fill_value[0]
    return own


def own_points(points: Any, values: Array) -> Any:
    """SciPy also takes the (n, d) array alone in a tuple."""
    if isinstance(points, tuple) and len(points) == 1 and np.ndim(points[0]) == 2:
        is_grid_of_1d_positions = values.shape[:2] == np.shape(points[0])
        if not is_grid_of_1d_positions and len(values) != np.size(points[0]):
            return points[0]
    return points


def own_targets(xi: Any, d: int) -> Any:
    """SciPy also takes the coordinates of several targets in one flat array."""
    if not isinstance(xi, tuple) and d > 1 and np.ndim(xi) == 1 and len(xi) % d == 0:
        return np.reshape(xi, (-1, d)) if len(xi) > d else xi
    return xi


def has_too_many_dimensions(points: Any) -> bool:
    """Whether no mesh can be built of these positions."""
    d = len(points) if isinstance(points, tuple) else np.shape(points)[1:2]
    return bool(np.any(np.greater(d, MAX_DIMENSION)))


def nearest_without_mesh(points: Any, values: Array, xi: Any, rescale: bool) -> Array:
    """The nearest sample's value, for samples that span no volume. Missing ones are left out."""
    from scipy.interpolate import NearestNDInterpolator

    positions = np.stack(points, axis=-1) if isinstance(points, tuple) else np.asarray(points)
    if not has_too_many_dimensions(points):
        positions = as_points(points)[0]
    positions = positions.reshape(len(values), -1)
    is_missing = np.asarray(values != values).reshape(len(values), -1)
    usable = np.isfinite(positions).all(axis=1) & ~is_missing.all(axis=1)
    d = positions.shape[1]
    targets = Targets(own_targets(xi, d), (False,) * d)
    at = targets.take(0, targets.count)
    found = np.full((len(at), *values.shape[1:]), np.nan, np.result_type(values, 0.0))
    known = ~np.isnan(at).any(axis=1)
    if usable.any():
        found[known] = NearestNDInterpolator(positions[usable], values[usable], rescale)(at[known])
    return found.reshape(targets.shape + values.shape[1:])
