"""All the targets' weights, gathered into sparse matrices. A target with no value has one NaN."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous
from .._base.memory import check_memory
from .._base.options import Options
from .._base.tuning import TUNING
from .._geometry.constrained import ConstrainedTriangulation
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .._geometry.workspace import Workspace
from .._kernels.compiler.loops import Loop
from .._kernels.mesh.csr import CSR
from .._kernels.values.apply import WORK_PER_KEPT_ENTRY, KeptRows, copy_rows, keep_rows
from .._kernels.weights.sink import Sink
from .block import Block
from .chunk import WeightChunk
from .diagnostics import Diagnostics
from .fast_path import NO_SINK
from .gradients import gradient_weights
from .hermite import on_values_alone
from .map_blocks import map_blocks
from .values import value_weights

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Weigh = Callable[[Block, Options], Iterator[WeightChunk]]
_REMEDY = "Use fewer targets at a time, or interp with chunks=, which stores no weights."


class _RowOutlet:
    """The outlet of a sweep that hands each thread's rows of weights to `keep`, batch by batch."""

    def __init__(
        self, keep: Callable[[WeightChunk], None], gradient: bool, channels: int, d: int, count: int
    ) -> None:
        self.gradient = gradient
        self._keep = keep
        self._channels = channels
        self._count = count
        # A thread's last block starts within its budget, which is half of a block's own limit.
        self._most_entries = 3 * TUNING[d].visited_per_block // 2 // WORK_PER_KEPT_ENTRY
        self._kept: dict[Workspace, KeptRows] = {}

    def sink(self, workspace: Workspace) -> Sink:
        return NO_SINK

    def steps(self, workspace: Workspace, rows: CSR, hermite: bool) -> list[Loop]:
        if workspace not in self._kept:
            entries = min(self._most_entries, 4 * self._count * workspace.capacity)
            entries += len(rows.indices)  # for the call that passes the limit
            count = min(entries, self._count)
            csr = CSR(
                np.zeros(count + 1, INDEX),
                np.empty(entries, INDEX),
                np.empty((self._channels, entries)),
            )
            self._kept[workspace] = KeptRows(csr, np.empty(count, np.int64), np.zeros(1, np.int64))
        strip = workspace.strip
        kept = self._kept[workspace]
        return [Loop(keep_rows, rows, strip.status, strip.numbers, kept, workspace.region.visited)]

    def collect(self) -> None:
        for kept in self._kept.values():
            self._keep(WeightChunk(kept.numbers[: kept.used[0]], kept.csr))
            kept.used[0] = 0


def gather_weights(
    mesh: SampleMesh,
    targets: Targets,
    options: Options,
    weigh: Weigh,
    channels: int,
    column_of_site: Array,
) -> tuple[CSR, Diagnostics]:
    """A row of weights for every target, with so many channels."""
    what = f"The weights of {targets.count:,} targets"
    entry_size = 8 + 16 * channels  # in the chunks and in the matrix
    check_memory(float(targets.count) * TUNING[mesh.d].neighbours * entry_size, what, _REMEDY)
    chunks: list[WeightChunk] = []
    indptr = np.zeros(targets.count + 1, np.int64)

    def keep(chunk: WeightChunk) -> None:
        copies = chunk.indices.copy(), chunk.data[:channels].copy()
        chunks.append(WeightChunk.from_counts(chunk.targets.copy(), chunk.counts, *copies))
        indptr[chunk.targets + 1] += chunk.counts
        if len(chunks) % 256 == 0 or len(chunk.indices) > 2**18:
            check_memory(sum(len(c.indices) for c in chunks) * entry_size / 2, what, _REMEDY)

    def visit(block: Block, numbers: Array) -> Iterator[None]:
        for given in weigh(block, options):
            keep(on_values_alone(mesh.triangulation, given, channels).renumbered(numbers))
            yield

    outlet = None
    if weigh in (value_weights, gradient_weights) and not options.properties.uses_gradients:
        outlet = _RowOutlet(keep, weigh is gradient_weights, channels, mesh.d, targets.count)
    diagnostics = map_blocks(mesh, targets, options, visit, outlet)
    empty = np.flatnonzero(indptr[1:] == 0)
    indptr[empty + 1] = 1
    any_site = np.full(len(empty), mesh.triangulation.sites[0] if len(empty) else 0)
    chunks.append(
        WeightChunk.from_counts(empty, 1, any_site, np.full((channels, len(empty)), np.nan))
    )
    total = int(indptr.cumsum(out=indptr)[-1])
    index = np.int32 if total < 2**31 else np.int64
    matrix = CSR(indptr.astype(index), np.empty(total, index), np.empty((channels, total)))
    column_of_site = as_contiguous(column_of_site, np.int64)
    while chunks:
        chunk = chunks.pop()
        copy_rows(chunk.csr, chunk.targets, column_of_site, matrix)
    return matrix, diagnostics


