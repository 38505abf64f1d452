"""One pass of a radix sort, for threads to share. Each takes whole pieces of `size` keys."""

from ..compiler.jit import Array, u64
from ..compiler.loops import loop

DIGIT_BITS = 11
_MASK = 2**DIGIT_BITS - 1


@loop
def count_digits(first: int, last: int, keys: Array, size: int, shift: int, counts: Array) -> int:
    """Add to counts[piece, digit], for the pieces first..last."""
    for piece in range(first, last):
        own = counts[piece]
        for key in keys[piece * size : (piece + 1) * size]:
            own[u64((key >> shift) & _MASK)] += 1
    return (last - first) * size // 4


@loop
def move_by_digit(
    first: int, last: int, keys: Array, size: int, shift: int, places: Array, moved: Array
) -> int:
    """Copy each key to moved[places[piece, digit]], and advance that place."""
    for piece in range(first, last):
        own = places[piece]
        for key in keys[piece * size : (piece + 1) * size]:
            digit = u64((key >> shift) & _MASK)
            moved[u64(own[digit])] = key
            own[digit] += 1
    return (last - first) * size // 4
