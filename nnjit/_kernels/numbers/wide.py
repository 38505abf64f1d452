"""Floating point with 256 bits, as LLVM instructions. It has the functions of `double_double`.

A number is mantissa * 2**(exponent - 255). The mantissa is a signed integer whose top two bits
differ, unless it is zero. Results are truncated. Infinity and NaN become numbers so large that
they round to infinity.

Each operation is a function of its own, and is not inlined: that keeps kernels quick to compile.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from .double_double import intrinsic

ROUNDOFF = 2.0**-245
WORDS = 5
_BITS = 256
_WORD = ir.IntType(64)
_MANTISSA = ir.IntType(_BITS)
_DOUBLE = ir.DoubleType()
IR_TYPE = ir.ArrayType(_WORD, WORDS)  # the mantissa from its low end, then the exponent
_ZERO_EXPONENT = -(2**50)
_INFINITE_EXPONENT = 2**40
_NEWTON_STEPS = 3  # each doubles the 52 bits of a first guess


def _out_of_line(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make an emitter define a function once in each module, and call that."""

    def decorate(emit: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(emit)
        def call(builder: Any, *values: Any) -> Any:
            name = f"nnjit_wide_{emit.__name__}"
            function = builder.module.globals.get(name)
            if function is None:
                declared = ir.FunctionType(result, [value.type for value in values])
                function = ir.Function(builder.module, declared, name)
                function.linkage = "linkonce_odr"
                function.attributes.add("noinline")
                body = ir.IRBuilder(function.append_basic_block())
                body.ret(emit(body, *function.args))
            return builder.call(function, values)

        return call

    return decorate


def _unpack(builder: Any, a: Any) -> tuple[Any, Any]:
    mantissa = _MANTISSA(0)
    for i in range(WORDS - 1):
        word = builder.zext(builder.extract_value(a, i), _MANTISSA)
        mantissa = builder.or_(mantissa, builder.shl(word, _MANTISSA(64 * i)))
    return mantissa, builder.extract_value(a, WORDS - 1)


def _pack(builder: Any, mantissa: Any, exponent: Any) -> Any:
    """Emit a number from any mantissa, which is shifted up until its top two bits differ."""
    unsigned = builder.xor(mantissa, builder.ashr(mantissa, _MANTISSA(_BITS - 1)))
    spare = builder.sub(builder.ctlz(unsigned, ir.IntType(1)(0)), _MANTISSA(1))
    is_zero = builder.icmp_signed("==", mantissa, _MANTISSA(0))
    exponent = builder.sub(exponent, builder.trunc(spare, _WORD))
    exponent = builder.select(is_zero, _WORD(_ZERO_EXPONENT), exponent)
    mantissa = builder.shl(mantissa, spare)
    number = builder.insert_value(IR_TYPE(None), exponent, WORDS - 1)
    for i in range(WORDS - 1):
        word = builder.trunc(builder.lshr(mantissa, _MANTISSA(64 * i)), _WORD)
        number = builder.insert_value(number, word, i)
    return number


def _clamp(builder: Any, value: Any, low: int, high: int) -> Any:
    value = builder.select(builder.icmp_signed("<", value, _WORD(low)), _WORD(low), value)
    return builder.select(builder.icmp_signed(">", value, _WORD(high)), _WORD(high), value)


def _leading(builder: Any, a: Any) -> Any:
    """Emit the float by which a exceeds 2**exponent: from 1/2 to 1, with the sign."""
    top = builder.sitofp(builder.extract_value(a, WORDS - 2), _DOUBLE)
    return builder.fmul(top, _DOUBLE(2.0**-63))


def _scaled(builder: Any, a: Any, power: Any) -> Any:
    """Emit a * 2**power."""
    exponent = builder.add(builder.extract_value(a, WORDS - 1), power)
    return builder.insert_value(a, exponent, WORDS - 1)


@_out_of_line(IR_TYPE)
def from_float(builder: Any, value: Any) -> Any:
    bits = builder.bitcast(value, _WORD)
    field = builder.and_(builder.lshr(bits, _WORD(52)), _WORD(0x7FF))
    is_normal = builder.icmp_signed(">", field, _WORD(0))
    hidden_bit = builder.select(is_normal, _WORD(2**52), _WORD(0))
    integer = builder.or_(builder.and_(bits, _WORD(2**52 - 1)), hidden_bit)
    integer = builder.select(
        builder.icmp_signed("<", bits, _WORD(0)), builder.neg(integer), integer
    )
    exponent = builder.add(_clamp(builder, field, 1, 0x7FF), _WORD(_BITS - 1 - 1075))
    is_finite = builder.icmp_signed("<", field, _WORD(0x7FF))
    exponent = builder.select(is_finite, exponent, _WORD(_INFINITE_EXPONENT))
    return _pack(builder, builder.sext(integer, _MANTISSA), exponent)


@_out_of_line(_DOUBLE)
def to_float(builder: Any, a: Any) -> Any:
    exponent = _clamp(builder, builder.extract_value(a, WORDS - 1), -2044, 2046)
    half = builder.ashr(exponent, _WORD(1))
    value = _leading(builder, a)
    for power in (half, builder.sub(exponent, half)):  # 2**exponent may be no float
        bits = builder.shl(builder.add(power, _WORD(1023)), _WORD(52))
        value = builder.fmul(value, builder.bitcast(bits, _DOUBLE))
    return value


def is_negative(builder: Any, a: Any) -> Any:
    return builder.icmp_signed("<", builder.extract_value(a, WORDS - 2), _WORD(0))


def _sum(builder: Any, a: Any, b: Any, combine: Callable[[Any, Any], Any]) -> Any:
    terms = _unpack(builder, a), _unpack(builder, b)
    first, second = (exponent for _, exponent in terms)
    larger = builder.select(builder.icmp_signed(">", first, second), first, second)
    common = builder.add(larger, _WORD(2))  # which leaves room for a carry
    aligned = []
    for mantissa, exponent in terms:
        shift = _clamp(builder, builder.sub(common, exponent), 0, _BITS - 1)
        aligned.append(builder.ashr(mantissa, builder.zext(shift, _MANTISSA)))
    return _pack(builder, combine(*aligned), common)


@_out_of_line(IR_TYPE)
def fadd(builder: Any, a: Any, b: Any) -> Any:
    return _sum(builder, a, b, builder.add)


@_out_of_line(IR_TYPE)
def fsub(builder: Any, a: Any, b: Any) -> Any:
    return _sum(builder, a, b, builder.sub)


def fneg(builder: Any, a: Any) -> Any:
    return fsub(builder, IR_TYPE([0] * (WORDS - 1) + [_ZERO_EXPONENT]), a)


@_out_of_line(IR_TYPE)
def fmul(builder: Any, a: Any, b: Any) -> Any:
    first, first_exponent = _unpack(builder, a)
    second, second_exponent = _unpack(builder, b)
    double = ir.IntType(2 * _BITS)
    product = builder.mul(builder.zext(first, double), builder.zext(second, double))
    high = builder.trunc(builder.lshr(product, double(_BITS)), _MANTISSA)
    # That took a negative factor as 2**256 too large.
    for factor, other in ((a, second), (b, first)):
        high = builder.sub(high, builder.select(is_negative(builder, factor), other, _MANTISSA(0)))
    exponent = builder.add(builder.add(first_exponent, second_exponent), _WORD(1))
    return _pack(builder, high, exponent)


@_out_of_line(IR_TYPE)
def fdiv(builder: Any, a: Any, b: Any) -> Any:
    guess = from_float(builder, builder.fdiv(_DOUBLE(1), _leading(builder, b)))
    exponent = _clamp(builder, builder.extract_value(b, WORDS - 1), -(2**30), 2**45)
    inverse = _scaled(builder, guess, builder.neg(exponent))
    two = from_float(builder, _DOUBLE(2))
    for _ in range(_NEWTON_STEPS):
        inverse = fmul(builder, inverse, fsub(builder, two, fmul(builder, b, inverse)))
    return fmul(builder, a, inverse)


@_out_of_line(IR_TYPE)
def sqrt(builder: Any, a: Any) -> Any:
    exponent = builder.extract_value(a, WORDS - 1)
    half = builder.ashr(exponent, _WORD(1))
    near_one = _scaled(builder, a, builder.mul(half, _WORD(-2)))
    root = from_float(builder, intrinsic(builder, "sqrt", to_float(builder, near_one)))
    for _ in range(_NEWTON_STEPS):
        root = _scaled(builder, fadd(builder, root, fdiv(builder, near_one, root)), _WORD(-1))
    is_zero = builder.icmp_signed("==", builder.extract_value(a, WORDS - 2), _WORD(0))
    return builder.select(is_zero, a, _scaled(builder, root, half))