def _sites_to_columns(mesh: SampleMesh, column_of_site: Array | None) -> "csr_array":
    """The matrix that turns weights on sites into weights on rows, followed by those on any heights.

    Without `column_of_site`, a site's rows share equally.
    """
    from scipy.sparse import block_diag, csr_array, eye_array

    rows, indptr = groups = mesh.row_map.groups
    shape = len(indptr) - 1, len(mesh.points)
    if column_of_site is None:
        parts = np.repeat(1 / np.maximum(groups.counts, 1), groups.counts)
        shares = csr_array((parts, rows.astype(np.int32), indptr.astype(np.int32)), shape)
    else:
        shares = csr_array(
            (np.ones(len(mesh.sites)), (mesh.sites, column_of_site[mesh.sites])), shape
        )
    if isinstance(mesh.triangulation, ConstrainedTriangulation):
        with_heights = block_diag([shares, eye_array(len(mesh.heights))], "csr")
        return mesh.triangulation.line_values.matrix @ with_heights
    return shares


def _with_one_nan(matrix: "csr_array") -> "csr_array":
    """The matrix with zeros for all but the first NaN of each row."""
    extra_nan = np.isnan(matrix.data)
    extra_nan[matrix.indptr[:-1][np.diff(matrix.indptr) > 0]] = False
    matrix.data[extra_nan] = 0
    return matrix


def matrices_by_row(
    mesh: SampleMesh, targets: Targets, options: Options, weigh: Weigh, channels: int
) -> tuple[list["csr_array"], Diagnostics]:
    """For each channel, a matrix of targets by the user's rows, as `duplicates` shares them out.

    The columns of the mesh's heights follow those of the rows.
    """
    from scipy.sparse import csr_array

    groups = mesh.row_map.groups
    has_duplicates = mesh.row_map.has_duplicates
    if options.duplicates == "raise":
        mesh.refuse_duplicates(groups.counts > 1)
    if has_duplicates:
        options.check_fixed_merging()
    column_of_site: Array | None = mesh.first_rows
    if has_duplicates and options.duplicates == "mean":
        column_of_site = None
    elif has_duplicates and options.duplicates == "last":
        column_of_site = groups.rows[np.maximum(groups.indptr[1:], 1) - 1]
    to_columns = None
    if column_of_site is None or mesh.lines:
        to_columns = _sites_to_columns(mesh, column_of_site)
        column_of_site = np.arange(to_columns.shape[0])
    csr, diagnostics = gather_weights(mesh, targets, options, weigh, channels, column_of_site)
    shape = targets.count, len(mesh.points if to_columns is None else column_of_site)
    matrices = []
    for data in csr.data:
        matrix = csr_array((data, csr.indices, csr.indptr), shape=shape, copy=channels > 1)
        if to_columns is not None:
            matrix = _with_one_nan(matrix @ to_columns)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        matrices.append(matrix)
    return matrices, diagnostics


def weight_matrix(
    mesh: SampleMesh, targets: Targets, options: Options
) -> tuple["csr_array", Diagnostics]:
    """The matrix that gives the targets' values from the rows'."""
    options.check_space(mesh.d, mesh.on_sphere)
    options.check_fixed_weights()
    (matrix,), diagnostics = matrices_by_row(mesh, targets, options, value_weights, 1)
    return matrix, diagnostics
