"""The four ways in which a function gets compiled: `kernel`, `helper`, `hot` and `primitive`.

All of them switch Numba's runtime off: kernels cannot allocate, and so count no references.
None uses fastmath, which would break the error bounds and the double-double arithmetic.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from .cache import KernelCache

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


class _Unassembled(JITCodeLibrary):
    """Holds a helper's LLVM code until a kernel links it in.

    Numba would optimise and assemble it again for every caller on the way up, which is two
    thirds of the compile time.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)


class _HelperCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unassembled(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _HelperType(types.Dispatcher):
    """Compiles one version for all integer constants, where Numba would make one for each."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(types.unliteral, args)), kws)


register_model(_HelperType)(models.OpaqueModel)


def kernel(function: Function, parallel: bool = False) -> Function:
    """An entry point, called from Python. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, parallel=parallel, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def parallel_kernel(function: Function) -> Function:
    """A kernel with a prange loop. Calling it starts Numba's threading layer."""
    return kernel(function, parallel=True)


def helper(function: Function, forceinline: bool = False) -> Function:
    """Compiled when a kernel calls it, and plain Python otherwise."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": forceinline}
    dispatcher = numba.njit(pipeline_class=_HelperCompiler, **options)(function)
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
