"""A library's new release may change its private parts. That must cost only time."""

import sys
from types import ModuleType

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from fastfunc.runtime import arrow


@pytest.mark.parametrize("private", [None, ModuleType("emptied")])
def test_arrow_without_its_private_module(private, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow._compute", private)
    assert arrow.compute("call_function") is pc.call_function
    assert arrow.cast(pa.array(["12"]), pa.int64()).to_pylist() == [12]
    assert arrow.replaced(pa.array(["aab"]), "a+", "c", regex=True).to_pylist() == ["cb"]
