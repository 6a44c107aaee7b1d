import bz2
import gzip
import io
import json
import lzma
import pickle
import subprocess
import sys
import threading
from dataclasses import asdict
from datetime import date, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Position
from fastfunc.read.files.folders import InputFile
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser, list_fields, read
from fastfunc.read.text.cells import EMPTY
from fastfunc.read.text.splitter import MAX_LINE_BYTES
from fastfunc.run.driver import Driver, whole_files
from tests.read.helpers import ACCESS, collect, micros, parse

COMPRESS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}
CLIENT = ReadOptions(("client",))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input"


@pytest.mark.parametrize("name", COMPRESS)
def test_compression_is_found_and_checked(name, path, monkeypatch):
    data = COMPRESS[name](ACCESS * 900) + COMPRESS[name](ACCESS * 100)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert collect(read("-", CLIENT)).rows == [(b"10.0.0.1",)] * 1000
    for size in (12, len(data) - 20, len(data) - 1):
        path.write_bytes(data[:size])
        with pytest.raises(DataError, match=f"{name} data is cut short"):
            list(read(path, CLIENT))
    with pytest.raises(DataError, match="decompress it first"):
        parse(data, "client")


TABLE = 'Title\r\n\r\nk;time\r\n"é\r\nb";Dec 31 10:00\r\nbad\r\n😀;Jan 1 10:00\r\nd;Jan 2 10:00\r\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_can_be_resumed_from_any_length(encoding, path):
    data, options = TABLE.encode(encoding), ReadOptions(("k",), "time", year=2024)
    path.write_bytes(data)
    whole = collect(read(path, options))
    assert ([row[1] for row in whole.rows][1], whole.skipped[0].line) == (
        micros("2025-01-01T10:00"),
        6,
    )
    for size in range(len(TABLE[: TABLE.index('"')].encode(encoding)), len(data) + 1):
        path.write_bytes(data[:size])
        first = list(read(path, options, hold_back=True, block_bytes=16, workers=1))
        position = Position.from_json(json.loads(json.dumps(asdict(first[-1].position))))
        path.write_bytes(gzip.compress(data) if size % 3 else data)
        rest = list(read(path, options, position=position, workers=1))
        assert collect(first + rest) == whole
        pushed = Parser(options, position=position).feed(data[position.offset :])
        assert collect(first + pushed) == whole


def test_a_file_that_has_shrunk_is_refused(path):
    path.write_bytes(ACCESS * 2)
    position = list(read(path, CLIENT))[-1].position
    assert (position.offset, position.line) == (2 * len(ACCESS), 2)
    assert list(read(path, CLIENT, position=position)) == []
    path.write_bytes(ACCESS)
    with pytest.raises(DataError, match="shorter"):
        list(read(path, CLIENT, position=position))


def test_the_year_carries_into_the_next_file():
    options = ReadOptions((), "time", year=2024)
    (old,) = Parser(options).feed(b"Dec 31 23:59:59 h p: m\n")
    (new,) = Parser(options, position=old.position.for_next_file()).feed(
        b"Jan  1 00:00:00 h p: m\n"
    )
    assert new.data.times[0] - old.data.times[0] == 10**6


@pytest.mark.parametrize("data", [ACCESS, b"client\na\n", b'{"client": 1}\n', b"n,client\r1,a\r"])
def test_the_first_row_comes_at_once(data):
    parser = Parser(CLIENT)
    assert parser.feed(data[:-1]) == []
    assert [block.size for block in parser.feed(data[-1:])] == [1]


def test_transform_runs_in_the_workers_and_blocks_keep_their_order(path):
    path.write_text("n\n" + "".join(f"{n}\n" for n in range(5000)))

    def transform(rows):
        return threading.current_thread(), rows.columns[0].to_pylist()

    options = pickle.loads(pickle.dumps(ReadOptions(("n",))))
    blocks = list(read(path, options, transform=transform, block_bytes=500, workers=3))
    assert [int(n) for block in blocks for n in block.data[1]] == list(range(5000))
    assert threading.current_thread() not in {block.data[0] for block in blocks}
    assert max(block.size for block in blocks[1:]) <= 250  # the first holds the sample


def test_a_line_has_a_limit(path):
    path.write_bytes(b"a\n" + b"x" * MAX_LINE_BYTES + b"\n")
    assert sum(block.size for block in read(path, ReadOptions(("line",)))) == 2
    path.write_bytes(b"a\n" + b"x" * (MAX_LINE_BYTES + 1) + b"\n")
    with pytest.raises(DataError, match="line 2: longer than the limit of 16 MiB"):
        list(read(path, ReadOptions(("line",))))


