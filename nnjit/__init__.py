"""Fast, exact natural neighbour interpolation. Importing it adds `.nni` to xarray objects."""

import importlib as _importlib
import typing as _typing

from ._version import __version__
from ._xarray import accessor as _accessor  # noqa: F401
from ._xarray import tree_accessor as _tree_accessor  # noqa: F401

if _typing.TYPE_CHECKING:
    from . import reference
    from ._api.interpolator import Interpolator, griddata
    from ._api.mesh import Mesh
    from ._base.anisotropy import anisotropy
    from ._io.read import read_samples
    from ._io.write import write_grid
    from ._xarray.regridder import Regridder, open_regridder

__all__ = [
    "Interpolator",
    "Mesh",
    "Regridder",
    "__version__",
    "anisotropy",
    "griddata",
    "open_regridder",
    "read_samples",
    "reference",
    "write_grid",
]

# Loaded on first use, so that `nnjit --help` does not wait for Numba.
_MODULES = {
    "Interpolator": "._api.interpolator",
    "Mesh": "._api.mesh",
    "Regridder": "._xarray.regridder",
    "anisotropy": "._base.anisotropy",
    "griddata": "._api.interpolator",
    "open_regridder": "._xarray.regridder",
    "read_samples": "._io.read",
    "write_grid": "._io.write",
}


def __getattr__(name: str) -> object:
    if name == "reference":
        return _importlib.import_module(".reference", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module 'nnjit' has no attribute {name!r}")
    return getattr(_importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
