import gzip
import os
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastfunc.read.files.folders import find_files
from fastfunc.read.files.rotation import is_rotation
from tests.count.twins import printed
from tests.support import besides_coverage

PLUG_IN = ("--method", "mle", "--format", "csv")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text="v\na\n"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())


def names(*given, notify=pytest.fail):
    return [file.name for file in find_files(given, notify)]


@pytest.mark.parametrize(
    "name",
    [
        *("app.log.1", "app.log.12.gz", "app.1.log", "app.2.log.gz", "app.log-20250131.zst"),
        *("app-20250131.log.xz", "app.2025-01-31.3.log", "app.log.1738281600"),
        "app-2025-01-31T10-00-00.000.log",
    ],
)
def test_rotated_names(name):
    assert is_rotation(name, "app.log") and not is_rotation(name, "app.err")


def test_names_of_other_logs():
    for name in ("app.log", "app-1.log", "app2.log", "app.error.log", "app.1.err", "app.log.pos"):
        assert not is_rotation(name, "app.log")
    assert is_rotation("syslog.1.log", "syslog")
    assert is_rotation("10.0.0.1.2.log", "10.0.0.1.log")


@pytest.mark.parametrize(
    "ordered",
    [
        ["log.10.gz", "log.9.gz", "log.1", "log"],
        ["app.2.log.gz", "app.1.log", "app.log", "other.log"],
        ["log-20241231.gz", "log-20250101", "log"],
        ["app-2025-01-31-9.log", "app-2025-01-31-10.log", "app.log"],
        ["2024/12/31/z.gz", "2025/1/9/b.gz", "2025/1/10/a.gz"],
        ["part-9.csv", "part-10.csv"],
    ],
)
def test_oldest_first_whatever_the_times_of_the_files(ordered):
    for name in reversed(ordered):
        write(f"d/{name}")
    assert names("d") == [f"d/{name}" for name in ordered]


def test_a_file_counts_once_however_it_is_named():
    write("d/log")
    write("other")
    os.symlink("log", "d/current")
    os.symlink("../other", "d/outside")
    os.symlink("../d", "d/loop")
    os.link("d/log", "hard")
    assert names("hard", "d/log", "./d/../d/log", "-", "-", "d/current") == ["hard", "-"]
    assert names("d", "d/", "hard", "other", "absent") == ["d/log", "d/outside", "absent"]


def test_what_is_left_out():
    for name in ("d/log", "d/.log.swp", "d/.git/config"):
        write(name)
    os.mkfifo("d/pipe")
    os.symlink("nowhere", "d/dangling")
    assert names("d") == ["d/log"]
    assert names("d/.git", "d/.log.swp") == ["d/.git/config", "d/.log.swp"]


def test_a_compressed_copy_beside_its_original():
    for name in ("d/a", "d/a.gz", "d/b", "d/c"):
        write(name)
    Path("d/b.gz").write_bytes(gzip.compress(b"v\na\n")[:12])
    write("d/c.gz", "v\nother\n")
    notices = []
    assert names("d", notify=notices.append) == ["d/a", "d/b", "d/c.gz", "d/c"]
    assert notices[0] == "d/a.gz is left out, as a compressed copy of d/a"


@pytest.mark.parametrize(
    "call", ["entropy --value v", "entropy --counts", "mi", "rate --value v --memory 1"]
)
def test_an_empty_folder_has_no_rows(cli, call):
    os.mkdir("d")
    found = cli(*call.split(), "d")
    assert (found.status, found.err) == (0, "fastfunc: warning: d: the folder has no files\n")


@pytest.mark.parametrize("call", ["entropy --value v", "mi", "tree", "rate --value v --memory 2"])
def test_a_folder_reads_as_its_files_joined(cli, call):
    rows = [f"{row * row % 7},{row % 3}\n" for row in range(60)]
    write("all", "v,w\n" + "".join(rows))
    write("d/log.2.gz", "v,w\n" + "".join(rows[:11]))
    write("d/log.1", "w,v\n" + "".join(f"{row[2]},{row[0]}\n" for row in rows[11:30]))
    pq.write_table(
        pa.table({"v": [int(r[0]) for r in rows[30:]], "w": [float(r[2]) for r in rows[30:]]}),
        "d/log",
    )
    assert cli(*call.split(), "d", *PLUG_IN) == cli(*call.split(), "all", *PLUG_IN)


def test_files_with_other_fields_are_not_compared_by_place(cli):
    write("d/a", "v,w\n1,2\n")
    write("d/b", "v,x\n1,2\n")
    found = cli("mi", "d")
    assert found.status == 1 and "d/a and d/b differ in the field 'w'" in found.err


def test_what_the_command_writes_is_not_read(cli):
    write("d/log")
    call = ("entropy", "d", "--value", "line", *PLUG_IN)
    for more in ((), (), ("--state", "d/s"), ("--state", "d/s")):
        status, out, err = cli(*call, "--output", "d/out.csv", *more)
        assert (status, out, besides_coverage(err)) == (0, "", "")
        assert printed(Path("d/out.csv").read_text())[0][0] == 2
    with open("d/out.csv", "a") as file:
        command = [sys.executable, "-m", "fastfunc", *call, "--state", "d/s"]
        subprocess.run(command, stdout=file, check=True)
    assert Path("d/out.csv").read_text().splitlines()[-1].startswith("2,")


def new_year_logs():
    for name in ("a/log.1", "b/2024/12/31/log"):
        write(f"d/{name}", f"Dec 31 23:59:59 {name[0]} sshd: x\n")
    for name in ("a/log", "b/2025/01/01/log"):
        write(f"d/{name}", f"Jan  1 00:00:01 {name[0]} sshd: x\n")
    return ("entropy", "d", "--value", "host", "--window", "1d", "--year", 2024, *PLUG_IN)


@pytest.mark.parametrize("more", [(), ("--state", "s")])
def test_the_year_goes_on_from_file_to_file_of_a_log(cli, more):
    rows = printed(cli(*new_year_logs(), *more).out, "window")
    assert [(row[0][:10], row[1]) for row in rows] == [("2024-12-31", 2), ("2025-01-01", 2)]
