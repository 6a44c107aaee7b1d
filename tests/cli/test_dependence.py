import csv
import io
import json
import math
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastfunc as ff
from fastfunc.report.dependence_plots import tree_layout
from fastfunc.report.dot import dot
from tests.dependence import naive
from tests.dependence.strategies import close

TABLE = {"A": [0, 0, 1, 1, None], "B": [None] * 5, "C": ["x", "x", "y", "y", "y"]}
CSV = "A,B,C\n0,,x\n0,,x\n1,,y\n1,,y\n,,y\n"
AWKWARD = ["=1+1", "[red]x", "$x$", 'a"b', "\x1b[31m", "\\N&lt;\\"]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="data.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.fixture
def rows(cli):
    def run(*arguments):
        outcome = cli(*arguments, "--format", "jsonl")
        assert outcome.status == 0, outcome.err
        return [json.loads(line) for line in outcome.out.splitlines()]

    return run


def svg_texts(path):
    return {element.text for element in ElementTree.parse(path).iterfind(".//{*}text")}


@pytest.mark.parametrize("kind", ["csv", "tsv", "jsonl", "parquet", "pattern"])
def test_every_table_format_gives_the_same_pairs(kind, saved, rows):
    path, extra = saved(CSV.replace(",", "\t") if kind == "tsv" else CSV, f"data.{kind}"), []
    if kind == "jsonl":
        path.write_text("".join(json.dumps(row) + "\n" for row in pa.table(TABLE).to_pylist()))
    elif kind == "parquet":
        pq.write_table(pa.table(TABLE), path, row_group_size=2)
    elif kind == "pattern":
        extra = ["--pattern", r"^(?P<A>\d?),(?P<B>),(?P<C>[xy])$"]
    assert rows("mi", path, "--method", "mle", "--base", 2, *extra) == [
        {"x": "A", "y": "B", "n": 0, "mi": None},
        {"x": "A", "y": "C", "n": 4, "mi": close(1)},
        {"x": "B", "y": "C", "n": 0, "mi": None},
    ]
    assert rows("tree", path, "--method", "mle", *extra) == [
        {"x": "A", "y": "C", "mi": close(math.log(2))},
        {"x": "A", "y": "B", "mi": None},
    ]
    (row,) = rows("rate", path, "--value", "C", "--memory", 1, "--method", "mle", *extra)
    assert row["rate"] == close(naive.rate(TABLE["C"], 1))


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ('10.0.0.{0} - - [01/May/2020:10:00:00 +0000] "GET /{0} HTTP/1.1" 200 5\n', "client,path"),
        ("May  1 10:00:00 host{0} cron[{0}]: done\n", "host,pid"),
    ],
)
def test_logs(line, fields, saved, rows):
    path = saved("".join(map(line.format, [1, 2, 1, 2])), "x.log")
    (pair,) = rows("mi", path, "--columns", fields, "--method", "mle", "--base", 2)
    assert (pair["n"], pair["mi"]) == (4, close(1))


def test_columns_weights_and_missing_cells(saved, rows):
    path = saved('"a,b",c,times\nx,u,2\ny,v,2\nNA,v,5\n')
    options = ["--weight", "times", "--na", "NA", "--method", "mle", "--base", 2]
    assert rows("mi", path, *options) == [{"x": "a,b", "y": "c", "n": 4, "mi": close(1)}]
    assert rows("tree", path, "--columns", 'C, "a,b"', *options) == [
        {"x": "c", "y": "a,b", "mi": close(1)}
    ]


def test_clipping_and_repeated_names(saved, rows):
    path = saved("a,a\n" + "x,u\nx,v\ny,u\ny,v\ny,w\nx,w\n" * 50)
    assert rows("mi", path) == [{"x": "a (field 1)", "y": "a (field 2)", "n": 300, "mi": 0}]
    assert rows("mi", path, "--no-clip")[0]["mi"] == close(-1 / 600)


def test_an_identifier_is_warned_of(saved, cli):
    outcome = cli("mi", saved("id,parity\n" + "".join(f"{i},{i % 2}\n" for i in range(1000))))
    assert outcome.status == 0 and "column 'id' is undersampled" in outcome.err
    assert "'coincidence'" in outcome.err


@pytest.mark.parametrize("command", ["mi", "tree"])
def test_coincidence_scores_an_identifier_zero(command, saved, rows):
    path = saved("digit,parity,id\n" + "".join(f"{i % 10},{i % 2},{i}\n" for i in range(1000)))
    found = [row["mi"] for row in rows(command, path, "--method", "coincidence", "--base", 2)]
    assert found[0] == pytest.approx(1, abs=1e-3) and set(found[1:]) == {0}


def test_a_support_or_a_boolean_bounds_the_result(saved, rows, tmp_path):
    path = saved("a,b\n" + "".join(f"{i},{i}\n" for i in range(8)))
    for command in ("mi", "tree"):
        assert rows(command, path, "--support", 8, "--base", 2)[0]["mi"] == close(3)
    (row,) = rows("rate", path, "--value", "a", "--memory", 0, "--support", 8, "--base", 2)
    assert row["rate"] == close(3)
    pq.write_table(pa.table({"a": [True, False], "b": [1, 2]}), path := tmp_path / "flags.parquet")
    assert rows("mi", path, "--base", 2)[0]["mi"] == close(1)
    assert rows("rate", path, "--value", "a", "--memory", 0, "--base", 2)[0]["rate"] == close(1)


