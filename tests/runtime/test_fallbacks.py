"""A library's new release may change its private parts. That must cost only time."""

import math
import sys
from types import ModuleType

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from numba.core.caching import NullCache

from fastfunc.runtime import arrow, numba_private
from tests.runtime.test_hosts import SMALL_JOB, finish, start

# Each runs after Numba is imported, and before any kernel is.
CHANGES = {
    "other cache class": "setattr(caching, 'NullCache', object)",
    "other cache methods": "delattr(sys.modules['numba.core.compiler'].CompileResult, '_rebuild') "
    "or setattr(caching.Cache, 'load_overload', lambda *_: None)",
    "no options": "vars(cpu).pop('CPUTargetOptions') and 0",
}


@pytest.mark.parametrize("change", CHANGES)
def test_numba_without_a_private_part(change, tmp_path):
    # Numba's own modules keep what they have imported, as they would in a release that moved it.
    modules = "sys.modules['numba.core.caching'], sys.modules['numba.core.cpu']"
    job = f"(lambda caching, cpu: {CHANGES[change]})({modules}) or {SMALL_JOB}"
    first, second = (finish(start(job, NUMBA_CACHE_DIR=tmp_path)) for _ in range(2))
    assert first["result"] == second["result"] == pytest.approx(math.log(2))
    assert "plugin_entropies" in first["compiled"]
    assert bool(second["compiled"]) == (change != "other cache class")
    assert any(tmp_path.rglob("*.nbi")) == (change != "no options")


def test_numba_without_the_method_for_new_types():
    class Dispatcher:
        _cache, py_func = NullCache(), None

    assert vars(numba_private.cached(finish, lambda _: Dispatcher())).keys() == {"_cache"}


@pytest.mark.parametrize("private", [None, ModuleType("emptied")])
def test_arrow_without_its_private_module(private, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow._compute", private)
    assert arrow.compute("call_function") is pc.call_function
    assert arrow.cast(pa.array(["12"]), pa.int64()).to_pylist() == [12]
    assert arrow.replaced(pa.array(["aab"]), "a+", "c", regex=True).to_pylist() == ["cb"]
