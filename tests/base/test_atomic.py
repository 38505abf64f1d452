import time

import pytest

from nnjit._base.atomic import atomically


def test_chunks_that_are_written_after_a_failure_leave_nothing(tmp_path, monkeypatch):
    late_chunks = []

    def write_one_meanwhile(_):
        if late_chunks:
            late_chunks.pop().mkdir(parents=True)

    def fail():
        with atomically(tmp_path / "grid.zarr") as draft:
            draft.mkdir()
            late_chunks.extend([draft / "c" / "0", draft / "c" / "1"])
            raise OSError("the disk is full")

    monkeypatch.setattr(time, "sleep", write_one_meanwhile)
    with pytest.raises(OSError, match="the disk is full"):
        fail()
    assert not late_chunks
    assert not list(tmp_path.iterdir())
