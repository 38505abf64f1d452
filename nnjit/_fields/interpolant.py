"""A mesh, values of any type and shape, and options: what every entry point evaluates."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.cached import cached
from .._base.errors import DegenerateInputError
from .._base.options import DERIVATIVE_OPTIONS, Options
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .._weights.diagnostics import Diagnostics
from .dtypes import Codec, as_values, is_categorical
from .duplicates import check_duplicates, merge_rule, merged, merged_derivatives
from .few_targets import MOST_TARGETS, FewTargets
from .gap_repair import GapRepair, is_repairable
from .gaps import GapPatterns, Reuse
from .masking import blank_missing, nearest_site_numbers
from .site_values import SiteValues


def check_value_type(dtype: Any, options: Options) -> None:
    """Raise unless the options fit values of this type."""
    if is_categorical(dtype) and (options.properties.averages or options.outside == "linear"):
        raise ValueError(
            f"Values of type {dtype} cannot be averaged. Convert them to numbers, or use "
            "method='nearest' with any rule but outside='linear'."
        )
    if options.breaklines is not None and (
        getattr(dtype, "kind", "O") not in "iuf" or options.circular
    ):
        what = "angles" if options.circular else f"values of type {dtype}"
        raise ValueError(
            f"The heights of breaklines are plain numbers, and {what} are not. Use barriers."
        )
    if isinstance(options.circular, Mapping):
        raise ValueError("For an array, circular is a single period, such as 360.")
    if options.circular and dtype.kind not in "iuf":
        raise ValueError(f"circular is for real numbers, not for values of type {dtype}.")
    if (dtype.kind == "c" or options.circular) and options.merges_by_value:
        raise ValueError(
            f"{'Angles' if options.circular else 'Complex values'} have no {options.duplicates}. "
            "Use duplicates='mean', 'first' or 'last'."
        )


def check_values(values: Array, rows: int, options: Options) -> None:
    """Raise unless the values fit so many samples, and the options fit the values."""
    if values.ndim == 0 or len(values) != rows:
        raise ValueError(
            f"There are {rows:,} positions, so values must have shape ({rows}, ...), not "
            f"{values.shape}."
        )
    check_value_type(values.dtype, options)


def _derivative_columns(
    option: str, given: Any, values: Array, columns: Array, codec: Codec, d: int
) -> Array:
    """The option `gradients` or `hessians`, checked, as (rows, d, columns) or (rows, d, d, columns)."""
    derivatives = as_values(given)
    components = (d,) * DERIVATIVE_OPTIONS[option]
    shape = values.shape + components
    if derivatives.shape != shape or is_categorical(derivatives.dtype):
        raise ValueError(f"{option} must be numbers of shape {shape}, not {derivatives.shape}.")
    if codec.period and option == "hessians":
        raise ValueError(
            "hessians cannot be given for angles. Leave them out, and they are estimated."
        )
    parts = [codec.encode_slopes(columns, derivatives[(..., *k)]) for k in np.ndindex(components)]
    return np.stack(parts, axis=1).reshape(len(columns), *components, columns.shape[1])


class Interpolant:
    """`whole` has the values at every site, with NaN if `has_nan`."""

    def __init__(
        self,
        whole: SiteValues,
        has_nan: bool,
        codec: Codec,
        options: Options,
        reuse: Reuse | None = None,
    ) -> None:
        self.mesh = whole.mesh
        self.whole = whole
        self.codec = codec
        self.options = options
        self.patterns = GapPatterns(
            whole, has_nan and bool(options.skipna), codec.columns_per_slice, reuse
        )

    @classmethod
    def from_rows(
        cls,
        mesh: SampleMesh,
        values: Array,
        options: Options,
        allow_degenerate: bool,
        reuse: Reuse | None = None,
    ) -> "Interpolant":
        """From values of shape (rows, ...).

        A slice whose samples span no volume is NaN with `allow_degenerate`, and otherwise an error.
        """
        check_values(values, len(mesh.points), options)
        options.check_space(mesh.d, mesh.on_sphere)
        codec = Codec(values, options.fill_value, options.circular)
        columns = codec.encode(values)
        check_duplicates(mesh, columns, options)
        groups = mesh.row_map.groups
        rule = merge_rule(options, codec.is_categorical)
        on_sites, has_nan = merged(groups, columns, rule, options.skipna, options.threads)
        derivatives = {}
        for option, given in options.given_derivatives.items():
            on_rows = _derivative_columns(option, given, values, columns, codec, mesh.d)
            derivatives[option] = merged_derivatives(groups, columns, on_rows, rule, options.skipna)
        interpolant = cls(SiteValues(mesh, on_sites, derivatives), has_nan, codec, options, reuse)
        if not allow_degenerate:
            interpolant.check_not_degenerate()
        return interpolant

    def check_not_degenerate(self) -> None:
        """Raise if the samples that a single slice has span no volume."""
        try:
            if self.patterns.has_gaps:
                self.patterns.subset(0, self.options)
        except DegenerateInputError as error:
            message = f"{error} Samples with a missing value do not count."
            raise DegenerateInputError(message) from None

    def evaluate(self, targets: Targets, gradient: bool = False) -> tuple[Array, Diagnostics]:
        """Values at the targets, or gradients along a further last axis."""
        if gradient:
            self.options.check_gradient(self.mesh.on_sphere)
        columns, diagnostics = self._evaluate_columns(targets, gradient)
        if not gradient:
            return self.codec.decode(columns[0], targets.shape), diagnostics
        if self.codec.period:
            vectors = self._evaluate_columns(targets, False)[0][0]
            by_axis = [self.codec.decode_angle_slopes(vectors, c, targets.shape) for c in columns]
        else:
            by_axis = [self.codec.decode(channel, targets.shape) for channel in columns]
        return np.stack(by_axis, axis=-1), diagnostics

    @cached
    def _few_targets(self) -> FewTargets:
        return FewTargets(self.whole, self.options, self.codec.fill)

    def evaluate_few(self, targets: Targets) -> Array | None:
        """A quicker `evaluate` for repeated calls. It gives None unless all is plain and they are few."""
        if (
            not 0 < targets.count <= MOST_TARGETS
            or self.patterns.has_gaps
            or not self.codec.columns
            or self.options.clip is not None
        ):
            return None
        columns = self._few_targets.evaluate(targets)
        return None if columns is None else self.codec.decode(columns, targets.shape)

    def _evaluate_columns(self, targets: Targets, gradient: bool) -> tuple[Array, Diagnostics]:
        results = self.codec.allocate(targets.shape, targets.d if gradient else 1)
        if not results.size:
            return results, Diagnostics()
        if self.patterns.has_gaps:
            diagnostics = self._evaluate_with_gaps(targets, results, gradient)
            if self.options.masks_missing:
                nearest = nearest_site_numbers(self.mesh, targets, self.options)
                blank_missing(results, nearest, self.whole.values, self.codec.fill)
            return results, diagnostics
        fill = self.codec.fill
        return results, self.whole.evaluate(targets, self.options, results, fill, gradient)

    def _evaluate_with_gaps(self, targets: Targets, results: Array, gradient: bool) -> Diagnostics:
        patterns = self.patterns
        fill = self.codec.fill

        def evaluate_on(
            site_values: SiteValues, pattern: int, options: Options, where: Targets, rows: Any
        ) -> Diagnostics:
            if len(patterns.columns) == 1:
                return site_values.evaluate(where, options, results, fill, gradient)
            columns = patterns.columns[pattern]
            part = np.empty((len(results), where.count, len(columns)), results.dtype)
            diagnostics = site_values.evaluate(where, options, part, fill[columns], gradient)
            results[:, rows, columns] = part
            return diagnostics

        def everywhere(pattern: int, options: Options) -> Diagnostics:
            site_values = patterns.subset(pattern, options).site_values
            diagnostics = evaluate_on(site_values, pattern, options, targets, slice(None))
            if patterns.are_many:
                site_values.mesh.triangulation.drop_workspaces()
            return diagnostics

        if gradient or not is_repairable(patterns, targets, self.options):
            return patterns.for_each(everywhere, self.options, results)
        shared = self.whole.evaluate(targets, self.options, results, fill, False)
        repair = GapRepair(patterns, targets, self.options)

        def where_affected(pattern: int, options: Options) -> Diagnostics:
            affected, sites = repair.affected(pattern)
            if not len(affected):
                return Diagnostics()
            with contextlib.suppress(DegenerateInputError):
                nearby = self.whole.subset(sites, patterns.columns[pattern], same_transform=True)
                where = Targets.of_points(repair.points[affected])
                return evaluate_on(nearby.site_values, pattern, options, where, affected[:, None])
            return everywhere(pattern, options)

        return shared + patterns.for_each(where_affected, self.options, results)
