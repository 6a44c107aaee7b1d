"""Tables of counts as people keep them. The right streams are written beside each."""

import json
import math
import shlex

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastfunc.read.counts.roles import TableOptions
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser
from fastfunc.run.count_tables import CountTable
from tests.naive import fingerprint_of_counts

STREAMS = {"S1": [12, 5, 3], "S2": [7, 7, 1], "S3": [30, 1, 2]}
BODY = "S1,12,5,0,3\nS2,0,7,7,1\nS3,30,1,2,0\n"
CLEAN = "site,a,b,c,d\n" + BODY
DOWN = "a\t12\t0\t30\nb\t5\t7\t1\nc\t0\t7\t2\nd\t3\t1\t0\n"


def beside(*cells, table=CLEAN, first=False):
    pairs = zip(table.splitlines(), cells, strict=True)
    return "".join(f"{cell},{line}\n" if first else f"{line},{cell}\n" for line, cell in pairs)


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(table, flags=""):
        (tmp_path / "t").write_text(table)
        return cli(
            "entropy", "t", "--counts", "--method", "mle", "--format", "jsonl", *flags.split()
        )

    return run


def found(outcome):
    rows = [list(json.loads(line).values()) for line in outcome.out.splitlines()]
    return [(row[0], row[1], row[2], round(row[-1], 9)) for row in rows]


def expected(streams):
    def entropy(counts):
        return round(-sum(own / sum(counts) * math.log(own / sum(counts)) for own in counts), 9)

    return [(label, sum(own), len(own), entropy(own)) for label, own in streams.items()]


@pytest.mark.parametrize(
    ("table", "flags", "said"),
    [
        (CLEAN, "", ""),
        ("Reads\n\n,1,2,3,4\n" + BODY.replace(",0", ",").replace("5", "5.0"), "", ""),
        (CLEAN.replace(",0", ",NA"), "--na NA", ""),
        (beside("SUM", 20, 15, 33), "", "column of totals 'SUM'"),
        (beside("", 20, 15, 33), "", "column of totals"),
        (beside("All", 20, 15, 33, table=beside("Total n", 20, 15, 33)), "", "'Total n', 'All'"),
        (CLEAN + ",42,13,9,4\n", "", "row of totals"),
        (CLEAN.replace("S1", "total:,42,13,9,4\nS1"), "", "row of totals"),
        (beside("Total", 20, 15, 33, "", table=CLEAN + "Total,42,13,9,4\n"), "", "row of totals"),
        (beside("Total", 20, 15, 33, table=CLEAN.replace(",d", ",all")), "", "'all' is not"),
        (CLEAN.replace(",d", ","), "", ""),
        (CLEAN.replace("\n", ",,\n"), "", ""),
        (beside("habitat", "wood", "", "12%"), "", "no number: 'habitat'"),
        (beside("", 1, 2, 5, first=True), "", "row numbers"),
        (beside("No.", 1, 2, 3, first=True), "", "row numbers"),
        (beside("plot", 7, 7, 9, first=True), "--label SITE --drop plot", ""),
        (beside("x", 1.5, 2, 3, table=beside("y", 1, 1, 1)), "--drop x,y", ""),
        (CLEAN.replace("S1", "#q2:types,numeric,numeric,n,n\nS1"), "", "units or types"),
        (BODY, "", "first row is read as counts"),
        (BODY, "--no-header", ""),
        ("a b c d\n" + BODY.replace(",", "  "), "", "one name short"),
        ("# From BIOM\n#OTU ID\tS1\tS2\tS3\n" + DOWN, "--streams columns", ""),
        ("taxon\tS1\tS2\tS3\n" + DOWN + "Total\t20\t15\t33\n", "--streams Columns", "totals"),
        ("id\tS1\tS2\tS3\n" + DOWN.replace("d", "all"), "--streams columns", "not the sum"),
        ("label,Group,numOtus,a,b,c,d\n" + BODY.replace(",", ",4,", 1).replace("S2", "S2,4")
         .replace("S3", "S3,4").replace("S", "0.03,S"), "", "mothur"),
    ],
)  # fmt: skip
def test_the_same_streams_however_they_are_kept(run, table, flags, said):
    outcome = run(table, flags)
    assert found(outcome) == expected(STREAMS)
    assert said in outcome.err and bool(outcome.err) == bool(said)


