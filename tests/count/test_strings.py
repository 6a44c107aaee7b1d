"""`from_strings` and `fastfunc strings`, against slices and a Counter."""

import json
import math
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastfunc as ff
from fastfunc.count import strings as counting
from fastfunc.encode.characters import StringColumn
from fastfunc.errors import UsageError
from tests.count.twins import entries, figures, printed


def runs(string, length=1):
    return Counter(string[at : at + length] for at in range(len(string or "") - length + 1))


def recounted(strings, length=1):
    return [dict(Counter(runs(string, length).values())) for string in strings]


TEXT = st.text("ab\0é日😀\udc80", max_size=70) | st.text("ab", max_size=70) | st.text()
BYTES = st.binary(max_size=70) | st.lists(st.sampled_from(b"\0\x80\xff"), max_size=70).map(bytes)


@settings(max_examples=150)
@given(
    st.lists(st.none() | TEXT) | st.lists(st.none() | BYTES),
    st.sampled_from([1, 1, 1, 2, 3, 7, 33, 10**30]),
)
def test_every_string_equals_a_fresh_count(strings, length):
    found = ff.from_strings(strings, length)
    assert found.n.tolist() == [runs(string, length).total() for string in strings]
    assert entries(found) == recounted(strings, length)


def test_signatures_tell_fingerprints_apart_where_their_fields_are_fullest():
    strings = [
        bytes(at // j for at in range(n - rest)) + b"\xff" * rest
        for n in range(56, 66)
        for j in range(1, n + 1)
        for rest in (0, 1, 16, 17, 18)
    ]
    assert entries(ff.from_strings(strings)) == recounted(strings)


@pytest.mark.parametrize("length", [31, 32, 33, 64, 65, 200])
def test_long_runs_that_differ_in_one_place_are_told_apart(length):
    read = "".join(np.random.default_rng(length).choice(list("ACGT"), length))
    strings = [read + read[:at] + "N" + read[at + 1 :] + read for at in range(length)]
    assert entries(ff.from_strings(strings, length)) == recounted(strings, length)


@given(st.lists(st.lists(st.sampled_from(b"a\x80\x90\xbf\xc1\xc2\xe0\xef\xf0\xf4\xff"))))
def test_a_stray_byte_in_text_is_a_character(pieces):
    cells = [bytes(own) for own in pieces]
    found = counting.count_strings(
        StringColumn(pa.array(cells, "binary"), True, (len(cells),)), 1, 1
    )
    assert entries(found) == recounted([cell.decode(errors="surrogateescape") for cell in cells])


WORDS = ["añña", None, "", "a\0a", "añña", "x" * 70]
RAW = [word if word is None else word.encode() for word in WORDS]
HIDDEN = pa.Array.from_buffers(
    pa.string(), 2, [pa.py_buffer(b"\2"), *pa.array(["under a null", "aab"]).buffers()[1:]]
)


@pytest.mark.parametrize(
    ("column", "strings"),
    [
        (tuple(WORDS), WORDS),
        (["ab", math.nan, pd.NA, np.ma.masked], ["ab", None, None, None]),
        (np.array(WORDS, object), WORDS),
        (np.array([["añña", ""], ["a\0a", "b"]]), ["añña", "", "a\0a", "b"]),
        (np.array([b"\xc3\xb1", b"a\0a"]), [b"\xc3\xb1", b"a\0a"]),
        (np.array(WORDS, np.dtypes.StringDType(na_object=None)), WORDS),
        (np.ma.array(["ab", "c"], mask=[True, False]), [None, "c"]),
        *((pd.Series(WORDS, dtype=kind), WORDS) for kind in (object, "string", "category")),
        *((pl.Series(WORDS, dtype=kind), WORDS) for kind in (pl.String, pl.Categorical)),
        (pl.Series(RAW), RAW),
        (pa.array(WORDS, pa.string_view()), WORDS),
        (pa.array(RAW, pa.large_binary())[2:], RAW[2:]),
        (pa.chunked_array([WORDS[:2], [], WORDS[2:]]), WORDS),
        (pa.array([b"aa", None], pa.binary(2)), [b"aa", None]),
        (HIDDEN, [None, "aab"]),
        (pa.nulls(2), [None, None]),
        (pa.chunked_array([], pa.string()), []),
        (np.array([]), []),
        ("añña", ["añña"]),
    ],
)
def test_containers(column, strings):
    for length in (1, 2):
        found = ff.from_strings(column, length)
        assert entries(found) == recounted(strings, length)
        shape = np.shape(column) if isinstance(column, np.ndarray | str) else (len(strings),)
        assert np.shape(ff.entropy(found)) == np.shape(found.coverage) == shape


@pytest.mark.parametrize("length", [1, 3])
def test_parts_estimate_as_samples_do(length, monkeypatch):
    for name in ("GRAIN", "_SIGNED_BLOCK", "_RUN_BLOCK"):
        monkeypatch.setattr(counting, name, 500)
    random = np.random.default_rng(0)
    strings = ["".join(random.choice(list("aabcd"), size)) for size in random.integers(0, 70, 300)]
    found = ff.from_strings(pa.chunked_array([strings[:70], [], strings[70:]]), length, workers=2)
    samples = ff.from_samples([list(runs(string, length).elements()) for string in strings])
    assert len(found.parts) > 10
    for options in ({}, {"method": "mle", "base": 2}, {"method": "dirichlet", "support": 99}):
        np.testing.assert_array_equal(ff.entropy(found, **options), ff.entropy(samples, **options))
    np.testing.assert_array_equal(found.coverage, samples.coverage)
    stored = pickle.loads(pickle.dumps(found))
    assert type(stored) is ff.Fingerprints and entries(stored) == entries(samples)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((["a", None, b"b"],), TypeError, "position 2 has the type bytes"),
        (([["a"], np.arange(2)],), TypeError, "position 0 has the type list"),
        ((np.arange(2),), TypeError, "not int64"),
        ((pa.array([1.5]),), TypeError, "not double"),
        ((["a"], 0), UsageError, "length must be at least 1"),
        ((["a"], 1.5), TypeError, "length must be a whole number"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        ff.from_strings(*arguments)


@pytest.mark.usefixtures("in_scratch_folder")
def test_the_command(cli):
    values = ["añña", "zebra", "añña", "", "1200"]
    Path("a.jsonl").write_text("".join(json.dumps({"count": own}) + "\n" for own in values))
    pq.write_table(pa.table({"count": [1200, 77]}), "b.parquet")
    call = ["strings", "a.jsonl", "b.parquet", "--value", "count", "--method", "mle"]
    for flags, spell, length in [([], str, 1), (["--bytes", "--length", 2], str.encode, 2)]:
        out = cli(*call, *flags, "--format", "csv").out
        assert out.startswith("by_count,count,n,distinct,coverage,entropy\n")
        assert printed(out, "by_count", "count") == [
            (value, str(count), *figures(runs(spell(value), length)))
            for value, count in {"1200": 2, "77": 1, "añña": 2, "zebra": 1}.items()
        ]
    assert 'fastfunc_occurrences{by_count="77"} 1\n' in cli(*call, "--format", "prometheus").out
    assert [cli(*call, *bad).status for bad in (["--length", 0], ["-o", "a.jsonl"])] == [2, 2]
    Path("empty").touch()
    nothing = cli("strings", "empty", "--value", "line", "--format", "csv")
    assert nothing[:2] == (0, "line,count,n,distinct,coverage,entropy\n")
