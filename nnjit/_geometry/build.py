"""From sites to finished tables: inserting in rounds, storing in order, and measuring."""

import numpy as np

from .._base.arrays import INDEX, Array
from .._base.errors import TooLargeError
from .._base.loops import run_loop
from .._base.parallel import thread_count
from .._base.progress import Progress
from .._base.tuning import TUNING
from .._kernels.mesh.tables import Tables
from .._kernels.numbers.points import cartesian
from .._kernels.triangulation.ordering import count_by_site, link_rows, move_rows, sort_rows
from .._kernels.triangulation.rounds import groups_at, list_round
from .._kernels.volumes.stored import measure_simplices, remeasure_simplices
from .builder import TriangulationBuilder, empty_tables

_ALWAYS_ALLOWED = 4_000_000  # simplices, however few the sites
_EVERY_SIMPLEX = np.empty(0, INDEX)
_ROWS_AT_ONCE = 2**14


def measured(tables: Tables, threads: int = 1) -> Tables:
    """The tables with every simplex's circumsphere and partial volumes."""
    count, corners = tables.vertices.shape
    columns = len(cartesian(tables.coordinates)) + 1
    tables = tables._replace(
        circumspheres=np.empty((count, columns)), partial_volumes=np.empty((count, corners + 1))
    )
    step = TUNING[corners - 1].measured_at_once
    run_loop(measure_simplices, (tables, _EVERY_SIMPLEX), count, threads, step)
    if corners > 4:  # where each target would otherwise measure hundreds of slivers again
        slivers = np.flatnonzero(np.isnan(tables.circumspheres[:, -1]))
        if len(slivers):
            run_loop(remeasure_simplices, (tables, slivers), len(slivers), threads, step // 16)
    return tables


def _rounds(count: int, threads: int) -> tuple[Array, list[int]]:
    """Sites 1..count in the order of their insertion, and where each round of them ends."""
    levels = range(((count - 1).bit_length() + 1) // 2, -1, -1)
    ends = [groups_at(level, count) for level in levels]
    sites = np.zeros(count, INDEX)
    for level, start, end in zip(levels[1:], ends, ends[1:], strict=False):
        run_loop(list_round, (level, count, sites[start:end]), end - start, threads)
    sites[0] = count * (count + 1) // 2 - int(sites.sum(dtype=np.int64))  # the heir of them all
    return sites, ends


def _check_growth(builder: TriangulationBuilder, done: int, total: int) -> None:
    # The first rounds are a random sample, and simplices per site only rise after them.
    expected = builder.used * (total / done if 16 * done < total else 1)
    if expected > _ALWAYS_ALLOWED + TUNING[builder.d].most_simplices_per_site * total:
        raise TooLargeError(
            f"The mesh grows with the square of the sample count: {builder.used:,} simplices "
            f"for {done:,} samples. That happens when densely sampled lines cross at a "
            "distance. Thin the samples along the lines, or change scale."
        )


def _inserted(
    points: Array, max_abs_coord: tuple[float, ...], threads: int, progress: Progress
) -> Tables:
    """Tables of the triangulation of points[1:], in no particular order and with free rows."""
    count = len(points) - 1
    builder = TriangulationBuilder(empty_tables(points, max_abs_coord, threads=threads))
    sites, ends = _rounds(count, threads)
    builder.start(sites)
    done = builder.d + 1
    progress.advance(done)
    # The first rounds are too small to share, and are taken together.
    least = min(TUNING[builder.d].sites_per_thread // 2, count)
    for end in (end for end in ends if end >= max(least, done)):
        for inserted in builder.insert_round(sites[done:end], threads):
            progress.advance(inserted)
            done += inserted
            if done < count:
                _check_growth(builder, done, count)
    rows = slice(builder.used)
    return builder.tables._replace(
        vertices=builder.tables.vertices[rows], opposite=builder.tables.opposite[rows]
    )


def _in_order(old: Tables, threads: int, spare: int) -> tuple[Tables, Array]:
    """The tables as they are finally stored, and where the simplices of each highest site end."""
    rows, corners = old.vertices.shape
    sites = len(old.points)
    threads = thread_count(threads, rows // (4 * _ROWS_AT_ONCE))
    ends = np.zeros(sites + 1, INDEX)
    run_loop(count_by_site, (old, threads > 1, ends), rows, threads, _ROWS_AT_ONCE)
    total = int(ends.cumsum(out=ends)[-1])
    new = old._replace(
        vertices=np.empty((total + spare, corners), INDEX),
        opposite=np.empty((total + spare, corners), INDEX),
    )
    run_loop(move_rows, (old, new, threads > 1, ends), rows, threads, _ROWS_AT_ONCE)
    run_loop(sort_rows, (old, new, ends), sites - 1, threads, 1 + _ROWS_AT_ONCE * sites // total)
    run_loop(link_rows, (old, new), total, threads, _ROWS_AT_ONCE)
    return new, ends[:-1]


def delaunay(
    points: Array,
    max_abs_coord: tuple[float, ...],
    threads: int,
    progress: Progress,
    spare: int = 0,
) -> tuple[Tables, Array]:
    """Triangulate points[1:].

    Returns tables that are still to be `measured`, with so many `spare` rows at their end, and for
    each site where the simplices near it end.
    """
    count = len(points) - 1
    d = len(max_abs_coord)
    if count > (most := TUNING[d].most_sites):
        raise TooLargeError(
            f"In {d}D the limit is {most:,} samples, not {count:,}. Thin or tile them."
        )
    return _in_order(_inserted(points, max_abs_coord, threads, progress), threads, spare)
