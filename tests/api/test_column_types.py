"""Arrow's rarer types, as the keys and values of frames."""

import uuid

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastfunc as ff
import fastfunc.dask

IDS = [uuid.UUID(int=number) for number in (1, 1, 2)]
KEYS = {
    "runs": pa.RunEndEncodedArray.from_arrays([3, 4], ["a", "b"])[1:],
    "runs of views": pa.RunEndEncodedArray.from_arrays([2, 3], pa.array("ab", pa.string_view())),
    "uuid": pa.array([own.bytes for own in IDS], pa.uuid()),
    "view": pa.array("aab", pa.string_view()),
    "dictionary": pa.array([5, 5, 6]).dictionary_encode(),
}


def on_dask(frame):
    with dask.config.set({"dataframe.convert-string": False, "scheduler": "sync"}):
        return ff.dask.summarize(dd.from_pandas(frame, npartitions=1), "v", by="k").compute()


@pytest.mark.parametrize("kind", KEYS)
def test_keys_come_back_as_their_values(kind):
    table, keys = pa.table({"k": KEYS[kind], "v": [1, 2, 3]}), KEYS[kind].to_pylist()[1:]
    found = ff.summarize(table, "v", by="k").to_pydict()
    assert (found["k"], found["n"]) == (keys, [2, 1])
    frame = table.to_pandas(types_mapper=pd.ArrowDtype)
    for found in (ff.summarize(frame, "v", by="k"), on_dask(frame)):
        assert (found["k"].tolist(), found["n"].tolist()) == (keys, [2, 1])
    assert ff.chow_liu(table).sample(1)["k"][0].as_py() in keys


def test_uuid_objects_on_dask():
    assert on_dask(pd.DataFrame({"k": IDS, "v": [1, 2, 3]}))["k"].tolist() == IDS[1:]


@pytest.mark.parametrize("kind", [pl.List(pl.Int128), pl.Array(pl.Int128, 2)])
def test_polars_lists_of_int128(kind):
    lists = pl.Series([[1 << 100, (1 << 100) + 1], None, [3, None]], dtype=kind)
    np.testing.assert_allclose(ff.entropy(lists, method="mle", base=2), [1, np.nan, 0])
