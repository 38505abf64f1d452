"""Columns of floats on a mesh's sites, and their evaluation. Here NaN spreads like any number."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array, as_contiguous
from .._base.cached import Memo, cached, one_at_a_time
from .._base.options import QUIETLY, Options, Running
from .._geometry.constrained import ConstrainedTriangulation
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .._geometry.workspace import Workspace
from .._kernels.compiler.loops import Loop
from .._kernels.mesh.csr import CSR
from .._kernels.values.apply import apply_weights, finish_results
from .._kernels.weights.sink import MOST_COLUMNS, Sink
from .._weights.block import Block
from .._weights.chunk import WeightChunk
from .._weights.diagnostics import Diagnostics
from .._weights.exclusions import without_value
from .._weights.fast_path import NO_SINK
from .._weights.gradients import gradient_weights
from .._weights.map_blocks import map_blocks
from .._weights.values import value_weights
from .derivatives import hermite_data


def with_heights(values: Array, heights: Array) -> Array:
    """Values, (n, columns), followed by a row for each of the breaklines' heights."""
    if not len(heights):
        return values
    return np.vstack([values, np.broadcast_to(heights[:, None], (len(heights), values.shape[1]))])


class Subset(NamedTuple):
    """The values at some sites, and for each site of their own mesh, which one it was."""

    site_values: "SiteValues"
    origins: Array


class SiteValues:
    """`values` is (sites, columns). Any `derivatives` are as `hermite_data` is given them.

    Those are the samples' sites. Breaklines have their own heights, unless one `height` replaces them.
    """

    def __init__(
        self,
        mesh: SampleMesh,
        values: Array,
        derivatives: Mapping[str, Array] | None = None,
        height: float | None = None,
    ) -> None:
        self.mesh = mesh
        self.values = values
        self.derivatives = derivatives or {}
        self._height = height
        self._hermite: dict[Any, Array] = {}

    def subset(
        self,
        sites: Array,
        columns: Array,
        running: Running = QUIETLY,
        same_transform: bool = False,
        memo: Memo[SampleMesh] | None = None,
    ) -> Subset:
        """Some columns, on the mesh that `SampleMesh.subset` gives."""
        mesh, origins = self.mesh.subset(sites, running, same_transform, memo)
        derivatives = {name: a[origins][..., columns] for name, a in self.derivatives.items()}
        values = self.values[origins[:, None], columns]
        return Subset(SiteValues(mesh, values, derivatives, self._height), origins)

    @cached
    def weighed(self) -> Array:
        """What weights multiply: the values at the triangulation's own sites."""
        triangulation = self.mesh.triangulation
        if not isinstance(triangulation, ConstrainedTriangulation):
            return as_contiguous(self.values)
        heights = self.mesh.heights
        if self._height is not None:
            heights = np.full_like(heights, self._height)
        return as_contiguous(triangulation.line_values.matrix @ with_heights(self.values, heights))

    def hermite(self, options: Options) -> Array:
        """What Hermite chunks weigh: each site's values, then their derivatives."""
        estimate = options.method, options.limits_gradients
        with one_at_a_time(self, "hermite"):
            if estimate not in self._hermite:
                where = self.mesh.triangulation, self.mesh.transform
                hermite = hermite_data(*where, self.weighed, self.derivatives, options)
                self._hermite[estimate] = hermite.reshape(-1, self.weighed.shape[1])
        return self._hermite[estimate]

    def apply(self, chunk: WeightChunk, options: Options, numbers: Array, results: Array) -> None:
        """Set results[channel, numbers] to the chunk's weights times these values."""
        weighed = self.hermite(options) if chunk.hermite else self.weighed
        numbers = as_contiguous(numbers, np.int64)
        Loop(apply_weights, chunk.csr, weighed, numbers, results)(0, len(numbers))

    def evaluate(
        self, targets: Targets, options: Options, results: Array, fill: Array, gradient: bool
    ) -> Diagnostics:
        """Fill results, (channels, targets, columns), with values or with a derivative per axis.

        `fill` is the row of columns for a target with no value.
        """
        weigh = gradient_weights if gradient else value_weights
        transform = self.mesh.transform

        def visit(block: Block, numbers: Array) -> Iterator[None]:
            for chunk in weigh(block, options):
                self.apply(chunk, options, numbers[chunk.targets], results)
                yield
            filled, unplaced = without_value(block, options)
            if gradient and not transform.is_identity:
                served = np.delete(numbers, np.concatenate([filled, unplaced]))
                results[:, served] = transform.slopes_to_user(results[:, served])
            results[:, numbers[filled]] = fill
            results[:, numbers[unplaced]] = np.nan

        if options.clip is not None:  # nothing else touches the targets outside it
            results[...] = fill
        outlet = ResultOutlet(self, options, results, fill, gradient)
        return map_blocks(self.mesh, targets, options, visit, outlet)

    def at_points(self, points: Array, options: Options, fill: Array) -> Array:
        """The values at points, (m, d) in the user's coordinates, as float64 of (m, columns)."""
        results = np.empty((1, len(points), len(fill)))
        self.evaluate(Targets.of_points(points), options, results, fill, False)
        return np.asarray(results[0])


class ResultOutlet:
    """The outlet of a sweep that fills in results, as `SiteValues.evaluate` describes them."""

    def __init__(
        self, source: SiteValues, options: Options, results: Array, fill: Array, gradient: bool
    ) -> None:
        self.gradient = gradient
        self._source = source
        self._options = options
        self._values = source.weighed
        self._results = results
        self._fill = as_contiguous(fill, np.float64)

    def sink(self, workspace: Workspace) -> Sink:
        if self._values.shape[1] > MOST_COLUMNS:
            return NO_SINK
        if self._results.dtype == np.float32:
            return Sink(self._values, workspace.strip.numbers, NO_SINK.doubles, self._results)
        return Sink(self._values, workspace.strip.numbers, self._results, NO_SINK.singles)

    def steps(self, workspace: Workspace, rows: CSR, hermite: bool) -> list[Loop]:
        strip = workspace.strip
        values = self._source.hermite(self._options) if hermite else self._values
        factors = self._source.mesh.transform.factors[: None if self.gradient else 0]
        return [
            Loop(apply_weights, rows, values, strip.numbers, self._results),
            Loop(finish_results, strip.status, strip.numbers, self._fill, factors, self._results),
        ]

    def collect(self) -> None:
        pass
