"""The number types that every formula is written for, once.

float          one float64
Lanes          eight float64 in a SIMD vector, to treat eight simplices or targets at a time
DoubleDouble   a pair of float64, about 31 digits, for ill-conditioned simplices
Wide           256 bits, about 74 digits, for slivers that are flat but for rounding
Decimal        any precision, when a helper runs as plain Python: the last resort

Formulas use integer constants only, since Decimal does not mix with float.
"""

import decimal
import math
import operator
from collections.abc import Callable
from decimal import Decimal
from types import ModuleType
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from ..compiler.jit import Number, Vector, hot, primitive
from . import double_double, wide
from .double_double import intrinsic

WIDTH = 8
EPSILON = 2.0**-53

# How Python tells a kernel which type to work in: by the length of a tuple. See `zero_in`.
IN_FLOAT = (0,)
IN_DOUBLE_DOUBLE = (0, 0)
IN_WIDE = (0, 0, 0)

LANES_IR = ir.VectorType(ir.DoubleType(), WIDTH)


class LanesType(types.Type):
    pass


class PreciseType(types.Type):
    pass


LANES = LanesType("Lanes")
DOUBLE_DOUBLE = PreciseType("DoubleDouble")
WIDE = PreciseType("Wide")
_PRECISE: dict[Any, ModuleType] = {DOUBLE_DOUBLE: double_double, WIDE: wide}
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, LANES_IR))
register_model(PreciseType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _PRECISE[kind].IR_TYPE)
)


def _precise(value: Any) -> ModuleType | None:
    """The module that has the arithmetic of an LLVM value, unless that is a float or Lanes."""
    return next((module for module in _PRECISE.values() if value.type == module.IR_TYPE), None)