def test_rate_of_text(saved, rows, tmp_path):
    text = "the cat sat on the mat and the cat ran"
    path, plot = saved(text + "\n", "x.txt"), tmp_path / "rate.svg"
    curve = rows("rate", path, "--value", "char", "--memory", 3, "--all")
    assert [row["rate"] for row in curve] == [ff.entropy_rate(list(text), m) for m in range(4)]
    assert rows("rate", path, "--value", "char", "--memory", 3, "--plot", plot) == curve[-1:]
    assert {"char", "memory", "entropy rate (nats per symbol)"} <= svg_texts(plot)
    (words,) = rows("rate", path, "--value", "word", "--memory", 1)
    assert (words["n"], words["distinct"], words["coverage"]) == (9, 8, close(2 / 9))
    far = rows("rate", path, "--value", "word", "--memory", 10**12, "--all")
    assert [row["memory"] for row in far] == [*range(10), 10**12] and far[-1]["rate"] is None


def test_rate_by_key(saved, rows, tmp_path):
    path, plot = saved("who,did\n_b,1\na,1\n_b,2\n,1\na,1\n_b,2\n"), tmp_path / "rate.svg"
    result = rows("rate", path, "--value", "did", "--by", "who", "--memory", 1, "--plot", plot)
    assert [(row["who"], row["n"], row["rate"]) for row in result] == [
        ("_b", 2, ff.entropy_rate([1, 2, 2], 1)),
        ("a", 1, 0),
        (None, 0, None),
    ]
    assert {"_b", "a", "(missing)"} <= svg_texts(plot)


@pytest.mark.parametrize("command", ["mi", "tree"])
def test_names_stay_text(command, saved, cli, tmp_path):
    text = io.StringIO()
    csv.writer(text).writerows([AWKWARD, [1] * 6, [2] * 6])
    outcome = cli(command, saved(text.getvalue()), "--plot", tmp_path / "plot.svg")
    shown = [name.replace("\x1b", "\\x1b") for name in AWKWARD]
    assert all(name in outcome.out for name in shown) and "\x1b" not in outcome.out
    assert set(shown) <= svg_texts(tmp_path / "plot.svg")


def test_dot(saved, cli, tmp_path):
    path = saved(CSV)
    printed = cli("tree", path, "--format", "dot", "--method", "mle").out
    assert printed.startswith("graph ") and '  "A" -- "C" [label="0.693"];\n' in printed
    cli("tree", path, "--output", tmp_path / "tree.gv", "--method", "mle")
    assert (tmp_path / "tree.gv").read_text() == printed


def test_dot_escapes_names_and_keeps_them_apart():
    lines = dot([*AWKWARD, "\\x1b[31m"], [(4, 6, 1.0)]).decode().splitlines()
    labels = [line.split(" [label=")[1][:-2] for line in lines[2:8]]
    assert labels == ['"=1+1"', '"[red]x"', '"$x$"', r'"a\"b"', r'"\\x1b[31m"', r'"\\N&amp;lt;\\"']
    assert lines[-2] == r'  "\\x1b[31m" -- "\\x1b[31m 7" [label="1.000"];'


def test_no_two_nodes_are_drawn_in_one_place():
    rng = np.random.default_rng(0)
    for parent_of in (lambda node: int(rng.integers(node)), lambda node: node - 1):
        edges = [(parent_of(node), node, 1.0) for node in range(1, 2000)]
        depths, places = tree_layout(2000, edges)
        assert len(set(zip(depths, places, strict=True))) == 2000
        assert all(abs(depths[a] - depths[b]) == 1 for a, b, _ in edges)


@pytest.mark.parametrize("text", ["", "a,b\n"])
@pytest.mark.parametrize("command", ["mi", "tree", "rate --value a --by b --memory 1"])
def test_a_file_without_rows(command, text, saved, cli, tmp_path):
    name, *options = command.split()
    outcome = cli(name, saved(text), *options, "--plot", tmp_path / "plot.svg")
    assert outcome.status == 0 and "it has no rows" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("mi --columns A", 2, "at least two"),
        ("mi --columns A,a", 2, "'A' more than once"),
        ("mi --columns A,Z", 2, "no field 'Z'"),
        ("mi --format dot", 2, "unknown --format"),
        ("mi --input-format text", 1, "has only 'line'"),
        ("tree --method nsb", 2, "needs --support"),
        ("tree --support 1", 1, "column 'A' has 2"),
        ("tree --plot tree.gif", 2, ".png or .svg"),
        ("mi --method coincidense", 2, "did you mean 'coincidence'"),
        ("rate --value A --memory 1 --method coincidence", 2, "only the mutual information"),
        ("entropy --value A --method coincidence", 2, "only the mutual information"),
        ("rate --value A --memory -1", 2, "--memory must be"),
        ("rate --value A --memory 1 --by B --by C", 2, "one --by"),
    ],
)
def test_bad_calls(arguments, status, message, saved, cli):
    command, *options = arguments.split()
    outcome = cli(command, saved(CSV), *options)
    assert (outcome.status, outcome.out) == (status, "") and message in outcome.err


def test_flights(shared_data, rows, tmp_path):
    plot = tmp_path / "tree.png"
    edges = rows("tree", shared_data / "flights.csv", "--na", "NA", "--plot", plot)
    pairs = {(edge["x"], edge["y"]) for edge in edges}
    assert len(pairs) == 10 and plot.read_bytes().startswith(b"\x89PNG")
    assert {("carrier", "tailnum"), ("dest", "distance"), ("hour", "sched_dep_time")} <= pairs


def test_moby_dick(shared_data, rows):
    path = shared_data / "moby_dick.txt"
    (row,) = rows("rate", path, "--value", "char", "--memory", 4, "--base", 2)
    assert 1.8 < row["rate"] < 2.2 and row["n"] > 10**6
