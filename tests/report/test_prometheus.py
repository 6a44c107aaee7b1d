"""`--format prometheus`, as Prometheus's own client reads it."""

import csv
import io
import math
import os
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from fastfunc.report.output import destination
from fastfunc.report.prometheus import exposition
from fastfunc.report.table import keyed_table

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
LOG = "user,status,v\nann,200,a\nann,500,a\nbob,200,a\nbob,200,b\nann,404,b\n"


def gauges(text):
    """For each gauge, its labels and values. It holds to what the format's definition asks."""
    found = {}
    for family in text_string_to_metric_families(text):
        assert family.type == "gauge" and family.documentation and family.name not in found
        series = [frozenset(p for p in own.labels.items() if p[1]) for own in family.samples]
        assert len(set(series)) == len(series)  # an empty label is the same as none
        for sample in family.samples:
            assert sample.timestamp is None
            for name in (sample.name, *sample.labels):
                assert re.fullmatch("(?!__)[a-zA-Z_][a-zA-Z0-9_]*", name)
        found[family.name.removeprefix("fastfunc_")] = [(s.labels, s.value) for s in family.samples]
    return found


def exposed(keys, columns):
    text = b"".join(exposition(keyed_table(keys, columns))).decode()
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f]", text)
    return gauges(text)


@given(st.lists(st.text('a"\\n\n{},=# é', min_size=1), unique=True, min_size=1))
def test_labels_come_back_as_they_were(keys):
    found = exposed([("k", pa.array(keys))], {"n": np.arange(len(keys))})
    assert found == {"n": [({"k": key}, n) for n, key in enumerate(keys)]}


@given(
    st.lists(st.text() | st.sampled_from(["a.b", "a-b", "__name__", "repeat", "le"]), min_size=1),
    st.lists(st.none() | st.binary(max_size=3) | st.sampled_from([b"", b"\xff", rb"\xff"])),
)
def test_any_names_and_keys_give_a_series_for_each_row(names, keys):
    column = pa.array(keys, pa.binary())
    found = exposed([(name, column) for name in names], {"n": np.arange(len(keys))}).get("n", [])
    assert [value for _, value in found] == list(range(len(keys)))
    assert all(len(labels) - len(names) in (0, 1) for labels, _ in found)


def test_what_cannot_be_told_apart_is_numbered():
    keys = pa.array([None, b"\xff\x1b", b"", rb"\xff\x1b", None], pa.binary())
    assert [labels for labels, _ in exposed([("2 b", keys)], {"n": np.arange(5)})["n"]] == [
        {"by_2_b": ""},
        {"by_2_b": r"\xff\x1b"},
        {"by_2_b": "", "repeat": "2"},
        {"by_2_b": r"\xff\x1b", "repeat": "2"},
        {"by_2_b": "", "repeat": "3"},
    ]


def test_each_kind_of_column():
    columns = {
        "window": pa.array([5_500_000, 0, 5_500_000], pa.timestamp("us", "Asia/Tokyo")),
        "top": ["a", "b", "c"],
        "score": pa.array([-math.inf, 0, math.inf]),
        "new": pa.array([None, 0, 1 / 3]),
        "unusual": np.array([True, True, False]),
    }
    first, last = {"status": "200", "top": "a"}, {"status": "500", "top": "c"}
    assert exposed([("status", pa.array([200, 404, 500]))], columns) == {
        "window_start_seconds": [(first, 5.5), (last, 5.5)],
        "score": [(first, -math.inf), (last, math.inf)],
        "new": [(last, 1 / 3)],
        "unusual": [(first, 1), (last, 0)],
    }
    text = b"".join(exposition(keyed_table((), {"entropy": np.array([math.nan])})))
    assert text.endswith(b"\nfastfunc_entropy NaN\n")


@pytest.mark.parametrize(
    ("call", "labels"),
    [
        ("entropy t.csv --value v --by status --interval 0.9", ["status"]),
        ("entropy t.csv --value v", []),
        ("rate t.csv --value v --memory 1 --all", ["memory"]),
        ("mi t.csv", ["x", "y"]),
        ("tree t.csv", ["x", "y"]),
    ],
)
def test_commands_give_the_numbers_of_their_tables(cli, call, labels):
    Path("t.csv").write_text(LOG)
    rows = list(csv.DictReader(io.StringIO(cli(*call.split(), "--format", "csv").out)))
    assert cli(*call.split(), "--output", "t.prom").status == 0
    assert gauges(Path("t.prom").read_text()) == {
        name: [({label: row[label] for label in labels}, float(row[name])) for row in rows]
        for name in rows[0].keys() - labels
    }


def test_what_cannot_be_exposed_is_refused(cli):
    Path("t.csv").write_text(LOG)
    follow = "entropy t.csv --value v --window 1m --follow"
    for call, reason in {"methods": "needs numbers", follow: "add --output"}.items():
        status, out, error = cli(*call.split(), "--format", "prometheus")
        assert (status, out) == (2, "") and reason in error


def test_following_replaces_the_file_whole():
    path, table = Path("live.prom"), keyed_table((), {"n": np.array([1])})
    with destination(None, path).live(append=True) as write:
        write(table)
        with path.open() as scraping:
            write(keyed_table((), {"n": np.array([2])}))
            assert gauges(scraping.read()) == {"n": [({}, 1)]}
        assert gauges(path.read_text()) == {"n": [({}, 2)]}
        write(table[:0])
    assert (path.read_text(), os.listdir()) == ("", ["live.prom"])
