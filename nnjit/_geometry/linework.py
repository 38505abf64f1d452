"""Lines as vertices and segments, in metric coordinates."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.shapes import Shapes
from .._kernels.lines.box_tree import POINTS_PER_LEAF, BoxTree, fill_boxes
from .._kernels.numbers.arithmetic import WIDTH
from .transform import CoordinateTransform

# A segment's origin is the vertex at which its part of a breakline starts, or one of these.
BARRIER = -1
RIM = -2  # an edge of the hull, anticlockwise

TOLERANCE = 2.0**-44  # times the largest coordinate, which makes 256 ulps
NO_SEGMENTS = np.empty((0, 2), np.int64)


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


def box_tree(vertices: Array, segments: Array = NO_SEGMENTS) -> BoxTree:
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
        return np.empty((0, 2)), NO_SEGMENTS
    vertices = transform.to_metric(shapes.points) + 0.0
    starts = shapes.segments
    x, y = vertices.T
    has_length = (x[1:] != x[:-1]) | (y[1:] != y[:-1])
    return vertices, starts[has_length[starts], None] + np.arange(2)
