import gzip
import json
import os
import socket
import sys
import time

import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client
from pyarrow import feather

from fastfunc.dask import connecting, pieces
from fastfunc.read.options import ReadOptions
from tests.dask.test_summarize import traffic
from tests.read.bundles.helpers import parquet, tarred, write, xlsx
from tests.read.helpers import ENVELOPES
from tests.read.test_folders import new_year_logs


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pieces, "PIECE_BYTES", 16_000)
    frame = traffic(900)
    pq.write_table(pa.Table.from_pandas(frame), "a.parquet", row_group_size=130)
    frame["text"] += '\n1,2,"3'
    lines = frame.to_csv(index=False, lineterminator="\r\n").split("\r\n")
    for at in range(5, 900, 120):
        lines[at] = "too,few"
    text = "\r\n".join(lines)
    (tmp_path / "b.csv").write_bytes(text.encode())
    (tmp_path / "c.csv.gz").write_bytes(gzip.compress(text[:2000].encode()))
    (tmp_path / "d.csv").write_bytes(text.encode("utf-16"))
    (tmp_path / "empty.csv").touch()
    (tmp_path / "late.csv").write_text("v,time\n" + "1,2024-01-01\n" * 3000 + "no\n" * 9000)
    events = [{"v": row % 7, "pad": "x" * 40} for row in range(600)] + [{"v": 1, "k": "late"}]
    (tmp_path / "e.jsonl").write_text("\n".join(map(json.dumps, events)))
    line = '10.0.0.{} - - [01/Jan/2024:00:{:02}:00 +0000] "GET /{} HTTP/1.1" 200 5\n'
    log = "".join(line.format(row % 5, row % 60, row % 11) for row in range(600))
    (tmp_path / "access.log").write_text(log + "cut short")
    lines = log.encode().splitlines()
    cri = ENVELOPES["cri"]
    (tmp_path / "cri.log").write_bytes(
        b"".join(cri(s[:9], goes_on=True) + cri(s[9:]) for s in lines)
    )
    rows = "".join(f"{row % 7} {row % 11}\n" for row in range(5000))
    (tmp_path / "iis.log").write_text(f"#Fields: c-ip b\n{rows}#Fields: b c-ip\n{rows}")


def test_diversity_is_estimated_on_the_workers(cli, cluster):
    call = ("diversity", "a.parquet", "--value", "v", "--by", "w", "--plot", "p.svg")
    assert cli(*call, "--scheduler", cluster.scheduler_address) == (alone := cli(*call))
    assert "simpson" in alone.out


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("a.parquet b.csv c.csv.gz empty.csv --value v --by k --weight w", 0),
        ("a.parquet --value text --by w --by k --window 5m --step 2m --format jsonl", 0),
        ("a.parquet --value v --by w --window 1d --step 6h --window-zone Asia/Kathmandu", 0),
        ("a.parquet --value v --by w --window 5m --format prometheus", 0),
        ("d.csv --value text", 0),
        ("a.parquet b.csv --value v --value text --by k --where w>1 --window 5m --top 2", 0),
        (r"access.log --extract path:/(?P<digit>\d)$ --value digit --value client", 0),
        ("access.log --value path --by client --window 20m --interval 0.9", 0),
        (r"access.log --pattern /(?P<page>\d)\sHTTP --value page --by page", 0),
        ("e.jsonl --value v --by k", 0),
        ("access.log cri.log iis.log --value client --by file", 0),
        ("access.log --value page --log-format $a/Jan/$b/$uri", 0),
        ("empty.csv --value v --by k", 0),
        ("late.csv --value v --na 1", 0),
        ("late.csv b.csv --value v --strict", 1),
        ("a.parquet --value v --by w --support 3", 1),
        ("a.parquet e.jsonl --value v --by w", 2),
    ],
)
def test_a_cluster_says_what_one_machine_says(cli, cluster, arguments, status):
    local = cli("entropy", *arguments.split())
    assert local[0] == status
    assert cli("entropy", *arguments.split(), "--scheduler", cluster.scheduler_address) == local


def test_a_json_array_with_day_first_dates_that_is_cut_short(cli, cluster, tmp_path):
    rows = [{"v": row % 7, "time": "01/02/2024" if row else "31/01/2024"} for row in range(1500)]
    (tmp_path / "f.json").write_text(json.dumps({"data": rows})[:-9])
    arguments = ("entropy", "f.json", "--value", "v", "--window", "1d")
    assert "2024-02-01" in (local := cli(*arguments))[1] and "record 1500" in local[2]
    assert cli(*arguments, "--scheduler", cluster.scheduler_address) == local


def test_archives_workbooks_arrow_and_partitions(cli, cluster, tmp_path):
    table, book = pq.read_table("a.parquet"), xlsx(A=[["x"]], B=[["v"], [1], [2]])
    members = {"p=1/a.csv": b"v\n1\n", "p=1/a.xlsx": book, "p=2/a": parquet(v=[1, 2])}
    text = (tmp_path / "b.csv").read_bytes()
    write({"d/a.tgz": tarred(members, "gz"), "d/p=3/a.xlsx": book, "d/p=4/b.csv": text})
    feather.write_feather(table, "d/p=4/a.feather", chunksize=130)
    for source in ("d", "d/a.tgz/p=2/a"):
        arguments = ("entropy", source, "--value", "v", "--by", "p", "--by", "file", "--sheet", "B")
        assert (local := cli(*arguments)).status == 0
        assert cli(*arguments, "--scheduler", cluster.scheduler_address)[:2] == local[:2]


