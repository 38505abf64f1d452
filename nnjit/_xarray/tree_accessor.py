"""`.nni` on a DataTree."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from .._base.option_docs import lists_options
from .accessor import (
    FOR_LARGE_JOBS,
    GRADIENT_OPTIONS,
    OPTIONS,
    THIN_OPTIONS,
    Accessor,
    Names,
    split_keywords,
)
from .tree import map_nodes


class TreeAccessor:
    """The methods of `Dataset.nni`, applied to each node that has variables at the positions.

    Other nodes stay as they are. A node's positions may be in an ancestor, or in one other group.
    A regridder is made from one node's Dataset, and can then be called with the tree.
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self._tree = tree

    def __repr__(self) -> str:
        return "<nnjit accessor: interp, interp_like, grid, gradient, cross_validate, thin>"

    def _target_names(self, coords: Any, keywords: Mapping[str, Any]) -> list[Hashable]:
        known = {name for node in self._tree.subtree for name in node.variables}
        return list(split_keywords(known, coords, keywords)[0])

    def _named(self, coords: Names) -> Names:
        return (coords,) if isinstance(coords, str) else None if coords is None else tuple(coords)

    @lists_options(FOR_LARGE_JOBS)
    def interp(
        self, coords: Mapping[Hashable, Any] | None = None, method: str = "sibson", **keywords: Any
    ) -> xr.DataTree:
        """Interpolate each node to new positions.

        Parameters
        ----------
        coords : mapping, optional
        **keywords
            The targets, as for `Dataset.nni.interp`, and any of the options below.
        {options}

        Returns
        -------
        DataTree

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 2, 0, 2, 1]), "y": ("n", [0, 0, 2, 2, 1]), "t": ("n", [0, 4, 4, 8, 4])})
        >>> tree = xr.DataTree.from_dict({"north": ds, "south": ds.assign(t=-ds.t)})
        >>> tree.nni.interp(x=1, y=0.5)["south"].t.round(12).item()
        -3.0
        """
        names = self._target_names(coords, keywords)
        return map_nodes(
            self._tree, names, False, lambda ds: Accessor(ds).interp(coords, method, **keywords)
        )

    @lists_options(FOR_LARGE_JOBS)
    def interp_like(
        self, other: xr.Dataset | xr.DataArray, coords: Names = None, **options: Any
    ) -> xr.DataTree:
        """Interpolate each node to the positions of another object.

        Parameters
        ----------
        other : Dataset or DataArray
        coords : sequence of names, optional
            The positions, by default guessed for each node.
        {options}

        Returns
        -------
        DataTree

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 2, 0, 2, 1]), "y": ("n", [0, 0, 2, 2, 1]), "t": ("n", [0, 4, 4, 8, 4])})
        >>> tree = xr.DataTree.from_dict({"north": ds, "south": ds.assign(t=-ds.t)})
        >>> tree.nni.interp_like(xr.Dataset(coords={"x": 1, "y": 0.5}))["north"].t.round(12).item()
        3.0
        """
        names = self._named(coords)
        sphere = bool(options.get("sphere"))
        return map_nodes(
            self._tree, names, sphere, lambda ds: Accessor(ds).interp_like(other, names, **options)
        )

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
    ) -> xr.DataTree:
        """Interpolate each node to a regular grid.

        Parameters
        ----------
        coords, spacing, shape, region, crs, align
            As for `Dataset.nni.grid`. Without a region, each node gets its own extent.
        {options}

        Returns
        -------
        DataTree

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 2, 0, 2, 1]), "y": ("n", [0, 0, 2, 2, 1]), "t": ("n", [0, 4, 4, 8, 4])})
        >>> tree = xr.DataTree.from_dict({"north": ds, "south": ds.assign(t=-ds.t)})
        >>> tree.nni.grid(shape=2)["north"].t.values.tolist()
        [[0.0, 4.0], [4.0, 8.0]]
        """
        names = self._named(coords)

        def gridded(ds: xr.Dataset) -> xr.Dataset:
            return Accessor(ds).grid(names, spacing, shape, region, crs=crs, align=align, **options)

        return map_nodes(self._tree, names, bool(options.get("sphere")), gridded)

    @lists_options(GRADIENT_OPTIONS)
    def gradient(
        self, coords: Mapping[Hashable, Any] | None = None, method: str = "sibson", **keywords: Any
    ) -> xr.DataTree:
        """Differentiate each node's surface at new positions.

        Parameters
        ----------
        coords : mapping, optional
        **keywords
            The targets, as for `Dataset.nni.interp`, and any of the options below.
        {options}

        Returns
        -------
        DataTree

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 2, 0, 2, 1]), "y": ("n", [0, 0, 2, 2, 1]), "t": ("n", [0, 4, 4, 8, 4])})
        >>> tree = xr.DataTree.from_dict({"north": ds, "south": ds.assign(t=-ds.t)})
        >>> tree.nni.gradient(x=1, y=0.5)["north"].t.values.round(12).tolist()
        [2.0, 2.0]
        """
        names = self._target_names(coords, keywords)
        return map_nodes(
            self._tree, names, False, lambda ds: Accessor(ds).gradient(coords, method, **keywords)
        )

    @lists_options(OPTIONS)
    def cross_validate(
        self, coords: Names = None, *, groups: Any = None, **options: Any
    ) -> xr.DataTree:
        """Predict each sample from all the others of its node.

        Parameters
        ----------
        coords : sequence of names, optional
            The positions, by default guessed for each node.
        groups : name, sequence of names, or mapping from names to bin widths, optional
            What to leave out together, as for a Dataset.
        {options}

        Returns
        -------
        DataTree

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 2, 0, 2, 1]), "y": ("n", [0, 0, 2, 2, 1]), "t": ("n", [0, 4, 4, 8, 4])})
        >>> tree = xr.DataTree.from_dict({"north": ds, "south": ds.assign(t=-ds.t)})
        >>> tree.nni.cross_validate()["north"].t.values.round(12).tolist()
        [nan, nan, nan, nan, 4.0]
        """
        names = self._named(coords)
        sphere = bool(options.get("sphere"))
        return map_nodes(
            self._tree,
            names,
            sphere,
            lambda ds: Accessor(ds).cross_validate(names, groups=groups, **options),
        )

    @lists_options(THIN_OPTIONS)
    def thin(
        self, coords: Names = None, spacing: Any = None, reduce: str = "mean", **options: Any
    ) -> xr.DataTree:
        """Replace each node's samples in each cell by one.

        Parameters
        ----------
        coords, spacing, reduce
            As for `Dataset.nni.thin`.
        {options}

        Returns
        -------
        DataTree

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [1, 2, 14]), "y": ("n", [0, 4, 0]), "t": ("n", [1, 3, 7])})
        >>> xr.DataTree.from_dict({"north": ds}).nni.thin(spacing=10)["north"].t.values.tolist()
        [2.0, 7.0]
        """
        names = self._named(coords)
        return map_nodes(
            self._tree,
            names,
            False,
            lambda ds: Accessor(ds).thin(names, spacing, reduce, **options),
        )


xr.register_datatree_accessor("nni")(TreeAccessor)
