"""Weights that are computed once, applied many times, and kept in a file."""

import os
from collections.abc import Hashable

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from .._base.arrays import Array
from .._base.options import Options
from .._fields.precomputed import PrecomputedWeights
from .._weights.diagnostics import Diagnostics
from .batches import Layout, check_results_fit, make_batches
from .containers import Data, as_dataset, like_input
from .dask_graph import map_value_blocks, ready_task
from .metadata import assemble
from .operations import has_lazy_variables, shared_dims
from .regridder_file import Stored, read_regridder, write_regridder
from .samples import Samples
from .targets import LabelledTargets


def _regrid_block(
    layout: Layout, weights: PrecomputedWeights, array: Array
) -> tuple[Array, Diagnostics]:
    return weights.apply(*layout.unpack(array), layout.allow_degenerate)


def _how_they_differ(ours: Array, theirs: Array) -> str:
    if ours.shape != theirs.shape:
        return f"there are {len(theirs):,} samples, not {len(ours):,}"
    if np.array_equal(ours[np.lexsort(ours.T)], theirs[np.lexsort(theirs.T)], equal_nan=True):
        return "they are in another order"
    return f"they differ by up to {np.nan_to_num(np.abs(ours - theirs)).max():g}"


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
        names, _, targets, weights = self._stored
        sizes = ", ".join(f"{dim}: {n}" for dim, n in zip(targets.dims, targets.shape, strict=True))
        return (
            f"<nnjit.Regridder: {weights.options.method} from {len(weights.points):,} samples in "
            f"{', '.join(map(str, names))} to ({sizes}), {weights.matrix.nnz:,} weights>"
        )

    @property
    def weights(self) -> csr_array:
        """A copy of the weights for data without gaps: targets by samples, each in C order."""
        weights = self._stored.weights
        if weights.has_duplicates:
            weights.options.check_fixed_merging()
        return weights.matrix.copy()

    def _samples_in(self, ds: xr.Dataset) -> Samples:
        """The Dataset's samples, if they are at this regridder's positions."""
        names, dims, targets, weights = self._stored
        if missing := [name for name in names if name not in ds.variables and name not in ds.dims]:
            raise ValueError(
                f"The data lacks the position {missing[0]!r}, so it cannot be checked against the "
                "regridder's."
            )
        samples = Samples(ds, names, False, dims)
        if not np.array_equal(weights.points, samples.points, equal_nan=True):
            raise ValueError(
                "The data's positions are not this regridder's: "
                f"{_how_they_differ(weights.points, samples.points)}. Make a new regridder for them."
            )
        if shared := shared_dims(samples, targets):
            raise ValueError(
                f"Both the data and the targets have the dimension {shared[0]!r}. Rename one, or "
                "use interp."
            )
        return samples

    def __call__(self, data: Data) -> Data:
        """Regrid data, with the result that `interp` would give.

        Parameters
        ----------
        data : Dataset or DataArray
            At the positions that the regridder was made for, in the same order.

        Returns
        -------
        Dataset or DataArray
            Lazy if the data is.

        Examples
        --------
        >>> import xarray as xr, nnjit
        >>> ds = xr.Dataset({"t": ("n", [0, 0, 0, 4])}, {"x": ("n", [0, 1, 0, 1]), "y": ("n", [0, 0, 1, 1])})
        >>> ds.nni.regridder(x=0.5, y=0.5)(2 * ds.t).round(12).item()
        2.0
        """
        _, _, targets, weights = self._stored
        samples = self._samples_in(as_dataset(data))
        results: dict[Hashable, xr.Variable] = {}
        if has_lazy_variables(samples):
            matrix = weights.matrix.data, weights.matrix.indices, weights.matrix.indptr
            task = ready_task(weights, (matrix, weights.points, weights.target_coords))
            for batch in make_batches(samples, samples.variables, weights.options, {}):
                lazy = map_value_blocks(_regrid_block, task, batch, targets.shape)
                results |= batch.split(lazy, targets.dims)
        else:
            check_results_fit(samples, samples.variables, targets.shape)
            diagnostics = Diagnostics()
            for batch in make_batches(samples, samples.variables, weights.options, None):
                values, counts = _regrid_block(batch.layout, weights, batch.joined())
                results |= batch.split(values, targets.dims)
                diagnostics += counts
            diagnostics.warn_of_slices()
        return like_input(assemble(samples.ds, samples.dims, targets.labels, results), data)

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


def make_regridder(samples: Samples, targets: LabelledTargets, options: Options) -> Regridder:
    """Compute the weights. The regridder keeps its own copy of the targets."""
    options.check_fixed_weights()
    targets = LabelledTargets(targets.dims, targets.labels.compute().copy(deep=True))
    coords = targets.coords(samples.names)
    weights = PrecomputedWeights.compute(samples.points, samples.is_time, coords, options)
    return Regridder(Stored(samples.names, samples.dims, targets, weights))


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
