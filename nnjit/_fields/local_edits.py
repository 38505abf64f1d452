"""Editing an interpolant in place, at a cost that does not grow with it."""

import numpy as np

from .._base.arrays import INDEX, Array, resized
from .._geometry.duplicates import RowGroups, RowMap
from .._geometry.edit import TriangulationEditor
from .._geometry.sample_mesh import SampleMesh
from .duplicates import check_duplicates, merge_rule, merged
from .interpolant import Interpolant
from .site_values import SiteValues


class LocalEdits:
    """Private copies, with spare capacity, of everything that an interpolant reads."""

    def __init__(self, interpolant: Interpolant, values: Array) -> None:
        mesh = interpolant.mesh
        self._codec = interpolant.codec
        self._options = interpolant.options
        self._transform = mesh.transform
        self._editor = TriangulationEditor(mesh.triangulation)
        # Per row:
        self._row_count = len(values)
        self._points = mesh.points.copy()
        self._values = values.copy()
        self._site_of_row = mesh.row_map.site_of_row.copy()
        # Per site:
        self._site_values = interpolant.whole.values.copy()
        self._rows_at = mesh.row_map.groups.counts.astype(np.int64)
        self._sites_with_nan = int(np.count_nonzero(np.isnan(self._site_values).any(axis=1)))

    def current(self) -> tuple[Interpolant, Array]:
        """The interpolant and its rows' values. They are valid until the next change."""
        count = self._row_count
        row_map = RowMap(self._site_of_row[:count], count, self._editor.capacity)
        mesh = SampleMesh(self._points[:count], self._transform, self._editor.view(), row_map)
        whole = SiteValues(mesh, self._site_values)
        interpolant = Interpolant(whole, self._sites_with_nan > 0, self._codec, self._options)
        return interpolant, self._values[:count]

    def _reserve(self, rows: int) -> None:
        """Let the arrays hold so many rows, and as many sites as the editor can."""
        if rows > len(self._points):
            capacity = rows + rows // 8 + 64
            self._points = resized(self._points, capacity, np.nan)
            self._values = resized(self._values, capacity)
            self._site_of_row = resized(self._site_of_row, capacity)
        if self._editor.capacity > len(self._site_values):
            self._site_values = resized(self._site_values, self._editor.capacity)
            self._rows_at = resized(self._rows_at, self._editor.capacity)

    def _merge_again(self, site: int, new_row: int | None) -> None:
        """Bring a site's values up to date, after a row has left it or `new_row` has come."""
        if self._rows_at[site] == 0:
            rows = np.empty(0, np.intp)
        elif self._rows_at[site] == 1 and new_row is not None:
            rows = np.array([new_row])
        else:  # only duplicates need a search of all the rows
            rows = np.flatnonzero(self._site_of_row[: self._row_count] == site)
        own = self._site_values[site : site + 1]
        had_nan = bool(np.isnan(own).any())
        groups = RowGroups(np.arange(len(rows), dtype=INDEX), np.array([0, len(rows)], INDEX))
        rule = merge_rule(self._options, self._codec.is_categorical)
        columns = self._codec.encode(self._values[rows])
        own[:], has_nan = merged(groups, columns, rule, self._options.skipna)
        self._sites_with_nan += has_nan - had_nan

    def _move_row(self, row: int, point: Array, vacated: list[int]) -> None:
        """Put a row at a point, or nowhere if that is NaN. Its old site is added to `vacated`."""
        old = int(self._site_of_row[row])
        new = 0
        if not np.isnan(point).any():
            new = self._editor.insert(self._transform.to_metric(point[None])[0])
            self._reserve(self._row_count)
        self._points[row] = point
        self._site_of_row[row] = new
        self._rows_at[old] -= old > 0
        self._rows_at[new] += new > 0
        if old and old != new:
            self._merge_again(old, None)
            vacated.append(old)
        if new:
            self._merge_again(new, row)

    def _move_rows(self, rows: Array, points: Array, vacated: list[int]) -> None:
        """Empty sites are removed last, so that the mesh never collapses on the way."""
        for row, point in zip(rows.tolist(), points, strict=True):
            self._move_row(row, point, vacated)
        for site in dict.fromkeys(vacated):
            if self._rows_at[site] == 0 and self._editor.has_site(site):
                self._editor.remove(site)

    def _check(self, rows: Array) -> None:
        """Raise what a fresh build would, after these rows have changed."""
        interpolant, values = self.current()
        if (
            self._options.duplicates == "raise"
            and (self._rows_at[self._site_of_row[rows]] > 1).any()
        ):
            check_duplicates(interpolant.mesh, self._codec.encode(values), self._options)
        if values.ndim == 1:
            interpolant.check_not_degenerate()

    def change(self, rows: Array, points: Array, values: Array | None) -> None:
        """Move rows to points. With `values` the rows are new. After an error, nothing has changed."""
        old_count = self._row_count
        if values is not None:
            self._reserve(old_count + len(rows))
            self._values[rows] = values
            self._row_count += len(rows)
        old_points = self._points[rows]
        vacated: list[int] = []
        try:
            self._move_rows(rows, points, vacated)
            self._check(rows)
        except (ValueError, MemoryError):
            # A Delaunay mesh depends on its sites alone, so putting them back restores it.
            self._move_rows(rows, old_points, vacated)
            self._row_count = old_count
            raise
