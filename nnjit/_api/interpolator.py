"""`Interpolator` and `griddata`."""

import math
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.errors import DegenerateInputError
from .._base.memory import check_result
from .._base.option_docs import lists_options
from .._base.options import OPTION_NAMES, Options, parse_options
from .._base.shape_systems import SamplePlane, with_shapes_placed
from .._fields.cross_validation import cross_validate
from .._fields.dtypes import as_values, result_type
from .._fields.editing import EditSession
from .._fields.group_validation import codes_of
from .._fields.interpolant import Interpolant, check_values
from .._geometry.curve import bounding_box
from .._geometry.positions import Targets, as_points
from .._geometry.sample_mesh import SampleMesh, build_mesh
from .mesh import Mesh, sample_mesh_of
from .scipy_calls import (
    has_too_many_dimensions,
    nearest_without_mesh,
    own_options,
    own_points,
    own_targets,
)


class _Samples:
    """Checked positions and values, so that all that can fail quickly does so before the build."""

    def __init__(self, points: Any, values: Any, options: Options) -> None:
        self.values = _per_sample(points, values)
        for name, given in options.given_derivatives.items():
            options = options.replace(**{name: np.array(_per_sample(points, given))})
        self._mesh: SampleMesh | None = None
        if isinstance(points, Mesh):
            self._mesh = mesh = sample_mesh_of(points)
            self._points = mesh.points
            self.is_time = mesh.transform.is_time
            own_scale = np.array(mesh.transform.scale)
            same_scale = options.scale is None or np.array_equal(options.scale, own_scale)
            if not same_scale or (options.sphere and not mesh.on_sphere):
                raise ValueError(
                    "This Mesh has its own scale and sphere. Pass them to Mesh instead."
                )
        else:
            self._points, self.is_time = as_points(points)
        sphere = self._mesh.on_sphere if self._mesh else options.sphere
        check_values(self.values, len(self._points), options)
        options.check_space(len(self.is_time), sphere)
        self.options = with_shapes_placed(
            options, lambda: SamplePlane.of_array(bounding_box(self._points), sphere)
        )

    def mesh(self) -> SampleMesh:
        """The mesh that was given, or a new one."""
        options = self.options
        if self._mesh:
            return self._mesh.with_lines(options.lines, options.running)
        settings = self.is_time, options.scale, options.sphere, options.lines
        return build_mesh(self._points, *settings, options.running)


def _per_sample(points: Any, values: Any) -> Array:
    """The values, with the axes that match a tuple of N-D position arrays made one."""
    array = as_values(values)
    shape = np.shape(points[0]) if isinstance(points, tuple) and points else ()
    if len(shape) > 1 and array.shape[: len(shape)] == shape:
        return array.reshape(math.prod(shape), *array.shape[len(shape) :])
    return array


def _evaluate(interpolant: Interpolant, targets: Targets, gradient: bool = False) -> Array:
    result, diagnostics = interpolant.evaluate(targets, gradient)
    diagnostics.warn(interpolant.mesh.transform.box, targets, interpolant.options)
    return result


