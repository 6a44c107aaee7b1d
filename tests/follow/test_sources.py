"""Following a log one poll at a time, so that the order of events is certain."""

import gzip
import os
from contextlib import closing
from pathlib import Path

import pytest

from fastfunc.errors import UsageError
from fastfunc.follow import logs
from fastfunc.follow.history import History
from fastfunc.follow.sources import follow_source
from fastfunc.read.options import ReadOptions


@pytest.fixture
def news(tmp_path, monkeypatch):
    """A function that gives the values that have appeared since its last call."""
    monkeypatch.chdir(tmp_path)
    Path("log").touch()
    reading = logs.Resuming(History(), ReadOptions(fields=("v",)), pytest.fail)

    def poll():
        values = []
        while (blocks := source.poll()) is not None:
            values += [int(v) for block in blocks for v in block.data.columns[0].to_pylist()]
        return values

    with closing(follow_source("log", reading)) as source:
        yield poll


def append(name, *values):
    with open(name, "a") as file:
        file.write("" if file.tell() else "k,v\n")
        file.writelines(f"k,{value}\n" for value in values)


def test_a_file_renamed_before_its_first_row_is_read_once(news):
    append("log")
    assert news() == []
    os.rename("log", "log.1")
    append("log", 1)
    assert news() == [1]
    append("log.1", 2)
    assert news() == [2]


def test_files_that_come_and_go_between_two_polls_are_found(news):
    append("log", 1)
    assert news() == [1]
    append("log", 2)
    os.rename("log", "log.2")
    Path("log.1.gz").write_bytes(gzip.compress(b"k,v\nk,3\n"))
    append("log", 4)
    assert news() == [2, 3, 4]


def test_a_deleted_log_is_read_to_its_end_and_its_successor_awaited(news, monkeypatch):
    monkeypatch.setattr(logs, "QUIET_SECONDS", -1)
    for value in range(3):
        append("log", value)
        assert news() == [value]
        append("log", 9)
        os.remove("log")
        assert news() == [9]


def test_a_misspelt_column_does_not_wait_for_more_lines(news):
    Path("log").write_text("a,b\n1,2\n3,4\n")
    with pytest.raises(UsageError, match="no field 'v'"):
        news()
