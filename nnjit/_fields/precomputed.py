"""Weights computed once, and applied to any values at the same positions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._base.arrays import Array, as_contiguous
from .._base.cached import cached, one_at_a_time
from .._base.options import Options
from .._base.parallel import run_tasks, thread_count
from .._base.progress import Progress
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh, build_mesh
from .._kernels.compiler.loops import Loop
from .._kernels.mesh.csr import CSR
from .._kernels.values.apply import apply_weights
from .._weights.diagnostics import Diagnostics
from .._weights.matrix import weight_matrix
from .dtypes import Codec
from .gaps import FEW_PATTERNS, GapPatterns
from .interpolant import Interpolant, check_value_type
from .masking import blank_missing, nearest_site_numbers
from .site_values import with_heights

_PRODUCTS_PER_TASK = 2**23  # weights times columns


class PrecomputedWeights:
    """A matrix of targets by rows, and what is needed to make another where values are missing.

    The matrix's last columns are for the `heights` of any breaklines.
    `target_coords` has an array of numbers per axis, and they broadcast to the targets' shape. If the options
    merge duplicates by value, the weight is on the first row at each position.
    """

    def __init__(
        self,
        matrix: csr_array,
        points: Array,
        is_time: tuple[bool, ...],
        target_coords: tuple[Array, ...],
        options: Options,
        has_duplicates: bool,
        heights: Array,
    ) -> None:
        self.matrix = matrix
        self.points = points
        self.is_time = is_time
        self.target_coords = target_coords
        self.options = options
        self.has_duplicates = has_duplicates
        self.heights = heights
        self._by_pattern: dict[bytes, tuple[csr_array, Array]] = {}

    @classmethod
    def compute(
        cls,
        points: Array,
        is_time: tuple[bool, ...],
        target_coords: tuple[Array, ...],
        options: Options,
    ) -> "PrecomputedWeights":
        """Build the mesh, weigh the targets, and warn if none is inside."""
        targets = Targets(target_coords, (False,) * len(is_time))
        mesh = build_mesh(
            points,
            is_time,
            options.scale,
            options.sphere,
            options.lines,
            options.running,
            checked=True,
        )
        options = options.replace(scale=mesh.transform.scale)
        fixed = options.replace(duplicates="first") if options.merges_by_value else options
        matrix, diagnostics = weight_matrix(mesh, targets, fixed)
        diagnostics.warn(mesh.transform.box, targets, options)
        where = points, is_time, target_coords
        return cls(matrix, *where, options, mesh.row_map.has_duplicates, mesh.heights)

    def __reduce__(self) -> tuple[Any, ...]:
        where = self.points, self.is_time, self.target_coords
        return PrecomputedWeights, (
            self.matrix,
            *where,
            self.options,
            self.has_duplicates,
            self.heights,
        )

    @cached
    def mesh(self) -> SampleMesh:
        """Built only if the matrix does not suffice."""
        options = self.options
        settings = self.is_time, options.scale, options.sphere, options.lines
        return build_mesh(self.points, *settings, checked=True)

    @cached
    def targets(self) -> Targets:
        """The targets, in the order of the matrix's rows."""
        return Targets(self.target_coords, (False,) * len(self.is_time))

    @cached
    def _nearest_sites(self) -> Array:
        return nearest_site_numbers(self.mesh, self.targets, self.options)

    def _multiply(
        self,
        matrix: csr_array,
        heights: Array,
        values: Array,
        out: Array,
        fill: Array,
        options: Options,
    ) -> None:
        """Set out, (targets, columns), to matrix @ values, or to `fill` where a row is one NaN."""
        unsigned = f"u{matrix.indices.itemsize}"
        indptr = as_contiguous(matrix.indptr).view(unsigned)
        indices = as_contiguous(matrix.indices).view(unsigned)
        data = as_contiguous(matrix.data)[None]
        values = as_contiguous(with_heights(values, heights), np.float64)
        step = max(1, _PRODUCTS_PER_TASK * len(out) // max(matrix.nnz * values.shape[1], 1))

        def work(first: int) -> Iterator[int]:
            numbers = np.arange(first, min(first + step, len(out)))
            rows = CSR(indptr[first:], indices, data)
            Loop(apply_weights, rows, values, numbers, out[None])(0, len(numbers))
            if not np.isnan(fill).all():
                placed = ~np.isnan(self.targets.take(first, first + len(numbers))).any(axis=1)
                out[numbers[placed & np.isnan(data[0, indptr[numbers]])]] = fill
            yield len(numbers)

        tasks = range(0, len(out), step)
        threads = thread_count(options.threads, len(tasks))
        with Progress("Regridding", len(out), options.progress) as progress:
            run_tasks(tasks, work, threads, progress)

    def _matrix_for(
        self, patterns: GapPatterns, pattern: int, options: Options
    ) -> tuple[csr_array, Array, Array]:
        """The matrix for one pattern of gaps, its heights, and the site of each other column."""
        present = patterns.present(pattern)
        if len(present) == len(self.mesh.sites):
            return self.matrix, self.heights, self.mesh.row_map.site_of_row
        key = present.tobytes()
        with one_at_a_time(self, key):
            found = self._by_pattern.get(key)
            if found is None:
                mesh = patterns.subset(pattern, options).site_values.mesh
                matrix = weight_matrix(mesh, self.targets, options.replace(duplicates="first"))[0]
                found = matrix, mesh.heights
                latest = list(self._by_pattern.items())[1 - FEW_PATTERNS :]
                # Replaced whole, for other threads.
                self._by_pattern = dict([*latest, (key, found)])
        return *found, present

    def apply(
        self, values: Array, options: Options, allow_degenerate: bool
    ) -> tuple[Array, Diagnostics]:
        """What `Interpolant.evaluate` gives for these values, (rows, ...)."""
        check_value_type(values.dtype, options)
        shape = self.targets.shape
        codec = Codec(values, options.fill_value, options.circular)
        # The weights are no use for classes, which take the nearest sample.
        if codec.is_categorical or options.method != self.options.method or values.size == 0:
            interpolant = Interpolant.from_rows(self.mesh, values, options, allow_degenerate)
            return interpolant.evaluate(self.targets)
        out = codec.allocate(shape)[0]
        encoded = codec.encode(values)
        merge_first = self.has_duplicates and options.merges_by_value
        if not merge_first and not (options.skipna and np.isnan(encoded.min())):
            self._multiply(self.matrix, self.heights, encoded, out, codec.fill, options)
            return codec.decode(out, shape), Diagnostics()

        interpolant = Interpolant.from_rows(self.mesh, values, options, allow_degenerate)
        patterns = interpolant.patterns
        on_sites = interpolant.whole.values
        if not patterns.has_gaps:
            on_rows = on_sites[self.mesh.row_map.site_of_row]
            self._multiply(self.matrix, self.heights, on_rows, out, codec.fill, options)
            return codec.decode(out, shape), Diagnostics()
        if patterns.are_many:
            return interpolant.evaluate(self.targets)

        def multiply(pattern: int, options: Options) -> Diagnostics:
            matrix, heights, sites = self._matrix_for(patterns, pattern, options)
            columns = patterns.columns[pattern]
            part = np.full((len(out), len(columns)), np.nan, out.dtype)
            own_values = on_sites[sites[:, None], columns]
            self._multiply(matrix, heights, own_values, part, codec.fill[columns], options)
            out[:, columns] = part
            return Diagnostics()

        diagnostics = patterns.for_each(multiply, options, out)
        if options.masks_missing:
            blank_missing(out, self._nearest_sites, on_sites, codec.fill)
        return codec.decode(out, shape), diagnostics
