"""Predicting each group of samples, such as a line or a hole, from all the other groups."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.arrays import Array, entries_of
from .._base.cached import cached
from .._base.errors import DegenerateInputError
from .._base.options import Options
from .._base.parallel import run_tasks, thread_count
from .._base.progress import Progress
from .._geometry.positions import Targets
from .dtypes import filled_type, missing_value
from .interpolant import Interpolant

_FEW_GROUPS = 8  # so many run one after another, each on all the threads


def codes_of(labels: Any, rows: int) -> Array:
    """The number of each row's group, or -1, from labels of shape (rows,) or (rows, k)."""
    import pandas as pd

    table = pd.DataFrame(labels) if np.ndim(labels) in (1, 2) else pd.DataFrame()
    if len(table) != rows or not table.shape[1]:
        raise ValueError(
            f"groups must have a label, or a row of labels, for each of the {rows:,} samples."
        )
    columns = np.array([pd.factorize(column)[0] for _, column in table.items()])
    numbers = np.unique(columns, axis=1, return_inverse=True)[1].ravel()
    codes = np.where(columns.min(axis=0) < 0, -1, numbers)
    if len(np.unique(codes)) < 2:
        raise ValueError(
            "groups puts all the samples in one group, which leaves none to predict it from. Name "
            "what tells lines or holes apart, or make the blocks smaller."
        )
    return codes


def _is_local(interpolant: Interpolant) -> bool:
    """Whether the samples around a group predict it as all the others would."""
    mesh = interpolant.mesh
    options = interpolant.options
    return (
        (options.properties.natural or options.method == "nearest")
        and options.order == 1
        and not options.extrapolates
        and not (mesh.lines or mesh.on_sphere or mesh.transform.follows_samples)
        and not interpolant.codec.period
    )


class _Refitting:
    """Predictions from an interpolant's rows, less some. `values` are those that it was made from."""

    def __init__(self, interpolant: Interpolant, values: Array, options: Options) -> None:
        self._interpolant = interpolant
        self._mesh = interpolant.mesh
        self._values = values
        self._options = options

    @cached
    def _has_gap(self) -> Array:
        """For each site, whether any slice does without it."""
        is_missing = np.isnan(self._interpolant.whole.values).any(axis=1)
        return np.asarray(is_missing & bool(self._options.skipna))

    def _rows_around(self, rows: Array) -> Array:
        """Those at the rows' sites and at so many rings of sites around as their predictions draw on."""
        graph = self._mesh.triangulation.graph
        sites = np.setdiff1d(self._mesh.row_map.site_of_row[rows], 0).astype(np.intp)
        for _ in range(1 + self._options.rings_of_estimate):
            front = sites
            while len(front):  # a site with a gap hides nothing, so the ring goes on behind it
                new = np.setdiff1d(graph.indices[entries_of(graph.indptr, front)], sites)
                sites = np.union1d(sites, new)
                front = new[self._has_gap[new]].astype(np.intp)
        groups = self._mesh.row_map.groups
        return np.asarray(groups.rows[entries_of(groups.indptr, sites)])

    def _from_rows(self, kept: Array, rows: Array) -> tuple[Array, bool]:
        """The predictions at some rows from the `kept` ones, and whether those span a volume in all slices."""
        given = {name: np.asarray(a)[kept] for name, a in self._options.given_derivatives.items()}
        mesh = self._mesh.rebuilt(self._mesh.points[kept], self._options.running)
        rest = Interpolant.from_rows(mesh, self._values[kept], self._options.replace(**given), True)
        predicted, diagnostics = rest.evaluate(Targets.of_points(self._mesh.points[rows]))
        return predicted, not diagnostics.degenerate_slices

    def predict(self, rows: Array) -> Array | None:
        """Some rows from the others, or None if those span no volume."""
        if _is_local(self._interpolant):
            with contextlib.suppress(DegenerateInputError):
                predicted, is_whole = self._from_rows(
                    np.setdiff1d(self._rows_around(rows), rows), rows
                )
                if is_whole:
                    return predicted
        with contextlib.suppress(DegenerateInputError):
            return self._from_rows(np.delete(np.arange(len(self._values)), rows), rows)[0]
        return None


def predict_groups(interpolant: Interpolant, values: Array, codes: Array) -> Array:
    """`codes` has the number of each row's group. A row with -1 is never left out, and gets no value."""
    options = interpolant.options
    order = np.argsort(codes, kind="stable")
    order = order[codes[order] >= 0]
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else []
    are_many = len(groups) > _FEW_GROUPS
    inner = options.replace(threads=1 if are_many else options.threads, progress=False)
    refitting = _Refitting(interpolant, values, inner)
    dtype = filled_type(values.dtype, options.fill_value)
    results = np.full(values.shape, missing_value(dtype, options.fill_value), dtype)

    def work(rows: Array) -> Iterator[int]:
        if (predicted := refitting.predict(rows)) is not None:
            results[rows] = predicted
        yield len(rows)

    threads = thread_count(options.threads) if are_many else 1
    with Progress("Cross-validating", len(order), options.progress) as progress:
        run_tasks(groups, work, threads, progress, long_steps=are_many)
    return results
