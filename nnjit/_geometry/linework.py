"""From untidy lines to segments that meet only at their ends, and run through no sample.

Barriers are also split to the samples' spacing, and cut off at the hull. All is in metric coordinates.
"""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.loops import run_loop
from .._base.memory import check_memory
from .._base.shapes import Lines, Shapes
from .._kernels.lines.box_tree import POINTS_PER_LEAF, BoxTree, fill_boxes
from .._kernels.lines.contacts import (
    CROSSING,
    ON_SEGMENT,
    SAME_VERTEX,
    find_meetings,
    find_samples_on,
    mark_crowded,
)
from .._kernels.lines.convex_hull import find_chain, mark_outermost
from .._kernels.numbers.arithmetic import WIDTH
from .builder import degenerate_input
from .curve import along_curve, bounding_box
from .transform import CoordinateTransform

# A segment's origin is the number of the breakline segment that it is part of, or one of these.
BARRIER = -1
RIM = (
    -2
)  # an edge of the hull, anticlockwise. With these, a barrier's end on the hull leaves no gap

TOLERANCE = 2.0**-44  # times the largest coordinate, which makes 256 ulps
_SHORTEST = 2**12  # tolerances: a barrier's segments are not halved below this
_MOST_ROUNDS = 32
_BYTES_PER_CONTACT = 1000.0  # in the mesh that they lead to
_SEGMENTS_AT_ONCE = 2**10
_NO_SEGMENTS = np.empty((0, 2), np.int64)


class Linework(NamedTuple):
    """Vertices, of which the samples are the first, and segments between them.

    Segments may coincide. A vertex that has been merged into another is NaN.
    """

    vertices: Array  # (n, 2)
    segments: Array  # (m, 2)
    origins: Array  # (m,)

    def picked(self, which: Array) -> "Linework":
        """With some of the segments."""
        return Linework(self.vertices, self.segments.take(which, axis=0), self.origins[which])

    def ends(self) -> tuple[Array, Array]:
        """The points at which the segments start, and those at which they end."""
        starts, ends = (self.vertices.take(column, axis=0) for column in self.segments.T)
        return starts, ends


