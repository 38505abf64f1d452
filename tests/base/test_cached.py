import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.spatial

import nnjit
from nnjit._base.cached import Memo
from nnjit._fields import derivatives


@pytest.mark.parametrize(
    ("method", "module", "name"),
    [("idw", scipy.spatial, "KDTree"), ("farin", derivatives, "sum_gradients")],
)
def test_threads_share_one_tree_and_one_table_of_gradients(method, module, name, monkeypatch, rng):
    real = getattr(module, name)
    calls = []
    second_call = threading.Event()

    def slowly(*arguments, **keywords):
        calls.append(1)
        if len(calls) > 1:
            second_call.set()
        second_call.wait(0.5)  # gives the other threads their chance to make one too
        return real(*arguments, **keywords)

    points = rng.random((500, 2))
    targets = rng.uniform(0.2, 0.8, (50_000, 2))
    nnjit.griddata(points, np.ones(500), targets[:9], method)
    monkeypatch.setattr(module, name, slowly)
    nnjit.griddata(points, np.ones(500), targets, method, threads=6)
    assert len(calls) == 1


def test_a_memo_keeps_what_fits_and_is_not_sent_along():
    memo = Memo()
    with ThreadPoolExecutor(4) as pool:
        small = list(pool.map(lambda _: memo.get("small", object, 1), range(20)))
    assert len(set(small)) == 1
    assert memo.get("large", object, 1e15) is not memo.get("large", object, 1e15)
    assert pickle.loads(pickle.dumps(memo)).get("small", str, 1) == ""
