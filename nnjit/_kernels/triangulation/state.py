"""What a thread keeps while it inserts sites, and how it takes and frees rows of the tables."""

from typing import NamedTuple

from ..compiler.jit import Array, hot, u32
from ..compiler.loops import add_atomically
from ..mesh.tables import Tables

# How an insertion ends. Nothing has changed unless it is DONE.
DONE = 0
TABLES_FULL = 1
CAVITY_FULL = 2
DEFERRED = 3  # the cavity reaches beyond what this thread owns
HAS_GHOST = 4  # on the sphere, the cavity may surround the centre, which needs the general search

# The entries of BuildState.counters.
FREE = 0  # the head of a list of free rows, chained through opposite[:, 0]
SPARE = 1  # the length of that list
AT_ONCE = 2  # how many unused rows to put on it when it runs short, at least
LATEST = 3  # a simplex at the site inserted last, where the next walk starts
CREATED = 4  # how many simplices this call has made
FIRST_OWNED = 5  # the thread owns the simplices whose finite sites are all from this one on,
END_OWNED = 6  # and before this one
REACHED = 7  # how far it has got in its list of sites
OUTCOME = 8  # of its last insertion
COUNTERS = 9

NO_SIMPLEX = 2**32 - 1


class BuildState(NamedTuple):
    """What insertion keeps beside the tables. Threads share the first two."""

    used: Array  # one number: how many rows of the tables have been taken
    marks: Array  # per simplex: whether it is in a cavity
    counters: Array
    cavity: Array  # the simplices in conflict with the new site
    candidates: Array  # half-facets of the cavity, whose other sides are to be tested
    boundary: Array  # a row for each facet around the cavity
    ridges: Array  # hash table from a ridge to a half-facet; all EMPTY between insertions
    local: Array  # in 3D, per site: its number within the last cavity that had it


@hot
def free_simplex(tables: Tables, state: BuildState, s: int) -> None:
    """Discard simplex s, and keep its row for reuse."""
    for i in range(len(tables.axes) + 1):
        tables.vertices[s, i] = 0
    tables.opposite[s, 0] = state.counters[FREE]
    state.counters[FREE] = s
    state.counters[SPARE] += 1


@hot
def reserve(tables: Tables, state: BuildState, count: int) -> bool:
    """Have so many free rows ready. Returns False if the tables must grow to hold `used` rows."""
    if count <= state.counters[SPARE]:
        return True
    wanted = max(count - state.counters[SPARE], state.counters[AT_ONCE])
    first = add_atomically(state.used, 0, wanted)
    for s in range(min(first + wanted, len(tables.vertices)) - 1, first - 1, -1):
        free_simplex(tables, state, s)
    return count <= state.counters[SPARE]


@hot
def take_simplex(tables: Tables, state: BuildState) -> int:
    """A row that has been reserved."""
    s = u32(state.counters[FREE])
    state.counters[FREE] = tables.opposite[s, 0]
    state.counters[SPARE] -= 1
    return s


@hot
def join(tables: Tables, a: int, b: int) -> None:
    """Make two half-facets each other's opposite."""
    tables.opposite[u32(a) // 8, u32(a) & 7] = b
    tables.opposite[u32(b) // 8, u32(b) & 7] = a
