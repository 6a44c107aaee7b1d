import csv
import io
import json
import math
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastfunc.errors import UsageError
from fastfunc.report import formats, plotting
from fastfunc.report.output import destination
from fastfunc.runtime.files import replacing

AWKWARD = ["=1+1", "[red]x", "$x$", 'a"b', "\x1b[31mx", "-", "-5", "+1e3", "@a", "-x", "a,b\nc"]
KEYS = st.lists(st.binary(min_size=1) | st.text(min_size=1).map(str.encode), unique=True)


def read_csv(data):
    return list(csv.reader(io.StringIO(data.decode(), newline="")))


def test_csv_defuses_formulas_and_nothing_else():
    rows = read_csv(formats.csv_lines(pa.table({"=k": AWKWARD}), header=True))
    assert [row[0] for row in rows] == [
        "'=k", "'=1+1", "[red]x", "$x$", 'a"b', "\x1b[31mx", "-", "-5", "+1e3", "'@a", "'-x",
        "a,b\nc",
    ]  # fmt: skip


def test_no_control_code_reaches_a_terminal():
    table = pa.table({"\x1bk": [*AWKWARD, "\x9b1m"]})
    for data in (
        formats.csv_lines(table, header=True, terminal=True),
        formats.json_lines(table),
        formats.aligned_lines(table, True, [0]),
    ):
        assert data.decode().replace("\n", "").isprintable()
        assert b"[red]x" in data


@given(KEYS)
def test_json_lines_are_exact(keys):
    lines = formats.json_lines(pa.table({"k": pa.array(keys, pa.binary())})).decode().splitlines()
    assert [json.loads(line)["k"].encode(errors="surrogateescape") for line in lines] == keys


@given(KEYS)
def test_csv_keeps_keys_distinct(keys):
    keys = list({*keys, b"\xff", b"\\xff", b"=", b"'="})
    rows = read_csv(formats.csv_lines(pa.table({"k": keys}), header=False))
    assert len({cell for (cell,) in rows}) == len(keys)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False)))
def test_floats_keep_every_digit(values):
    table = pa.table({"x": pa.array(values, pa.float64())})
    assert [float(cell) for (cell,) in read_csv(formats.csv_lines(table, False))] == values
    assert [float(json.loads(r)["x"]) for r in formats.json_lines(table).splitlines()] == values


def test_missing_cells_times_and_infinities():
    moment = datetime(2025, 1, 2, 3, tzinfo=UTC)
    table = pa.table({"k": [None, "日本"], "t": [moment, None], "x": [math.inf, 1.0]})
    assert (
        formats.csv_lines(table, True).decode() == "k,t,x\n,2025-01-02T03:00:00Z,inf\n日本,,1.0\n"
    )
    assert list(map(json.loads, formats.json_lines(table).splitlines())) == [
        {"k": None, "t": "2025-01-02T03:00:00Z", "x": None},
        {"k": "日本", "t": None, "x": 1.0},
    ]
    assert formats.aligned_lines(table, True, [0] * 3).decode().splitlines() == [
        "k     t                            x",
        "      2025-01-02T03:00:00Z       inf",
        "日本                        1.000000",
    ]


def test_the_suffix_chooses_the_format(tmp_path):
    columns = {"k": ["=a", "b"], "raw": [b"\xff", b"\xfe"], "n": np.array([1, 2])}
    destination(None, tmp_path / "out.parquet").write(columns)
    assert pq.read_table(tmp_path / "out.parquet").to_pydict() == {**columns, "n": [1, 2]}
    assert destination(None, tmp_path / "out.CSV").format == "csv"
    assert destination("jsonl", tmp_path / "out.csv").format == "jsonl"
    with pytest.raises(UsageError, match="choose from"):
        destination("xml", None)
    with pytest.raises(FileNotFoundError):
        destination(None, tmp_path / "absent" / "out.csv")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out").write_text("old")
    with pytest.raises(KeyError), replacing(path) as file:
        file.write(b"new")
        raise KeyError
    assert [(item.name, item.read_text()) for item in tmp_path.iterdir()] == [("out", "old")]


def test_plots_are_checked_early_and_keep_text_as_text(tmp_path, monkeypatch):
    with plotting.figure(tmp_path / "a.svg") as figure:
        figure.suptitle(plotting.label("$x$ \x1b $\\frac$"))
    assert "$x$ \\x1b $\\frac$" in (tmp_path / "a.svg").read_text()
    with pytest.raises(UsageError, match=r"\.png or \.svg"):
        plotting.check_plot(tmp_path / "a.jpg")
    monkeypatch.setattr(plotting, "find_spec", lambda name: None)
    with pytest.raises(UsageError, match=r"fastfunc\[plot\]"):
        plotting.check_plot(tmp_path / "a.png")
