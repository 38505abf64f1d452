"""The on-disk cache of compiled kernels.

Numba's own cache watches one source file per function, ignores compile options, shares an index
file between processes and needs a writable folder at import. This one is keyed on every kernel
source, keeps each entry in a file of its own that appears atomically, and is optional.
"""

import contextlib
import functools
import hashlib
import importlib.resources
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

DIGEST_SIZE = hashlib.sha256().digest_size
# Compiled functions may be defined in these folders alone, since only they are fingerprinted.
KERNEL_FOLDERS = ("_kernels", "_weights/methods", "reference")


def _root() -> Path:
    chosen = os.environ.get("NNJIT_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache")) / "nnjit"


def _sources(folder: Traversable) -> Iterator[Traversable]:
    """The Python files in a folder and all those below it, in a fixed order."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry)
        elif entry.name.endswith((".py", ".pyc")):
            yield entry


def _fingerprint() -> str:
    """A digest of everything that compiled code depends on."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    digest = hashlib.sha256(repr(versions).encode())
    package = importlib.resources.files("nnjit")
    for name in KERNEL_FOLDERS:
        for source in _sources(package.joinpath(*name.split("/"))):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:20]


# Taken at import, so that an upgrade under a running process cannot mislabel its kernels.
_FINGERPRINT = _fingerprint()


@functools.cache
def folder() -> Path:
    """Where this version's compiled kernels are kept."""
    return _root() / f"kernels-{_FINGERPRINT}"


class KernelCache(NullCache):
    """Takes the place of a Numba dispatcher's cache."""

    def __init__(self, function: Any) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def path(self, signature: Any, context: Any) -> Path:
        """The file for one signature."""
        settings = config.__dict__["BOUNDSCHECK"], config.__dict__["OPT"]
        key = repr((signature, context.codegen().magic_tuple(), settings))
        return folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = self.path(signature, context).read_bytes()
        except OSError:
            return None
        checksum = stored[:DIGEST_SIZE]
        payload = stored[DIGEST_SIZE:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        # Numba's own cache refreshes the target context here, which takes longer than importing
        # Numba. Compiled code that does not use the runtime can do without.
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self.path(signature, result.target_context)
        payload = dumps(result._reduce())
        draft = path.with_name(f"draft-{uuid.uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError:  # the next process compiles again, and nothing else is lost
            with contextlib.suppress(OSError):
                draft.unlink()