def test_a_stray_quote_does_not_swallow_a_large_file(path):
    path.write_bytes(b'a,b\n1,2\n"3,4\n' + (b"x" * 997 + b",y\n") * 10_000 + b'5,6"\n')
    result = collect(read(path, ReadOptions(("b",))))
    assert (len(result.rows), result.skipped) == (10_002, [(3, "a quote is never closed")])


def test_a_workbook_is_named_as_such():
    with pytest.raises(DataError, match="is an archive or a workbook"):
        parse(b"PK\x03\x04\x14\0\0\0", "a")


def test_parquet_keeps_its_types(path):
    noon = datetime(2024, 1, 25, 12)
    table = {
        "N": [7, None, 8, 9],
        "s": pa.array(["a", "NA", "", None]).dictionary_encode(),
        "in": [{"x": 1.5}, None, {"x": 2.0}, {"x": None}],
        "local": pa.array([noon] * 4, pa.timestamp("ns")),
        "utc": pa.array([noon, noon, noon, None], pa.timestamp("ms", "Asia/Tokyo")),
        "day": [date(2024, 1, 25)] * 4,
        "epoch": [1706184000000.0] * 4,
        "text": ["2024-01-25 12:00Z"] * 4,
        "list": [[1]] * 4,
    }
    pq.write_table(pa.table(table), path, row_group_size=3)

    def rows(*fields, position=None, **flags):
        return collect(read(path, ReadOptions(fields, **flags), position=position))

    assert list_fields(path)[:3] == ("N", "s", "in.x")
    assert rows("n", "s", "in.x", na=["NA"]).rows == [
        (7, "a", 1.5),
        (None, None, None),
        (8, "", 2.0),
        (9, None, None),
    ]
    hours = {"local": -1, "utc": 0, "day": -13, "epoch": 0, "text": 0}
    for name, shift in hours.items():
        assert rows(time=name, timezone="+01").rows[0] == (micros(noon) + shift * 3_600_000_000,)
    assert rows("s", time="utc", weight="n").skipped == [
        (2, "the weight is missing"),
        (4, "the time is missing"),
    ]
    assert rows(weight="in.x").rows == [(2,)]
    assert rows("n", position=Position(2)).rows == [(8,), (9,)]
    with pytest.raises(DataError, match="not single values"):
        rows("list")
    with pytest.raises(UsageError, match="Its fields are: N, s"):
        rows("other")
    whole = path.read_bytes()
    path.write_bytes(gzip.compress(whole))
    assert len(rows("n").rows) == 4
    path.write_bytes(whole[:-9])
    with pytest.raises(DataError, match="cannot be read as Parquet"):
        rows("n")


def test_parquet_counts(path):
    pq.write_table(pa.table({"site": ["x", "y"], "a": [1, None], "b": [2.0, 3.0]}), path)
    assert collect(read(path, ReadOptions(counts=True))).rows == [("x", [1, 2]), ("y", [EMPTY, 3])]


def test_the_report(path, capsys, monkeypatch):
    monkeypatch.chdir(path.parent)
    path.write_bytes(b"k,w\na,1\n" + b"b,\x1b[2J\n" * 7)
    path.with_name("empty").touch()
    files = [InputFile("input"), InputFile("empty")]
    assert collect(Driver().drive(whole_files(files, ReadOptions(("k",), weight="w")))).rows
    assert capsys.readouterr().err.splitlines() == [
        "fastfunc: warning: empty: it has no rows",
        "fastfunc: input: skipped 7 lines that cannot be read",
        *(f"  line {line}: the weight '\\x1b[2J' is not a number" for line in range(3, 8)),
        "  and 2 more",
    ]


def test_reading_a_log_does_not_import_pandas(path):
    path.write_bytes(ACCESS + ACCESS.replace(b"May", b"Mai"))
    script = """
import sys
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read
for pattern in (None, r"(?P<user>\\S+) \\[(?P<time>.*)\\]"):
    list(read(sys.argv[1], ReadOptions(("user",), "time", na=["-"], pattern=pattern)))
sys.exit("pandas" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, path], check=True)


def test_parquet_times_as_floats(path):
    pq.write_table(pa.table({"t": [0.0, 1.25, float("nan"), 1e300, None]}), path)
    result = collect(read(path, ReadOptions((), "t")))
    assert (result.rows, result.skipped_count) == ([(0,), (1_250_000,)], 3)


def test_a_table_that_starts_with_parquets_letters_is_text(cli, tmp_path):
    (path := tmp_path / "genes.csv").write_text("PAR1,PAR2\na,b\n")
    for more in ([], ["--state", tmp_path / "state"]):
        outcome = cli("entropy", path, "--value", "PAR1", "--format", "csv", *more)
        assert (outcome.status, outcome.out.splitlines()[1]) == (0, "1,1,0.0,0.0")
