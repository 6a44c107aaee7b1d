"""Each `objects-*.pickle` holds `stored.objects()`, as that release pickled them."""

import math
import pickle
from datetime import date
from pathlib import Path

import pytest

import fastfunc as ff
from tests.release import stored


@pytest.fixture(scope="module", params=["0.1.0", "57f2157", "current"])
def loaded(request):
    if request.param == "current":
        return pickle.loads(pickle.dumps(stored.objects()))
    return pickle.loads((Path(__file__).parent / f"objects-{request.param}.pickle").read_bytes())


def test_functions_and_methods(loaded):
    current = stored.objects()
    assert len(loaded["names"]) > 20 and len(loaded["methods"]) >= 17
    assert all(found is current["names"][name] for name, found in loaded["names"].items())
    assert all(method in current["methods"] for method in loaded["methods"])
    call = [[0], [1], [1]], ["a", "b", "b"]
    assert loaded["scores"](*call) == current["scores"](*call)


def test_results(loaded):
    counted = loaded["fingerprints"]
    assert (counted.keys.tolist(), counted.n.tolist()) == (["a", "b", None], [1, 2, 1])
    assert ff.entropy(counted).tolist() == [0, 0, 0]
    assert loaded["interval"].estimate == pytest.approx(0.335, abs=0.001)
    assert loaded["polynomial"].error == pytest.approx(0.125)


def test_a_tree(loaded):
    tree, fresh = loaded["tree"], stored.objects()["tree"]
    assert tree.edges == [("a", "b"), ("b", "c")]
    assert tree.log_likelihood(stored.TABLE).tolist() == fresh.log_likelihood(stored.TABLE).tolist()
    assert tree.sample(9, seed=1) == fresh.sample(9, seed=1)


def test_accumulators_go_on_counting(loaded):
    empty, text, mixed, matrix = loaded["accumulators"]
    assert math.isnan(ff.entropy(empty.fingerprints()))
    counted = text.update(["a", "b"], by=[7, None]).fingerprints()
    assert counted.keys.tolist() == [7, 8, None]
    assert (counted.n.tolist(), counted.distinct.tolist()) == ([3, 0, 2], [1, 0, 1])
    counted = mixed.update([date.min], by=["k"]).fingerprints()
    assert (counted.keys.tolist(), counted.distinct.tolist()) == ([3, "k"], [1, 2])
    assert matrix.update([[1], [4]]).fingerprints().distinct.tolist() == [2, 2]
