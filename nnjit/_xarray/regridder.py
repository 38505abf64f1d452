"""Weights that are computed once, applied many times, and kept in a file."""

import dataclasses
import os
from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from .._base.arrays import Array
from .._fields.precomputed import PrecomputedWeights
from .._geometry.positions import Targets, as_numbers
from .._weights.diagnostics import Diagnostics
from .batches import Layout, check_results_fit, make_batches
from .containers import as_dataset, like_input
from .dask_graph import Window, map_value_blocks, ready_task
from .doubts import warn_of_positions, warn_of_values
from .operations import allows_degenerate, in_order, is_lazy, shared_dims
from .point_set import with_dims
from .regridder_file import Stored, read_regridder, write_regridder
from .results import assemble
from .samples import Samples
from .systems import System, are_same
from .targets import LabelledTargets
from .tree import map_nodes
from .units import conversion_factor

Data = TypeVar("Data", xr.Dataset, xr.DataArray, xr.DataTree)


def _regrid_block(
    layout: Layout, window: Window, weights: PrecomputedWeights, array: Array
) -> tuple[Array, Diagnostics]:
    return weights.apply(*layout.unpack(array), layout.allow_degenerate)


def _how_they_differ(ours: Array, theirs: Array) -> str:
    if ours.shape != theirs.shape:
        return f"there are {len(theirs):,} samples, not {len(ours):,}"
    if np.array_equal(ours[np.lexsort(ours.T)], theirs[np.lexsort(theirs.T)], equal_nan=True):
        return "they are in another order"
    return f"they differ by up to {np.nan_to_num(np.abs(ours - theirs)).max():g}"


def _difference(stored: Stored, samples: Samples) -> str | None:
    """How some samples' positions differ from a regridder's, if they do."""
    main = samples.main
    ours = stored.weights.points
    if main.has_steps:
        return f"they change along {main.step_dims[0]!r}"
    if not np.array_equal(ours, main.points, equal_nan=True):
        # Format 1 has the positions as they were given, and not as working coordinates.
        dims = dict.fromkeys(main.dims)
        given = [
            with_dims(p.isel({d: 0 for d in p.dims if d not in dims}), main.dims)
            for p in samples.axes.positions
        ]
        as_given = np.stack([np.broadcast_to(g, main.shape).ravel() for g in given], axis=1)
        if not np.array_equal(ours, as_given, equal_nan=True):
            return _how_they_differ(ours, main.points)
    for name, units, own in zip(stored.names, stored.units, samples.axes.units, strict=True):
        if conversion_factor(units, own) != 1:
            return f"{name!r} is in {own}, not in {units}"
    if stored.system and samples.system and samples.axes.horizontal:
        box = samples.axes.extent()[:, samples.axes.horizontal]
        if not are_same(samples.system, stored.system, box):
            return "they are in another coordinate system"
    return None


