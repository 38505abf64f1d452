"""The one place that decides what a Dataset's samples are.

The accessor, the regridder, dask and the command line all ask `Samples` for their dimensions,
units, missing values and coordinate system.
"""

import dataclasses
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.cached import cached
from .._base.errors import listed
from .._base.options import Options
from .._base.shape_systems import SamplePlane, with_shapes_placed
from .._fields.group_validation import codes_of
from .._fields.interpolant import check_value_type
from .._geometry.sample_mesh import check_mesh
from .axes import bounds_in
from .containers import users_name
from .decoding import decoded
from .given_derivatives import derivatives_of
from .grouping import Grouping, group_by_instance, group_by_values, parse_by
from .own_positions import Names, PositionFinder
from .point_set import Dims, PointSet
from .quantities import is_class, options_for
from .ragged import RaggedArrays
from .sample_axes import SampleAxes, position_numbers
from .systems import System, find_system
from .units import conversion_factor, units_of


class Field(NamedTuple):
    """One variable to interpolate."""

    points: PointSet
    variable: xr.Variable  # decoded, and expanded if it is part of a ragged array
    options: Options  # those that suit it, without derivatives
    derivatives: dict[
        str, list[xr.Variable]
    ]  # for each option, its components, each like the variable

    @property
    def other_dims(self) -> Dims:
        """The variable's dimensions that stay in the result."""
        return tuple(dim for dim in self.variable.dims if dim not in self.points.dims)


class Counts(NamedTuple):
    """How many samples were read, how many of them were of no use, and how many were repeats."""

    read: int
    dropped: int
    merged: int

    def __str__(self) -> str:
        return f"{self.read:,} samples read, {self.dropped:,} dropped, {self.merged:,} merged"


@dataclasses.dataclass
class _Sorting:
    """What becomes of the data variables. Those in neither mapping pass through."""

    fields: dict[Hashable, Field] = dataclasses.field(default_factory=dict)
    left_out: dict[Hashable, str] = dataclasses.field(default_factory=dict)  # and why
    positions: set[Hashable] = dataclasses.field(default_factory=set)


