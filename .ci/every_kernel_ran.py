"""Fail unless every kernel has been compiled into the cache, and so was called by a test."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from support.compiled import kernels

from nnjit._kernels.compiler import cache

compiled = {entry.name.rsplit("-", 1)[0] for entry in cache.folder().iterdir()}
if missing := sorted(set(kernels()) - compiled):
    sys.exit(f"No test ran these kernels: {', '.join(missing)}")
print(f"All {len(kernels())} kernels ran")
