"""`Mesh`, the public face of a `SampleMesh`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arrays import Array
from .._base.cached import cached
from .._base.methods import METHOD_OPTIONS
from .._base.option_docs import lists_options
from .._base.options import DERIVATIVE_OPTIONS, Options, parse_options
from .._base.shape_systems import SamplePlane, with_shapes_placed
from .._geometry.positions import Targets, as_points
from .._geometry.sample_mesh import SampleMesh, build_mesh
from .._weights.find_simplex import find_simplices
from .._weights.gradients import gradient_weights
from .._weights.matrix import matrices_by_row, weight_matrix
from .._weights.voronoi import voronoi_volumes

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_GRADIENT_OPTIONS = (
    "outside",
    "duplicates",
    "max_distance",
    "max_edge",
    "clip",
    "barriers",
    "threads",
    "progress",
)
_WEIGHT_OPTIONS = (
    *_GRADIENT_OPTIONS,
    *(name for name in METHOD_OPTIONS if name not in ("order", *DERIVATIVE_OPTIONS)),
)


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Mesh:
    """The Delaunay triangulation of scattered samples.

    Queries never change it, so threads and interpolators can share one. Every index that it
    gives is a row of `points`.

    Parameters
    ----------
    points : array_like of shape (n, d), or tuple of d arrays
        Positions, in 1 to 5 dimensions. Duplicates become one vertex. Those with a NaN are
        left out, with a warning.
    scale : sequence of d floats or "auto", optional
        Factors on the axes before distances are measured. "auto" makes the samples' box a cube.
    sphere : bool
        Take the positions as longitude and latitude, in degrees.
    progress : bool, optional
        Show progress. By default a bar appears on long work in a terminal or notebook.
    threads : int, optional
        By default, all the CPUs that the process may use. The mesh is the same for any number.

    Examples
    --------
    >>> import nnjit
    >>> mesh = nnjit.Mesh([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1)])
    >>> mesh
    <nnjit.Mesh: 5 samples at 5 positions in 2D>
    >>> mesh.simplices.shape
    (4, 3)
    """

    def __init__(
        self,
        points: Any,
        scale: Any = None,
        sphere: bool = False,
        *,
        progress: bool | None = None,
        threads: int | None = None,
    ) -> None:
        if isinstance(points, SampleMesh):
            self._mesh = points
        else:
            running = Options(threads=threads, progress=progress).running
            self._mesh = build_mesh(*as_points(points), scale, sphere, running=running)

    def __repr__(self) -> str:
        return f"<nnjit.Mesh: {self._mesh}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._mesh,)

    @property
    def points(self) -> Array:
        """The positions as given, of shape (n, d). Times are in seconds since 1970."""
        return _read_only(self._mesh.points)

    @cached
    def simplices(self) -> Array:
        """The rows at the corners of each simplex, positively oriented. Shape (m, d + 1)."""
        triangulation = self._mesh.triangulation
        sites = triangulation.tables.vertices[triangulation.finite]
        return _read_only(self._mesh.first_rows[sites].astype(np.int32))

    @cached
    def neighbors(self) -> Array:
        """The simplex opposite each corner of each simplex, or -1 at the hull."""
        triangulation = self._mesh.triangulation
        return _read_only(
            triangulation.finite_numbers[triangulation.adjacent(triangulation.finite)]
        )

    def find_simplex(self, xi: Any) -> Array:
        """Find the simplex that holds each target.

        Parameters
        ----------
        xi : array_like of shape (..., d), or tuple of d arrays that broadcast

        Returns
        -------
        numpy.ndarray
            Indices into `simplices`, and -1 outside the hull.

        Examples
        --------
        >>> import nnjit
        >>> nnjit.Mesh([(0, 0), (1, 0), (0, 1)]).find_simplex([(0.2, 0.2), (1, 1)]).tolist()
        [0, -1]
        """
        return find_simplices(self._mesh, Targets(xi, self._mesh.transform.is_time))

    def voronoi_volumes(self) -> Array:
        """Measure each sample's Voronoi cell.

        Returns
        -------
        numpy.ndarray of shape (n,)
            Volumes in the user's units (steradians on the sphere). They are infinite on the hull,
            shared equally between duplicates, and NaN for a row that is left out.

        Examples
        --------
        >>> import nnjit
        >>> nnjit.Mesh([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1)]).voronoi_volumes().tolist()
        [inf, inf, inf, inf, 2.0]
        """
        return voronoi_volumes(self._mesh)

    def _prepared(
        self, given: dict[str, Any], valid: tuple[str, ...]
    ) -> tuple[SampleMesh, Options]:
        """The checked options, and the mesh with any barriers that they have."""
        mesh = self._mesh
        options = parse_options(given, (*valid, *given.keys() & {"breaklines"}))
        options.check_no_heights()
        options.check_space(mesh.d, mesh.on_sphere)
        plane = SamplePlane.of_array(mesh.transform.box, mesh.on_sphere)
        options = with_shapes_placed(options, lambda: plane)
        return mesh.with_lines(options.lines, options.running), options

    @lists_options(_WEIGHT_OPTIONS)
    def weights(
        self, xi: Any, method: str = "sibson", order: int = 1, combine: bool = True, **options: Any
    ) -> "csr_array":
        """Compute the weight of every sample at every target.

        Parameters
        ----------
        xi : array_like of shape (..., d), or tuple of d arrays that broadcast
        method : str
            Any method but "sibson_c1" and "farin", which have no fixed weights.
        order : int
            Above 1, higher-order Sibson weights. They smooth, and miss the samples.
        combine : bool
            Average orders 1 to `order` by the volumes of their regions, or give the last alone.
        {options}

        Returns
        -------
        scipy.sparse.csr_array
            A row per target, in C order, and a column per sample. Duplicates share their
            weight equally. A target with no value has one NaN.

        Examples
        --------
        >>> import nnjit
        >>> mesh = nnjit.Mesh([(0, 0), (1, 0), (0, 1), (1, 1)])
        >>> mesh.weights([(0.5, 0.25)]).toarray().round(12).tolist()
        [[0.375, 0.375, 0.125, 0.125]]
        """
        given = {"method": method, "order": order, **options}
        mesh, checked = self._prepared(given, ("method", "order", *_WEIGHT_OPTIONS))
        checked = checked.replace(combine=combine)
        targets = Targets(xi, mesh.transform.is_time)
        matrix, diagnostics = weight_matrix(mesh, targets, checked)
        diagnostics.warn(mesh.transform.box, targets, checked)
        return matrix

    @lists_options(_GRADIENT_OPTIONS)
    def weight_gradients(self, xi: Any, **options: Any) -> tuple["csr_array", ...]:
        """Compute the derivatives of Sibson's weights with respect to the target.

        On the hull they are the limit from inside. At a sample, where they do not exist, they are
        the weights that give the gradient estimated there.

        Parameters
        ----------
        xi : array_like of shape (..., d), or tuple of d arrays that broadcast
        {options}

        Returns
        -------
        tuple of scipy.sparse.csr_array
            One per axis, laid out as `weights`, per unit of the user's coordinates.

        Examples
        --------
        >>> import nnjit
        >>> mesh = nnjit.Mesh([(0, 0), (1, 0), (0, 1), (1, 1)])
        >>> along_x, along_y = mesh.weight_gradients([(0.5, 0.25)])
        >>> along_x.toarray().round(12).tolist()
        [[-0.75, 0.75, -0.25, 0.25]]
        """
        mesh, checked = self._prepared(options, _GRADIENT_OPTIONS)
        targets = Targets(xi, mesh.transform.is_time)
        checked.check_gradient(mesh.on_sphere)
        matrices, diagnostics = matrices_by_row(mesh, targets, checked, gradient_weights, mesh.d)
        diagnostics.warn(mesh.transform.box, targets, checked)
        by_axis = mesh.transform.slopes_to_user(np.eye(mesh.d)[..., None])[..., 0]
        return tuple(
            sum(matrix * factor for matrix, factor in zip(matrices, factors, strict=True) if factor)
            for factors in by_axis
        )


def sample_mesh_of(mesh: Mesh) -> SampleMesh:
    """The mesh behind a public one."""
    return mesh._mesh