@pytest.mark.parametrize(
    ("table", "name"),
    [
        ("     12 oak, or so\n      5 ash\n      3 \n", "count"),
        ("  12 404\n   5 200\n   3 500\n", "count"),
        ("species,n\noak,12\nash,5\nelm,3\nTotal,20\n", "n"),
        ("n;species\n12;oak\n5;ash\n3;elm\n", "n"),
        ("reads\n12\n5\n3\n", "reads"),
        ("12\n5\n3\n", "column 1"),
    ],
)
def test_one_column_of_counts_is_one_stream(run, table, name):
    assert found(run(table)) == expected({name: [12, 5, 3]})


@pytest.mark.parametrize(
    ("table", "status", "said"),
    [
        ("s,a,b\nx,1,2\ny,1,0.5\n", 1, "line 3, column b: the count '0.5' is not a whole number. "
         "--counts needs counts, not proportions"),
        ("s,a,b\nx,1,n/a\ny,1,2\n", 1, "line 2, column b: the count 'n/a' is not a number. "
         "If it stands for none, give --na 'n/a'"),
        ("s,a,pH value\nx,1,6.5\n", 1, "--drop 'pH value'"),
        ("s,a,b\nx,NA,NA\ny,1,2\n", 1, "--na 'NA'"),
        ("s,a,b\nx,,oops\ny,1,2\n", 1, "line 2, column b"),
        ("s\nx\n", 1, "column of labels"),
        (f"s,a,b\nx,{2**62},{2**62}\n", 1, "2^63"),
        ("ASV,S1,S2\na,1,2\n", 0, "--streams columns"),
        ("oak,ash,elm\n5,0,1\n0,2,2\n", 0, "--label none"),
        ("oak,5,0,1\nash,0,2,2\n", 0, "--no-header"),
        ("s,year,a\nx,2008,2\n", 0, "'year' is counted"),
    ],
)  # fmt: skip
def test_what_a_table_cannot_settle_names_its_flag(run, table, status, said):
    outcome = run(table)
    assert outcome.status == status and said in outcome.err


def test_flags_are_checked(run, cli):
    assert "no field 'e'" in run(CLEAN, "--drop e").err
    assert "rows or columns" in run(CLEAN, "--streams down").err
    assert "needs --counts" in cli("entropy", "t", "--value", "a", "--label", "site").err
    assert found(run("a,b,c\n12,5,3\n", "--label none")) == expected({1: [12, 5, 3]})


@pytest.mark.parametrize("header", ["sample,taxon,count", "sample,otu_id,reads"])
def test_a_long_table_gets_the_command_that_reads_it(run, cli, header):
    prefix = "t" if "taxon" in header else ""
    rows = (f"{s},{prefix}{at},{n}\n" for s, own in STREAMS.items() for at, n in enumerate(own))
    refused = run(header + "\n" + "".join(rows))
    command = shlex.split(refused.err.splitlines()[1])[1:]
    assert refused.status == (1 if prefix else 0)  # numbered taxa may be counts after all
    assert found(cli(*command, "--method", "mle", "--format", "jsonl")) == expected(STREAMS)


def test_parquet_follows_the_same_rules(cli, tmp_path):
    table = {"otu": ["a", "b", "Sum"], "S1": [1, 1, 2], "S2": [2.0, None, 2.0], "rank": ["x"] * 3}
    pq.write_table(pa.table(table), path := tmp_path / "t")
    flags = ("--counts", "--streams", "columns", "--method", "mle", "--format", "jsonl")
    assert found(cli("entropy", path, *flags)) == expected({"S1": [1, 1], "S2": [2]})


@given(st.integers(0, 1 << 32), st.sampled_from(["rows", "columns"]))
def test_any_cutting_gives_the_counts_without_their_totals(seed, streams):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 6, (rng.integers(2, 500), 4))
    labels = [f"r{at}" if at % 90 != 7 else "" for at in range(len(counts))]
    rows = [[label, "x", *row, row.sum()] for label, row in zip(labels, counts, strict=True)]
    rows.append(["Total", "", *counts.sum(axis=0), counts.sum()])
    text = "s,kind,a,b,c,all,Total\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    parser, step = Parser(ReadOptions(counts=True)), int(rng.integers(40, 900))
    pieces = (text[at : at + step].encode() for at in range(0, len(text), step))
    blocks = [block for piece in pieces for block in parser.feed(piece)] + parser.finish()
    table = CountTable(blocks[0].data, TableOptions(streams), "t", lambda notice: None)
    for block in blocks:
        table.add(block.data)
    own = table.finish().fingerprints
    entries = zip(*(np.split(x, own.offsets[1:-1]) for x in own.entries()[1:]), strict=True)
    wanted = (counts if streams == "rows" else counts.T).tolist()
    assert [dict(zip(*pair, strict=True)) for pair in entries] == [
        *map(fingerprint_of_counts, wanted)
    ]
