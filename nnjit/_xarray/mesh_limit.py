"""The option `max_samples`: when a job is tiled, and what keeps one from it."""

import importlib.util
import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from .._base.errors import TooLargeError, listed
from .._base.memory import available_memory
from .._base.methods import methods_where
from .._base.options import Options, check_number
from .._base.parallel import thread_count
from .._geometry.sample_mesh import mesh_size
from .._geometry.skew import is_matrix
from .chunk_bounds import BLANKED
from .grouping import parse_by
from .ragged import RaggedArrays
from .sample_axes import checked_names
from .samples import Samples

_FEWEST = 10  # the least `max_samples`
_ALWAYS_ONE_MESH = 100_000
_MOST_IN_BOX = 2**20  # beyond this, larger boxes save no time
_BYTES_IN_TASK = 1000  # for each of a box's samples, with as much again to spare
_BYTES_IN_TABLE = 50  # for each sample, as it is read whole


class CannotTile(ValueError):
    """Its text is what keeps a job from being tiled, and then the remedy."""


def check_max_samples(given: Any) -> None:
    """Raise unless the option is None or a number that can be."""
    if given is not None:
        check_number("max_samples", given, _FEWEST, whole=True)


def has_dask() -> bool:
    """Whether it is installed. It is not imported for this."""
    return importlib.util.find_spec("dask") is not None


def check_options_tile(options: Options, dimensions: int, by: Any) -> None:
    """Raise CannotTile if a target's result under these options can depend on far samples."""
    if options.sphere:
        raise CannotTile("on the sphere. Project the positions")
    if dimensions != 2:
        raise CannotTile(
            f"in {dimensions}D. Thin the samples (--thin), or name two positions (--coords)"
        )
    if parse_by(by):
        raise CannotTile("with by. Select one step at a time")
    if options.method not in (offered := methods_where(lambda method: method.can_be_tiled)):
        raise CannotTile(f"with method={options.method!r}. Use {listed(offered, 'or')}")
    if options.order > 1:
        raise CannotTile(f"with order={options.order}. Use order=1")
    if options.extrapolates:
        raise CannotTile(f"with outside={options.outside!r}. Use outside='nearest'")
    if options.barriers is not None:
        raise CannotTile("with barriers. Use clip or breaklines")
    if options.breaklines is not None and options.outside == "nearest":
        raise CannotTile("with breaklines and outside='nearest'. Leave one of them out")
    if options.given_derivatives:
        raise CannotTile("with given gradients. Leave them out, and they are estimated")
    if is_matrix(options.scale):
        raise CannotTile("with a matrix as its scale. Use a factor for each axis")
    if not has_dask():
        raise CannotTile("without dask. Install nnjit with its 'dask' extra")


def default_limit(is_streamed: bool) -> float:
    """The most samples in one mesh. Those that are `streamed` in chunks are tiled long before they must be."""
    per_sample = mesh_size(10**6, 2, None) / 10**6
    return max(available_memory() * (1 / 8 if is_streamed else 0.8) / per_sample, _ALWAYS_ONE_MESH)


class MeshLimit:
    """Whether the rows at a Dataset's named positions are too many for one mesh. `given` is the option."""

    def __init__(self, ds: xr.Dataset, names: Iterable[Hashable], given: Any, by: Any) -> None:
        check_max_samples(given)
        self._given = given
        self._positions = [ds[name].variable for name in checked_names(ds, names)]
        dims = {dim for position in self._positions for dim in position.dims}
        self.rows = math.prod(ds.sizes[dim] for dim in dims)
        self.is_exceeded = self.rows > (given or _ALWAYS_ONE_MESH)
        if self.is_exceeded and given is None:
            has_slices = any(set(v.dims) > dims for v in ds.data_vars.variables.values())
            is_chunked = any(position.chunks for position in self._positions)
            self.is_exceeded = self.rows > default_limit(is_chunked and not has_slices)
        self._rows_are_one_mesh = (
            self.is_exceeded and len(dims) == 1 and not parse_by(by) and not RaggedArrays(ds).names
        )
        self._obstacle: CannotTile | None = None

    def box_size(self, threads: int | None) -> int:
        """How many samples a box may have, which leaves room for the borders around it."""
        if self._given is not None:
            return int(min(self._given // 2, _MOST_IN_BOX))
        fitting = available_memory() / (_BYTES_IN_TASK * thread_count(threads))
        return int(np.clip(fitting, _ALWAYS_ONE_MESH // 2, _MOST_IN_BOX))

    def _refuse_above_limit(self, count: int, size: float) -> None:
        if self._given is not None and count > self._given:
            raise ValueError(
                f"{count:,} samples are more than max_samples, and the job cannot be tiled "
                f"{self._obstacle}, or raise max_samples (--max-samples)."
            )
        if size > (available := available_memory()):
            raise TooLargeError(
                f"{count:,} samples need {size / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB "
                f"can be had. The job cannot be tiled {self._obstacle}, or use more memory."
            )

    def fall_back(self, obstacle: CannotTile) -> None:
        """Note that the job must have one mesh. Raises if it is plain already that it cannot."""
        self._obstacle = obstacle
        if self._rows_are_one_mesh:
            size = mesh_size(self.rows, len(self._positions), None)
            if any(BLANKED in position.encoding for position in self._positions):
                size = float(_BYTES_IN_TABLE * self.rows)  # since most may be left out
            self._refuse_above_limit(self.rows, size if self._given is None else 0)

    def check(self, samples: Samples) -> None:
        """After `fall_back`, raise if any step has more samples than the option allows."""
        if self._obstacle is not None:
            self._refuse_above_limit(samples.most_in_step, 0)
