import html
import json
import math
import random
import re
import subprocess
import sys
from collections import Counter, defaultdict
from datetime import UTC, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastfunc as ff
from tests.count.twins import count_windows, figures, iso, printed

PLUG_IN = ("--method", "mle", "--format", "csv")
USERS = r"^(?P<time>\w+ +\d+ [\d:]+) .*Invalid user (?P<user>\S*) from"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    with open(name, "wb") as file:
        file.write(text if isinstance(text, bytes) else text.encode())
    return name


def by_window(rows, length, step):
    streams = count_windows(rows, length, step)
    return [(iso(start), *figures(counts)) for (start, _), counts in streams.items()]


def test_a_book_a_table_of_counts_and_flights(cli, shared_data):
    book = ("entropy", shared_data / "moby_dick.txt", "--value", "word")
    assert cli(*book).out.split()[4:] == ["216600", "17370", "0.964663", "6.998682"]
    assert cli(*book, "--method", "mle").out.split()[-1] == "6.926885"
    rows = cli("entropy", shared_data / "otu_counts.csv", "--counts").out.splitlines()[1:]
    assert len(rows) == 26
    assert [row.split()[::4] for row in rows[:2]] == [["CL3", "6.581745"], ["CC1", "6.780866"]]
    header, *flights = (
        line.split(",") for line in (shared_data / "flights.csv").read_text().split()
    )
    planes = defaultdict(Counter)
    for flight in flights:
        planes[flight[header.index("tailnum")]][flight[header.index("dest")]] += 1
    found = cli(
        "entropy", shared_data / "flights.csv", "--value", "dest", "--by", "tailnum", *PLUG_IN
    )
    assert printed(found.out, "tailnum") == [(k, *figures(planes[k])) for k in sorted(planes)]


def test_a_real_access_log_out_of_order_and_cut_short(cli, shared_data):
    log = shared_data / "access.log"
    lines = [line.split(" ") for line in log.read_text().splitlines() if line.endswith('"')]
    times = [
        int(datetime.strptime(f[3] + f[4], "[%d/%b/%Y:%H:%M:%S%z]").timestamp()) for f in lines
    ]
    clients = [(time, 0, fields[0], 1) for time, fields in zip(times, lines, strict=True)]
    for window, length in (("6h", 21_600), ("20s", 20)):
        found = cli("entropy", log, "--value", "client", "--window", window, *PLUG_IN)
        assert printed(found.out, "window") == by_window(clients, length, length)
    assert "skipped 1 line" in found.err and "line 8899" in found.err
    paths = count_windows([(0, fields[8], fields[6], 1) for fields in lines], 1, 1)
    found = cli("entropy", log, "--value", "path", "--by", "status", *PLUG_IN)
    assert printed(found.out, "status") == [(k, *figures(c)) for (_, k), c in paths.items()]


def test_sliding_windows_over_a_real_syslog(cli, shared_data):
    log, rows = shared_data / "sshd.log", []
    for match in re.finditer(USERS, log.read_text(), re.MULTILINE):
        time = datetime.strptime(f"2025 {match['time']}", "%Y %b %d %H:%M:%S").replace(tzinfo=UTC)
        rows += [(int(time.timestamp()), 0, match["user"], 1)] * bool(match["user"])
    found = cli(
        "entropy", log, "--pattern", USERS, "--year", 2025, "--value", "user",
        "--window", "1h", "--step", "10m", *PLUG_IN,
    )  # fmt: skip
    assert printed(found.out, "window") == by_window(rows, 3600, 600)


def test_a_sliding_window_returns_to_exactly_zero(cli):
    generator = random.Random(0)
    rows = [(t, 0, generator.randrange(300) if t < 10_000 else "z", 1) for t in range(12_000)]
    log = write("a.csv", "time,v\n" + "".join(f"{iso(t)},{v}\n" for t, _, v, _ in rows))
    call = ("entropy", log, "--value", "v", "--window", "1000s", "--step", "300s")
    assert printed(cli(*call, *PLUG_IN).out, "window") == by_window(rows, 1000, 300)
    assert cli(*call, "--format", "csv").out.endswith(",1,1.0,0.0\n")


def test_weights_stand_for_repeated_rows(cli):
    rows = [(0, 22, 2), (0, 80, 1), (0, 22, 1), (1, 22, 4), (2, 22, 0)]
    log = write("a.csv", "minute,port,w\n" + "".join(f"{m},{p},{w}\n" for m, p, w in rows))
    found = cli(
        "entropy", log, "--value", "port", "--by", "minute", "--weight", "w", "--base", 2, *PLUG_IN
    )
    assert printed(found.out, "minute") == [("0", 4, 2, 0.811278124), ("1", 4, 1, 0)]


