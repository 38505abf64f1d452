"""Things that are computed on first use, and only once however many threads ask."""

import contextlib
import os
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Generic, TypeVar

from .memory import available_memory

Value = TypeVar("Value")

# The locks live here, and only while they are needed, so that their owners can be pickled.
_LOCKS: dict[Hashable, Any] = {}
if hasattr(os, "register_at_fork"):  # a child has no thread that would ever release them
    os.register_at_fork(after_in_child=_LOCKS.clear)

_MOST_KEPT = 2**31  # bytes in one Memo


@contextlib.contextmanager
def one_at_a_time(owner: object, name: Hashable) -> Iterator[None]:
    """Make other threads wait while this one computes something of an object's."""
    key = id(owner), name
    with _LOCKS.setdefault(key, threading.RLock()):
        try:
            yield
        finally:
            _LOCKS.pop(key, None)


class cached(Generic[Value]):
    """`functools.cached_property`, with a lock for each object and attribute."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: Any = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        name = self._compute.__name__
        with one_at_a_time(instance, name):
            if name not in vars(instance):
                vars(instance)[name] = self._compute(instance)
        value: Value = vars(instance)[name]
        return value


class Memo(Generic[Value]):
    """Results by key, kept as long as they fit in a part of the memory. A pickled copy is empty."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Value] = {}
        self._used = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()

    @cached
    def budget(self) -> float:
        """How many bytes it may keep."""
        return min(available_memory() / 4, _MOST_KEPT)

    def get(self, key: Hashable, make: Callable[[], Value], size: float) -> Value:
        """The result for this key, from `make` if it is not kept. It takes about `size` bytes."""
        if key not in self._kept and self._used + size > self.budget:
            return make()
        with one_at_a_time(self, key):
            if key not in self._kept:
                self._kept[key] = make()
                self._used += size
            return self._kept[key]