@lists_options(OPTION_NAMES)
class Interpolator:
    """A surface through scattered samples, to evaluate, differentiate, validate and edit.

    Parameters
    ----------
    points_or_mesh : array_like of shape (n, d), tuple of d arrays, or Mesh
        The samples' positions, or a mesh of them to share.
    values : array_like of shape (n, ...)
        They are copied. NaN or a mask marks a missing value.
    {options}

    Examples
    --------
    >>> import nnjit
    >>> f = nnjit.Interpolator([(0, 0), (1, 0), (0, 1), (1, 1)], [0, 0, 0, 1])
    >>> f([(0.5, 0.5), (2, 2)]).round(12).tolist()
    [0.25, nan]
    """

    def __init__(
        self, points_or_mesh: Any, values: Any, method: str = "sibson", **options: Any
    ) -> None:
        checked = parse_options({"method": method, **options})
        samples = _Samples(points_or_mesh, values, checked)
        own = np.array(samples.values, result_type(samples.values.dtype))
        interpolant = Interpolant.from_rows(samples.mesh(), own, samples.options, own.ndim > 1)
        self._session = EditSession(interpolant, own)
        self._mesh = points_or_mesh if isinstance(points_or_mesh, Mesh) else None

    def __getstate__(self) -> tuple[Interpolant, Array]:
        return self._session.snapshot()

    def __setstate__(self, state: tuple[Interpolant, Array]) -> None:
        self._session = EditSession(*state)
        self._mesh = None

    def __repr__(self) -> str:
        with self._session.reading() as (interpolant, values):
            return (
                f"<nnjit.Interpolator: {interpolant.options.method}, "
                f"values {values.shape} {values.dtype}, {interpolant.mesh}>"
            )

    @property
    def mesh(self) -> Mesh:
        """The mesh as it is now. Later edits leave it alone. Removed rows have NaN positions."""
        current = self._session.snapshot()[0].mesh
        if current.lines:
            raise ValueError(
                "A Mesh has the samples alone, and this Interpolator has breaklines or barriers. "
                "Make one with nnjit.Mesh(points)."
            )
        if self._mesh is None or sample_mesh_of(self._mesh) is not current:
            self._mesh = Mesh(current)
        return self._mesh

    def __call__(self, xi: Any) -> Array:
        """Interpolate.

        Parameters
        ----------
        xi : array_like of shape (..., d), or tuple of d arrays that broadcast

        Returns
        -------
        numpy.ndarray of shape ``xi.shape[:-1] + values.shape[1:]``

        Examples
        --------
        >>> import nnjit
        >>> f = nnjit.Interpolator([(0, 0), (1, 0), (0, 1)], [1, 3, 4])
        >>> f(([0.25, 0.5], 0.25)).round(12).tolist()
        [2.25, 2.75]
        """
        with self._session.reading() as (interpolant, _):
            targets = Targets(xi, interpolant.mesh.transform.is_time)
            result = interpolant.evaluate_few(targets)
            return _evaluate(interpolant, targets) if result is None else result

    def gradient(self, xi: Any) -> Array:
        """Differentiate the surface of sibson, sibson_c1, farin, hiyoshi or gold.

        On the hull this is the limit from inside. At a sample it is the gradient given or
        estimated there, and for gold it is zero.

        Parameters
        ----------
        xi : array_like of shape (..., d), or tuple of d arrays that broadcast

        Returns
        -------
        numpy.ndarray of shape ``xi.shape[:-1] + values.shape[1:] + (d,)``
            Per unit of the user's coordinates, whatever the scale.

        Examples
        --------
        >>> import nnjit
        >>> f = nnjit.Interpolator([(0, 0), (1, 0), (0, 1), (1, 1)], [0, 0, 0, 1])
        >>> f.gradient([0.25, 0.5]).round(12).tolist()
        [0.5, 0.25]
        """
        with self._session.reading() as (interpolant, _):
            return _evaluate(
                interpolant, Targets(xi, interpolant.mesh.transform.is_time), gradient=True
            )

    def cross_validate(self, groups: Any = None) -> Array:
        """Predict each sample from all the others, or from those of the other groups.

        Parameters
        ----------
        groups : array_like of shape (n,) or (n, k), optional
            A label for each sample, such as its line or hole, or a row of labels, such as
            ``points // 500`` for blocks. Samples with the same are left out together. One whose
            label is missing is never left out, and gets no prediction.

        Returns
        -------
        numpy.ndarray shaped like the values
            A sample outside the others' hull is treated as `outside` says, so by default is NaN.

        Examples
        --------
        >>> import nnjit
        >>> f = nnjit.Interpolator([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1)], [0, 4, 4, 8, 2])
        >>> f.cross_validate().round(12).tolist()
        [nan, nan, nan, nan, 4.0]
        """
        with self._session.reading() as (interpolant, values):
            codes = None if groups is None else codes_of(groups, len(values))
            predicted, diagnostics = cross_validate(interpolant, values, codes)
        diagnostics.warn_of_slices()
        return predicted

    def insert(
        self, points: Any, values: Any, gradients: Any = None, hessians: Any = None
    ) -> Array:
        """Add samples.

        Parameters
        ----------
        points : array_like of shape (m, d) or (d,), or tuple of d arrays
        values : array_like of shape (m, ...)
        gradients : array_like of shape (m, ..., d), optional
            Needed if the interpolator was given gradients, and only then.
        hessians : array_like of shape (m, ..., d, d), optional
            Likewise.

        Returns
        -------
        numpy.ndarray
            The new rows, which follow all earlier ones.

        Examples
        --------
        >>> import nnjit
        >>> f = nnjit.Interpolator([(0, 0), (2, 0), (0, 2), (2, 2)], [0, 0, 0, 0])
        >>> f.insert([(1, 1)], [8]).tolist()
        [4]
        >>> f([(1, 0.5)]).round(12).tolist()
        [4.0]
        """
        return self._session.insert(points, values, {"gradients": gradients, "hessians": hessians})

    def remove(self, rows: Any) -> None:
        """Remove samples. The other rows keep their numbers.

        Parameters
        ----------
        rows : int or array_like of int

        Examples
        --------
        >>> import nnjit
        >>> f = nnjit.Interpolator([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1)], [1, 1, 1, 1, 99])
        >>> f.remove(4)
        >>> f([(1, 1)]).round(12).tolist()
        [1.0]
        """
        self._session.remove(rows)

    def move(self, rows: Any, points: Any) -> None:
        """Give samples new positions. They keep their rows and values.

        Parameters
        ----------
        rows : int or array_like of int
        points : array_like of shape (m, d) or (d,), or tuple of d arrays

        Examples
        --------
        >>> import nnjit
        >>> f = nnjit.Interpolator([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1)], [0, 0, 0, 0, 8])
        >>> f.move(4, [0.5, 1])
        >>> f([(0.5, 1)]).tolist()
        [8.0]
        """
        self._session.move(rows, points)


