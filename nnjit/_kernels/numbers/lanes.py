"""Lanes that are switched on and off by the bits of an integer, and Lanes kept in arrays."""

import math
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from ..compiler.jit import Array, Corners, Number, Vector, hot, primitive
from .access import element_address, lanes_address
from .arithmetic import LANES, LANES_IR, WIDTH

_BITS = ir.IntType(WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


def _plan_less_bits(a_kind: Any, b_kind: Any) -> Any:
    def emit(context: Any, builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("<", a, b), _BITS), ir.IntType(64))

    return types.int64, emit


@primitive(_plan_less_bits)
def less_bits(a: Number, b: Number) -> int:
    """Bit i says whether a < b in lane i."""
    raise TypeError("Lanes exist in compiled code only")


@primitive(lambda kind: (kind, lambda context, builder, bits: builder.ctpop(bits)))
def count_bits(bits: int) -> int:
    """How many are set."""
    return bits.bit_count()


def _plan_where_bits(bits_kind: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, bits: Any, value: Any) -> Any:
        return builder.select(
            builder.bitcast(builder.trunc(bits, _BITS), _FLAGS), value, LANES_IR(None)
        )

    return LANES, emit


@primitive(_plan_where_bits)
def where_bits(bits: int, value: Number) -> Number:
    """The value in the lanes whose bit is set, and zero in the others."""
    raise TypeError("Lanes exist in compiled code only")


def _plan_access(kind: Any, i_kind: Any, j_kind: Any, *added: Any) -> Any:
    def emit(context: Any, builder: Any, array: Any, i: Any, j: Any, *terms: Any) -> Any:
        i = context.cast(builder, i, i_kind, types.intp)
        j = context.cast(builder, j, j_kind, types.intp)
        address = lanes_address(context, builder, kind, array, i, j)
        if not terms:
            return builder.load(address, align=8)
        builder.store(builder.fadd(builder.load(address, align=8), terms[0]), address, align=8)
        return context.get_dummy_value()

    return (types.none if added else LANES), emit


@primitive(_plan_access)
def load_lanes(array: Array, i: int, j: int) -> Number:
    """array[i, j:j + 8]."""
    raise TypeError("Lanes exist in compiled code only")


@primitive(_plan_access)
def add_lanes(array: Array, i: int, j: int, value: Number) -> None:
    """array[i, j:j + 8] += value."""
    raise TypeError("Lanes exist in compiled code only")


def _plan_lane_rows(kind: Any, keys_kind: Any, divisor_kind: Any, like: Any) -> Any:
    length = len(like)
    result = types.UniTuple(LANES, length)
    row_type = ir.VectorType(ir.DoubleType(), length)

    def shuffled(builder: Any, a: Any, b: Any, order: Any) -> Any:
        order = list(order)
        return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(order))(order))

    def emit(context: Any, builder: Any, array: Any, keys: Any, divisor: Any, _: Any) -> Any:
        loaded = []
        for key in cgutils.unpack_tuple(builder, keys):
            i = builder.udiv(context.cast(builder, key, keys_kind.dtype, types.intp), divisor)
            address = element_address(context, builder, kind, array, i, ir.IntType(64)(0))
            loaded.append(builder.load(builder.bitcast(address, row_type.as_pointer()), align=8))
        count = len(loaded)
        while len(loaded) > 2:  # joined end to end, for LLVM to find the shuffles that transpose
            pairs = zip(loaded[::2], (loaded + loaded[-1:])[1::2], strict=False)
            loaded = [shuffled(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        orders = ([lane % count * length + k for lane in range(WIDTH)] for k in range(length))
        return context.make_tuple(
            builder, result, [shuffled(builder, loaded[0], loaded[1], o) for o in orders]
        )

    return result, emit


@primitive(_plan_lane_rows)
def lane_rows(array: Array, keys: Vector, divisor: int, like: Vector) -> Vector:
    """A vector as long as `like`, whose lane i holds array[keys[i] // divisor]."""
    raise TypeError("Lanes exist in compiled code only")


def _plan_lane_simplices(
    kind: Any, vertices_kind: Any, keys_kind: Any, axes: Any, like: Any
) -> Any:
    corner_kind, emit_corner = _plan_lane_rows(kind, keys_kind, types.intp, like)
    result = types.UniTuple(corner_kind, len(axes) + 1)
    index = ir.IntType(64)

    def emit(context: Any, builder: Any, points: Any, vertices: Any, keys: Any, *_: Any) -> Any:
        simplices = [
            builder.udiv(context.cast(builder, key, keys_kind.dtype, types.intp), index(8))
            for key in cgutils.unpack_tuple(builder, keys)
        ]
        corners = []
        for i in range(len(result)):
            addresses = (
                element_address(context, builder, vertices_kind, vertices, s, index(i))
                for s in simplices
            )
            sites = cgutils.pack_array(builder, [builder.load(address) for address in addresses])
            corners.append(emit_corner(context, builder, points, sites, index(1), None))
        return context.make_tuple(builder, result, corners)

    return result, emit


@primitive(_plan_lane_simplices)
def lane_simplices(
    points: Array, vertices: Array, half_facets: Vector, axes: Vector, like: Vector
) -> Corners:
    """len(axes) + 1 corners as long as `like`. Lane i holds points[vertices[half_facets[i] // 8]]."""
    raise TypeError("Lanes exist in compiled code only")


@hot
def clear_lanes(buffer: Array) -> None:
    """Fill a 2D buffer with NaN, for the lanes that will not be used.

    On the sphere one lane can change the last bits of another, so none may start undefined.
    """
    for i in range(buffer.shape[0]):
        for j in range(buffer.shape[1]):
            buffer[i, j] = math.nan
