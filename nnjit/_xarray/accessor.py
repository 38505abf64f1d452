"""`.nni` on Datasets and DataArrays. The work is imported on first use, since that loads Numba."""

from collections.abc import Container, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Generic

import xarray as xr

from .._base.errors import UnknownNameError
from .._base.option_docs import lists_options
from .._base.options import DERIVATIVE_OPTIONS, LARGE_JOB_OPTIONS, OPTION_NAMES
from .._base.shapes import SHAPE_OPTIONS, holds_shapes
from .axes import horizontal_names
from .containers import Data, as_dataset, like_input

if TYPE_CHECKING:
    from .regridder import Regridder
    from .samples import Samples
    from .targets import LabelledTargets

Names = Iterable[Hashable] | None
OPTIONS = (*OPTION_NAMES, "by")
FOR_LARGE_JOBS = (*OPTIONS, *LARGE_JOB_OPTIONS)
GRADIENT_OPTIONS = [
    n for n in FOR_LARGE_JOBS if n not in ("sphere", "order", "power", "radius", "k")
]
THIN_OPTIONS = ("circular", "by")
# These options' names yield to those of the data's variables.
_MAY_BE_POSITIONS = ("by", "circular", "max_edge", "max_samples", *SHAPE_OPTIONS)


def _position_names(
    ds: xr.Dataset, coords: Names, options: Mapping[str, Any]
) -> tuple[Hashable, ...]:
    if coords is None:
        return horizontal_names(ds, bool(options.get("sphere")))
    return (coords,) if isinstance(coords, str) else tuple(coords)


def _names_in(ds: xr.Dataset) -> set[Hashable]:
    return {*ds.variables, *ds.dims}


def _holds_targets(value: Any) -> bool:
    """Whether a keyword's value is numbers or times, and not names, shapes, a mapping or a flag."""
    if holds_shapes(value):
        return False
    if isinstance(value, list | tuple):
        return not all(isinstance(item, str) for item in value)
    return not (value is None or isinstance(value, str | bool | Mapping))


def split_keywords(
    variables: Container[Hashable], coords: Any, keywords: Mapping[str, Any]
) -> tuple[dict[Hashable, Any], dict[str, Any]]:
    """The targets, from a mapping and from the keywords that are no options, and the options."""
    if coords is not None and not isinstance(coords, Mapping):
        raise TypeError("Give the targets as keywords or as a mapping, such as x=xs, y=ys.")
    targets = dict(coords or {})
    options = {}
    for name, value in keywords.items():
        yields = name in _MAY_BE_POSITIONS and name in variables and name not in targets
        if name not in FOR_LARGE_JOBS or (yields and _holds_targets(value)):
            targets[name] = value
        else:
            options[name] = value
    return targets, options