@lists_options(name for name in OPTION_NAMES if name not in ("method", "fill_value"))
def griddata(
    points: Any,
    values: Any,
    xi: Any,
    method: str = "sibson",
    fill_value: Any = np.nan,
    rescale: bool = False,
    **options: Any,
) -> Array:
    """Interpolate scattered samples, with the arguments of `scipy.interpolate.griddata`.

    Parameters
    ----------
    points : array_like of shape (n, d), or tuple of d arrays
    values : array_like of shape (n, ...)
    xi : array_like of shape (..., d), or tuple of d arrays that broadcast
    method : str
        As for `Interpolator`. As in SciPy, "nearest" also fills targets outside the hull, unless
        `outside` is given. "cubic" is "farin".
    fill_value : float
        The result where there is no value.
    rescale : bool
        The same as ``scale="auto"``.
    {options}

    Returns
    -------
    numpy.ndarray of shape ``xi.shape[:-1] + values.shape[1:]``

    Examples
    --------
    >>> import nnjit
    >>> nnjit.griddata([(0, 0), (1, 0), (0, 1), (1, 1)], [0, 0, 0, 1], [(0.5, 0.5)]).round(12).tolist()
    [0.25]
    """
    checked = parse_options(own_options(method, fill_value, rescale, options))
    values = as_values(values)
    points = own_points(points, values)
    if values.dtype == bool and checked.method != "nearest":
        values = values.astype(float)
    needs_no_mesh = checked.method == "nearest" and not options and values.dtype.kind in "iuf"
    if needs_no_mesh and has_too_many_dimensions(points):
        return nearest_without_mesh(points, _per_sample(points, values), xi, rescale)
    samples = _Samples(points, values, checked)
    array = samples.values
    targets = Targets(
        np.nan if xi is None else own_targets(xi, len(samples.is_time)), samples.is_time
    )
    check_result(targets.shape, math.prod(array.shape[1:]) * result_type(array.dtype).itemsize)
    try:
        interpolant = Interpolant.from_rows(samples.mesh(), array, samples.options, array.ndim > 1)
    except DegenerateInputError:
        if not needs_no_mesh or isinstance(points, Mesh) or any(samples.is_time) or not len(array):
            raise
        return nearest_without_mesh(points, array, xi, rescale)
    return _evaluate(interpolant, targets)
