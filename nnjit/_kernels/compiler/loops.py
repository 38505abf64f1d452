"""Loops: kernels that other compiled code can call without being compiled for them.

A loop is a function of (first, last, *arguments) that works on range(first, last). Binding writes
its address and its arguments to a frame. After that it is a first-class function of (first, last),
known by the frame's address alone. So one prange driver serves every loop, and loops can be chained
in any order though each is compiled only once.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from .jit import Array, helper, hot, kernel, parallel_kernel, primitive

# Takes a frame and a tuple of the arguments, and returns the frame's address.
Binder = Callable[[Array, tuple[Any, ...]], int]

_FRAME_WORDS = 384
_WORD = ir.IntType(64)
_FRAME_FIRST_LAST = (types.int64,) * 3

# The entries of a queue, which the threads of one batch share.
NEXT = 0  # the first item that no thread has taken
STOP = 1  # set once any thread has spent its budget
RETURNED = 2  # how many threads have ended well, since prange loses exceptions


def _entry_type(context: Any) -> Any:
    return context.call_conv.get_function_type(types.int64, _FRAME_FIRST_LAST)


def _emit_entry(context: Any, module: Any, body_kind: Any, kinds: Any, layout: Any) -> Any:
    """Emit the function of (frame, first, last) that calls the body on the frame's arguments."""
    entry = ir.Function(module, _entry_type(context), module.get_unique_name("loop_entry"))
    entry.linkage = "internal"
    builder = ir.IRBuilder(entry.append_basic_block())
    address, first, last = context.call_conv.get_arguments(entry)
    frame = builder.load(builder.inttoptr(address, layout.as_pointer()))
    arguments = cgutils.unpack_tuple(builder, builder.extract_value(frame, 1))
    all_kinds = (types.int64, types.int64, *kinds)
    signature = body_kind.get_call_type(context.typing_context, all_kinds, {})
    result = context.get_function(body_kind, signature)(builder, [first, last, *arguments])
    result = context.cast(builder, result, signature.return_type, types.int64)
    context.call_conv.return_value(builder, result)
    return entry


def _plan_write_frame(frame_kind: Any, body_kind: Any, kinds: Any) -> Any:
    def emit(context: Any, builder: Any, frame: Any, _: Any, arguments: Any) -> Any:
        layout = ir.LiteralStructType([_entry_type(context).as_pointer(), arguments.type])
        assert context.get_abi_sizeof(layout) <= 8 * _FRAME_WORDS
        entry = _emit_entry(context, builder.module, body_kind, kinds, layout)
        data = context.make_array(frame_kind)(context, builder, frame).data
        written = cgutils.make_anonymous_struct(builder, [entry, arguments], layout)
        builder.store(written, builder.bitcast(data, layout.as_pointer()))
        return builder.ptrtoint(data, _WORD)

    return types.int64, emit


@primitive(_plan_write_frame)
def _write_frame(frame: Array, body: Any, arguments: tuple[Any, ...]) -> int:
    raise TypeError("Frames exist in compiled code only")


def loop(function: Callable[..., int]) -> Binder:
    """Make a function into a kernel that `Loop` can bind.

    Unless its docstring says otherwise, it returns its work: about how many simplices it could have
    visited in the time.
    """
    body = hot(function)

    def bind(frame: Array, arguments: tuple[Any, ...]) -> int:
        return _write_frame(frame, body, arguments)

    for name in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(bind, name, getattr(function, name))
    return kernel(bind)


def _plan_call(*kinds: Any) -> Any:
    def emit(context: Any, builder: Any, *given: Any) -> Any:
        pairs = zip(given, kinds, strict=True)
        values = [context.cast(builder, *pair, types.int64) for pair in pairs]
        pointer = builder.inttoptr(values[0], _entry_type(context).as_pointer().as_pointer())
        status, result = context.call_conv.call_function(
            builder, builder.load(pointer), types.int64, _FRAME_FIRST_LAST, values
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return types.int64, emit


@primitive(_plan_call)
def call(address: int, first: int, last: int) -> int:
    """Run the bound loop that has this address."""
    raise TypeError("Python calls the Loop itself")


def _plan_add_atomically(kind: Any, i_kind: Any, amount_kind: Any) -> Any:
    def emit(context: Any, builder: Any, array: Any, i: Any, amount: Any) -> Any:
        struct = context.make_array(kind)(context, builder, array)
        index = [context.cast(builder, i, i_kind, types.intp)]
        checked = context.enable_boundscheck
        pointer = cgutils.get_item_pointer(
            context, builder, kind, struct, index, boundscheck=checked
        )
        amount = context.cast(builder, amount, amount_kind, kind.dtype)
        return builder.atomic_rmw("add", pointer, amount, "monotonic")

    return kind.dtype, emit


@primitive(_plan_add_atomically)
def add_atomically(array: Array, i: int, amount: int) -> int:
    """array[i] += amount, which other threads may be doing too. Returns what it was before."""
    raise TypeError("add_atomically exists in compiled code only")


@helper
def _serve(address: int, queue: Array, count: int, size: int, budget: int) -> None:
    work = 0
    while not queue[STOP]:
        first = add_atomically(queue, NEXT, size)
        if first >= count:
            break
        work += call(address, first, min(first + size, count))
        if work > budget:
            queue[STOP] = 1
    add_atomically(queue, RETURNED, 1)


@kernel
def serve(address: int, queue: Array, count: int, size: int, budget: int) -> None:
    """Take `size` items at a time from the queue and run a loop on them, until `count` or STOP."""
    _serve(address, queue, count, size, budget)


@parallel_kernel
def serve_in_parallel(addresses: Array, queue: Array, count: int, size: int, budget: int) -> None:
    """`serve` on one thread for each address."""
    for thread in numba.prange(len(addresses)):
        _serve(addresses[thread], queue, count, size, budget)


@kernel
def call_once(address: int, first: int, last: int) -> int:
    """`call`, from Python."""
    return call(address, first, last)


class Loop:
    """A loop with its arguments bound. It keeps them alive.

    An argument that is a list of other loops is passed as an array of their addresses.
    """

    __slots__ = ("_alive", "address")

    def __init__(self, binder: Binder, *arguments: Any) -> None:
        frame = np.empty(_FRAME_WORDS, np.int64)
        passed = tuple([addresses_of(a) if type(a) is list else a for a in arguments])
        self.address = binder(frame, passed)
        self._alive = frame, arguments, passed

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("A bound loop holds addresses, which a copy could not keep alive")

    def __call__(self, first: int, last: int) -> int:
        return call_once(self.address, first, last)


def addresses_of(loops: Sequence[Loop]) -> Array:
    """An array of the loops' addresses."""
    return np.array([bound.address for bound in loops], np.int64)


@loop
def call_each(first: int, last: int, addresses: Array) -> int:
    """Run the bound loops first..last, each on range(1)."""
    for j in range(first, last):
        call(addresses[j], 0, 1)
    return 0
