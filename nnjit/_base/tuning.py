"""Sizes that depend on the dimension. The sphere counts as 2D."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The sizes for one dimension."""

    # Counts on uniformly random samples, from which memory is estimated.
    simplices_per_site: int
    neighbours: int
    # Limits. More simplices to a site mean that the mesh is growing quadratically. Sites are
    # limited by 32-bit half-facets, and above 3D by packing a ridge's sites into 63 bits.
    most_simplices_per_site: int
    most_sites: int
    # Work for one kernel call or task: a few tenths of a second at worst, for Ctrl-C and progress.
    created_per_call: int  # simplices
    weights_per_call: int
    targets_per_call: int
    hull_targets_per_call: int
    patches_per_task: int
    # Fewer targets in a block would make Python's part of the time noticeable.
    smallest_block: int
    # The build: the fewest sites of a round that are worth a thread, and the simplices it takes at once.
    sites_per_thread: int
    measured_at_once: int
    # The sweep: the targets that stay in cache together, and the simplices at which a block gives up.
    strip: int
    visited_per_block: int


_NO_LIMIT = 2**31  # weights_per_call ends a call soon enough

# fmt: off
_BY_DIMENSION = {
    #                           1D          2D          3D          4D          5D
    "simplices_per_site":      (1,          2,          7,          32,         180),
    "neighbours":              (2,          6,          16,         38,         90),
    "most_simplices_per_site": (2,          3,          200,        1000,       5000),
    "most_sites":              (2**28,      2**28 - 2,  2**26,      2**21 - 1,  2**15 - 1),
    "created_per_call":        (2**18,      2**19,      2**18,      2**14,      2**12),
    "weights_per_call":        (2**17,      2**17,      2**17,      2**15,      2**13),
    "targets_per_call":        (_NO_LIMIT,  _NO_LIMIT,  _NO_LIMIT,  1024,       64),
    "hull_targets_per_call":   (4096,       2048,       256,        16,         4),
    "patches_per_task":        (4096,       4096,       1024,       16,         1),
    "smallest_block":          (2048,       2048,       256,        32,         8),
    "sites_per_thread":        (4096,       4096,       1024,       1024,       1024),
    "measured_at_once":        (2**15,      2**15,      2**14,      2**10,      2**9),
    "strip":                   (2048,       2048,       256,        32,         8),
    "visited_per_block":       (2**23,      2**23,      2**23,      2**19,      2**18),
}
# fmt: on

TUNING = {
    d: Tuning(**{name: sizes[d - 1] for name, sizes in _BY_DIMENSION.items()}) for d in range(1, 6)
}