class Regridder:
    """Interpolation from one set of positions to another, with the weights already computed.

    It comes from ``ds.nni.regridder`` or `open_regridder`.

    Examples
    --------
    >>> import xarray as xr, nnjit
    >>> ds = xr.Dataset({"x": ("n", [0, 1, 0, 1]), "y": ("n", [0, 0, 1, 1])})
    >>> ds.nni.regridder(x=[0.25, 0.5], y=[0.5])
    <nnjit.Regridder: sibson from 4 samples in x, y to (y: 1, x: 2), 8 weights>
    """

    def __init__(self, stored: Stored) -> None:
        self._stored = stored

    def __repr__(self) -> str:
        targets = self._stored.targets
        weights = self._stored.weights
        sizes = ", ".join(
            f"{dim}: {n}" for dim, n in zip(targets.dims, targets.shape(), strict=True)
        )
        return (
            f"<nnjit.Regridder: {weights.options.method} from {len(weights.points):,} samples in "
            f"{', '.join(map(str, self._stored.names))} to ({sizes}), {weights.matrix.nnz:,} weights>"
        )

    @property
    def weights(self) -> csr_array:
        """A copy of the weights for data without gaps: targets by samples, each in C order."""
        weights = self._stored.weights
        weights.options.check_no_heights()
        if weights.has_duplicates:
            weights.options.check_fixed_merging()
        return weights.matrix.copy()

    def _samples_in(self, ds: xr.Dataset) -> Samples:
        """The Dataset's samples, if they are at this regridder's positions."""
        stored = self._stored
        if missing := [n for n in stored.names if n not in ds.variables and n not in ds.dims]:
            raise ValueError(
                f"The data lacks the position {missing[0]!r}, so it cannot be checked against the "
                "regridder's."
            )
        samples = Samples(ds, stored.names, stored.weights.options, pooled=stored.dims)
        if difference := _difference(stored, samples):
            raise ValueError(
                f"The data's positions are not this regridder's: {difference}. Make a new "
                "regridder for them."
            )
        if shared := shared_dims(samples.fields, stored.targets):
            raise ValueError(
                f"Both the data and the targets have the dimension {shared[0]!r}. Rename one, or "
                "use interp."
            )
        return samples

    def _regrid(self, ds: xr.Dataset) -> xr.Dataset:
        targets = self._stored.targets
        weights = self._stored.weights
        samples = self._samples_in(ds)
        fields = samples.fields
        warn_of_values(samples)
        lazy = is_lazy(fields)
        chunks: dict[Hashable, Any] | None = {} if lazy else None
        batches = make_batches(samples.main, fields, (), chunks, allows_degenerate(fields, lazy))
        results: dict[Hashable, xr.Variable] = {}
        if lazy:
            matrix = weights.matrix.data, weights.matrix.indices, weights.matrix.indptr
            task = ready_task(weights, (matrix, weights.points, weights.target_coords))
            for batch in batches:
                array = map_value_blocks(_regrid_block, task, batch, targets.shape())
                results |= batch.split(array, targets.dims)
        else:
            check_results_fit(fields, dict(zip(targets.dims, targets.shape(), strict=True)))
            diagnostics = Diagnostics()
            for batch in batches:
                array, counts = _regrid_block(batch.layout, (), weights, batch.joined())
                results |= batch.split(array, targets.dims)
                diagnostics += counts
            diagnostics.warn_of_slices()
        ordered = {name: in_order(r, fields[name], targets.dims) for name, r in results.items()}
        return assemble(samples, targets, ordered)

    def __call__(self, data: Data) -> Data:
        """Regrid data, with the result that `interp` would give.

        Parameters
        ----------
        data : Dataset, DataArray or DataTree
            At the positions that the regridder was made for, in the same order.

        Returns
        -------
        Dataset, DataArray or DataTree
            Lazy if the data is.

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"t": ("n", [0, 0, 0, 4])}, {"x": ("n", [0, 1, 0, 1]), "y": ("n", [0, 0, 1, 1])})
        >>> ds.nni.regridder(x=0.5, y=0.5)(2 * ds.t).round(12).item()
        2.0
        """
        if isinstance(data, xr.DataTree):
            return map_nodes(data, self._stored.names, False, self._regrid)
        return like_input(self._regrid(as_dataset(data)), data)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save the regridder. The file appears whole or not at all, and replaces any that is there.

        Parameters
        ----------
        path : str or path-like

        Examples
        --------
        >>> import pathlib, tempfile, xarray as xr, nnjit
        >>> ds = xr.Dataset({"x": ("n", [0, 1, 0, 1]), "y": ("n", [0, 0, 1, 1])})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ds.nni.regridder(x=0.5, y=0.5).to_netcdf(pathlib.Path(folder, "weights.nc"))
        """
        write_regridder(self._stored, path)


def make_regridder(samples: Samples, targets: LabelledTargets) -> Regridder:
    """Compute the weights. The regridder keeps its own copy of the targets."""
    samples.options.check_fixed_weights()
    main = samples.main
    if main.has_steps:
        dim = (*main.step_dims, *(grouping.dim for grouping in main.groupings))[0]
        raise ValueError(
            f"A regridder is for one set of positions, and each step of {dim!r} has its own. Use "
            "interp, which takes by, or make a regridder for each step."
        )
    targets = dataclasses.replace(targets, labels=targets.labels.compute().copy(deep=True))
    is_time = samples.axes.is_time
    Targets(targets.coords(), is_time)  # which checks them
    coords = tuple(
        as_numbers(coord, "Targets")[0] for coord in targets.conversion(targets.coords())
    )
    warn_of_positions(samples, [main])
    weights = PrecomputedWeights.compute(main.points, is_time, coords, samples.options)
    system = samples.system and System(dict(samples.system.attrs), samples.system.units)
    units = tuple(samples.axes.units)
    return Regridder(Stored(samples.names, main.dims, units, system, targets, weights))


def open_regridder(path: str | os.PathLike[str]) -> Regridder:
    """Load a regridder that `Regridder.to_netcdf` saved.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Regridder

    Examples
    --------
    >>> import pathlib, tempfile, xarray as xr, nnjit
    >>> ds = xr.Dataset({"x": ("n", [0, 1, 0, 1]), "y": ("n", [0, 0, 1, 1]), "t": ("n", [0, 0, 0, 4])})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ds.nni.regridder(x=0.5, y=0.5).to_netcdf(path := pathlib.Path(folder, "weights.nc"))
    ...     regrid = nnjit.open_regridder(path)
    >>> regrid(ds).t.round(12).item()
    1.0
    """
    return Regridder(read_regridder(path))
