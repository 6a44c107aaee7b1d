"""Scenes for the public functions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc import dask
from fastfunc.estimate.methods import CLASS_NAMES, FOR_INFORMATION, method_class
from fastfunc.estimate.methods.jvhw_paper import JVHWPaper
from fastfunc.runtime.arrays import Array
from tests.runtime.scenes.recording import ff, note

# Enough rows for the strategies of large inputs, and for two workers to share.
FEW, MANY = 600, 600_000
_INTEGERS = (np.int64, np.int32, np.int16, np.int8)
_TEXTS = (pa.string(), pa.large_string())


def _draws(rows: int, symbols: int, dtype: Any = np.int64) -> Array:
    return np.random.default_rng(symbols).integers(symbols, size=rows).astype(dtype)


def _words(rows: int, symbols: int, kind: Any) -> Any:
    return pa.array(_draws(rows, symbols)).cast(kind)


def _streams(dtype: Any) -> None:
    """Each way of counting, for labels of one width."""
    for rows in (FEW, MANY):
        for symbols in (50, rows):
            values, weights = _draws(rows, symbols, dtype), _draws(rows, 3)
            for weighting in (None, weights):
                ff.from_samples(values, weights=weighting, workers=2)
                for keys in (_draws(rows, 9, dtype), _draws(rows, rows // 4, dtype)):
                    ff.from_samples(values, by=keys, weights=weighting, workers=2)
                    ff.from_samples(weights, by=keys, weights=weighting, workers=2)
    values = _draws(6 * FEW, 50, dtype)
    ff.from_samples(values.reshape(-1, 6))
    ff.from_counts(values.reshape(6, -1))
    note(ff.Accumulator().update(values))
    note(ff.Accumulator().update(values, by=values[::-1]))
    ff.entropy_rate(values, 2)
    ff.mutual_information(values, values[::-1])
    ff.mutual_information_matrix(values.reshape(-1, 6))
    ff.jensen_shannon(values, values[:FEW])


def _counts() -> None:
    from scipy import sparse

    for dtype in (np.float64, np.float32, np.uint8, np.uint16, np.uint32, np.uint64, np.bool_):
        ff.from_counts(_draws(FEW, 9, dtype).reshape(6, -1))
        ff.from_samples(_draws(FEW, 9, dtype))
    for kind in (np.int64, np.float64):
        counts = _draws(FEW, 4, kind).reshape(-1, 6)
        ff.from_counts(sparse.csr_array(counts))
        ff.mutual_information_scores(sparse.csr_array(counts), counts[:, 0])
        for measure in (ff.jensen_shannon, ff.cross_entropy, ff.kl_divergence):
            measure(counts, counts[::-1], counts=True)


def _texts() -> None:
    for kind in _TEXTS:
        for rows in (FEW, MANY):
            for symbols in (50, rows):
                words = _words(rows, symbols, kind)
                ff.from_samples(words, workers=2)
                ff.from_samples(words, by=_words(rows, rows // 4, kind), workers=2)
        words = _words(FEW, 500, kind)
        for length in (1, 2, 12):
            ff.from_strings(words, length)
        note(ff.Accumulator().update(words, by=words))
    for plain in (words.to_pylist(), np.array(words.to_pylist()), [b"a", b"b"], ["é" * 20]):
        ff.from_samples(plain)
        ff.from_strings(plain, 2)


def _method(name: str) -> None:
    method = method_class(name)
    options: Any = {"method": name, "support": 60 if method.needs_support else None}
    samples = _draws(FEW, 50).reshape(-1, 60)[:2]
    ff.entropy(samples, **options)
    if method.has_power_sums():
        for alpha in (0.5, 2):
            ff.renyi(samples, alpha, **options)


def _measures() -> None:
    samples = _draws(FEW, 50).reshape(6, -1)
    ff.entropy_interval(samples)
    ff.entropy_interval(samples, method="nsb", support=60)
    for method in ("jvhw", "mle"):
        ff.functional(samples[0, :12], lambda p: p * p, method=method)
    ff.diversity_profile(samples, [0, 0.5, 1, 2, np.inf])
    ff.renyi(samples, np.inf)
    ff.gini_simpson(samples)
    ff.entropy(samples, method=JVHWPaper(split=True))
    ff.richness(samples)
    ff.richness(samples, size=50)
    ff.richness(samples, size=150)


def _dependence() -> None:
    for rows, symbols in ((FEW, 5), (FEW, 300), (MANY, 100_000)):
        table = _draws(rows, symbols).reshape(-1, 3)
        x, y, z = table.T
        weights = _draws(len(x), 3)
        for options in ({}, {"weights": weights}, {"by": weights}):
            given: Any = {**options, "workers": 2}
            ff.mutual_information(x, y, z, **given)
            ff.mutual_information(x, y, method=FOR_INFORMATION, **given)
            for measure in (ff.jensen_shannon, ff.cross_entropy, ff.kl_divergence):
                measure(x, y, **given)
        ff.transfer_entropy(x, y)
        for method in ("jvhw", FOR_INFORMATION):
            for weighting in (None, weights):
                for columns in (table, np.where(table > 1, table, np.nan)):
                    ff.chow_liu(columns, method=method, weights=weighting)
                    ff.mutual_information_scores(columns, x, method=method, weights=weighting)


def _frames() -> None:
    for rows in (FEW, MANY):
        times = np.linspace(0, 40 * 3600, rows).astype("datetime64[s]")
        numbers = _draws(rows, rows // 4)
        for values in (numbers, numbers.astype(np.int32), _words(rows, rows // 4, pa.string())):
            columns = {"value": values, "key": _words(rows, 3, pa.string()), "time": times}
            frame = pa.table({**columns, "weight": _draws(rows, 3)})
            for weight in (None, "weight"):
                summarize = partial(ff.summarize, frame, "value", weight=weight, workers=2)
                summarize()
                summarize("key", "time", "1h")
                summarize("key", "time", "2h", step="1h")
            ff.changes(frame, "value", "time", "1h", "key")


def _shards() -> None:
    """What only the workers of a cluster run."""
    import dask.dataframe as dd

    frame = pa.table({"text": _words(FEW, 50, pa.string()), "number": _draws(FEW, 40)})
    parts = dd.from_pandas(frame.to_pandas(), npartitions=2)
    for value, key in (("text", "number"), ("number", "text"), ("text", None)):
        note(dask.summarize(parts, value, key).compute(scheduler="synchronous"))


SCENES: list[Callable[[], None]] = [
    partial(_streams, _INTEGERS[0]),
    *(partial(_method, name) for name in CLASS_NAMES),
    *(partial(_streams, dtype) for dtype in _INTEGERS[1:]),
    *(_dependence, _texts, _counts, _frames, _measures, _shards),
]