def test_rows_sort_by_window_then_keys_with_missing_keys_last(cli):
    rows = [
        (61, "a", "x", 1),
        (0, "", "x", 1),
        (1, "b", "", 1),
        (2, "b", "y", 1),
        (3, "c", "y", ""),
    ]
    log = write("a.csv", "at,k,n,v\n" + "".join(f"{iso(t)},{k},{n},{v}\n" for t, k, n, v in rows))
    found = cli(
        "entropy",
        log,
        "--value",
        "v",
        "--by",
        "k",
        "--by",
        "n",
        "--time",
        "at",
        "--window",
        "1m",
        *PLUG_IN,
    )
    assert found.out.splitlines()[0] == "k,by_n,window,n,distinct,coverage,entropy"
    assert [row[:3] for row in printed(found.out, "window", "k", "by_n")] == [
        (iso(0), "b", "y"), (iso(0), "b", ""), (iso(0), "", "x"), (iso(60), "a", "x"),
    ]  # fmt: skip


def test_odd_requests_and_bytes_still_count(cli):
    line = b'c - - [01/Jan/2025:00:00:00 +0000] "%s" 400 0 "-" "%s"\n'
    odd = [(b"-", rb"a\"b"), (b"\x16\x03\xff", b"\xff"), (b"GET / HTTP/1.1", b"\xfe")]
    log = write("a.log", b"".join(line % pair for pair in odd))
    assert printed(cli("entropy", log, "--value", "agent", *PLUG_IN).out) == [(3, 3, 1.098612289)]
    found = printed(
        cli("entropy", log, "--value", "client", "--by", "agent", *PLUG_IN).out, "agent"
    )
    assert [row[0] for row in found[1:]] == [r"\xfe", r"\xff"]


def test_a_json_field_may_change_its_type(cli):
    log = write("a.jsonl", '{"v": 1}\n{"v": "x"}\n{"w": 1}\n{"v": 1}\n')
    assert printed(cli("entropy", log, "--value", "v", *PLUG_IN).out) == [(3, 2, 0.636514168)]


def test_keys_stay_text_everywhere(cli, tmp_path):
    keys = sorted(["=1+1", "[red]x", "$x$", 'a"b', "\x1b[31m", "_x", "-5"])
    log = write(
        "a.jsonl", "".join(json.dumps({"k": k, "v": 1, "time": iso(0)}) + "\n" for k in keys)
    )
    call = ("entropy", log, "--value", "v", "--by", "k")
    shown = [key.replace("\x1b", "\\x1b") for key in keys]
    assert [line.split()[0] for line in cli(*call).out.splitlines()[1:]] == shown
    assert [row[0] for row in printed(cli(*call, *PLUG_IN).out, "k")] == [
        "'=1+1" if key == "=1+1" else key for key in keys
    ]
    assert [json.loads(r)["k"] for r in cli(*call, "--format", "jsonl").out.splitlines()] == keys
    for windows in ((), ("--window", "1h")):
        assert cli(*call, *windows, "--output", "out.parquet", "--plot", "a.svg").status == 0
        assert pq.read_table("out.parquet")["k"].to_pylist() == keys
        drawn = html.unescape((tmp_path / "a.svg").read_text())
        assert all(f">{key}<" in drawn for key in shown)


@pytest.mark.parametrize(
    "first, second",
    [
        (pa.array([10, 9], pa.int8()), pa.array([10.0, float("nan")])),
        (pa.array([10**12, 9]), pa.array([1e12, None])),
        (pa.array([10, 9], pa.timestamp("ms")), pa.array([10_000, None], pa.timestamp("us"))),
        (pa.array([Decimal("1.50"), Decimal("0.25")]), pa.array([Decimal("1.5"), None])),
        (pa.array(["b", "a"]).dictionary_encode(), pa.array(["b", None], pa.large_string())),
    ],
)
def test_parquet_keys_keep_their_types_and_match_across_files(cli, first, second):
    for name, keys in (("a.parquet", first), ("b.parquet", second)):
        pq.write_table(pa.table({"k": keys, "v": [1, 2]}), name)
    call = ("--value", "v", "--by", "k", "--output", "out.parquet")
    cli("entropy", "a.parquet", *call)
    assert pq.read_table("out.parquet")["k"].to_pylist() == first.to_pylist()[::-1]
    cli("entropy", "a.parquet", "b.parquet", *call)
    assert pq.read_table("out.parquet")["n"].to_pylist() == [1, 2, 1]


def test_a_number_in_parquet_is_the_same_as_in_csv(cli):
    pq.write_table(pa.table({"v": [200, 404]}), "a.parquet")
    found = cli("entropy", "a.parquet", write("b.csv", "v\n200\n404\n"), "--value", "v", *PLUG_IN)
    assert printed(found.out) == [(4, 2, round(math.log(2), 9))]


def test_counts_keep_their_order_and_their_empty_rows(cli):
    table = write("a.csv", "site,x,y\nb,2,2\nc,0,0\na,4,0\n")
    found = cli("entropy", table, "--counts", "--method", "mle", "--format", "jsonl")
    rows = [json.loads(line) for line in found.out.splitlines()]
    assert [(row["site"], row["n"], row["entropy"]) for row in rows] == [
        ("b", 4, math.log(2)), ("c", 0, None), ("a", 4, 0),
    ]  # fmt: skip


