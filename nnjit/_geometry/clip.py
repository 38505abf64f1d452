"""The option `clip`: which targets lie within its polygons."""

import math
import weakref

import numpy as np

from .._base.arrays import INDEX, Array, as_contiguous
from .._base.cached import one_at_a_time
from .._base.loops import in_batches
from .._base.parallel import thread_count
from .._base.shapes import Shapes
from .._kernels.compiler.loops import Loop
from .._kernels.lines.outline import Outline, find_windings, list_edges_by_cell, mark_unclipped
from .._kernels.mesh.coordinates import load_targets
from .curve import bounding_box
from .positions import AS_GIVEN, Targets

_CELLS = 256, 2048  # to a side: the least that are wanted, and the most
_MOST_ENTRIES = 2**24  # in the cells' lists, beyond one for each edge
_TARGETS_AT_ONCE = 2**12
_OUTLINES: "weakref.WeakKeyDictionary[Shapes, Outline]" = weakref.WeakKeyDictionary()


def _oriented(clip: Shapes) -> Array:
    """The vertices, with each shell anticlockwise and each hole clockwise."""
    ring = clip.path_of_vertex
    x, y = (column - column[clip.starts[:-1]][ring] for column in clip.vertices.T)
    areas = np.bincount(ring[:-1], x[:-1] * y[1:] - x[1:] * y[:-1], len(clip.is_hole))
    is_reversed = (areas < 0) != clip.is_hole
    order = np.arange(len(ring))
    mirrored = (clip.starts[:-1] + clip.starts[1:] - 1)[ring] - order
    return np.take(clip.vertices, np.where(is_reversed[ring], mirrored, order), axis=0)


def _window(box: Array, sample_box: Array) -> Array:
    """Where the cells are to be fine: the part of the polygons' box that has samples, if any."""
    window = np.array([np.maximum(box[0], sample_box[0]), np.minimum(box[1], sample_box[1])])
    window = np.where(window[1] > window[0], window, box)
    # Cells must be far wider than rounding.
    window[1] = np.maximum(window[1], window[0] + 1e-9 * np.abs(window).max() + 1e-100)
    return np.asarray(window)


def _make_outline(clip: Shapes) -> Outline:
    assert clip.sample_box is not None, "the shapes have not been placed"
    vertices = as_contiguous(_oriented(clip))
    edges = clip.segments
    box = bounding_box(vertices)
    window = _window(box, clip.sample_box)
    sides = window[1] - window[0]
    length = sum(  # of all the edges, in widths of the window
        np.abs(np.diff(np.clip(vertices[:, k], *window[:, k])))[edges].sum() / sides[k]
        for k in range(2)
    )
    wanted = np.clip(2 * math.sqrt(len(edges)), *_CELLS)
    inner = max(int(min(wanted, _MOST_ENTRIES / (1 + length))), 1)
    margin = sides + (box[1] - box[0])
    ends = np.array([box[0] - margin, box[1] + margin])
    grid_lines = np.vstack([ends[0], np.linspace(window[0], window[1], inner + 1), ends[1]]).T
    cells = (inner + 2) ** 2
    outline = Outline(
        vertices,
        as_contiguous(grid_lines),
        tuple((inner / sides).tolist()),
        indptr=np.zeros(cells + 1, INDEX),
        edges=np.empty(0, INDEX),
        windings=np.empty(cells, np.int32),
    )
    list_edges_by_cell(outline, edges, True)
    total = outline.indptr.cumsum(out=outline.indptr)[-1]
    outline = outline._replace(edges=np.empty(total, INDEX))
    list_edges_by_cell(outline, edges, False)
    find_windings(outline)
    return outline


def unclipped(clip: Shapes, targets: Targets, numbers: range, threads: int | None) -> Array:
    """For some consecutive targets, whether each is within the polygons or has no position."""
    if not len(clip.vertices):
        return np.asarray(np.isnan(targets.take(numbers.start, numbers.stop)).any(axis=1))
    with one_at_a_time(clip, "outline"):
        if clip not in _OUTLINES:
            _OUTLINES[clip] = _make_outline(clip)
    assert clip.sample_box is not None
    west = float(clip.sample_box[:, 0].mean()) - clip.period / 2
    span = AS_GIVEN._replace(start=numbers.start)
    is_kept = np.empty(len(numbers), bool)
    loops = []
    for _ in range(thread_count(threads, len(numbers) // (16 * _TARGETS_AT_ONCE))):
        points = np.empty((_TARGETS_AT_ONCE, targets.d))
        unused = np.empty(_TARGETS_AT_ONCE, np.int64)
        load = Loop(load_targets, targets.coordinates, span, (1.0,) * targets.d, points, unused)
        where = points, clip.axes, west, clip.period
        loops.append(Loop(mark_unclipped, [load], *where, _OUTLINES[clip], is_kept))
    for _ in in_batches(loops, len(numbers), _TARGETS_AT_ONCE):
        pass
    return is_kept
