"""A tree of bounding boxes over points or segments, to find those near a segment.

Node 1 is the root, and node j has the children 8 j to 8 j + 7, which are tested together in the lanes.
Each leaf holds a run of consecutive items, so items should follow each other in space.
"""

import math
from typing import NamedTuple

from ..compiler.jit import Array, Vector, hot, kernel, u64
from ..numbers.access import lane_vector, put_column, row
from ..numbers.arithmetic import WIDTH, lanes, magnitude, trailing_zeros
from ..numbers.lanes import less_bits

PLANE = (0.0, 0.0)  # for `row`, to read a point
POINTS_PER_LEAF = 8  # a segment has a leaf to itself
MOST_PENDING = 128  # nodes in a search: seven for each level
_BOX = (0.0, 0.0, 0.0, 0.0)
_EMPTY = (math.inf, math.inf, -math.inf, -math.inf)


class BoxTree(NamedTuple):
    """Its items are the segments or, if there are none, the first `size` vertices."""

    vertices: Array  # (n, 2)
    segments: Array  # (m, 2): the vertices at their ends
    size: int
    first_leaf: int  # a power of 8, from 8 on
    boxes: Array  # (4, nodes): the least x and y, then the greatest


@hot
def ends_of(vertices: Array, segments: Array, j: int) -> tuple[Vector, Vector]:
    """The two points of segment j."""
    return row(vertices, segments[u64(j), 0], PLANE), row(vertices, segments[u64(j), 1], PLANE)


@hot
def points_in(tree: BoxTree, leaf: int) -> range:
    """The vertices in a leaf of a tree of points."""
    return range(POINTS_PER_LEAF * leaf, min(POINTS_PER_LEAF * (leaf + 1), tree.size))


@hot
def _united(a: Vector, b: Vector) -> Vector:
    return min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])


@hot
def _box_of_leaf(tree: BoxTree, leaf: int) -> Vector:
    box = _EMPTY
    if len(tree.segments) == 0:
        for v in points_in(tree, leaf):
            a = row(tree.vertices, v, PLANE)
            box = _united(box, a + a)
    elif leaf < tree.size:
        a, b = ends_of(tree.vertices, tree.segments, leaf)
        box = _united(a + a, b + b)
    return box


@kernel
def fill_boxes(tree: BoxTree, leaves: int) -> None:
    """Fill in the boxes of so many leaves, of their ancestors, and of all their siblings."""
    boxes = tree.boxes
    first = tree.first_leaf
    groups = max(-(-leaves // WIDTH), 1)
    for leaf in range(WIDTH * groups):
        put_column(boxes, first + leaf, _box_of_leaf(tree, leaf))
    while first > WIDTH:
        first //= WIDTH
        used = groups
        groups = -(-used // WIDTH)
        for node in range(first, first + WIDTH * groups):
            box = _EMPTY
            for j in range(u64(WIDTH * node), u64(WIDTH * (node + (node < first + used)))):
                box = _united(box, (boxes[0, j], boxes[1, j], boxes[2, j], boxes[3, j]))
            put_column(boxes, node, box)


@hot
def _children_near(tree: BoxTree, node: int, a: Vector, b: Vector, reach: float) -> int:
    """A bit for each child whose box may be within reach of the segment a-b."""
    x0, y0, x1, y1 = lane_vector(tree.boxes, WIDTH * node, _BOX)
    apart = less_bits(lanes(max(a[0], b[0]) + reach), x0)
    apart |= less_bits(lanes(max(a[1], b[1]) + reach), y0)
    apart |= less_bits(x1, lanes(min(a[0], b[0]) - reach))
    apart |= less_bits(y1, lanes(min(a[1], b[1]) - reach))
    # The distance of a box's centre from the line, and half its width across the line.
    dx = b[0] - a[0]
    dy = b[1] - a[1]
    offset = ((y0 + y1) * 0.5 - a[1]) * dx - ((x0 + x1) * 0.5 - a[0]) * dy
    width = ((y1 - y0) * 0.5 + reach) * abs(dx) + ((x1 - x0) * 0.5 + reach) * abs(dy)
    return ~(apart | less_bits(width, magnitude(offset))) & (1 << WIDTH) - 1


@hot
def start_search(pending: Array) -> int:
    """Put the root on a stack of nodes that has room for MOST_PENDING. Returns its height."""
    pending[0] = 1
    return 1


@hot
def next_leaf(
    tree: BoxTree, pending: Array, height: int, a: Vector, b: Vector, reach: float
) -> tuple[int, int]:
    """Go on with a search near the segment a-b. Returns a leaf from 0 on, or -1, and the new height."""
    while height:
        height -= 1
        node = pending[u64(height)]
        if node >= tree.first_leaf:
            return node - tree.first_leaf, height
        near = _children_near(tree, node, a, b, reach)
        while near:
            pending[u64(height)] = WIDTH * node + trailing_zeros(near)
            height += 1
            near &= near - 1
    return -1, 0
