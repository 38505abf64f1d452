"""The samples in a Dataset: their positions, and the variables measured at them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.cached import cached
from .._base.errors import UnknownNameError, warn
from .._base.options import OPTION_NAMES, Options
from .._fields.dtypes import as_values
from .._geometry.curve import bounding_box
from .._geometry.positions import as_points
from .axes import geographic
from .metadata import PACKING, fresh_attrs


def unpacked(variable: xr.Variable) -> xr.Variable:
    """The variable with any packing and fill values in its attributes applied."""
    if variable.dtype == object and not variable.chunks:
        return variable.to_base_variable().copy(deep=False, data=as_values(variable.values))
    packing = {key: value for key, value in variable.attrs.items() if key in PACKING}
    if variable.dtype.kind not in "iuf" or not packing:
        return variable
    bare = xr.Variable(variable.dims, variable.data, packing)
    decoded = xr.decode_cf(xr.Dataset({"packed": bare}))["packed"].data
    return xr.Variable(variable.dims, decoded, fresh_attrs(variable), variable.encoding)


def with_dims(variable: xr.Variable, dims: tuple[Hashable, ...]) -> Any:
    """The variable's data with these dimensions, of length 1 where it lacks them."""
    own = variable.to_base_variable().transpose(*(dim for dim in dims if dim in variable.dims))
    data = own.data if own.chunks else own.values
    return data[(..., *(slice(None) if dim in own.dims else None for dim in dims))]


def _checked_names(ds: xr.Dataset, names: Iterable[Hashable]) -> tuple[Hashable, ...]:
    checked = (names,) if isinstance(names, str) else tuple(names)
    for name in checked:
        if name not in ds.variables and name not in ds.dims:
            raise UnknownNameError(
                f"{name!r} is neither a position nor an option. The data has: "
                f"{', '.join(map(str, ds.variables))}. The options are: "
                f"{', '.join(OPTION_NAMES)}, chunks."
            )
    if not checked or len(set(checked)) < len(checked):
        raise ValueError(f"Name each position once, such as x and y. These were given: {checked}.")
    return checked


def _longitude_first(ds: xr.Dataset, names: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    first, second = (geographic(name, ds[name].attrs) for name in names)
    if first is not None and first == second:
        raise ValueError(
            f"sphere=True needs a longitude and a latitude, and {names} are of one kind."
        )
    return names[::-1] if first == "Y" or second == "X" else names


class Samples:
    """Where a Dataset's samples are.

    names      the positions; on the sphere, longitude and then latitude
    dims       the dimensions that the samples lie along, in the order given if that has them all
    shape      the sizes of those
    points     (samples, d), in C order of those dimensions
    is_time    for each position, whether it is a time
    """

    def __init__(
        self,
        ds: xr.Dataset,
        names: Iterable[Hashable],
        sphere: bool,
        dims: tuple[Hashable, ...] = (),
    ) -> None:
        self.ds = ds
        self.names = _checked_names(ds, names)
        if sphere and len(self.names) == 2:
            self.names = _longitude_first(ds, self.names)
        positions = [unpacked(ds[name].variable) for name in self.names]
        widest_first = sorted(positions, key=lambda position: -position.ndim)
        own_dims = tuple(dict.fromkeys(dim for position in widest_first for dim in position.dims))
        self.dims = dims if set(dims) == set(own_dims) else own_dims
        self.shape = tuple(ds.sizes[dim] for dim in self.dims)
        coords = (
            np.broadcast_to(np.asarray(with_dims(p, self.dims)), self.shape) for p in positions
        )
        self.points, self.is_time = as_points(tuple(coords))

    @cached
    def variables(self) -> dict[Hashable, xr.Variable]:
        """The variables to interpolate: those along the samples, except positions and cell bounds."""
        ds = self.ds
        bounds = {v.attrs.get("bounds", v.encoding.get("bounds")) for v in ds.variables.values()}
        return {
            name: unpacked(ds.variables[name])
            for name in ds.data_vars
            if name not in bounds
            and name not in self.names
            and set(ds.variables[name].dims) & set(self.dims)
        }

    def other_dims(self, variable: xr.Variable) -> tuple[Hashable, ...]:
        """The variable's dimensions that stay in the result."""
        return tuple(dim for dim in variable.dims if dim not in self.dims)

    def values(self, variable: xr.Variable) -> Any:
        """The variable's data, with the samples' dimensions first."""
        data = with_dims(variable, self.dims + self.other_dims(variable))
        shape = self.shape + data.shape[len(self.dims) :]
        return data if data.shape == shape else np.broadcast_to(data, shape)

    def warn_if_flat_globe(self, options: Options) -> None:
        """Warn if sphere=True seems to have been forgotten."""
        if options.sphere or len(self.names) != 2:
            return
        for k, name in enumerate(self.names):
            if geographic(name, self.ds[name].attrs) == "X":
                low, high = bounding_box(self.points)[:, k]
                if high - low > 180:
                    warn(
                        f"{name!r} spans {high - low:.0f} degrees of longitude, and is taken as "
                        "flat. For the globe, pass sphere=True (--sphere)."
                    )

    def with_scale_by_axis(self, options: Options) -> Options:
        """The options, with a `scale` that was given by name as a factor per axis."""
        scale = options.scale
        if not isinstance(scale, Mapping):
            return options
        if unknown := [name for name in scale if name not in self.names]:
            raise ValueError(
                f"scale names {unknown[0]!r}, but the positions are: "
                f"{', '.join(map(str, self.names))}."
            )
        for name, is_time in zip(self.names, self.is_time, strict=True):
            if is_time and name not in scale:
                raise ValueError(
                    f"{name!r} is a time, so scale must give it a factor: units of length per second."
                )
        return options.replace(scale=tuple(scale.get(name, 1.0) for name in self.names))
