"""What `summarize` adds to `from_samples` on the same columns."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastfunc as ff
from bench.workloads import SMALL, make

KINDS = {
    "pandas": lambda table: pd.DataFrame({n: table[n].to_pandas() for n in table.column_names}),
    "Polars": pl.from_arrow,
    "PyArrow": lambda table: table,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["grouped", "strings"])
def test_summarize(name, kind, full, race, require):
    data = make(name, 1 if full else SMALL)
    frame = KINDS[kind](pa.table({"key": data.by, "value": data.values}))
    laps = race(
        {
            "summarize": lambda: ff.summarize(frame, "value", by="key"),
            "from_samples": lambda: ff.from_samples(frame["value"], by=frame["key"]),
        },
        rounds=9,
    )
    result, counted = laps["summarize"].answer, laps["from_samples"].answer
    np.testing.assert_array_equal(np.asarray(result["key"]), counted.keys)
    np.testing.assert_array_equal(np.asarray(result["n"]), counted.n)
    np.testing.assert_array_equal(np.asarray(result["entropy"]), ff.entropy(counted))
    ratio = laps["summarize"].seconds / laps["from_samples"].seconds
    require(f"`{name}`: `summarize` on {kind} / `from_samples`", ratio, at_most=1.2)
