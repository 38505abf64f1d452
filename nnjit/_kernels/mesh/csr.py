"""Compressed sparse rows, with SciPy's names: row t has the entries indptr[t]:indptr[t + 1]."""

from typing import NamedTuple

from ..compiler.jit import Array


class CSR(NamedTuple):
    """Weights, with a row per target."""

    indptr: Array
    indices: Array  # the site of each entry
    data: Array  # (channels, entries): the weights, then any derivatives, an axis a channel


class Graph(NamedTuple):
    """The edges of a triangulation, with a row per site. The vertex at infinity is left out."""

    indptr: Array
    indices: Array  # the site at the other end of each edge
