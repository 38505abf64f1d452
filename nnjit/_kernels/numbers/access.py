"""Moving tuples of numbers into and out of arrays, and small arrays on the stack."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.np.arrayobj import populate_array

from ..compiler.jit import Array, Corners, Number, Vector, primitive
from .arithmetic import (
    LANES,
    LANES_IR,
    WIDTH,
    convert,
)
from .vectors import components
from .wide import WORDS

_INDEX = ir.IntType(64)


def element_address(context: Any, builder: Any, kind: Any, array: Any, i: Any, j: Any) -> Any:
    """Emit a pointer to array[i, j], with no test for a negative index."""
    struct = context.make_array(kind)(context, builder, array)
    checked = context.enable_boundscheck
    return cgutils.get_item_pointer(context, builder, kind, struct, [i, j], boundscheck=checked)


def _load_row(context: Any, builder: Any, kind: Any, array: Any, i: Any, count: int) -> Any:
    addresses = [element_address(context, builder, kind, array, i, _INDEX(j)) for j in range(count)]
    return cgutils.pack_array(builder, [builder.load(address) for address in addresses])


def _plan_row(kind: Any, i_kind: Any, like: Any) -> Any:
    def emit(context: Any, builder: Any, array: Any, i: Any, _: Any) -> Any:
        i = context.cast(builder, i, i_kind, types.intp)
        return _load_row(context, builder, kind, array, i, len(like))

    return types.UniTuple(kind.dtype, len(like)), emit


@primitive(_plan_row)
def row(array: Array, i: int, like: Vector) -> Vector:
    """`array[i]` as a tuple as long as `like`."""
    return tuple(array[i, : len(like)].tolist())


def _plan_rows(kind: Any, indices_kind: Any, like: Any) -> Any:
    def emit(context: Any, builder: Any, array: Any, indices: Any, _: Any) -> Any:
        parts = components(context, builder, indices, indices_kind, types.intp, len(indices_kind))
        loaded = [_load_row(context, builder, kind, array, i, len(like)) for i in parts]
        return cgutils.pack_array(builder, loaded)

    return types.UniTuple(types.UniTuple(kind.dtype, len(like)), len(indices_kind)), emit


@primitive(_plan_rows)
def rows(array: Array, indices: Vector, like: Vector) -> Corners:
    """`row` for each of `indices`."""
    return tuple(row(array, i, like) for i in indices)


def _plan_pick(kind: Any, i_kind: Any, columns_kind: Any) -> Any:
    def emit(context: Any, builder: Any, array: Any, i: Any, columns: Any) -> Any:
        i = context.cast(builder, i, i_kind, types.intp)
        parts = components(context, builder, columns, columns_kind, types.intp, len(columns_kind))
        addresses = [element_address(context, builder, kind, array, i, j) for j in parts]
        return cgutils.pack_array(builder, [builder.load(address) for address in addresses])

    return types.UniTuple(kind.dtype, len(columns_kind)), emit


@primitive(_plan_pick)
def pick(array: Array, i: int, columns: Vector) -> Vector:
    """`array[i, columns]` as a tuple."""
    return tuple(array[i, list(columns)].tolist())


def _leaves(builder: Any, value: Any, kind: Any) -> list[tuple[Any, Any]]:
    if not isinstance(kind, types.Tuple | types.UniTuple):
        return [(value, kind)]
    parts = zip(cgutils.unpack_tuple(builder, value), kind.types, strict=True)
    return [leaf for part in parts for leaf in _leaves(builder, *part)]


def _plan_put_row(kind: Any, i_kind: Any, value_kind: Any) -> Any:
    def emit(context: Any, builder: Any, array: Any, i: Any, value: Any) -> Any:
        i = context.cast(builder, i, i_kind, types.intp)
        for j, leaf in enumerate(_leaves(builder, value, value_kind)):
            address = element_address(context, builder, kind, array, i, _INDEX(j))
            builder.store(convert(context, builder, *leaf, kind.dtype), address)
        return context.get_dummy_value()

    return types.none, emit


@primitive(_plan_put_row)
def put_row(array: Array, i: int, value: Vector) -> None:
    """Write a vector at the start of `array[i]`."""
    array[i, : len(value)] = value


def lanes_address(context: Any, builder: Any, kind: Any, array: Any, i: Any, j: Any) -> Any:
    """Emit a pointer to array[i, j:j + 8]. Bounds checks cover both ends."""
    element_address(context, builder, kind, array, i, builder.add(j, _INDEX(WIDTH - 1)))
    return builder.bitcast(
        element_address(context, builder, kind, array, i, j), LANES_IR.as_pointer()
    )


def _plan_put_column(kind: Any, j_kind: Any, value_kind: Any) -> Any:
    def emit(context: Any, builder: Any, array: Any, j: Any, value: Any) -> Any:
        j = context.cast(builder, j, j_kind, types.intp)
        for i, (leaf, leaf_kind) in enumerate(_leaves(builder, value, value_kind)):
            if leaf_kind == LANES:
                builder.store(
                    leaf, lanes_address(context, builder, kind, array, _INDEX(i), j), align=8
                )
            else:
                address = element_address(context, builder, kind, array, _INDEX(i), j)
                builder.store(convert(context, builder, leaf, leaf_kind, kind.dtype), address)
        return context.get_dummy_value()

    return types.none, emit


@primitive(_plan_put_column)
def put_column(array: Array, j: int, value: Any) -> None:
    """Write nested tuples, flattened, down `array[:, j]`. Lanes fill eight columns."""
    raise TypeError("put_column exists in compiled code only")


def _plan_lane_corners(kind: Any, j_kind: Any, per_corner: Any, like: Any) -> Any:
    count = len(per_corner)
    length = len(like)

    def emit(context: Any, builder: Any, array: Any, j: Any, *_: Any) -> Any:
        j = context.cast(builder, j, j_kind, types.intp)
        addresses = [
            lanes_address(context, builder, kind, array, _INDEX(i), j)
            for i in range(count * length)
        ]
        loaded = [builder.load(address, align=8) for address in addresses]
        corners = [loaded[i * length : (i + 1) * length] for i in range(count)]
        return cgutils.pack_array(builder, [cgutils.pack_array(builder, c) for c in corners])

    return types.UniTuple(types.UniTuple(LANES, length), count), emit


@primitive(_plan_lane_corners)
def lane_corners(array: Array, j: int, per_corner: Vector, like: Vector) -> Corners:
    """Read back, as Lanes, the corners that `put_column` wrote in columns j to j + 7.

    There are len(per_corner) corners, each of len(like) coordinates.
    """
    raise TypeError("Lanes exist in compiled code only")


def _plan_scratch(like: Any, *extents: Any) -> Any:
    if not all(isinstance(n, types.IntegerLiteral) for n in extents):
        return None
    shape = [n.literal_value for n in extents]
    kind = types.Array(types.unliteral(like), len(shape), "C")

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        item = context.get_data_type(kind.dtype)
        with builder.goto_entry_block():
            block = builder.alloca(ir.ArrayType(item, math.prod(shape)))
        step = context.get_abi_sizeof(item)
        strides = [_INDEX(step * math.prod(shape[k + 1 :])) for k in range(len(shape))]
        array = context.make_array(kind)(context, builder)
        data = builder.bitcast(block, item.as_pointer())
        populate_array(array, data, [_INDEX(n) for n in shape], strides, _INDEX(step), None)
        return array._getvalue()

    return kind, emit


@primitive(_plan_scratch)
def scratch(like: Number, *shape: int) -> Array:
    """An uninitialised array of constant shape on the stack. It must not be returned."""
    return np.empty(shape, {float: np.float64, int: np.int64}.get(type(like), object))


def _plan_viewed_as(kind: Any, like: Any) -> Any:
    result = kind.copy(dtype=like)

    def emit(context: Any, builder: Any, array: Any, _: Any) -> Any:
        source = context.make_array(kind)(context, builder, array)
        view = context.make_array(result)(context, builder)
        item = context.get_data_type(like)
        size = _INDEX(context.get_abi_sizeof(item))
        count, floats = cgutils.unpack_tuple(builder, source.shape)
        columns = builder.udiv(floats, _INDEX(WORDS))
        strides = [builder.mul(columns, size), size]
        data = builder.bitcast(source.data, item.as_pointer())
        populate_array(view, data, [count, columns], strides, size, None)
        return view._getvalue()

    return result, emit


@primitive(_plan_viewed_as)
def viewed_as(storage: Array, like: Number) -> Array:
    """Floats of shape (m, WORDS * n) as storage for (m, n) numbers of the type of `like`."""
    return np.empty((len(storage), storage.shape[1] // WORDS), object)


def _plan_lane_vector(kind: Any, j_kind: Any, like: Any) -> Any:
    corners_kind, emit_corners = _plan_lane_corners(kind, j_kind, (0,), like)

    def emit(context: Any, builder: Any, *arguments: Any) -> Any:
        return builder.extract_value(emit_corners(context, builder, *arguments), 0)

    return corners_kind.dtype, emit


@primitive(_plan_lane_vector)
def lane_vector(array: Array, j: int, like: Vector) -> Vector:
    """`lane_corners` for a single vector."""
    raise TypeError("Lanes exist in compiled code only")


def _plan_prefetch(kind: Any, i_kind: Any) -> Any:
    def emit(context: Any, builder: Any, array: Any, i: Any) -> Any:
        i = context.cast(builder, i, i_kind, types.intp)
        struct = context.make_array(kind)(context, builder, array)
        index = [i] + [_INDEX(0)] * (kind.ndim - 1)
        address = cgutils.get_item_pointer(context, builder, kind, struct, index)
        flags = [ir.IntType(32)(flag) for flag in (0, 3, 1)]  # to be read, and kept, as data
        arguments = [builder.bitcast(address, cgutils.voidptr_t), *flags]
        declared = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(builder.module, declared, "llvm.prefetch.p0")
        builder.call(function, arguments)
        return context.get_dummy_value()

    return types.none, emit


@primitive(_plan_prefetch)
def prefetch(array: Array, i: int) -> None:
    """Have the processor start to fetch `array[i]`, which will soon be read."""


def _plan_run_of(kind: Any, i_kind: Any, like: Any) -> Any:
    def emit(context: Any, builder: Any, array: Any, i: Any, _: Any) -> Any:
        i = context.cast(builder, i, i_kind, types.intp)
        struct = context.make_array(kind)(context, builder, array)
        checked = context.enable_boundscheck
        addresses = [
            cgutils.get_item_pointer(
                context, builder, kind, struct, [builder.add(i, _INDEX(j))], boundscheck=checked
            )
            for j in range(len(like))
        ]
        return cgutils.pack_array(builder, [builder.load(address) for address in addresses])

    return types.UniTuple(kind.dtype, len(like)), emit


@primitive(_plan_run_of)
def run_of(array: Array, i: int, like: Vector) -> Vector:
    """The elements of a 1D array from i on, as a tuple as long as `like`."""
    return tuple(array[i : i + len(like)].tolist())
