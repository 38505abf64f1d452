from gmpy2 import mpq
from support.compiled import uncached

from nnjit._kernels.numbers.arithmetic import double_double, rounded, sqrt


def test_double_double_keeps_thirty_digits(rng):
    @uncached
    def parts(a, b, c):
        value = (double_double(a) * b - c) / sqrt(double_double(b) + c)
        square = value * value
        return rounded(square), rounded(square - rounded(square))

    for a, b, c in rng.uniform(1, 2, (200, 3)):
        expected = (mpq(a) * mpq(b + 4) - mpq(c)) ** 2 / (mpq(b + 4) + mpq(c))
        high, low = parts(a, b + 4, c)
        assert abs(mpq(high) + mpq(low) - expected) < 1e-30 * expected
