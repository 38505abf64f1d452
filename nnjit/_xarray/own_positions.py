"""Variables that are not on the named points, but on a staggered grid, or a mesh's faces or edges."""

from collections.abc import Hashable

import xarray as xr

from .._base.cached import cached
from .axes import attribute, axis_of, bounds_in, geographic, is_time_dim
from .ragged import RaggedArrays
from .units import kind_of, units_of

Names = tuple[Hashable, ...]


def _named_alike(a: Hashable, b: Hashable) -> bool:
    """As xi_rho and xi_u are, or west_east and west_east_stag."""
    first, _, rest = str(a).partition("_")
    other_first, _, other_rest = str(b).partition("_")
    telling = len(first) > 1 and first.lower() not in ("num", "dim", "number", "phony")
    return telling and first == other_first and bool(rest or other_rest)


class PositionFinder:
    """Finds each variable's counterparts of the positions `names`."""

    def __init__(self, ds: xr.Dataset, names: Names, ragged: RaggedArrays) -> None:
        self._ds = ds
        self._names = names
        self._ragged = ragged
        self._positions = {name: ds[name].variable for name in names}
        self._dims = {dim for position in self._positions.values() for dim in position.dims}

    def _kind(self, name: Hashable, variable: xr.Variable) -> tuple[object, ...] | None:
        """What two positions have in common if one can stand for the other."""
        if axis := geographic(name, variable.attrs, loosely=True):
            return "geographic", axis
        axis = axis_of(name, variable.attrs, loosely=True)
        dims = variable.ndim if axis in ("X", "Y") else None  # or a cell's index could pass for x
        return (axis, kind_of(units_of(variable.attrs)), dims) if axis else None

    @cached
    def _counterparts(self) -> dict[Hashable, list[Hashable]]:
        """For each position, the other variables of its kind."""
        skipped = {*self._names, *bounds_in(self._ds)}
        kinds = {
            name: self._kind(name, variable)
            for name, variable in self._ds.variables.items()
            if name not in skipped and variable.ndim
        }
        own = {name: self._kind(name, position) for name, position in self._positions.items()}
        return {p: [n for n, kind in kinds.items() if kind and kind == own[p]] for p in own}

    @cached
    def _topologies(self) -> dict[Hashable, xr.Variable]:
        """The variables that describe a UGRID mesh."""
        variables = self._ds.variables.items()
        return {n: v for n, v in variables if str(v.attrs.get("cf_role")) == "mesh_topology"}

    def _listed(self, variable: xr.Variable) -> list[Hashable]:
        """The positions that a variable names as its own, in CF's way or UGRID's."""
        listed = attribute(variable, "coordinates").split()
        if (topology := self._topologies.get(attribute(variable, "mesh"))) is not None:
            listed += attribute(topology, f"{attribute(variable, 'location')}_coordinates").split()
        return [*listed]

    @cached
    def _listed_by_any(self) -> set[Hashable]:
        return {name for variable in self._ds.variables.values() for name in self._listed(variable)}

    def _go_together(self, dims: set[Hashable]) -> bool:
        """Whether any variable has all these dimensions, so that they are not alternatives."""
        return any(dims <= set(variable.dims) for variable in self._ds.variables.values())

    def _own(self, name: Hashable, position: Hashable, dims: set[Hashable]) -> Hashable:
        """The variable's counterpart of one position, or else that position."""
        listed = self._listed(self._ds.variables[name])
        fits = set(self._positions[position].dims) <= dims
        # On the same dimensions, the named position stands unless it is known to be another's.
        if position in listed or (fits and (not listed or position not in self._listed_by_any)):
            return position
        candidates = {
            other: set(self._ds.variables[other].dims)
            for other in self._counterparts[position]
            if other != name and set(self._ds.variables[other].dims) <= dims
        }
        found = [n for n, own in candidates.items() if n in listed and (fits or own - self._dims)]
        if not found and not fits:
            lacking = set(self._positions[position].dims) - dims
            found = [
                n
                for n, own in candidates.items()
                if own - self._dims and not self._go_together(own | lacking)
            ]
        return found[0] if len(found) == 1 else position

    def _stands_in(self, dim: Hashable, lacking: Hashable) -> bool:
        """Whether a variable's dimension is a staggered form of one that it lacks."""
        ds = self._ds
        if self._go_together({dim, lacking}):
            return False
        axes = [axis_of(d, ds[d].attrs) for d in (dim, lacking)]
        if _named_alike(dim, lacking) or (axes[0] is not None and axes[0] == axes[1]):
            return True
        is_known = axes[0] is not None or is_time_dim(ds, dim)
        return not is_known and abs(ds.sizes[dim] - ds.sizes[lacking]) == 1

    def _is_elsewhere_on_mesh(self, variable: xr.Variable, dims: set[Hashable]) -> bool:
        """Whether a variable with none of the positions' dimensions is on other points of theirs."""
        parts = ("node", "edge", "face", "volume")
        mesh_dims = {
            attribute(t, f"{p}_dimension") for t in self._topologies.values() for p in parts
        }
        if attribute(variable, "location") in parts or dims & mesh_dims:
            return True
        return len(self._dims) > 1 and all(
            any(_named_alike(a, b) for a in dims) for b in self._dims
        )

    def positions_of(self, name: Hashable) -> Names | None:
        """The positions to interpolate a variable from, or None if it is on points that have none.

        One that has nothing to do with the samples gets the named positions.
        """
        variable = self._ds.variables[name]
        dims = self._ragged.with_owners(variable.dims)
        own = tuple(self._own(name, position, dims) for position in self._names)
        own_dims = {dim for position in own for dim in self._ds[position].dims}
        lacking = own_dims - dims
        foreign = set(variable.dims) - self._ragged.with_owners(own_dims)
        if not lacking:
            return own
        horizontal = [n for n in own if axis_of(n, self._ds[n].attrs, loosely=True) in ("X", "Y")]
        half_found = own != self._names and any(set(self._ds[n].dims) - dims for n in horizontal)
        if not dims & self._ragged.with_owners(self._dims):
            if own != self._names and not half_found:
                return own
            return None if self._is_elsewhere_on_mesh(variable, dims) else self._names
        staggered = any(self._stands_in(dim, other) for dim in foreign for other in lacking)
        return None if staggered or half_found or foreign & self._ragged.element_dims else own