class Accessor(Generic[Data]):
    """Natural neighbour interpolation of the samples in a Dataset or DataArray.

    Positions are coordinates or data variables of any rank, which are broadcast together.
    """

    def __init__(self, data: Data) -> None:
        self._data: Data = data

    def __repr__(self) -> str:
        return (
            "<nnjit accessor: interp, interp_like, grid, gradient, cross_validate, thin, regridder>"
        )

    def _at_targets(self, coords: Any, keywords: Mapping[str, Any], gradient: bool) -> Data:
        from .any_size import TargetChoice, interpolate_dataset
        from .targets import read_targets

        ds = as_dataset(self._data)
        given, options = split_keywords(_names_in(ds), coords, keywords)
        choice = TargetChoice(lambda samples: read_targets(samples, given))
        return like_input(interpolate_dataset(ds, given, options, choice, gradient), self._data)

    @lists_options(FOR_LARGE_JOBS)
    def interp(
        self, coords: Mapping[Hashable, Any] | None = None, method: str = "sibson", **keywords: Any
    ) -> Data:
        """Interpolate to new positions.

        Parameters
        ----------
        coords : mapping, optional
            The targets, by the name of the position. Needed if that name is also an option's.
        **keywords
            The targets, as ``x=xs, y=ys``, and any of the options below. Plain 1-D arrays span a
            grid, DataArrays that share dimensions are points, and a scalar leaves a scalar
            coordinate.
        {options}

        Returns
        -------
        Dataset or DataArray
            Other dimensions stay, and the targets' come last. It is lazy if the data or the
            targets are, or if `chunks` is given.

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 1, 0, 1]), "y": ("n", [0, 0, 1, 1]), "t": ("n", [0, 0, 0, 4])})
        >>> grid = ds.nni.interp(x=[0.25, 0.5, 0.75], y=[0.5])
        >>> grid.t.dims, grid.t.values.round(12).tolist()
        (('y', 'x'), [[0.5, 1.0, 1.5]])
        """
        return self._at_targets(coords, {"method": method, **keywords}, gradient=False)

    @lists_options(FOR_LARGE_JOBS)
    def interp_like(
        self, other: xr.Dataset | xr.DataArray, coords: Names = None, **options: Any
    ) -> Data:
        """Interpolate to the positions of another object.

        Parameters
        ----------
        other : Dataset or DataArray
            If its coordinate system or its units differ, its positions are converted.
        coords : sequence of names, optional
            The samples' positions. By default x and y, or else those that CF attributes or the
            usual names mark as horizontal. The other's are those of the same names, or axes.
        {options}

        Returns
        -------
        Dataset or DataArray

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 1, 0, 1]), "y": ("n", [0, 0, 1, 1]), "t": ("n", [0, 0, 0, 4])})
        >>> model = xr.Dataset(coords={"x": [0.5, 1.0], "y": [0.5]})
        >>> ds.nni.interp_like(model).t.values.round(12).tolist()
        [[1.0, 2.0]]
        """
        from .any_size import TargetChoice, interpolate_dataset
        from .like import positions_like
        from .targets import read_targets

        ds = as_dataset(self._data)
        names = _position_names(ds, coords, options)
        choice = TargetChoice(
            lambda found: read_targets(found, positions_like(found, other), other)
        )
        return like_input(interpolate_dataset(ds, names, options, choice), self._data)

    @lists_options(FOR_LARGE_JOBS)
    def grid(
        self,
        coords: Names = None,
        spacing: Any = None,
        shape: Any = None,
        region: Any = None,
        *,
        crs: Any = None,
        align: bool = False,
        **options: Any,
    ) -> Data:
        """Interpolate to a regular grid.

        Parameters
        ----------
        coords : sequence of names, optional
            The positions, by default as for `interp_like`. The next three follow their order, or
            are mappings by name.
        spacing : float or sequence, optional
            Nodes start at the region's low end and do not pass its high end. For a time it may be
            a duration such as "10D".
        shape : int or sequence, optional
            Instead of a spacing, the number of nodes, both ends included.
        region : sequence, optional
            The low and high end of each axis, flat or in pairs. By default the samples' extent.
            A longitude's may cross the date line, as (170, -170) does.
        crs : str, int or pyproj.CRS, optional
            Put the nodes in this coordinate system, and name them x and y. The spacing and the
            region are then in its units.
        align : bool
            Put the nodes at the centres of the cells that cover the region, with the cells' edges
            on multiples of the spacing. Separate jobs' grids then fit together.
        {options}

        Returns
        -------
        Dataset or DataArray

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 2, 0, 2]), "y": ("n", [0, 0, 1, 1]), "t": ("n", [0, 0, 0, 4])})
        >>> ds.nni.grid(("x", "y"), spacing=1).t.values.tolist()
        [[0.0, 0.0, 0.0], [0.0, 2.0, 4.0]]
        """
        from .any_size import TargetChoice, interpolate_dataset
        from .grids import grid_targets

        def choose(samples: "Samples") -> "LabelledTargets":
            lazy = options.get("chunks") is not None or samples.is_sketch
            return grid_targets(samples, spacing, shape, region, crs, align, lazy)

        ds = as_dataset(self._data)
        names = _position_names(ds, coords, options)
        choice = TargetChoice(choose, follow_samples=region is None, crs=crs)
        return like_input(interpolate_dataset(ds, names, options, choice), self._data)

    @lists_options(GRADIENT_OPTIONS)
    def gradient(
        self, coords: Mapping[Hashable, Any] | None = None, method: str = "sibson", **keywords: Any
    ) -> Data:
        """Differentiate the surface of sibson, sibson_c1, farin, hiyoshi or gold at new positions.

        Parameters
        ----------
        coords : mapping, optional
        **keywords
            The targets, as for `interp`, and any of the options below.
        {options}

        Returns
        -------
        Dataset or DataArray
            With a dimension "component", whose labels are the positions' names. Variables that are
            not numbers have no gradient, and are left out.

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 1, 0, 1]), "y": ("n", [0, 0, 1, 1]), "t": ("n", [0, 0, 0, 1])})
        >>> ds.nni.gradient(x=0.25, y=0.5).t.sel(component="x").round(12).item()
        0.5
        """
        return self._at_targets(coords, {"method": method, **keywords}, gradient=True)

    @lists_options(OPTIONS)
    def cross_validate(self, coords: Names = None, *, groups: Any = None, **options: Any) -> Data:
        """Predict each sample from all the others, or from those of the other groups.

        Parameters
        ----------
        coords : sequence of names, optional
            The positions, by default as for `interp_like`.
        groups : name, sequence of names, or mapping from names to bin widths, optional
            Leave out together the samples that have the same value of a variable or a dimension,
            such as "line" or "cast". ``{"x": 500, "y": 500}`` leaves out blocks. A sample whose
            value is missing is never left out, and gets no prediction.
        {options}

        Returns
        -------
        Dataset or DataArray
            Shaped like the data, with the predictions in place of the values.

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 2, 0, 2, 1]), "y": ("n", [0, 0, 2, 2, 1]), "t": ("n", [0, 4, 4, 8, 2])})
        >>> ds.nni.cross_validate(("x", "y")).t.values.round(12).tolist()
        [nan, nan, nan, nan, 4.0]
        """
        from .operations import cross_validate, find_samples

        ds = as_dataset(self._data)
        names = _position_names(ds, coords, options)
        result = cross_validate(find_samples(ds, names, options), groups)
        return like_input(result, self._data)

    @lists_options(THIN_OPTIONS)
    def thin(
        self, coords: Names = None, spacing: Any = None, reduce: str = "mean", **options: Any
    ) -> Data:
        """Replace the samples in each cell by one. The cells' edges are on multiples of the spacing.

        Parameters
        ----------
        coords : sequence of names, optional
            The positions, by default as for `interp_like`.
        spacing : float, sequence or mapping
            The cells' size along each position, as for `grid`.
        reduce : {"mean", "median", "min", "max"}
            What a cell keeps of the values that are not missing. Its position is their mean, or
            their median. With "min" or "max" of a single field, it is that sample's own. Angles
            get their mean direction, and classes come from the sample nearest that position.
        {options}

        Returns
        -------
        Dataset or DataArray
            Samples along one dimension, in memory. What `by` names becomes a variable along it.

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [1, 2, 14]), "y": ("n", [0, 4, 0]), "t": ("n", [1, 3, 7])})
        >>> few = ds.nni.thin(("x", "y"), 10)
        >>> few.x.values.tolist(), few.t.values.tolist()
        ([1.5, 14.0], [2.0, 7.0])
        """
        from .operations import find_samples
        from .thinning import thin

        if unknown := [name for name in options if name not in THIN_OPTIONS]:
            raise UnknownNameError(f"thin takes the options by and circular, not {unknown[0]!r}.")
        ds = as_dataset(self._data)
        samples = find_samples(ds, _position_names(ds, coords, options), options)
        return like_input(thin(samples, spacing, reduce), self._data)

    @lists_options(name for name in OPTIONS if name not in DERIVATIVE_OPTIONS)
    def regridder(
        self, coords: Mapping[Hashable, Any] | None = None, method: str = "sibson", **keywords: Any
    ) -> "Regridder":
        """Compute weights once, to apply to any data at these positions.

        sibson_c1 and farin have no fixed weights, and so cannot be used. Nor can `by`, where the
        steps have different positions.

        Parameters
        ----------
        coords : mapping, optional
        **keywords
            The targets, as for `interp`, and any of the options below.
        {options}

        Returns
        -------
        Regridder

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 1, 0, 1]), "y": ("n", [0, 0, 1, 1]), "t": ("n", [0, 0, 0, 4])})
        >>> regrid = ds.nni.regridder(x=[0.25, 0.5], y=[0.5])
        >>> regrid(ds).t.values.round(12).tolist()
        [[0.5, 1.0]]
        """
        from .operations import find_samples
        from .regridder import make_regridder
        from .targets import read_targets

        ds = as_dataset(self._data)
        given, options = split_keywords(_names_in(ds), coords, {"method": method, **keywords})
        samples = find_samples(ds, given, options)
        return make_regridder(samples, read_targets(samples, given))


xr.register_dataset_accessor("nni")(Accessor)
xr.register_dataarray_accessor("nni")(Accessor)
