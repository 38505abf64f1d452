"""Vectors as tuples of any length and number type.

A tuple's length is part of its type, so a kernel that is handed one knows the dimension at
compile time: `if len(x) == 2` costs nothing, and the other branch is never compiled.
"""

import functools
from typing import Any

from numba.core import cgutils, types

from ..compiler.jit import Number, Vector, primitive
from .arithmetic import (
    arithmetic,
    common,
    convert,
    emit_magnitude,
    magnitude_type,
    multiply_add,
)


def components(
    context: Any, builder: Any, value: Any, kind: Any, dtype: Any, count: int
) -> list[Any]:
    """Emit the components of a vector as `dtype`; a single number is repeated."""
    if not isinstance(kind, types.UniTuple):
        return [convert(context, builder, value, kind, dtype)] * count
    parts = cgutils.unpack_tuple(builder, value)
    return [convert(context, builder, part, kind.dtype, dtype) for part in parts]


def _plan_elementwise(name: str, summed: bool, u_kind: Any, v_kind: Any) -> Any:
    dtype = common(u_kind.dtype, getattr(v_kind, "dtype", v_kind))
    count = len(u_kind)
    result = dtype if summed else types.UniTuple(dtype, count)

    def emit(context: Any, builder: Any, u: Any, v: Any) -> Any:
        us = components(context, builder, u, u_kind, dtype, count)
        vs = components(context, builder, v, v_kind, dtype, count)
        if summed:
            total = arithmetic(builder, name, us[0], vs[0])
            for a, b in zip(us[1:], vs[1:], strict=True):
                total = multiply_add(builder, a, b, total)
            return total
        terms = [arithmetic(builder, name, a, b) for a, b in zip(us, vs, strict=True)]
        return context.make_tuple(builder, result, terms)

    return result, emit


@primitive(functools.partial(_plan_elementwise, "fadd", False))
def plus(u: Vector, v: Vector) -> Vector:
    """u + v."""
    return tuple(a + b for a, b in zip(u, v, strict=True))


@primitive(functools.partial(_plan_elementwise, "fsub", False))
def minus(u: Vector, v: Vector) -> Vector:
    """u - v."""
    return tuple(a - b for a, b in zip(u, v, strict=True))


@primitive(functools.partial(_plan_elementwise, "fmul", False))
def times(u: Vector, factor: Number) -> Vector:
    """u times a number."""
    return tuple(a * factor for a in u)


@primitive(functools.partial(_plan_elementwise, "fmul", True))
def dot(u: Vector, v: Vector) -> Number:
    """The scalar product."""
    return sum(a * b for a, b in zip(u, v, strict=True))


def _plan_magnitudes(summed: bool, kind: Any) -> Any:
    dtype = magnitude_type(kind.dtype)
    result = dtype if summed else types.UniTuple(dtype, len(kind))

    def emit(context: Any, builder: Any, u: Any) -> Any:
        parts = [emit_magnitude(builder, part) for part in cgutils.unpack_tuple(builder, u)]
        if summed:
            return functools.reduce(builder.fadd, parts)
        return context.make_tuple(builder, result, parts)

    return result, emit


@primitive(functools.partial(_plan_magnitudes, False))
def magnitudes(u: Vector) -> Vector:
    """The magnitude of each component."""
    return tuple(abs(a) for a in u)


@primitive(functools.partial(_plan_magnitudes, True))
def norm1(u: Vector) -> Number:
    """The 1-norm: the sum of the components' magnitudes."""
    return sum(abs(a) for a in u)


def _retyped(kind: Any, dtype: Any) -> Any:
    if isinstance(kind, types.UniTuple):
        return types.UniTuple(_retyped(kind.dtype, dtype), len(kind))
    return dtype


def _plan_promoted(kind: Any, like: Any) -> Any:
    def promote(context: Any, builder: Any, value: Any, source: Any) -> Any:
        if not isinstance(source, types.UniTuple):
            return convert(context, builder, value, source, like)
        parts = cgutils.unpack_tuple(builder, value)
        promoted = [promote(context, builder, part, source.dtype) for part in parts]
        return context.make_tuple(builder, _retyped(source, like), promoted)

    return _retyped(kind, like), lambda ctx, builder, value, _: promote(ctx, builder, value, kind)


@primitive(_plan_promoted)
def promoted(value: Any, like: Number) -> Any:
    """A vector, or a tuple of vectors, in the number type of `like`."""
    if isinstance(value, tuple):
        return tuple(promoted(part, like) for part in value)
    return type(like)(value)
