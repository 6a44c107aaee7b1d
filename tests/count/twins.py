"""Slow, obvious versions of the streaming code."""

import csv
import io
import math
from collections import Counter, defaultdict
from datetime import UTC, datetime


def entries(fingerprints):
    """Each stream as a dict from j to f_j, which must be stored in increasing j."""
    streams = []
    for start, stop in zip(fingerprints.offsets, fingerprints.offsets[1:], strict=False):
        counts = fingerprints.counts[start:stop].tolist()
        assert counts == sorted(set(counts))
        streams.append(dict(zip(counts, fingerprints.multiplicities[start:stop], strict=True)))
    return streams


def windows_of(time, length, step):
    return range(time // step * step, time - length, -step)


def count_windows(rows, length, step):
    """From (time, key, symbol, weight), a Counter of symbols for each (start, key)."""
    streams = defaultdict(Counter)
    for time, key, symbol, weight in rows:
        for start in windows_of(time, length, step):
            streams[start, key][symbol] += weight
    return dict(sorted(streams.items()))


def figures(counter):
    """n, distinct and the plug-in entropy."""
    n = counter.total()
    return n, len(counter), round(sum(c / n * math.log(n / c) for c in counter.values()), 9)


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def printed(text, *labels):
    """The rows of CSV output, as (labels..., n, distinct, entropy)."""
    return [
        (
            *map(row.get, labels),
            int(row["n"]),
            int(row["distinct"]),
            round(float(row["entropy"]), 9),
        )
        for row in csv.DictReader(io.StringIO(text, newline=""))
    ]