def box_tree(vertices: Array, segments: Array = _NO_SEGMENTS) -> BoxTree:
    """The tree of some segments or, with none, of the vertices."""
    leaves = len(segments) or -(-len(vertices) // POINTS_PER_LEAF)
    first_leaf = WIDTH
    while first_leaf < leaves:
        first_leaf *= WIDTH
    boxes = np.empty((4, first_leaf + leaves + WIDTH))
    tree = BoxTree(vertices, segments, len(segments) or len(vertices), first_leaf, boxes)
    fill_boxes(tree, leaves)
    return tree


def in_metric(shapes: Shapes | None, transform: CoordinateTransform) -> tuple[Array, Array]:
    """The vertices of some lines, and their segments that have a length."""
    if shapes is None:
        return np.empty((0, 2)), _NO_SEGMENTS
    vertices = transform.to_metric(shapes.points) + 0.0
    starts = shapes.segments
    x, y = vertices.T
    has_length = (x[1:] != x[:-1]) | (y[1:] != y[:-1])
    return vertices, starts[has_length[starts], None] + np.arange(2)


def tangled(point: Array, transform: CoordinateTransform) -> ValueError:
    """The error for lines that could not be put in order near a point."""
    return ValueError(
        f"The lines near {transform.describe(point)} are too tangled to resolve: they come within "
        "rounding of each other again and again. Snap them together, or simplify them."
    )


def _hull(points: Array, box: Array) -> tuple[Array, Array]:
    """The corners of the hull's lower side from west to east, and those of its upper side back."""
    is_outermost = np.ones(len(points), bool)
    if box[1, 0] - box[0, 0] > 1e-300:
        mark_outermost(points, box[0, 0], box[1, 0], is_outermost)
    outermost = np.flatnonzero(is_outermost)
    lower = outermost[np.lexsort(points[outermost].T[::-1])]
    lower = lower[np.append(True, np.diff(points[lower], axis=0).any(axis=1))]
    distinct = len(lower)
    upper = lower[::-1].copy()
    lower = lower[: find_chain(points, lower)]
    upper = upper[: find_chain(points, upper)]
    if len(lower) + len(upper) < 5:
        raise degenerate_input(distinct, 2, 1, sphere=False)
    return lower, upper


def _is_within(hull: tuple[Array, Array], points: Array) -> Array:
    """Whether each point is between the hull's lower side and its upper one, but for rounding."""
    x, y = points.T
    lower, upper = hull
    is_above = y >= np.interp(x, lower[:, 0], lower[:, 1], np.inf, np.inf)
    return np.asarray(is_above & (y <= np.interp(x, upper[::-1, 0], upper[::-1, 1])))


def _halved(
    vertices: Array, segments: Array, samples: BoxTree, box: Array, tolerance: float, threads: int
) -> tuple[Array, Array]:
    """Barriers with their segments halved until they suit the samples, less those beyond the box.

    Returns their vertices, with the new ones last, and their segments.
    """
    all_vertices = [vertices]
    count = len(vertices)
    finished = [_NO_SEGMENTS]
    starts, ends = (vertices.take(column, axis=0) for column in segments.T)
    while len(segments):
        is_near = np.ones(len(segments), bool)
        lengths = np.zeros(len(segments))
        for start, end, (low, high) in zip(starts.T, ends.T, box.T, strict=True):
            is_near &= np.maximum(start, end) >= low - tolerance
            is_near &= np.minimum(start, end) <= high + tolerance
            lengths += np.abs(end - start)
        near = np.flatnonzero(is_near)
        starts, ends, segments = (array.take(near, axis=0) for array in (starts, ends, segments))
        is_long = np.empty(len(near), bool)
        run_loop(
            mark_crowded, (samples, starts, ends, is_long), len(near), threads, _SEGMENTS_AT_ONCE
        )
        is_long |= lengths[near] > 4 * (box[1] - box[0]).sum()
        is_long &= lengths[near] > _SHORTEST * tolerance
        finished.append(segments.compress(~is_long, axis=0))
        starts, ends, segments = (
            array.compress(is_long, axis=0) for array in (starts, ends, segments)
        )
        middles = starts / 2 + ends / 2
        all_vertices.append(middles)
        segments = np.repeat(segments, 2, axis=0)
        segments[0::2, 1] = segments[1::2, 0] = np.arange(count, count + len(middles))
        count += len(middles)
        starts = np.hstack([starts, middles]).reshape(-1, 2)
        ends = np.hstack([middles, ends]).reshape(-1, 2)
    return np.concatenate(all_vertices), np.concatenate(finished)


def _find_contacts(
    lines: Linework, is_new: Array, samples: BoxTree, tolerance: float, threads: int
) -> Array:
    """Those of the new segments, as `_kernels/lines/contacts.py` gives them, in order."""
    tree = box_tree(lines.vertices, lines.segments)
    samples = samples._replace(vertices=lines.vertices)
    asked = np.flatnonzero(is_new)
    capacity = 2 * len(lines.segments) + 2**14
    while True:
        contacts = np.empty((capacity, 3), np.int64)
        used = np.zeros(1, np.int64)
        output = tolerance, contacts, used
        for search, arguments in (
            (find_meetings, (tree, asked, is_new, *output)),
            (find_samples_on, (samples, lines.segments, asked, *output)),
        ):
            run_loop(search, arguments, len(asked), threads, _SEGMENTS_AT_ONCE)
        if used[0] <= capacity:
            kinds, firsts, seconds = contacts[: used[0]].T
            keys = kinds << 60 | firsts << 30 | seconds
            return np.asarray(contacts[np.unique(keys, return_index=True)[1]])
        what = f"A mesh of lines that meet over {capacity:,} times"
        check_memory(_BYTES_PER_CONTACT * capacity, what, "Check the order of their vertices.")
        capacity *= 4


def _crossing_points(lines: Linework, pairs: Array) -> Array:
    """Where pairs of segments cross. One that is along an axis keeps its coordinate exactly."""
    a, b = lines.picked(pairs[:, 0]).ends()
    c, d = lines.picked(pairs[:, 1]).ends()
    (dx, dy) = (d - c).T
    from_a, from_b = (np.abs(dx * (p - c)[:, 1] - dy * (p - c)[:, 0]) for p in (a, b))
    fractions = from_a / np.maximum(from_a + from_b, np.finfo(float).tiny)
    return np.asarray(np.clip(a + fractions[:, None] * (b - a), np.minimum(c, d), np.maximum(c, d)))


def _split(lines: Linework, splits: Array) -> tuple[Linework, Array]:
    """With each segment splits[j, 0] split at the vertex splits[j, 1]; and which segments are new."""
    a, b = lines.picked(splits[:, 0]).ends()
    along = np.einsum("jk,jk->j", lines.vertices[splits[:, 1]] - a, b - a)
    split, vertices = splits[np.lexsort((along, splits[:, 0]))].T
    pieces = 1 + np.bincount(split, minlength=len(lines.segments))
    segments = np.repeat(lines.segments, pieces, axis=0)
    before = split + np.arange(len(split))
    segments[before, 1] = segments[before + 1, 0] = vertices
    return Linework(lines.vertices, segments, lines.origins.repeat(pieces)), pieces.repeat(
        pieces
    ) > 1


def _merged(lines: Linework, pairs: Array) -> tuple[Linework, Array]:
    """With the later of each pair of vertices replaced by the earlier; and which segments have changed."""
    replacements = np.arange(len(lines.vertices))
    later = pairs.max(axis=1)
    np.minimum.at(replacements, later, pairs.min(axis=1))
    while (replacements[replacements[later]] != replacements[later]).any():
        replacements[later] = replacements[replacements[later]]
    lines.vertices[later] = np.nan
    segments = replacements[lines.segments]
    is_changed = segments != lines.segments
    return lines._replace(segments=segments), is_changed[:, 0] | is_changed[:, 1]


def _noded(
    lines: Linework,
    samples: BoxTree,
    tolerance: float,
    transform: CoordinateTransform,
    threads: int,
) -> Linework:
    """The lines with a vertex wherever they meet. Rounding that may make new contacts, so this repeats."""
    is_new = np.ones(len(lines.segments), bool)
    for _ in range(_MOST_ROUNDS):
        kept = np.flatnonzero(lines.segments[:, 0] != lines.segments[:, 1])
        if not len(kept):
            return lines.picked(kept)
        kept = kept[along_curve(lines.vertices.take(lines.segments[kept, 0], axis=0), threads)[0]]
        lines = lines.picked(kept)
        contacts = _find_contacts(lines, is_new[kept], samples, tolerance, threads)
        same, splits, crossings = (
            contacts[contacts[:, 0] == kind, 1:] for kind in (SAME_VERTEX, ON_SEGMENT, CROSSING)
        )
        if not len(contacts):
            return lines
        if len(crossings):
            numbers = np.repeat(len(lines.vertices) + np.arange(len(crossings)), 2)
            splits = np.vstack([splits, np.c_[crossings.ravel(), numbers]])
            points = _crossing_points(lines, crossings)
            lines = lines._replace(vertices=np.concatenate([lines.vertices, points]))
        lines, is_new = _split(lines, splits)
        lines, is_changed = _merged(lines, same)
        is_new |= is_changed
    raise tangled(lines.vertices[lines.segments[is_new.argmax(), 0]], transform)


def tidy_linework(
    samples: Array, lines: Lines, transform: CoordinateTransform, threads: int
) -> Linework:
    """The lines among some samples, (n, 2), which are distinct and in order along the curve."""
    valued, breakline_segments = in_metric(lines.breaklines, transform)
    is_used = np.zeros(len(valued), bool)
    is_used[breakline_segments] = True
    used = np.flatnonzero(is_used)
    if len(used):
        used = used[along_curve(valued.take(used, axis=0), threads)[0]]
    numbers = np.empty(len(valued), np.int64)
    numbers[used] = len(samples) + np.arange(len(used))
    vertices = np.concatenate([samples, valued.take(used, axis=0)])
    if len(vertices) < 3:
        raise degenerate_input(len(vertices), 2, 0, sphere=False)
    linework = Linework(vertices, numbers[breakline_segments], breakline_segments[:, 0])
    box = bounding_box(vertices)
    tolerance = TOLERANCE * float(np.abs(box).max())
    sample_tree = box_tree(samples)
    if lines.barriers is None:
        return _noded(linework, sample_tree, tolerance, transform, threads)

    lower, upper = _hull(vertices, box)
    corners = np.concatenate([lower, upper[1:]])
    tree = box_tree(vertices) if len(used) else sample_tree
    own, pieces = _halved(*in_metric(lines.barriers, transform), tree, box, tolerance, threads)
    linework = Linework(
        np.concatenate([vertices, own]),
        np.concatenate(
            [linework.segments, np.c_[corners[:-1], corners[1:]], len(vertices) + pieces]
        ),
        np.concatenate(
            [linework.origins, np.repeat([RIM, BARRIER], [len(corners) - 1, len(pieces)])]
        ),
    )
    linework = _noded(linework, sample_tree, tolerance, transform, threads)
    starts, ends = linework.ends()
    is_within = _is_within((vertices[lower], vertices[upper]), starts / 2 + ends / 2)
    return linework.picked(np.flatnonzero(is_within | (linework.origins != BARRIER)))
