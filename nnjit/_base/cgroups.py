"""The limits that containers and batch systems set, on this process's group and those above it."""

import contextlib
import math
from pathlib import Path

ROOT = Path("/")


def _settings(controller: str, old_files: tuple[str, ...], new_file: str) -> list[list[float]]:
    """For each group that sets a limit, the numbers in its files of version 1 or of version 2."""
    found = []
    with contextlib.suppress(OSError):
        for line in (ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            for level in (Path(group), *Path(group).parents):
                folder = ROOT / f"sys/fs/cgroup/{controllers}{level}"
                with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                    names = old_files if controllers else (new_file,)
                    words = " ".join((folder / name).read_text() for name in names).split()
                    found.append([float(word) for word in words])
    return found


def memory_limit() -> float:
    """In bytes."""
    limits = _settings("memory", ("memory.limit_in_bytes",), "memory.max")
    return min((limit for (limit,) in limits), default=math.inf)


def cpu_limit() -> float:
    """How many CPUs' worth of time may be used."""
    quotas = _settings("cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us"), "cpu.max")
    return min((quota / period for quota, period in quotas if quota > 0), default=math.inf)
