"""Jobs that cannot fit are refused."""

import mmap
import os

import numpy as np
import pytest
from support.families import lattice

import nnjit
from nnjit._base import memory

SQ = lattice(2, 2)
ONES = np.ones(4)


def test_a_grid_too_large_to_hold_is_refused():
    axis = np.linspace(0, 1, 2_000_000)
    with pytest.raises(MemoryError, match="chunks"):
        nnjit.griddata(SQ, ONES, (axis, axis[:, None]))
    with pytest.raises(MemoryError, match="chunks"):
        nnjit.Mesh(SQ).weights((axis, axis[:, None]))


def test_a_mesh_that_grows_quadratically_is_refused():
    t = np.linspace(0, 1, 100_000)
    zero = np.zeros(100_000)
    with pytest.raises(MemoryError, match="square of the sample count"):
        nnjit.Mesh(np.vstack([np.c_[t, zero + 0.5, zero], np.c_[zero + 0.5, t, zero + 1]]))


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/slurm/job/step", {"slurm/job/memory.max": "3000000000", "slurm/memory.max": "max"}),
        (
            "5:cpu:/other\n4:memory:/slurm/job",
            {
                "memory/slurm/job/memory.limit_in_bytes": "9000000000",
                "memory/slurm/memory.limit_in_bytes": "3000000000",
                "memory/other/memory.limit_in_bytes": "1",
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_the_least_limit_of_the_cgroups_counts(membership, files, tmp_path, monkeypatch):
    """The process has 1,000 pages, and a limit of 3 GB."""
    system = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    system |= {"proc/self/cgroup": membership, "proc/self/statm": "5000 1000 0 0 0 0 0"}
    for name, text in system.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr("nnjit._base.cgroups.ROOT", tmp_path)
    assert memory.available_memory() == 3e9 - 1000 * mmap.PAGESIZE
    with pytest.raises(MemoryError, match=r"needs 4.0 GB of memory, and [23].\d GB can be had"):
        memory.check_memory(4e9, "It", "")


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="needs Linux")
def test_mapped_files_do_not_count_as_used_memory(tmp_path):
    with open(tmp_path / "big", "wb") as file:
        file.truncate(2**28)
    mapped = np.memmap(tmp_path / "big", "u1", "r")
    before = memory.available_memory()
    mapped[::4096].sum()
    assert before - memory.available_memory() < 2**27