class Samples:
    """The samples at the named positions, under these options.

    `by` is the option. `wanted` limits the variables to interpolate.
    With `pooled`, as a regridder gives it, the names and those dimensions are taken in
    the order given.
    """

    def __init__(
        self,
        ds: xr.Dataset,
        names: Iterable[Hashable],
        options: Options,
        by: Any = None,
        wanted: Collection[Hashable] | None = None,
        pooled: Dims | None = None,
    ) -> None:
        self.ds = ds
        self.axes = SampleAxes(ds, names, options.sphere, in_order=pooled is not None)
        self.names = self.axes.names
        self.given_names = self.axes.given_names
        options.check_space(len(self.names), options.sphere)
        self.given_options = options
        self.is_sketch = False  # or else its rows only stand for those of a tiled job
        self.options = self.axes.with_scale(options)
        self._wanted = ds.data_vars if wanted is None else wanted
        self.ragged = RaggedArrays(ds)
        self._by = parse_by(by)
        self.pools_all = self._by == {}
        self._pooled = pooled
        self._check_by()
        self._point_sets: dict[tuple[Names, frozenset[Hashable]], PointSet] = {}
        self.main = self._point_set(self.names, ())
        self.options = with_shapes_placed(self.options, self._plane)

    def _plane(self) -> SamplePlane:
        """Where polygons and lines are drawn: in X and Y, or in a section with its vertical last."""
        axes = self.axes
        pair = axes.horizontal
        if pair is None and len(self.names) > 2:
            raise ValueError(
                f"clip acts on the horizontal, and it is not clear which two of {self.names} that "
                "is. Give them the attribute axis, as 'X' and 'Y'."
            )
        x, y = pair or ((1, 0) if axes.roles[0] == "Z" else (0, 1))
        factors = np.take(axes.factors, (x, y))
        box = axes.extent()[:, (x, y)] * factors
        is_periodic = axes.longitude == x and (axes.sphere or axes.wrap is not None)
        period = float(axes.turn * factors[0]) if is_periodic else 0.0
        if (system := self.system) is None:
            return SamplePlane((x, y), box, period)
        return SamplePlane(
            (x, y), box, period, lambda: (system.crs, system.unit_factors() / factors)
        )

    def _check_known(self, option: str, names: Iterable[Hashable]) -> None:
        for name in names:
            if name not in self.ds.variables and name not in self.ds.dims:
                offered = dict.fromkeys([*self.ds.dims, *self.ds.variables])
                raise ValueError(
                    f"{option} names {name!r}, but the data has: {', '.join(map(str, offered))}."
                )

    def _check_by(self) -> None:
        self._check_known("by", self._by or ())
        for name in self._by or ():
            if name in self.names:
                raise ValueError(
                    f"{name!r} cannot be both a position and in by. Leave it out of one."
                )

    @cached
    def by_variables(self) -> dict[Hashable, Grouping]:
        """The steps that each variable in `by` tells apart."""
        position_dims = {dim for name in self.names for dim in self.ds[name].dims}
        groupings = {}
        for name, width in (self._by or {}).items():
            # A table may be indexed by its times, which then come again and again.
            labels_rows = position_dims == {name} and not self.ds.get_index(name).is_unique
            if name not in self.ds.dims or width is not None or labels_rows:
                groupings[name] = group_by_values(name, self.ds[name].variable, width)
        return groupings

    def group_codes(self, groups: Mapping[Hashable, Any], points: PointSet) -> Array:
        """For each row of some points, the number of its group, or -1. `groups` is as `parse_by` gives."""
        self._check_known("groups", groups)
        columns = []
        for name, width in groups.items():
            codes = group_by_values(name, self.ds[name].variable, width).codes
            codes = self.ragged.expanded(codes, points.dims, -1)
            if others := [dim for dim in codes.dims if dim not in points.dims]:
                raise ValueError(
                    f"groups names {name!r}, which runs along {others[0]!r}, and the samples of one "
                    f"field do not. Name something along {listed(map(repr, points.dims), 'or')}."
                )
            columns.append(points.values(codes.where(codes >= 0), ()).ravel())
        return codes_of(np.transpose(columns), len(columns[0]))

    def _positions(self, names: Names) -> list[xr.Variable]:
        """Some counterparts of the named positions, in working coordinates."""
        positions = []
        for k, name in enumerate(names):
            position = self.axes.positions[k]
            numbers = position.values
            if name != self.names[k]:
                position = position_numbers(name, self.ds[name].variable)[0]
                factor = conversion_factor(units_of(position.attrs), self.axes.units[k])
                numbers = position.values * (factor or 1)
            positions.append(xr.Variable(position.dims, self.axes.to_working(k, numbers)))
        return positions

    def _point_set(self, names: Names, variable_dims: Dims) -> PointSet:
        """The points at these positions. In a ragged array, they are at the variable's level too."""
        ragged = self.ragged
        own_dims = {dim for name in names for dim in self.ds[name].dims}
        own_dims |= {dim for g in self.by_variables.values() for dim in g.codes.dims}
        reached = frozenset(ragged.with_owners([*own_dims, *variable_dims]) & ragged.element_dims)
        if (names, reached) not in self._point_sets:
            positions = [ragged.expanded(p, reached, np.nan) for p in self._positions(names)]
            by_dims = [name for name in self._by or () if name not in self.by_variables]
            instance_dims = ragged.with_owners(reached) - ragged.innermost(reached)
            groupings = [
                *(
                    group_by_instance(dim, self.ds.sizes[dim])
                    for dim in by_dims
                    if dim in instance_dims
                ),
                *self.by_variables.values(),
            ]
            groupings = [g._replace(codes=ragged.expanded(g.codes, reached, -1)) for g in groupings]
            if both := [d for g in groupings for d in g.codes.dims if d in by_dims]:
                raise ValueError(f"by names both {both[0]!r} and a variable along it. Keep one.")
            pooled = self._pooled or ()
            if self.pools_all:
                widest_first = sorted(positions, key=lambda position: -position.ndim)
                pooled = tuple(dict.fromkeys(dim for p in widest_first for dim in p.dims))
            self._point_sets[names, reached] = PointSet(
                positions, self.ds.sizes, by_dims, groupings, pooled
            )
        return self._point_sets[names, reached]

    def _field(self, name: Hashable, names: Names) -> Field | None:
        """A variable on these positions, or None if it does not vary from sample to sample."""
        original = self.ds.variables[name]
        points = self.main if names == self.names else self._point_set(names, ())
        kept = self.ragged.with_owners([g.dim for g in points.groupings if g.labels is None])
        shared = self.ragged.with_owners(original.dims) & self.ragged.with_owners(points.dims)
        if not shared - kept:
            return None
        points = self._point_set(names, original.dims)
        if self._pooled is not None and points is not self.main:
            raise ValueError("on the elements of a ragged array, and not on its instances")
        if names != self.names and not points.has_steps:  # its faults must not fail the others
            settings = self.options.scale, self.options.sphere, self.options.lines
            check_mesh(points.points, self.axes.is_time, *settings)
        variable = self.ragged.expanded(decoded(original), points.dims)
        options = options_for(name, variable, self.options)
        check_value_type(variable.dtype, options)
        if options.breaklines is not None and is_class(variable):
            raise ValueError("it holds classes, which the heights of breaklines are not")
        return Field(points, variable, options, {})

    def _add_derivatives(self, fields: dict[Hashable, Field]) -> None:
        averaged = {name: field for name, field in fields.items() if not is_class(field.variable)}
        for name, field in averaged.items():
            for option, given in self.options.given_derivatives.items():
                parts = derivatives_of(self.ds[name], option, given, self.names, len(averaged) == 1)
                field.derivatives[option] = [
                    self.ragged.expanded(decoded(part), field.points.dims) for part in parts
                ]

    @cached
    def _sorting(self) -> _Sorting:
        finder = PositionFinder(self.ds, self.names, self.ragged)
        skipped = {*self.names, *bounds_in(self.ds), *self.ragged.names, *self.by_variables}
        candidates = [n for n in self._wanted if n not in skipped]
        own = {name: finder.positions_of(name) for name in candidates}
        if self._pooled is not None:  # a regridder has the weights of the named points alone
            own = {name: names if names == self.names else None for name, names in own.items()}
        sorting = _Sorting(positions={p for names in own.values() for p in names or ()})
        for name, names in own.items():
            if name in sorting.positions:
                continue
            if names is None:
                sorting.left_out[name] = f"on other points than {listed(map(repr, self.names))}"
                continue
            try:
                if (field := self._field(name, names)) is not None:
                    sorting.fields[name] = field
            except (TypeError, ValueError) as error:
                sorting.left_out[name] = str(error).rstrip(".")
        if isinstance(self.options.circular, Mapping) and self._pooled is None:
            known = set(map(users_name, self.ds.data_vars))
            if unknown := [name for name in self.options.circular if name not in known]:
                raise ValueError(
                    f"circular names {unknown[0]!r}, which is none of the data's variables."
                )
        if self.options.breaklines is not None and len(sorting.fields) > 1:
            raise ValueError(
                f"Breaklines have the heights of one variable, and the data has "
                f"{listed(map(repr, sorting.fields))}. Select that one, as in ds[name] or --var."
            )
        if self.options.given_derivatives:
            self._add_derivatives(sorting.fields)
        return sorting

    @property
    def fields(self) -> dict[Hashable, Field]:
        """The variables to interpolate. Raises if all of them had to be left out."""
        sorting = self._sorting
        if sorting.left_out and not sorting.fields:
            raise ValueError(
                f"The data cannot be interpolated: {next(iter(sorting.left_out.values()))}."
            )
        return sorting.fields

    @property
    def left_out(self) -> dict[Hashable, str]:
        """The variables that cannot be interpolated, and why."""
        return self._sorting.left_out

    @property
    def point_sets(self) -> list[PointSet]:
        """Those that the variables are on."""
        return list(dict.fromkeys(field.points for field in self._sorting.fields.values()))

    @cached
    def most_in_step(self) -> int:
        """The most rows that any one mesh has."""
        return max(map(len, self.main.steps().points))

    def names_along_samples(self) -> set[Hashable]:
        """The variables and coordinates that have no place beside results at new positions."""
        point_sets = [self.main, *self.point_sets]
        dims = self.ragged.with_owners([dim for points in point_sets for dim in points.dims])
        staying = {g.dim for points in point_sets for g in points.groupings if g.labels is None}
        dims -= self.ragged.with_owners(staying)
        along = {name for name, variable in self.ds.variables.items() if dims & set(variable.dims)}
        return along | {
            *self.left_out,
            *self._sorting.positions,
            *self.by_variables,
            *self.ragged.names,
        }

    def step_labels(self) -> dict[Hashable, xr.Variable]:
        """The coordinates of the dimensions that variables in `by` become."""
        return {name: g.labels for name, g in self.by_variables.items() if g.labels is not None}

    @cached
    def system(self) -> System | None:
        """The coordinate system of X and Y, if there is one."""
        if self.axes.horizontal is None:
            return None
        pair = [(self.names[k], self.axes.attrs[k]) for k in self.axes.horizontal]
        users = [self.ds.variables[name] for name in self._wanted]
        return find_system(pair, self.ds.variables, users, self.ds.attrs, self.options.sphere)
