"""A slow, obvious `summarize`, over rows of Python values."""

import math
from collections import Counter, defaultdict

import pytest


def summarize(values, keys=(), seconds=None, weights=None, length=None, step=None):
    """Rows of (keys..., [start], n, distinct, coverage, plug-in entropy), in the result's order."""
    streams = defaultdict(Counter)
    for row, value in enumerate(values):
        weight = 1 if weights is None else weights[row]
        if value is None or not weight or (length and seconds[row] is None):
            continue
        starts = [()]
        if length:
            candidates = range(seconds[row] - length + 1, seconds[row] + 1)
            starts = [(start,) for start in candidates if start % (step or length) == 0]
        for start in starts:
            streams[start, tuple(key[row] for key in keys)][value] += weight
    rows = []
    for start, key in sorted(streams, key=lambda s: (s[0], [(k is None, k) for k in s[1]])):
        counts = list(streams[start, key].values())
        n = sum(counts)
        entropy = pytest.approx(-sum(c / n * math.log(c / n) for c in counts), abs=1e-12)
        rows.append((*key, *start, n, len(counts), 1 - counts.count(1) / n, entropy))
    return rows


def rows_of(table):
    """The rows of an Arrow table of results, with windows in seconds."""
    columns = [
        [start.timestamp() for start in column.to_pylist()]
        if name == "window"
        else column.to_pylist()
        for name, column in zip(table.column_names, table.columns, strict=True)
    ]
    return list(zip(*columns, strict=True))
