"""From points that are sorted along the curve to sites."""

from ..compiler.jit import Array, i64, u64
from ..compiler.loops import loop
from ..numbers.access import prefetch

_AHEAD = 32  # rows, which are on their way from memory


@loop
def split_keys(
    first: int, last: int, keys: Array, index_bits: int, order: Array, tied: Array
) -> int:
    """Fill `order` with the indices in sorted `curve_keys`, and `tied` where the next has the same cell."""
    for i in range(first, last):
        order[u64(i)] = keys[u64(i)] & ((1 << index_bits) - 1)
        tied[u64(i)] = i + 1 < len(keys) and (keys[u64(i)] ^ keys[u64(i + 1)]) >> index_bits == 0
    return (last - first) // 8


@loop
def copy_leaders(
    first: int, last: int, points: Array, rows: Array, starts: Array, out: Array
) -> int:
    """Set out[j] to points[rows[starts[j]]]."""
    for j in range(u64(first), u64(last)):
        prefetch(points, rows[starts[min(i64(j) + _AHEAD, last - 1)]])
        for k in range(points.shape[1]):
            out[j, k] = points[rows[starts[j]], k]
    return last - first
