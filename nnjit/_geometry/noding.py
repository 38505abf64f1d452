"""Noding: giving lines a vertex wherever they meet each other, or run through a sample."""

import numpy as np

from .._base.arrays import Array
from .._base.loops import run_loop
from .._base.memory import check_memory
from .._kernels.lines.box_tree import BoxTree
from .._kernels.lines.contacts import (
    CROSSING,
    ON_SEGMENT,
    SAME_VERTEX,
    find_meetings,
    find_samples_on,
)
from .curve import along_curve
from .linework import Linework, box_tree
from .transform import CoordinateTransform

_MOST_ROUNDS = 32
_BYTES_PER_CONTACT = 1000.0  # in the mesh that they lead to
_SEGMENTS_AT_ONCE = 2**10


def tangled(point: Array, transform: CoordinateTransform) -> ValueError:
    """The error for lines that could not be put in order near a point."""
    return ValueError(
        f"The lines near {transform.describe(point)} are too tangled to resolve: they come within "
        "rounding of each other again and again. Snap them together, or simplify them."
    )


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
    # In the order of the input, so that the rounding does not depend on what other lines there are.
    is_swapped = lines.origins[pairs[:, 0]] > lines.origins[pairs[:, 1]]
    pairs = np.where(is_swapped[:, None], pairs[:, ::-1], pairs)
    a, b = lines.picked(pairs[:, 0]).ends()
    c, d = lines.picked(pairs[:, 1]).ends()
    dx, dy = (d - c).T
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
    is_new = np.repeat(pieces > 1, pieces)
    return Linework(lines.vertices, segments, np.repeat(lines.origins, pieces)), is_new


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


def noded(
    lines: Linework,
    samples: BoxTree,
    tolerance: float,
    transform: CoordinateTransform,
    threads: int,
) -> Linework:
    """The lines with a vertex wherever they meet. Its rounding may make new contacts, so this repeats."""
    is_new = np.ones(len(lines.segments), bool)
    for _ in range(_MOST_ROUNDS):
        kept = np.flatnonzero(lines.segments[:, 0] != lines.segments[:, 1])
        if not len(kept):
            return lines.picked(kept)
        kept = kept[along_curve(lines.vertices.take(lines.segments[kept, 0], axis=0), threads)[0]]
        lines = lines.picked(kept)
        contacts = _find_contacts(lines, is_new[kept], samples, tolerance, threads)
        if not len(contacts):
            return lines
        same, splits, crossings = (
            contacts[contacts[:, 0] == kind, 1:] for kind in (SAME_VERTEX, ON_SEGMENT, CROSSING)
        )
        if len(crossings):
            numbers = np.repeat(len(lines.vertices) + np.arange(len(crossings)), 2)
            splits = np.vstack([splits, np.c_[crossings.ravel(), numbers]])
            points = _crossing_points(lines, crossings)
            lines = lines._replace(vertices=np.concatenate([lines.vertices, points]))
        lines, is_new = _split(lines, splits)
        lines, is_changed = _merged(lines, same)
        is_new |= is_changed
    raise tangled(lines.vertices[lines.segments[is_new.argmax(), 0]], transform)