def test_the_estimate_is_the_librarys_to_the_last_bit(cli):
    call = ("entropy", write("a.txt", "a\na\nb\nc\n"), "--value", "line", "--format", "jsonl")
    assert json.loads(cli(*call).out)["entropy"] == ff.entropy(list("aabc"))
    found = json.loads(cli(*call, "--alpha", 2, "--method", "mle").out)
    assert found["entropy"] == pytest.approx(0.980829, abs=1e-6)
    assert "3 distinct symbols" in cli(*call, "--support", 2).err


@pytest.mark.parametrize("content", ["", "v,k,time\n"])
@pytest.mark.parametrize("more", [(), ("--by", "k", "--window", "1h", "--step", "1m")])
def test_no_rows_give_only_a_header(cli, content, more):
    found = cli("entropy", write("a.csv", content), "--value", "v", *more, "--plot", "a.png")
    assert (found.status, len(found.out.splitlines())) == (0, 1)


@pytest.mark.parametrize(
    "options, message",
    [
        ("--method jvwh", "did you mean 'jvhw'"),
        ("--method dirichlet", "needs --support"),
        ("--support 0", "--support"),
        ("--base 1", "--base"),
        ("--alpha -1", "alpha"),
        ("--alpha 2 --method chao_shen", "only Shannon"),
        ("--alpha 2 --interval 0.9", "not both"),
        ("--interval 95", "between 0 and 1"),
        ("--plot a.jpg", ".png or .svg"),
        ("--format xml", "choose from"),
        ("--window 10", "a number and a unit"),
        ("--step 1m", "needs --window"),
        ("--follow", "needs --window"),
        ("--follow --window 1m --output a.parquet", "Parquet"),
        ("--lateness 1m", "needs --follow"),
        ("--counts", "takes no --value"),
        ("--workers 0", "workers"),
        ("--output absent.csv", "overwritten"),
    ],
)
def test_a_bad_call_is_refused_before_any_file_is_opened(cli, options, message):
    found = cli("entropy", "absent.csv", "--value", "v", *options.split())
    assert (found.status, found.out) == (2, "")
    assert message in found.err


def test_a_missing_value_option_lists_the_fields(cli):
    found = cli("entropy", write("a.csv", "k,v\n1,2\n"))
    assert found.status == 2 and "are: k, v" in found.err


def test_a_plain_run_reads_a_pipe_and_imports_nothing_heavy():
    script = (
        "import atexit, sys; from fastfunc.cli.app import main; "
        "heavy = {'pandas', 'matplotlib', 'rich', 'mpmath', 'pyarrow.compute'}; "
        "atexit.register(lambda: print(heavy & set(sys.modules))); main()"
    )
    call = [sys.executable, "-c", script, "entropy", "-", "--value", "v", "--by", "k", *PLUG_IN]
    done = subprocess.run(call, input="k,v\na,1\n", capture_output=True, text=True)
    assert done.stdout.splitlines()[1:] == ["a,1,1,0.0,0.0", "set()"]


def test_intervals_add_two_columns_and_a_band(cli, tmp_path):
    values = ["a", "a", "b", "c", "a"]
    log = write("a.csv", "time,v\n" + "".join(f"{iso(0)},{v}\n" for v in values) + f"{iso(60)},a\n")
    call = ("entropy", log, "--value", "v", "--window", "1m", "--interval", 0.9, "--base", 2)
    first, second = map(
        json.loads, cli(*call, "--format", "jsonl", "--plot", "a.svg").out.splitlines()
    )
    expected = ff.entropy_interval(values, 0.9, base=2)
    assert [first[name] for name in ("entropy", "low", "high")] == [
        expected.estimate,
        expected.low,
        expected.high,
    ]
    assert second["high"] is None  # one sample puts no bound on it
    assert "PolyCollection" in (tmp_path / "a.svg").read_text()


def test_a_reader_that_leaves_early_is_no_error():
    log = write("a.txt", "".join(f"{number}\n" for number in range(20_000)))
    call = [sys.executable, "-m", "fastfunc", "entropy", log, "--value", "line", "--by", "line"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"line")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_large_whole_keys_stay_apart_beside_floats(cli, tmp_path):
    for name, keys in {"a": [2**60, 2**60 + 1], "b": [0.5, 0.5]}.items():
        pq.write_table(pa.table({"k": keys, "v": [1, 2]}), tmp_path / f"{name}.parquet")
    found = cli(
        "entropy", *tmp_path.glob("*.parquet"), "--value", "v", "--by", "k", "--format", "csv"
    )
    rows = [line.split(",")[:2] for line in found.out.splitlines()[1:]]
    assert rows == [["0.5", "2"], [str(2**60), "1"], [str(2**60 + 1), "1"]]
