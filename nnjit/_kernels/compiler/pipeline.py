"""Numba's compiler, without the work that our kernels do not need."""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from .waiting import mention_if_long

# Kernels have no closures, `with`, array expressions, or functions for Numba itself to inline.
_NEEDLESS_PASSES = (
    "WithLifting",
    "InlineClosureLikes",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "InlineOverloads",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "NopythonRewrites",
)


class _Unassembled(JITCodeLibrary):
    """Holds a helper's LLVM code until a kernel links it in.

    Numba would optimise and assemble it again for every caller on the way up.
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


class KernelCompiler(Compiler):
    """For an entry point."""

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [p for p in pipeline.passes if p[0].__name__ not in _NEEDLESS_PASSES]
        return pipelines


class HelperCompiler(KernelCompiler):
    """For a function that only kernels call."""

    def compile_extra(self, function: Any) -> Any:
        mention_if_long()
        self.state.library = _Unassembled(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
