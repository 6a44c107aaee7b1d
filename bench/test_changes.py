"""`changes` on a million keys, against the table of entropies that it starts from."""

from functools import partial

import numpy as np
import pyarrow as pa

import fastfunc as ff
from bench.events import HOUR


def test_a_million_keys(full, race, require):
    keys, windows, lines = 1_000_000 if full else 1000, 10, 2
    rows = np.arange(keys * windows * lines)
    hours, rng = rows // (keys * lines), np.random.default_rng(0)
    columns = {"time": (hours * HOUR).view("M8[us]"), "key": rows % keys}
    frame = pa.table(columns | {"value": rng.integers(0, 50, len(rows))})
    asked = {"value": "value", "by": "key", "window": "1h"}
    calls = {"changes": partial(ff.changes, all=True), "summarize": ff.summarize}
    scored, plain = race(
        {n: partial(call, frame, **asked) for n, call in calls.items()}, 3
    ).values()
    assert scored.answer["entropy"].equals(plain.answer["entropy"])
    assert scored.answer["score"].null_count == 8 * keys
    ratio = scored.seconds / plain.seconds
    require("`changes` of a million keys, all rows: time / `summarize`", ratio, at_most=3)
