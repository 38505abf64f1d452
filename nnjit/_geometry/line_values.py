"""What value each site has in a triangulation that is cut along lines.

A site is a sample, or has a breakline's height, or is a barrier site and takes a mean of those.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.arrays import INDEX, Array
from .._base.loops import run_loop
from .._base.shapes import Shapes
from .._kernels.compiler.loops import Loop
from .._kernels.lines.placing import BEYOND_RIM, CUT_OFF, ON_LINE
from .._kernels.lines.sources import SOURCES, Sources, find_sources, list_sources
from .._kernels.mesh.csr import CSR
from .._kernels.mesh.tables import Tables
from .linework import RIM, Linework
from .transform import CoordinateTransform

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Heights at one site may differ by so much of the range of all, and so much of their size. Their
# rounding in a file may cause that.
_OF_RANGE = 1e-4
_OF_SIZE = 1e-6
_SITES_AT_ONCE = 2**11


class Cut(NamedTuple):
    """How the sites of a cut triangulation belong to its linework. `walls.py` says what banks are."""

    vertex_of_site: Array  # with -1 for site 0
    bank_of_segment: Array  # the one that runs its own way
    bank_sites: Array  # (banks, 2): at their starts and ends, or zeros for those outside the hull
    bank_triangles: Array


class LineValues(NamedTuple):
    """The sites' values are `matrix` times the sample sites' values followed by the `heights`."""

    matrix: "csr_array"
    heights: Array
    flags: Array  # per site: see `_kernels/lines/placing.py`
    is_own: Array  # per site: whether it has a value of its own
    barrier_sites: Array
    nearest: Array  # the nearest source of each of those, or 0
    lengths: Array  # and how far it is
    on_barriers: Array  # the sample sites that are left out, because they have no one side


def _heights_at_ends(
    linework: Linework, breaklines: Shapes, transform: CoordinateTransform
) -> Array:
    """The heights at the start and the end of segments that are parts of breaklines, (m, 2)."""
    points = transform.to_metric(breaklines.points)
    first = points.take(linework.origins, axis=0)
    along = points.take(linework.origins + 1, axis=0) - first
    at_first, at_last = (breaklines.vertices[:, 2][linework.origins + j] for j in range(2))
    squared_lengths = np.einsum("jk,jk->j", along, along)
    heights = []
    for ends in linework.ends():
        fractions = np.einsum("jk,jk->j", ends - first, along) / squared_lengths
        between = at_first + np.maximum(fractions, 0) * (at_last - at_first)
        heights.append(np.where(fractions >= 1, at_last, between))
    return np.stack(heights, axis=1)


def _site_heights(
    linework: Linework, cut: Cut, breaklines: Shapes | None, transform: CoordinateTransform
) -> tuple[Array, Array]:
    """The sites that a breakline ends at, and their heights. Raises where those disagree."""
    parts = np.flatnonzero(linework.origins >= 0)
    if breaklines is None or not len(parts):
        return np.empty(0, np.intp), np.empty(0)
    heights = _heights_at_ends(linework.picked(parts), breaklines, transform)
    banks = cut.bank_of_segment[parts]
    own = cut.bank_sites.take(banks, axis=0)
    facing = cut.bank_sites.take(banks ^ 1, axis=0)[:, ::-1]
    is_valued = np.zeros(len(cut.vertex_of_site), bool)
    is_valued[own] = is_valued[facing] = is_valued[0] = True
    sites = np.flatnonzero(is_valued)
    numbers = np.empty(len(is_valued), np.int32)
    numbers[sites] = np.arange(len(sites))
    least = np.full(len(sites), np.inf)
    greatest = np.full(len(sites), -np.inf)
    for ends in (own, facing):
        np.minimum.at(least, numbers[ends].ravel(), heights.ravel())
        np.maximum.at(greatest, numbers[ends].ravel(), heights.ravel())
    sites, least, greatest = sites[1:], least[1:], greatest[1:]  # site 0 is outside the hull
    allowed = _OF_RANGE * np.ptp(heights) + _OF_SIZE * np.abs(heights).max()
    if (is_conflict := greatest - least > allowed).any():
        worst = np.argmax(greatest - least)
        where = transform.describe(linework.vertices[cut.vertex_of_site[sites[worst]]])
        others = len(np.unique(cut.vertex_of_site[sites[is_conflict]])) - 1
        more = f", and they disagree at {others:,} more place{'s' * (others > 1)}" if others else ""
        raise ValueError(
            f"Breaklines meet at {where} with the heights {least[worst]:.10g} and "
            f"{greatest[worst]:.10g}{more}. A surface has one height there: mend one line, or end it "
            "short of the other. For a fault or a cliff, use a barrier."
        )
    return sites, least + (greatest - least) / 2


def _find_sources(
    tables: Tables, cut: Cut, columns: Array, barrier_sites: Array, threads: int
) -> Sources:
    """From each site's own column, or 0, which is then filled in for the barrier sites."""
    count = len(barrier_sites)
    columns[barrier_sites] = -1 - np.arange(count)
    triangles = np.empty(count + 1, np.int64)  # the last takes those of other sites
    for sites in cut.bank_sites.T if count else ():
        triangles[np.maximum(-1 - columns[sites], -1)] = cut.bank_triangles
    sources = Sources(
        barrier_sites,
        triangles,
        columns,
        sites=np.empty((count, SOURCES), INDEX),
        lengths=np.empty((count, SOURCES)),
        queue=np.empty(count, INDEX),
        states=np.empty(count, np.int8),
    )
    if count:
        run_loop(find_sources, (tables, sources, True), count, threads, _SITES_AT_ONCE)
        Loop(find_sources, tables, sources, False)(0, count)
    return sources


