import signal

import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(20261220)


@pytest.fixture
def ctrl_c():
    """Let SIGINT raise KeyboardInterrupt, even if the tests were started in the background."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)
