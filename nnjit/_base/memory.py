"""Refusing an allocation that cannot succeed, before the system starts to swap or kill."""

import contextlib
import math
import os

from . import cgroups
from .errors import TooLargeError

_TRIVIAL = 2**26  # bytes that are not worth asking the system about


def available_memory() -> float:
    """The most bytes that this process could still be given, as far as the system tells."""
    limits = [cgroups.memory_limit()]
    mapped = 0
    resident = 0
    with contextlib.suppress(AttributeError, OSError, ValueError):
        page = os.sysconf("SC_PAGE_SIZE")
        limits.append(page * os.sysconf("SC_PHYS_PAGES"))
        pages = [int(n) for n in (cgroups.ROOT / "proc/self/statm").read_text().split()]
        mapped = page * pages[0]
        resident = page * (pages[1] - pages[2])  # pages of mapped files can be dropped
    available = min(limits) - resident
    with contextlib.suppress(ImportError):
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            available = min(available, cap - mapped)
    return available


def check_memory(size: float, what: str, remedy: str) -> None:
    """Raise TooLargeError unless `size` bytes fit."""
    if size > _TRIVIAL and size > (available := available_memory()):
        raise TooLargeError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB can be had. "
            f"{remedy}"
        )


def check_result(shape: tuple[int, ...], bytes_each: int) -> None:
    """Raise TooLargeError unless a result on targets of this shape fits."""
    check_memory(
        float(math.prod(shape)) * bytes_each,
        f"A result on {' x '.join(f'{n:,}' for n in shape)} targets",
        "Check the spacing and its unit, or pass chunks= to ds.nni (--chunks on the command line) "
        "to compute it tile by tile.",
    )
