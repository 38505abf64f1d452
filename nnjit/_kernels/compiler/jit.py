"""The ways to compile a function: `kernel`, `helper`, `hot` and `primitive`. `loops` adds `loop`.

All of them switch Numba's runtime off: kernels cannot allocate, and so count no references.
None uses fastmath, which would break the error bounds and the double-double arithmetic.
"""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from .cache import KernelCache
from .claims import claimed
from .pipeline import HelperCompiler, KernelCompiler
from .waiting import waiting_for_compiler

if numba.config.__dict__["DISABLE_JIT"]:
    raise ImportError("nnjit's kernels run only when compiled. Unset NUMBA_DISABLE_JIT.")

Function = TypeVar("Function", bound=Callable[..., Any])
Array = np.ndarray
Number = Any  # float, Lanes, DoubleDouble, Wide or Decimal: see numbers/arithmetic.py
Vector = Any  # a tuple of numbers
Corners = Any  # a tuple of vectors: the corners of a simplex or a facet
# Casts. An unsigned index spares Numba's test for a negative one.
i64: Any = np.int64
u32: Any = np.uint32
u64: Any = np.uint64

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _HelperType(types.Dispatcher):
    """Compiles one version for all integers, where Numba would make one for each type and constant."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        plain = [types.int64 if isinstance(a, types.Integer) else types.unliteral(a) for a in args]
        return super().get_call_type(context, tuple(plain), kws)


register_model(_HelperType)(models.OpaqueModel)


class _Kernel(CPUDispatcher):
    """Compiles what the cache lacks, unless another process is already at that."""

    _cache: KernelCache

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock:
            entry = self._cache.path(sig, self.targetctx)
            if entry.exists():
                return super().compile(sig)
            was_collecting = gc.isenabled()
            gc.disable()  # which would take a fifth of the time, and find little
            try:
                with waiting_for_compiler(), claimed(entry):
                    return super().compile(sig)
            finally:
                if was_collecting:
                    gc.enable()


def kernel(function: Function, parallel: bool = False) -> Function:
    """An entry point, called from Python. It releases the GIL and is cached on disk."""
    options = {**_OPTIONS, "nopython": True, "nogil": True, "parallel": parallel}
    compiler = Compiler if parallel else KernelCompiler
    dispatcher = _Kernel(function, targetoptions=options, pipeline_class=compiler)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def parallel_kernel(function: Function) -> Function:
    """A kernel with a prange loop. Calling it starts Numba's threading layer."""
    return kernel(function, parallel=True)


def helper(function: Function, forceinline: bool = False) -> Function:
    """Compiled when a kernel calls it, and plain Python otherwise."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": forceinline}
    dispatcher = numba.njit(pipeline_class=HelperCompiler, **options)(function)
    function.__dict__["dispatcher"] = dispatcher  # its type holds only a weak reference
    infer_global(function, _HelperType(dispatcher))
    return function


def hot(function: Function) -> Function:
    """A helper that LLVM must inline."""
    return helper(function, forceinline=True)


def primitive(plan: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a Python function a compiled version, written directly as LLVM instructions.

    That takes no time to compile. The Python body serves callers that are not compiled.

    `plan` takes the argument types. It returns None if it cannot take them, else the result type
    and `emit(context, builder, *values)`.
    """

    def register(function: Function) -> Function:
        class Template(AbstractTemplate):
            def generic(self, args: Any, kws: Any) -> Any:
                planned = plan(*args)
                return None if planned is None else signature(planned[0], *args)

        infer_global(function, types.Function(type("Template", (Template,), {"key": function})))

        @lower_builtin(function, types.VarArg(types.Any))
        def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            return plan(*sig.args)[1](context, builder, *values)

        return function

    return register
