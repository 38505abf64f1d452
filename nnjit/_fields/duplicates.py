"""From values on the user's rows to values on sites, by the option `duplicates`."""

import numpy as np

from .._base.arrays import Array
from .._base.loops import run_loop
from .._base.options import Options
from .._geometry.duplicates import RowGroups
from .._geometry.sample_mesh import SampleMesh
from .._kernels.values.duplicates import FIRST, LAST, MAX, MEAN, MIN, merge_rows

# Under "raise", a site has at most one row with a value.
_RULES = {"mean": MEAN, "first": FIRST, "last": LAST, "min": MIN, "max": MAX, "raise": FIRST}


def merge_rule(options: Options, categorical: bool) -> int:
    """The option as kernels take it. Categories have no mean, and take the first."""
    return FIRST if categorical and options.duplicates == "mean" else _RULES[options.duplicates]


def merged(
    groups: RowGroups, columns: Array, rule: int, skipna: bool | str, threads: int | None = 1
) -> tuple[Array, bool]:
    """Values of shape (sites, columns), and whether any is NaN."""
    values = np.empty((len(groups.indptr) - 1, columns.shape[1]))
    has_nan = np.zeros(1, bool)
    merging = columns, *groups, rule, bool(skipna), values, has_nan
    run_loop(merge_rows, merging, len(values), threads, 1 + 2**16 // (1 + columns.shape[1]))
    return values, bool(has_nan[0])


def merged_derivatives(
    groups: RowGroups, columns: Array, derivatives: Array, rule: int, skipna: bool | str
) -> Array:
    """Derivatives of shape (sites, ..., columns), from those of the rows that have values."""
    is_missing = np.expand_dims(np.isnan(columns), tuple(range(1, derivatives.ndim - 1)))
    flat = np.where(is_missing, np.nan, derivatives).reshape(len(columns), -1)
    on_sites = merged(groups, flat, rule if rule in (FIRST, LAST) else MEAN, skipna)[0]
    return on_sites.reshape(len(on_sites), *derivatives.shape[1:])


def check_duplicates(mesh: SampleMesh, columns: Array, options: Options) -> None:
    """For duplicates="raise", raise if two rows that count share a position."""
    if options.duplicates != "raise" or not mesh.row_map.has_duplicates:
        return
    rows, indptr = mesh.row_map.groups
    counted = ~np.isnan(columns[rows]) | (not options.skipna)
    padded = np.vstack([counted, np.zeros_like(counted[:1])])  # for unused sites at the end
    counts = np.add.reduceat(padded, indptr[:-1].astype(np.intp), dtype=np.int32)
    mesh.refuse_duplicates(counts.max(axis=1, initial=0) > 1)
