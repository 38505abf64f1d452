"""Breaklines as groups of nearby segments, so that a mesh need have only some of them."""

import numpy as np

from .._base.arrays import Array
from .._base.shapes import Lines, Shapes
from .._geometry.convex_hull import hull_corners
from .._geometry.curve import along_curve
from .rectangles import around_groups

_GROUP = 64  # segments


class SegmentGroups:
    """`bounds` has the rectangle around each group. Without breaklines there are none."""

    def __init__(self, breaklines: Shapes | None) -> None:
        self._breaklines = breaklines
        self.bounds = np.empty((0, 2, 2))
        self.corners = np.empty((0, 2))  # of their hull
        self._points = self.corners
        self._starts = np.empty(0, np.intp)  # the vertex at which each segment starts
        self._anchors = self._starts
        if breaklines is None:
            return
        self._points = points = breaklines.points
        starts = breaklines.segments
        starts = starts[(points[starts] != points[starts + 1]).any(axis=1)]
        if not len(starts):
            return
        self._starts = starts = starts[along_curve(points[starts], 1)[0]]
        self.bounds = around_groups(*self._ends_of(starts), _GROUP)
        # With these every mesh has the same hull, and the same tolerance for conflicting heights.
        vertices = np.concatenate([starts, starts + 1])
        corners = hull_corners(points[vertices])
        heights = breaklines.vertices[vertices, 2]
        self._anchors = np.tile(starts, 2)[[*corners, heights.argmin(), heights.argmax()]]
        self.corners = points[vertices[corners]]

    def _ends_of(self, starts: Array) -> tuple[Array, Array]:
        ends = self._points[starts], self._points[starts + 1]
        return np.minimum(*ends), np.maximum(*ends)

    def _in_groups(self, is_chosen: Array) -> Array:
        places = (_GROUP * np.flatnonzero(is_chosen)[:, None] + np.arange(_GROUP)).ravel()
        return np.asarray(self._starts[places[places < len(self._starts)]])

    def segment_bounds(self, is_chosen: Array) -> Array:
        """The rectangle around each segment of the groups that are marked."""
        return np.stack(self._ends_of(self._in_groups(is_chosen)), axis=1)

    def lines(self, is_chosen: Array) -> Lines | None:
        """The groups that are marked, and the few segments that every mesh has."""
        if self._breaklines is None:
            return None
        if not len(self._starts):
            return Lines(self._breaklines, None)
        starts = np.union1d(self._in_groups(is_chosen), self._anchors)
        vertices = np.union1d(starts, starts + 1)
        path_ends = np.flatnonzero(~np.isin(vertices, starts)) + 1
        chosen = self._breaklines.replace(
            vertices=self._breaklines.vertices[vertices],
            starts=np.append(0, path_ends),
            is_hole=np.zeros(len(path_ends), bool),
        )
        return Lines(chosen, None)

    def fewest_lines(self) -> Lines | None:
        """Only the segments that every mesh has."""
        return self.lines(np.zeros(len(self.bounds), bool))
