import signal
import sys

import numpy as np
import pytest

import nnjit
from nnjit._cli.main import main


@pytest.fixture
def rng():
    return np.random.default_rng(20261220)


@pytest.fixture
def ctrl_c():
    """Let SIGINT raise KeyboardInterrupt, even if the tests were started in the background."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["arrow", "python"])
def read(request, tmp_path, monkeypatch):
    """Both parsers must give the same. Arrow may decline a table, and leave it to Python."""
    if request.param == "python":
        monkeypatch.setitem(sys.modules, "nnjit._io.text.arrow_parser", None)

    def read(content, **options):
        (tmp_path / "survey.txt").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return nnjit.read_samples(tmp_path / "survey.txt", **options)

    return read


@pytest.fixture
def grid(tmp_path, monkeypatch, capsys):
    """Run nnjit grid in a new folder, check its status, and give its messages."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        found = main(["grid", *line.split()])
        messages = capsys.readouterr().err
        assert found == status, messages
        return messages

    return run