def test_times_with_no_year_late_in_a_file(cli, cluster, tmp_path):
    months = ["2024-01-01"] * 8000 + ["Dec 31 10:00:00"] * 1500 + ["Jan  1 10:00:00"] * 1500
    (tmp_path / "f.csv").write_text("v,time\n" + "".join(f"1,{month}\n" for month in months))
    arguments = ("entropy", "f.csv", "--value", "v", "--window", "1d", "--year", "2020")
    assert "2021-01-01" in (local := cli(*arguments))[1]
    assert cli(*arguments, "--scheduler", cluster.scheduler_address) == local


@pytest.mark.parametrize("name", ["a.parquet", "b.csv", "d.csv", "access.log"])
def test_large_files_are_cut_between_records(name):
    options = ReadOptions()
    cut = pieces.survey(name, name, options, 5000)
    assert len(cut) > 3

    def cells(parts):
        blocks = [block for part in parts for block in part.blocks(options)]
        return [cell for block in blocks for cell in block.data.columns[2].to_pylist()]

    assert cells(cut) == cells([cut[0].whole()])


@pytest.mark.parametrize("seen_here", [True, False])
def test_folders(cli, cluster, tmp_path, monkeypatch, seen_here):
    call = new_year_logs()
    line = b"Jun  1 00:00:00 c sshd: x\n"
    (tmp_path / "d" / "holes").write_bytes((bytes(40_000) + line * 900) * 2)
    (tmp_path / "none").mkdir()
    if not seen_here:
        exists = os.path.exists
        monkeypatch.setattr(os.path, "exists", lambda path: path != "d" and exists(path))
    for arguments in ((*call, "d/holes"), ("entropy", "none", "--value", "v")):
        assert (local := cli(*arguments)).status == 0
        assert cli(*arguments, "--scheduler", cluster.scheduler_address) == local


def test_a_file_that_a_worker_cannot_see(cli, cluster):
    status, out, err = cli(
        "entropy", "x.csv", "--value", "v", "--scheduler", cluster.scheduler_address
    )
    assert (status, out) == (1, "")
    assert "x.csv: No such file" in err
    assert "the worker at tcp://127.0.0.1" in err


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler(cli, monkeypatch, listening):
    monkeypatch.setattr(connecting, "CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        if not listening:
            silent.close()
        began = time.monotonic()
        status, _, err = cli("entropy", "b.csv", "--value", "v", "--scheduler", address)
    assert time.monotonic() - began < 30
    assert status == 1
    assert err.startswith(f"fastfunc: error: cannot reach a Dask scheduler at {address}")
    assert err.count("\n") == 1


def test_a_cluster_with_no_workers(cli, monkeypatch):
    monkeypatch.setattr(connecting, "WORKER_SECONDS", 0.1)
    with connecting.local_cluster(0) as idle:
        outcome = cli("entropy", "b.csv", "--value", "v", "--scheduler", idle.scheduler_address)
    assert outcome[0] == 1
    assert "has had no worker" in outcome[2]


def test_a_cluster_with_another_version(cli, cluster, monkeypatch):
    monkeypatch.setattr(connecting, "__version__", "9.9")
    outcome = cli("entropy", "b.csv", "--value", "v", "--scheduler", cluster.scheduler_address)
    assert "needs fastfunc 9.9 throughout" in outcome[2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("b.csv --counts --scheduler local", "cannot go with --counts"),
        ("b.csv --value v --state s --scheduler local", "cannot go with --state"),
        ("b.csv --value v --window 1h --follow --scheduler local", "cannot go with --follow"),
        ("- --value v --scheduler local", "cannot read standard input"),
        ("b.csv --value v --scheduler=", "must be 'local' or an address"),
        ("b.csv --value v --scheduler 127.0.0.1:port", "must be 'local' or an address"),
    ],
)
def test_bad_calls(cli, arguments, words):
    status, _, err = cli("entropy", *arguments.split())
    assert status == 2
    assert words in err


def test_without_dask(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "fastfunc.dask.files", raising=False)
    monkeypatch.setitem(sys.modules, "dask.dataframe", None)
    assert "fastfunc[dask]" in cli("entropy", "b.csv", "--value", "v", "--scheduler", "local")[2]


def test_scheduler_local(cli):
    arguments = ("entropy", "b.csv", "--value", "v", "--by", "w", "--workers", "1")
    assert cli(*arguments, "--scheduler", "local") == cli(*arguments)


def test_a_local_cluster_listens_only_on_loopback(cluster):
    with Client(cluster) as client:
        ids = client.run(lambda: psutil.Process().pid).values()
    sockets = [s for pid in (None, *ids) for s in psutil.Process(pid).net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
