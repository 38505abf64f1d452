"""The number types that every formula is written for, once.

float          one float64
Lanes          eight float64 in a SIMD vector, to treat eight simplices or targets at a time
DoubleDouble   a pair of float64, about 31 digits (Dekker 1971), for ill-conditioned targets
Decimal        any precision, when a helper runs as plain Python: the last resort

Formulas use integer constants only, since Decimal does not mix with float.
"""

import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from ..compiler.jit import Number, primitive

WIDTH = 8
EPSILON = 2.0**-53
DOUBLE_DOUBLE_EPSILON = 2.0**-102

_DOUBLE = ir.DoubleType()
LANES_IR = ir.VectorType(_DOUBLE, WIDTH)
_PAIR_IR = ir.LiteralStructType([_DOUBLE, _DOUBLE])
Pair = tuple[Any, Any]


class LanesType(types.Type):
    pass


class DoubleDoubleType(types.Type):
    pass


LANES = LanesType("Lanes")
DOUBLE_DOUBLE = DoubleDoubleType("DoubleDouble")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, LANES_IR))
register_model(DoubleDoubleType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR_IR)
)


def _intrinsic(builder: Any, name: str, *values: Any) -> Any:
    kind = values[0].type
    suffix = f"v{WIDTH}f64" if kind == LANES_IR else "f64"
    declared = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, declared, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def _split(builder: Any, double_double: Any) -> Pair:
    return builder.extract_value(double_double, 0), builder.extract_value(double_double, 1)


def _join(builder: Any, pair: Pair) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR_IR(None), pair[0], 0), pair[1], 1)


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


def _negative(builder: Any, a: Pair) -> Pair:
    return builder.fneg(a[0]), builder.fneg(a[1])


def _add(builder: Any, a: Pair, b: Pair) -> Pair:
    high, carry = _two_sum(builder, a[0], b[0])
    low, rest = _two_sum(builder, a[1], b[1])
    high, carry = _normalise(builder, high, builder.fadd(carry, low))
    return _normalise(builder, high, builder.fadd(carry, rest))


def _subtract(builder: Any, a: Pair, b: Pair) -> Pair:
    return _add(builder, a, _negative(builder, b))


def _multiply(builder: Any, a: Pair, b: Pair) -> Pair:
    high = builder.fmul(a[0], b[0])
    low = _intrinsic(builder, "fma", a[0], b[0], builder.fneg(high))
    low = _intrinsic(builder, "fma", a[0], b[1], _intrinsic(builder, "fma", a[1], b[0], low))
    return _normalise(builder, high, low)


def _divide(builder: Any, a: Pair, b: Pair) -> Pair:
    guess = builder.fdiv(a[0], b[0])
    rest = _subtract(builder, a, _multiply(builder, b, (guess, _DOUBLE(0))))
    return _normalise(builder, guess, builder.fdiv(rest[0], b[0]))


def _sqrt(builder: Any, a: Pair) -> Pair:
    guess = _intrinsic(builder, "sqrt", a[0]), _DOUBLE(0)
    rest = _subtract(builder, a, _multiply(builder, guess, guess))
    return _normalise(builder, guess[0], builder.fdiv(rest[0], builder.fadd(guess[0], guess[0])))


def convert(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    """Emit `value` as a `target`. Only DoubleDouble to float loses anything."""
    if source == target:
        return value
    if source == DOUBLE_DOUBLE:
        return builder.extract_value(value, 0)
    if target not in (LANES, DOUBLE_DOUBLE):
        return context.cast(builder, value, source, target)
    value = context.cast(builder, value, source, types.float64)
    if target == DOUBLE_DOUBLE:
        return _join(builder, (value, _DOUBLE(0)))
    first = builder.insert_element(LANES_IR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def common(*kinds: Any) -> Any:
    """The type that arithmetic on these types gives."""
    return LANES if LANES in kinds else DOUBLE_DOUBLE if DOUBLE_DOUBLE in kinds else types.float64


def arithmetic(builder: Any, name: str, a: Any, b: Any) -> Any:
    """Emit fadd, fsub, fmul or fdiv on two numbers of one type."""
    if a.type != _PAIR_IR:
        return getattr(builder, name)(a, b)
    emit = {"fadd": _add, "fsub": _subtract, "fmul": _multiply, "fdiv": _divide}[name]
    return _join(builder, emit(builder, _split(builder, a), _split(builder, b)))


def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Emit a * b + c, which for Lanes is one instruction where the processor has it."""
    if a.type == LANES_IR:
        return _intrinsic(builder, "fmuladd", a, b, c)
    return arithmetic(builder, "fadd", arithmetic(builder, "fmul", a, b), c)


def emit_magnitude(builder: Any, value: Any) -> Any:
    """Emit `magnitude(value)`."""
    leading = builder.extract_value(value, 0) if value.type == _PAIR_IR else value
    return _intrinsic(builder, "fabs", leading)


def _less(builder: Any, a: Any, b: Any) -> Any:
    if a.type == _PAIR_IR:
        a = builder.extract_value(arithmetic(builder, "fsub", a, b), 0)
        b = _DOUBLE(0)
    return builder.fcmp_ordered("<", a, b)


def _define(symbol: Any, emit: Callable[..., Any], result: Any = None, arity: int = 2) -> None:
    """Give an operator its meaning on Lanes and DoubleDouble, and on either mixed with a scalar."""

    @infer_global(symbol)
    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            if LANES in args or DOUBLE_DOUBLE in args:
                return signature(result or common(*args), *args)
            return None

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        pairs = zip(values, sig.args, strict=True)
        return emit(builder, *(convert(context, builder, *p, common(*sig.args)) for p in pairs))

    for kind in (LanesType, DoubleDoubleType):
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
_define(
    operator.neg,
    lambda builder, a: (
        _join(builder, _negative(builder, _split(builder, a)))
        if a.type == _PAIR_IR
        else builder.fneg(a)
    ),
    arity=1,
)


def _plan_widening(target: Any) -> Callable[..., Any]:
    return lambda kind: (target, lambda ctx, builder, v: convert(ctx, builder, v, kind, target))


@primitive(_plan_widening(LANES))
def lanes(value: float) -> Number:
    """`value` in every lane."""
    raise TypeError("Lanes exist in compiled code only")


@primitive(_plan_widening(DOUBLE_DOUBLE))
def double_double(value: float) -> Number:
    """`value` as a double-double."""
    raise TypeError("DoubleDouble exists in compiled code only")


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
    return types.float64 if kind == DOUBLE_DOUBLE else kind


@primitive(
    lambda kind: (magnitude_type(kind), lambda context, builder, v: emit_magnitude(builder, v))
)
def magnitude(value: Number) -> Number:
    """The absolute value, for error bounds. That of a double-double is a float."""
    return abs(value)


def _plan_sqrt(kind: Any) -> Any:
    def emit(context: Any, builder: Any, value: Any) -> Any:
        if kind == DOUBLE_DOUBLE:
            return _join(builder, _sqrt(builder, _split(builder, value)))
        return _intrinsic(builder, "sqrt", value)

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
            exact = builder.and_(
                exact, builder.fcmp_ordered("==", _split(builder, value)[1], _DOUBLE(0))
            )
        return exact

    return types.boolean, emit


@primitive(_plan_multiply_exactly)
def multiply_exactly(values: tuple[Number, ...]) -> bool:
    """Whether any two multiply without rounding, as double-doubles that fit in a float do."""
    return False
