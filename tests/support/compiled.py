"""The package's compiled functions, and compiling others for a test."""

import importlib
import pkgutil

from numba.core.dispatcher import Dispatcher

import nnjit
from nnjit._kernels.compiler.jit import kernel


def uncached(function, compile_as=kernel):
    """A kernel that is never stored, since the cache does not watch test files."""
    compiled = compile_as(function)
    compiled._cache.load_overload = compiled._cache.save_overload = lambda *_: None
    return compiled


def _members():
    for found in pkgutil.walk_packages(nnjit.__path__, "nnjit."):
        yield from vars(importlib.import_module(found.name)).values()


def kernels():
    """Every entry point, by its full name."""
    return {f"{k.__module__}.{k.__qualname__}": k for k in _members() if isinstance(k, Dispatcher)}


def compiled_functions():
    """Every kernel and every helper."""
    helpers = {f for f in _members() if callable(f) and "dispatcher" in getattr(f, "__dict__", ())}
    return [*kernels().values(), *helpers]
