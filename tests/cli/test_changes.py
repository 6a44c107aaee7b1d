import json
from pathlib import Path

import numpy as np
import pytest

from fastfunc.count.series import latest
from fastfunc.count.windows import Windows
from fastfunc.read.blocks import Batch
from fastfunc.run.query import Query
from tests.estimate.test_changes import random_log

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
CALL = ("--value", "x", "--value", "y", "--by", "key", "--window", "1m", "--baseline", 9)


def write_log(seed):
    random_log(seed).sort_values("time").to_csv("log.csv", index=False)


@pytest.mark.parametrize("more", [(), ("--all", "--where", "x<25")])
@pytest.mark.parametrize("seed", [1, 4])
def test_following_gives_the_rows_of_the_finished_file(seed, more, cli, monkeypatch):
    write_log(seed)
    flags = (*CALL, *more, "--format", "csv", "--fail")
    whole = cli("changes", "log.csv", *flags)
    monkeypatch.setattr("fastfunc.read.reading.BLOCK_BYTES", 4000)  # so that windows close in turn
    with open("log.csv") as file:
        monkeypatch.setattr("sys.stdin", file)
        live = cli("changes", "-", *flags, "--follow")
    assert (live.status, live.out) == (3, whole.out) and whole.status == 3


def test_only_the_baseline_is_kept():
    keys, times = np.array([0, 0, 0, 0, 0, 1, 1]), np.array([1, 5, 5, 3, 9, 0, 9])
    batch = Batch(7, (), (np.arange(7), keys), times)
    rows = Query("v", ("k",), "t", None, Windows(1, 1)).rows(batch)
    assert latest(rows, times < 9, 2).tolist() == [False, True, True, True, False, True, False]


def test_status_plot_and_gauges(cli):
    write_log(1)
    done = cli("changes", "log.csv", *CALL, "--plot", "c.svg", "--format", "jsonl")
    assert done.status == 0 and list(json.loads(done.out.splitlines()[0])) == [
        *("key", "window", "field", "n", "entropy", "expected", "score"),
        *("new", "top", "top_share", "usual_share"),
    ]
    assert all(text in Path("c.svg").read_text() for text in ("x, key a", "y, key b", "unusual"))
    calm = cli("changes", "log.csv", *CALL, "--threshold", 1000, "--fail", "--format", "prometheus")
    assert calm.status == 0 and "fastfunc_unusual{" in calm.out
    short = cli("changes", "log.csv", "--value", "x", "--window", "1d", "--plot", "c.svg")
    assert "no window was scored" in short.err
    assert cli("changes", "log.csv", *CALL, "--where", "x>99", "--plot", "c.svg").status == 0
    assert "needs --window" in cli("changes", "log.csv", "--value", "x").err
    assert "give --value FIELD. The fields" in cli("changes", "log.csv", "--window", "1m").err
