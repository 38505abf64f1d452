import io
import sys

from ipykernel import iostream

import nnjit
from nnjit._base import progress


def test_progress_is_a_few_lines_in_a_log_and_a_bar_in_a_terminal(capsys, monkeypatch, rng):
    points = rng.random((50, 2))
    targets = rng.random((300_000, 2))
    nnjit.griddata(points, points, targets)
    assert capsys.readouterr().err == ""
    nnjit.griddata(points, points, targets, progress=True)
    lines = capsys.readouterr().err.splitlines()
    assert 3 <= len(lines) <= 10
    assert lines[-1] == "Interpolating: 100%"
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    nnjit.griddata(points, points, targets, progress=True)
    assert "%|" in capsys.readouterr().err


def test_a_notebook_has_a_bar_but_a_script_that_imports_jupyter_has_lines(capsys, monkeypatch):
    class CellOutput(io.StringIO):
        pass

    monkeypatch.setattr(iostream, "OutStream", CellOutput)
    with progress.Progress("Working", 100, True) as stage:
        stage.advance(100)
    assert capsys.readouterr().err == "Working: 100%\n"
    monkeypatch.setattr(sys, "stderr", CellOutput())
    with progress.Progress("Working", 100, True):
        assert "%|" in sys.stderr.getvalue()


def test_the_bar_appears_during_one_long_call(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(progress, "_MOMENT", 0)
    with progress.Progress("Waiting", 100, None) as stage:
        stage._timer.join()
        assert "Waiting" in capsys.readouterr().err
