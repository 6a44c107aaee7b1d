import gzip
import io
import os
import sys
import tarfile
from functools import partial

import pytest

from fastfunc.read.files import archives
from tests.read.bundles.helpers import parquet, refusal, rows, tarred, write, xlsx, zipped

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
A, B = b"g,v\na,1\na,2\n", b"g,v\nb,1\n"
KINDS = {"a.zip": zipped, "a.tar": tarred, "a.tgz": partial(tarred, compression="gz")}
FILES = {
    "d/10.csv": A,
    "d/9.csv.gz": gzip.compress(B),
    "d/p.parquet": parquet(g=["c"], v=[1]),
    "w.xlsx": xlsx(S=[["g", "v"], ["d", 1]]),
    "README.md": b"About these tables",
    "__MACOSX/d/10.csv": b"\0\5",
    "d/._10.csv": b"\0\5",
    ".git/config": b"[core]",
}


@pytest.mark.parametrize("name", KINDS)
def test_an_archive_is_a_folder(cli, name):
    write({name: KINDS[name](FILES), "download": KINDS[name](FILES)})
    members = ["d/10.csv 2 2", "d/9.csv.gz 1 1", "d/p.parquet 1 1", "w.xlsx 1 1"]
    wanted = [os.path.normpath(f"{name}/{member}") for member in members]
    assert rows(cli, f"{name} --value v --by file") == wanted
    assert rows(cli, f"{name}/d --value v --by file") == wanted[:3]
    assert rows(cli, f"{name}/d/10.csv {name}/d/10.csv --value v") == ["2 2"]
    assert rows(cli, "download --value v") == ["5 2"]
    for _ in range(2):
        assert rows(cli, f"{name} --value v --state s") == ["5 2"]
    assert "README.md is left out" in cli("fields", name).err
    assert "has no such file" in refusal(cli, f"{name}/gone.csv --value v")


def test_every_command(cli):
    files = {"1.csv": A, "2.csv": B}
    write({"x/a.zip": zipped(files), **{f"plain/{name}": data for name, data in files.items()}})
    for command, more in {"mi": "", "tree": "", "rate": "--value v --memory 0"}.items():
        assert rows(cli, f"x {more}", command) == rows(cli, f"plain {more}", command) != []
    write({"c.zip": zipped({"c.csv": b"plot,oak,elm\np,3,4\n"})})
    assert rows(cli, "c.zip --counts") == ["p 7 2"]


def test_a_state_knows_a_log_that_was_rotated_into_a_zip(cli):
    log = b"".join(b'{"v": %d}\n' % line for line in range(10))
    write({"logs/app.log": log[:45]})
    assert rows(cli, "logs --value v --state s") == ["5 5"]
    os.remove("logs/app.log")
    write({"logs/app.1.log.zip": zipped({"app.log": log}), "logs/app.log": b'{"v": 99}\n'})
    assert rows(cli, "logs --value v --state s") == ["11 11"]


def test_a_state_takes_only_the_new_members(cli):
    write({"a.zip": zipped({"1.csv": A})})
    assert rows(cli, "a.zip --value v --state s") == ["2 2"]
    write({"a.zip": zipped({"1.csv": A, "2.csv": B})})
    assert rows(cli, "a.zip --value v --state s") == ["3 2"]


def test_the_limits(cli, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED", 50_000)
    large = b"v\n" + b"1\n" * 500_000
    claim = tarfile.TarInfo("a.csv")
    claim.size = 1 << 40
    files = {
        "a.zip": zipped({"a.csv": large}),
        "a.tar.xz": tarred({"a.csv": large}, "xz"),
        "twice.zip": zipped({"a.csv.gz": gzip.compress(large)}),
        "header.tgz": gzip.compress(claim.tobuf() + bytes(1024)),
    }
    write(files)
    for name in files:
        assert f"{name} expands past the limit" in refusal(cli, f"{name} --value v")
    monkeypatch.setattr(archives, "MOST_MEMBERS", 1)
    write({"two.zip": zipped({"a": A, "b": B})})
    assert "limit of 1 members" in refusal(cli, "two.zip --value v")


def test_damage_is_never_taken_for_the_end(cli):
    files = {"1.csv": A, "2.csv": B}
    tar, good = tarred(files), zipped(files)
    flag = good.index(b"PK\1\2") + 8
    damaged = {
        "cut.zip": good[:-10],
        "flipped.zip": good[:37] + b"\xff" + good[38:],
        "between.tar": tar[:1024],
        "header.tar": tar[:1030] + b"?" + tar[1031:],
        "cut.tgz": gzip.compress(tar)[:-6],
    }
    write(damaged | {"secret.zip": good[:flag] + b"\1" + good[flag + 1 :]})
    for name in damaged:
        assert "cut short or damaged" in refusal(cli, f"{name} --value v")
    assert "needs a password" in refusal(cli, "secret.zip --value v")


@pytest.mark.parametrize("name", KINDS)
def test_where_an_archive_cannot_be(cli, name, monkeypatch):
    data = KINDS[name]({"a.csv": A})
    write({f"d/{name}": data, "outer.zip": zipped({name: data})})
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    for source in ("outer.zip", "-"):
        assert "archive, which must be named as a file" in refusal(cli, f"{source} --value v")
    for source in ("d", f"d/{name}", f"d/{name}/a.csv"):
        assert "an archive, which" in refusal(cli, f"{source} --value v --window 1h --follow")


def test_an_empty_archive(cli):
    write({"a.zip": zipped({})})
    assert "the archive has no files" in cli("entropy", "a.zip", "--value", "v").err
