"""The exact sign of an orientation or in-sphere determinant, in any dimension.

Floats are integers times a power of two, so the determinant is worked out in long integers.
Unlike floating-point expansions, these cannot overflow or underflow.
"""

import numpy as np

from ..compiler.jit import Array, helper, i64, u64
from ..limits import MAX_CORNERS, MAX_DIMENSION, SUBSETS
from ..numbers.access import scratch
from ..numbers.arithmetic import trailing_zeros

# 26-bit digits leave room to add 2**10 products in an int64 before carrying.
_BITS = 26
_MASK = 2**_BITS - 1
_HEADROOM = 4  # bits that keep sums of products within their digits
_MAX_DIGITS = (2046 + 53 + _HEADROOM) // _BITS + 1
_ENTRY_DIGITS = MAX_CORNERS * (MAX_DIMENSION + 2) * _MAX_DIGITS
_MINOR_DIGITS = SUBSETS * (MAX_DIMENSION + 2) * _MAX_DIGITS
_DISTANCE_DIGITS = 4 * _MAX_DIGITS
_ALL_DIGITS = _ENTRY_DIGITS + _MINOR_DIGITS


@helper
def _evidently_zero(points: Array, count: int, d: int) -> bool:
    """Whether equal coordinates show the determinant to be zero, as on lattices and boreholes."""
    varying = 0
    for i in range(1, count + 1):
        for k in range(d):
            varying |= (points[i, k] != points[0, k]) << k
    if varying != (1 << d) - 1:  # all the points agree on some axis
        return True
    # Two parallel segments are coplanar; with equal ends they are a rectangle, so cocircular.
    seen = scratch(0.0, MAX_DIMENSION, 2)
    seen_axes = 0
    for i in range(count + 1):
        for j in range(i):
            differing = 0
            for k in range(d):
                differing |= (points[i, k] != points[j, k]) << k
            if differing == 0:
                return True
            if differing & (differing - 1) == 0:
                k = trailing_zeros(differing)
                low = min(points[i, k], points[j, k])
                high = max(points[i, k], points[j, k])
                if seen_axes & differing and (
                    count == d or (seen[k, 0] == low and seen[k, 1] == high)
                ):
                    return True
                seen_axes |= differing
                seen[k, 0] = low
                seen[k, 1] = high
    return False


@helper
def _decode(value: float) -> tuple[int, int]:
    """An odd integer and an exponent: |value| = integer * 2**(exponent - 1075)."""
    bits = i64(np.float64(value).view(np.int64))
    exponent = (bits >> 52) & 0x7FF
    integer = bits & (2**52 - 1)
    if exponent:
        integer |= 2**52
    zeros = trailing_zeros(integer)
    return integer >> zeros, max(exponent, 1) + zeros


@helper
def _add_float(digits: Array, at: int, value: float, unit: int) -> None:
    """Add a float to the long integer at digits[at:], whose lowest bit has the exponent `unit`."""
    if value != 0:
        integer, exponent = _decode(value)
        sign = 1 if value > 0 else -1
        at = at + (exponent - unit) // _BITS
        shift = (exponent - unit) % _BITS
        digits[at] += sign * ((integer << shift) & _MASK)
        integer >>= _BITS - shift
        while integer:
            at += 1
            digits[at] += sign * (integer & _MASK)
            integer >>= _BITS


@helper
def _add_product(digits: Array, at: int, sign: int, a: int, n: int, b: int, m: int) -> None:
    """Add sign * digits[a:a + n] * digits[b:b + m] to the long integer at digits[at:]."""
    for i in range(n):
        factor = sign * digits[a + i]
        j = 0
        while factor and j < m:
            digits[u64(at + i + j)] += factor * digits[u64(b + j)]
            j += 1


@helper
def _carry(digits: Array, at: int, length: int) -> int:
    """Bring each digit within half the base. Returns the sign, which is the leading digit's."""
    carry = leading = 0
    for i in range(at, at + length):
        total = digits[i] + carry
        carry = (total + 2 ** (_BITS - 1)) >> _BITS
        digits[i] = total - (carry << _BITS)
        leading = digits[i] or leading
    return int(leading > 0) - int(leading < 0)


@helper
def _scale_of(points: Array, rows: int, columns: int) -> tuple[int, int]:
    """The exponent of the lowest bit in points[:rows, :columns], and the digits that each then needs."""
    unit = 4096
    top = 0
    for i in range(rows):
        for k in range(columns):
            if points[i, k] != 0:
                unit = min(unit, _decode(points[i, k])[1])
                top = max(top, (i64(np.float64(points[i, k]).view(np.int64)) >> 52) & 0x7FF)
    return unit, (max(top, 1) + 53 - unit + _HEADROOM) // _BITS + 1


@helper
def determinant_sign(points: Array, count: int, d: int, parts: int) -> int:
    """The sign of the determinant whose rows are points[1:count + 1] - points[0].

    With count == d + 1, the last column holds the squared length of each row. With two `parts`,
    coordinate k is the sum of columns k and d + k.
    """
    if parts == 1 and _evidently_zero(points, count, d):
        return 0
    unit, n = _scale_of(points, count + 1, parts * d)
    stride = (d + 2) * n
    digits = scratch(0, _ALL_DIGITS)
    minors = count * stride
    for i in range(minors + (stride << count)):
        digits[i] = 0
    for i in range(count):
        lift = i * stride + d * n
        for k in range(d):
            entry = i * stride + k * n
            for part in range(parts):
                _add_float(digits, entry, points[i + 1, part * d + k], unit)
                _add_float(digits, entry, -points[0, part * d + k], unit)
            _carry(digits, entry, n)
            if count > d:
                _add_product(digits, lift, 1, entry, n, entry, n)
        _carry(digits, lift, 2 * n)
    # Expand by minors: one for each subset of the rows, over as many leading columns.
    digits[minors] = 1
    sign = 0
    for subset in range(1, 1 << count):
        column = -1
        for i in range(count):
            column += (subset >> i) & 1
        width = 2 * n if column == d else n
        length = max(column * n, 1)
        at = minors + subset * stride
        parity = 1 - 2 * (column & 1)
        for i in range(count):
            if (subset >> i) & 1:
                smaller = minors + (subset ^ (1 << i)) * stride
                _add_product(digits, at, parity, i * stride + column * n, width, smaller, length)
                parity = -parity
        sign = _carry(digits, at, width + column * n)
    return sign


@helper
def distance_sign(points: Array, d: int, parts: int) -> int:
    """The sign of |a - x|^2 - |b - x|^2 = (a - b) . (a + b - 2x), for the points x, a and b.

    With two `parts` they are unit vectors, so |a|^2 - |b|^2 is only rounding, and is left out.
    """
    unit, n = _scale_of(points, 3, parts * d)
    digits = scratch(0, _DISTANCE_DIGITS)
    difference, offset, total = 0, n, 2 * n
    for i in range(total, total + 2 * n):
        digits[i] = 0
    sign = 0
    for k in range(d):
        for i in range(total):
            digits[i] = 0
        for column in range(k, parts * d, d):
            for i in range(1, 3):
                _add_float(digits, difference, (3 - 2 * i) * points[i, column], unit)
                _add_float(digits, offset, (2 - parts) * points[i, column], unit)
                _add_float(digits, offset, -points[0, column], unit)
        _carry(digits, difference, n)
        _carry(digits, offset, n)
        _add_product(digits, total, 1, difference, n, offset, n)
        sign = _carry(digits, total, 2 * n)
    return sign