def convert(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    """Emit `value` as a `target`. Only a precise type to float loses anything."""
    if source == target:
        return value
    if source in _PRECISE:
        return _PRECISE[source].to_float(builder, value)
    if target != LANES and target not in _PRECISE:
        return context.cast(builder, value, source, target)
    value = context.cast(builder, value, source, types.float64)
    if target in _PRECISE:
        return _PRECISE[target].from_float(builder, value)
    first = builder.insert_element(LANES_IR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def common(*kinds: Any) -> Any:
    """The type that arithmetic on these types gives."""
    return next((kind for kind in (LANES, *_PRECISE) if kind in kinds), types.float64)


def arithmetic(builder: Any, name: str, *values: Any) -> Any:
    """Emit fadd, fsub, fmul, fdiv or fneg on numbers of one type."""
    if precise := _precise(values[0]):
        return getattr(precise, name)(builder, *values)
    return getattr(builder, name)(*values)


def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Emit a * b + c, which for Lanes is one instruction where the processor has it."""
    if a.type == LANES_IR:
        return intrinsic(builder, "fmuladd", a, b, c)
    return arithmetic(builder, "fadd", arithmetic(builder, "fmul", a, b), c)


def emit_magnitude(builder: Any, value: Any) -> Any:
    """Emit `magnitude(value)`."""
    precise = _precise(value)
    return intrinsic(builder, "fabs", precise.to_float(builder, value) if precise else value)


def _less(builder: Any, a: Any, b: Any) -> Any:
    if precise := _precise(a):
        return precise.is_negative(builder, precise.fsub(builder, a, b))
    return builder.fcmp_ordered("<", a, b)


def _define(symbol: Any, emit: Callable[..., Any], result: Any = None, arity: int = 2) -> None:
    """Give an operator its meaning on our number types, and on any of them mixed with a scalar."""

    @infer_global(symbol)
    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            if common(*args) != types.float64:
                return signature(result or common(*args), *args)
            return None

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        pairs = zip(values, sig.args, strict=True)
        return emit(builder, *(convert(context, builder, *p, common(*sig.args)) for p in pairs))

    for kind in (LanesType, PreciseType):
        mixed = [(kind, kind), (kind, types.Number), (types.Number, kind)]
        for operands in mixed if arity == 2 else [(kind,)]:
            lower_builtin(symbol, *operands)(lower)


for _name, _symbols in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}.items():
    for _symbol in _symbols:
        _define(_symbol, lambda builder, a, b, name=_name: arithmetic(builder, name, a, b))
_define(operator.lt, _less, types.boolean)
_define(operator.gt, lambda builder, a, b: _less(builder, b, a), types.boolean)
_define(operator.neg, lambda builder, a: arithmetic(builder, "fneg", a), arity=1)


def _plan_widening(target: Any) -> Callable[..., Any]:
    return lambda kind: (target, lambda ctx, builder, v: convert(ctx, builder, v, kind, target))


@primitive(_plan_widening(LANES))
def lanes(value: float) -> Number:
    """`value` in every lane."""
    raise TypeError("Lanes exist in compiled code only")


def _plan_zero_in(precision: Any) -> Any:
    kind = (types.float64, DOUBLE_DOUBLE, WIDE)[len(precision) - 1]
    zero = ir.DoubleType()(0)
    return kind, lambda context, builder, _: convert(context, builder, zero, types.float64, kind)


@primitive(_plan_zero_in)
def zero_in(precision: Vector) -> Number:
    """Zero in the type that IN_FLOAT, IN_DOUBLE_DOUBLE or IN_WIDE stands for."""
    raise TypeError("zero_in exists in compiled code only")


def _plan_roundoff(kind: Any) -> Any:
    value = _PRECISE[kind].ROUNDOFF if kind in _PRECISE else EPSILON
    return types.float64, lambda *_: ir.DoubleType()(value)


@primitive(_plan_roundoff)
def roundoff(like: Number) -> Number:
    """The most that one operation in this number type errs by, relatively. It is a `magnitude`."""
    if isinstance(like, Decimal):
        return Decimal(10) ** (2 - decimal.getcontext().prec)
    return EPSILON


@primitive(_plan_widening(types.float64))
def rounded(value: Number) -> float:
    """The nearest float."""
    return float(value)


def _plan_number(kind: Any, like: Any) -> Any:
    return like, lambda context, builder, value, _: convert(context, builder, value, kind, like)


@primitive(_plan_number)
def number(value: Any, like: Number) -> Number:
    """`value` in the number type of `like`."""
    return type(like)(value)


def magnitude_type(kind: Any) -> Any:
    """The type of `magnitude(value)`."""
    return types.float64 if kind in _PRECISE else kind


@primitive(
    lambda kind: (magnitude_type(kind), lambda context, builder, v: emit_magnitude(builder, v))
)
def magnitude(value: Number) -> Number:
    """The absolute value, for error bounds. That of a DoubleDouble or a Wide is a float."""
    return abs(value)


def _plan_sqrt(kind: Any) -> Any:
    def emit(context: Any, builder: Any, value: Any) -> Any:
        if kind in _PRECISE:
            return _PRECISE[kind].sqrt(builder, value)
        return intrinsic(builder, "sqrt", value)

    return kind, emit


@primitive(_plan_sqrt)
def sqrt(value: Number) -> Number:
    """The square root."""
    return value.sqrt() if isinstance(value, Decimal) else value**0.5


def _plan_if_less(a_kind: Any, b_kind: Any, then_kind: Any, otherwise_kind: Any) -> Any:
    def emit(context: Any, builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        less = _less(builder, a, convert(context, builder, b, b_kind, a_kind))
        if not isinstance(then_kind, types.UniTuple):
            otherwise = convert(context, builder, otherwise, otherwise_kind, then_kind)
            return builder.select(less, then, otherwise)
        pairs = zip(*(cgutils.unpack_tuple(builder, v) for v in (then, otherwise)), strict=True)
        return context.make_tuple(builder, then_kind, [builder.select(less, *p) for p in pairs])

    return then_kind, emit


@primitive(_plan_if_less)
def if_less(a: Number, b: Number, then: Any, otherwise: Any) -> Any:
    """`then if a < b else otherwise`, lane by lane, for numbers or vectors."""
    return then if a < b else otherwise


@hot
def max_or_nan(a: Number, b: Number) -> Number:
    """The larger of two numbers, or NaN if either is."""
    return if_less(b, a, a, b + 0 * a)


@hot
def infinite_if_lost(error: Number, condition: Number, divisor: Number) -> Number:
    """A formula's error estimate, or infinity if rounding has left no digit of its divisor.

    The true divisor may then be smaller by any factor, and the error larger. `condition` is the
    divisor's error bound over its size.
    """
    return if_less(condition, 1 / (16 * roundoff(divisor)), error, number(math.inf, error))


def _plan_any_less(a_kind: Any, b_kind: Any) -> Any:
    def emit(context: Any, builder: Any, a: Any, b: Any) -> Any:
        less = _less(builder, a, convert(context, builder, b, b_kind, a_kind))
        if a_kind != LANES:
            return less
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(less, bits), bits(0))

    return types.boolean, emit


@primitive(_plan_any_less)
def any_less(a: Number, b: Number) -> bool:
    """Whether a < b, in any lane."""
    return bool(a < b)


@primitive(lambda kind: (kind, lambda context, builder, v: builder.cttz(v, ir.IntType(1)(0))))
def trailing_zeros(value: int) -> int:
    """The position of an integer's lowest set bit."""
    return int(value & -value).bit_length() - 1


@primitive(
    lambda kind: (types.none, lambda ctx, builder, v: builder.assume(v) and ctx.get_dummy_value())
)
def assume(fact: bool) -> None:
    """Tell LLVM something that is true."""


def _plan_multiply_exactly(kind: Any) -> Any:
    def emit(context: Any, builder: Any, values: Any) -> Any:
        exact = ir.IntType(1)(kind.dtype == DOUBLE_DOUBLE)
        for value in cgutils.unpack_tuple(builder, values) if kind.dtype == DOUBLE_DOUBLE else ():
            exact = builder.and_(exact, double_double.is_float(builder, value))
        return exact

    return types.boolean, emit


@primitive(_plan_multiply_exactly)
def multiply_exactly(values: tuple[Number, ...]) -> bool:
    """Whether any two multiply without rounding, as double-doubles that fit in a float do."""
    return False


def _plan_choose(condition_kind: Any, then_kind: Any, otherwise_kind: Any) -> Any:
    def emit(context: Any, builder: Any, condition: Any, then: Any, otherwise: Any) -> Any:
        otherwise = context.cast(builder, otherwise, otherwise_kind, then_kind)
        chosen = builder.select(condition, then, otherwise)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return then_kind, emit


@primitive(_plan_choose)
def choose(condition: bool, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise` with no branch, where no processor could predict one."""
    return then if condition else otherwise


def _plan_rarely(kind: Any) -> Any:
    def emit(context: Any, builder: Any, condition: Any) -> Any:
        flag = ir.IntType(1)
        declared = ir.FunctionType(flag, [flag, flag])
        expect = cgutils.get_or_insert_function(builder.module, declared, "llvm.expect.i1")
        return builder.call(expect, [condition, flag(0)])

    return types.boolean, emit


@primitive(_plan_rarely)
def rarely(condition: bool) -> bool:
    """The condition. LLVM is told that it seldom holds, and so favours the other branch."""
    return condition
