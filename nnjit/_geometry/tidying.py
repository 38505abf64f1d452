"""From untidy lines to segments that meet only at their ends, and run through no sample.

Barriers are also split to the samples' spacing, and cut off at the hull. The hull's edges then join the
lines, as the rim, so that a barrier's end on one leaves no gap however it is rounded.
"""

import numpy as np

from .._base.arrays import Array
from .._base.loops import run_loop
from .._base.shapes import Lines
from .._kernels.lines.box_tree import BoxTree
from .._kernels.lines.contacts import mark_crowded
from .builder import degenerate_input
from .convex_hull import hull_sides
from .curve import along_curve, bounding_box
from .linework import BARRIER, NO_SEGMENTS, RIM, TOLERANCE, Linework, box_tree, in_metric
from .noding import noded
from .transform import CoordinateTransform

_SHORTEST = 2**12  # tolerances: a barrier's segments are not halved below this
_LONGEST = 4  # times the sides of the samples' box, so that no vertex is far from them
_SEGMENTS_AT_ONCE = 2**10


def _is_within(hull: tuple[Array, Array], points: Array) -> Array:
    """Whether each point is between the hull's lower side and its upper one, but for rounding."""
    x, y = points.T
    lower, upper = hull
    is_above = y >= np.interp(x, lower[:, 0], lower[:, 1], np.inf, np.inf)
    return np.asarray(is_above & (y <= np.interp(x, upper[::-1, 0], upper[::-1, 1])))


def _measure(starts: Array, ends: Array, box: Array, tolerance: float) -> tuple[Array, Array]:
    """Whether the box of each segment reaches this box, and the sum of its sides."""
    is_near = np.ones(len(starts), bool)
    lengths = np.zeros(len(starts))
    for start, end, (low, high) in zip(starts.T, ends.T, box.T, strict=True):
        is_near &= np.maximum(start, end) >= low - tolerance
        is_near &= np.minimum(start, end) <= high + tolerance
        lengths += np.abs(end - start)
    return is_near, lengths


def _halved(
    vertices: Array, segments: Array, samples: BoxTree, box: Array, tolerance: float, threads: int
) -> tuple[Array, Array]:
    """Barriers with their segments halved until they suit the samples, less those beyond the box.

    Returns their vertices, with the new ones last, and their segments.
    """
    all_vertices = [vertices]
    count = len(vertices)
    finished = [NO_SEGMENTS]
    starts, ends = (vertices.take(column, axis=0) for column in segments.T)
    while len(segments):
        is_near, lengths = _measure(starts, ends, box, tolerance)
        is_long = np.empty(len(segments), bool)
        marking = samples, starts, ends, is_long
        run_loop(mark_crowded, marking, len(segments), threads, _SEGMENTS_AT_ONCE)
        is_long |= lengths > _LONGEST * (box[1] - box[0]).sum()
        is_long &= lengths > _SHORTEST * tolerance
        finished.append(segments.compress(is_near & ~is_long, axis=0))

        halved = np.flatnonzero(is_near & is_long)
        middles = starts[halved] / 2 + ends[halved] / 2
        starts = np.hstack([starts[halved], middles]).reshape(-1, 2)
        ends = np.hstack([middles, ends[halved]]).reshape(-1, 2)
        segments = np.repeat(segments[halved], 2, axis=0)
        segments[0::2, 1] = segments[1::2, 0] = np.arange(count, count + len(middles))
        all_vertices.append(middles)
        count += len(middles)
    return np.concatenate(all_vertices), np.concatenate(finished)


def _with_breaklines(samples: Array, vertices: Array, segments: Array, threads: int) -> Linework:
    """The samples, and then the breaklines' vertices that are in use, along the curve."""
    is_used = np.zeros(len(vertices), bool)
    is_used[segments] = True
    used = np.flatnonzero(is_used)
    if len(used):
        used = used[along_curve(vertices.take(used, axis=0), threads)[0]]
    numbers = np.empty(len(vertices), np.int64)
    numbers[used] = len(samples) + np.arange(len(used))
    all_vertices = np.concatenate([samples, vertices.take(used, axis=0)])
    return Linework(all_vertices, numbers[segments], segments[:, 0])


def _with_barriers(
    linework: Linework, corners: Array, vertices: Array, segments: Array
) -> Linework:
    """With the rim through these corners of the hull, and barriers that have vertices of their own."""
    rim = np.c_[corners[:-1], corners[1:]]
    origins = np.repeat([RIM, BARRIER], [len(rim), len(segments)])
    return Linework(
        np.concatenate([linework.vertices, vertices]),
        np.concatenate([linework.segments, rim, len(linework.vertices) + segments]),
        np.concatenate([linework.origins, origins]),
    )


def tidy_linework(
    samples: Array, lines: Lines, transform: CoordinateTransform, threads: int
) -> Linework:
    """The lines among some samples, (n, 2), which are distinct and in order along the curve."""
    linework = _with_breaklines(samples, *in_metric(lines.breaklines, transform), threads)
    valued = linework.vertices
    if len(valued) < 3:
        raise degenerate_input(len(valued), 2, 0, sphere=False)
    box = bounding_box(valued)
    tolerance = TOLERANCE * float(np.abs(box).max())
    sample_tree = box_tree(samples)
    if lines.barriers is None:
        return noded(linework, sample_tree, tolerance, transform, threads)

    lower, upper = hull_sides(valued, box)
    if len(lower) + len(upper) < 5:
        raise degenerate_input(len(np.unique(valued, axis=0)), 2, 1, sphere=False)
    tree = box_tree(valued) if len(valued) > len(samples) else sample_tree
    barriers = _halved(*in_metric(lines.barriers, transform), tree, box, tolerance, threads)
    linework = _with_barriers(linework, np.concatenate([lower, upper[1:]]), *barriers)
    linework = noded(linework, sample_tree, tolerance, transform, threads)
    starts, ends = linework.ends()
    is_within = _is_within((valued[lower], valued[upper]), starts / 2 + ends / 2)
    return linework.picked(np.flatnonzero(is_within | (linework.origins != BARRIER)))
