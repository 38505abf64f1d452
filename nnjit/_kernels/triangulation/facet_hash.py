"""A hash table keyed by a small set of sites. It is an (2**n, 2) array of (key, value) rows."""

from ..compiler.jit import Array, hot, u64

EMPTY = -1


@hot
def key_of(sites: Array, count: int, bits: int) -> int:
    """Sort sites[:count] in place, and pack them into one integer at `bits` bits each."""
    for i in range(1, count):
        for j in range(i, 0, -1):
            lesser = min(sites[j - 1], sites[j])
            sites[j] = max(sites[j - 1], sites[j])
            sites[j - 1] = lesser
    key = 0
    for i in range(count):
        key = key << bits | sites[i]
    return key


@hot
def probe(table: Array, key: int, mask: int) -> int:
    """The row among table[:mask + 1] that holds the key, or the EMPTY row where it belongs."""
    at = ((key * 0x1E3779B97F4A7C15) >> 40) & mask
    while table[u64(at), 0] != key and table[u64(at), 0] != EMPTY:
        at = (at + 1) & mask
    return at
