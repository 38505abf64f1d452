"""Double-double arithmetic (Dekker 1971), as LLVM instructions: a number is the sum of two floats.

The functions without an underscore are those that `arithmetic` needs of every precise type.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

ROUNDOFF = 2.0**-102
_DOUBLE = ir.DoubleType()
IR_TYPE = ir.LiteralStructType([_DOUBLE, _DOUBLE])
Pair = tuple[Any, Any]


def intrinsic(builder: Any, name: str, *values: Any) -> Any:
    """Emit a call to one of LLVM's functions of floats, or of vectors of them."""
    kind = values[0].type
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    declared = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, declared, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def _split(builder: Any, number: Any) -> Pair:
    return builder.extract_value(number, 0), builder.extract_value(number, 1)


def _join(builder: Any, high: Any, low: Any) -> Any:
    return builder.insert_value(builder.insert_value(IR_TYPE(None), high, 0), low, 1)


def _two_sum(builder: Any, a: Any, b: Any) -> Pair:
    """Emit a + b, and the rounding error of that sum (Knuth)."""
    total = builder.fadd(a, b)
    from_b = builder.fsub(total, a)
    lost_a = builder.fsub(a, builder.fsub(total, from_b))
    return total, builder.fadd(lost_a, builder.fsub(b, from_b))


def _normalise(builder: Any, large: Any, small: Any) -> Pair:
    """`_two_sum` in fewer steps, where the larger term is known (Dekker)."""
    total = builder.fadd(large, small)
    return total, builder.fsub(small, builder.fsub(total, large))


def from_float(builder: Any, value: Any) -> Any:
    return _join(builder, value, _DOUBLE(0))


def to_float(builder: Any, a: Any) -> Any:
    return builder.extract_value(a, 0)


def is_negative(builder: Any, a: Any) -> Any:
    return builder.fcmp_ordered("<", to_float(builder, a), _DOUBLE(0))


def is_float(builder: Any, a: Any) -> Any:
    return builder.fcmp_ordered("==", builder.extract_value(a, 1), _DOUBLE(0))


def fneg(builder: Any, a: Any) -> Any:
    return _join(builder, *map(builder.fneg, _split(builder, a)))


def fadd(builder: Any, a: Any, b: Any) -> Any:
    a_high, a_low = _split(builder, a)
    b_high, b_low = _split(builder, b)
    high, carry = _two_sum(builder, a_high, b_high)
    low, rest = _two_sum(builder, a_low, b_low)
    high, carry = _normalise(builder, high, builder.fadd(carry, low))
    return _join(builder, *_normalise(builder, high, builder.fadd(carry, rest)))


def fsub(builder: Any, a: Any, b: Any) -> Any:
    return fadd(builder, a, fneg(builder, b))


def fmul(builder: Any, a: Any, b: Any) -> Any:
    a_high, a_low = _split(builder, a)
    b_high, b_low = _split(builder, b)
    high = builder.fmul(a_high, b_high)
    low = intrinsic(builder, "fma", a_high, b_high, builder.fneg(high))
    low = intrinsic(builder, "fma", a_low, b_high, low)
    low = intrinsic(builder, "fma", a_high, b_low, low)
    return _join(builder, *_normalise(builder, high, low))


def fdiv(builder: Any, a: Any, b: Any) -> Any:
    guess = builder.fdiv(to_float(builder, a), to_float(builder, b))
    rest = fsub(builder, a, fmul(builder, b, from_float(builder, guess)))
    correction = builder.fdiv(to_float(builder, rest), to_float(builder, b))
    return _join(builder, *_normalise(builder, guess, correction))


def sqrt(builder: Any, a: Any) -> Any:
    guess = intrinsic(builder, "sqrt", to_float(builder, a))
    square = fmul(builder, from_float(builder, guess), from_float(builder, guess))
    rest = to_float(builder, fsub(builder, a, square))
    correction = builder.fdiv(rest, builder.fadd(guess, guess))
    return _join(builder, *_normalise(builder, guess, correction))
