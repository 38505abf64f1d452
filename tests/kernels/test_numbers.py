import math

import numpy as np
import pytest
from gmpy2 import mpq
from support.compiled import uncached

from nnjit._kernels.numbers.arithmetic import (
    IN_DOUBLE_DOUBLE,
    IN_WIDE,
    number,
    rounded,
    sqrt,
    zero_in,
)


@uncached
def formula_in_parts(precision, a, b, c, parts):
    zero = zero_in(precision)
    value = (number(a, zero) * b - c) / -sqrt(number(b, zero) * b + abs(c))
    rest = value * value
    for i in range(len(parts)):
        parts[i] = rounded(rest)
        rest -= parts[i]
    return value < 0


@pytest.mark.parametrize(("precision", "digits"), [(IN_DOUBLE_DOUBLE, 30), (IN_WIDE, 73)])
def test_precise_types_keep_their_digits(precision, digits, rng):
    parts = np.empty(6)
    for a, b, c in rng.normal(size=(500, 3)) * 10.0 ** rng.integers(-20, 20, (500, 3)):
        numerator = mpq(a) * mpq(b) - mpq(c)
        expected = numerator**2 / (mpq(b) ** 2 + abs(mpq(c)))
        assert formula_in_parts(precision, a, b, c, parts) == (numerator > 0)
        assert abs(sum(map(mpq, parts)) - expected) < mpq(1, 10**digits) * expected


def test_wide_numbers_hold_every_float_and_what_lies_beyond():
    @uncached
    def tried(a, b):
        wide = number(a, zero_in(IN_WIDE))
        return rounded(wide), rounded(wide - a), rounded(sqrt(wide * wide)), rounded(wide / b)

    for a in (0.0, 1.0, -1.0, -0.5, 0.1, 5e-324, -1e-310, 1.7e308):
        assert tried(a, 1.0) == (a, 0, abs(a), a)
    assert tried(1e300, 1e-300)[3] == math.inf
    assert tried(-3.0, 0.0)[3] == -math.inf