def _matrix(sources: Sources, width: int) -> "csr_array":
    from scipy.sparse import csr_array

    count = len(sources.columns)
    most = count + sources.sites.size
    rows = CSR(np.empty(count + 1, np.int32), np.empty(most, np.int32), np.empty((1, most)))
    list_sources(sources, rows)
    used = rows.indptr[-1]
    return csr_array((rows.data[0, :used], rows.indices[:used], rows.indptr), (count, width))


def _site_flags(linework: Linework, cut: Cut) -> Array:
    """All but CUT_OFF."""
    flags = np.zeros(len(cut.vertex_of_site), np.uint8)
    flags[cut.bank_sites] = ON_LINE
    outer_banks = cut.bank_of_segment[linework.origins == RIM] ^ 1
    flags[cut.bank_sites[outer_banks]] |= BEYOND_RIM
    flags[0] = 0
    return flags


def find_line_values(
    tables: Tables,
    linework: Linework,
    cut: Cut,
    sample_count: int,
    breaklines: Shapes | None,
    transform: CoordinateTransform,
    threads: int,
) -> LineValues:
    """Those of a cut triangulation. The first `sample_count` vertices are sample sites 1, 2 and so on."""
    flags = _site_flags(linework, cut)
    line_sites = np.flatnonzero(flags == ON_LINE)
    is_sample = (cut.vertex_of_site < sample_count) & (flags & BEYOND_RIM == 0)
    is_sample &= ~np.isnan(tables.points[:, 0])
    columns = (cut.vertex_of_site + 1) * is_sample

    # A sample on a line counts only if there is one sector around it, and no breakline bounds that.
    at_samples = line_sites[is_sample[line_sites]]
    _, sample, sectors = np.unique(columns[at_samples], return_inverse=True, return_counts=True)
    shared = at_samples[sectors[sample] > 1]
    columns[shared] = 0
    valued, heights = _site_heights(linework, cut, breaklines, transform)
    heights = heights[flags[valued] == ON_LINE]
    valued = valued[flags[valued] == ON_LINE]
    columns[valued] = sample_count + 1 + np.arange(len(valued))
    on_barriers = np.unique(cut.vertex_of_site[shared[columns[shared] == 0]]) + 1

    barrier_sites = line_sites[columns[line_sites] == 0]
    is_own = columns > 0
    sources = _find_sources(tables, cut, columns, barrier_sites, threads)
    nearest, lengths = (array[:, 0].copy() for array in (sources.sites, sources.lengths))
    flags[barrier_sites[nearest == 0]] |= CUT_OFF
    matrix = _matrix(sources, sample_count + 1 + len(heights))
    return LineValues(matrix, heights, flags, is_own, barrier_sites, nearest, lengths, on_barriers)
