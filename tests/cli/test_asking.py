"""Several values in one pass, and choosing among the rows."""

import io
from pathlib import Path

import pandas as pd
import pytest

import fastfunc as ff
from tests.estimate.test_changes import random_log

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
VALUES = ("--value", "y", "--value", "x")


@pytest.fixture
def log():
    frame = random_log(4).astype({"x": "Int64"})
    frame.loc[::7, "x"] = frame.loc[::11, "key"] = None
    frame.to_csv("log.csv", index=False)
    frame.to_parquet("log.parquet")
    return frame


@pytest.fixture
def table(cli):
    def run(*arguments):
        done = cli(*arguments, "--format", "csv")
        assert done.status == 0, done.err
        return pd.read_csv(io.StringIO(done.out), dtype={"x": str})

    return run


@pytest.mark.parametrize("file", ["log.csv", "log.parquet"])
@pytest.mark.parametrize("flags", [(), ("--by", "key", "--window", "10m", "--step", "5m")])
def test_several_values_give_the_rows_of_each_alone(file, flags, log, table):
    both = table("entropy", file, *VALUES, *flags)
    assert list(both)[:-4] == ["key", "window"] * bool(flags) + ["field"]
    assert both["field"].tolist()[:2] == ["y", "x"]
    for field, rows in both.groupby("field"):
        alone = table("entropy", file, "--value", field, *flags)
        assert rows.drop(columns="field").reset_index(drop=True).equals(alone)
    asked = {"by": "key", "window": "10m", "step": "5m"} if flags else {}
    from_frame = ff.summarize(log, ["y", "x"], **asked)
    for name in ("field", "n", "entropy"):
        assert from_frame[name].tolist() == both[name].tolist()


def test_a_state_of_several_values(log, table, cli):
    flags, lines = (*VALUES, "--by", "key"), Path("log.csv").read_text().splitlines(keepends=True)
    for end in (len(lines) // 2, None):
        Path("live.csv").write_text("".join(lines[:end]))
        resumed = table("entropy", "live.csv", *flags, "--state", "s")
    assert resumed.equals(table("entropy", "log.csv", *flags))
    assert resumed.equals(table("entropy", "--state", "s", "--plot", "p.svg"))
    assert "a, x" in Path("p.svg").read_text()
    other = cli("entropy", "live.csv", "--value", "y", "--by", "key", "--state", "s")
    assert "made with --value y --value x" in other.err
    with pytest.raises(ValueError, match="several fields"):
        ff.Accumulator.load("s")


def test_rows_are_ranked_as_pandas_ranks_them(log, table):
    call = ("entropy", "log.csv", "--value", "y", "--window", "10m")

    def check(found, expected):
        assert len(found) and found.equals(expected.reset_index(drop=True))

    def ranked(rows, *names, ascending=False):
        return rows.sort_values(list(names), ascending=ascending, kind="stable")

    rows = table(*call, "--by", "x")
    check(table(*call, "--by", "x", "--sort", "N"), ranked(rows, "n"))
    best = ranked(rows[rows["n"] >= 9], "window", "entropy", ascending=[True, False])
    check(table(*call, "--by", "x", "--top", 2, "--min-samples", 9), best.groupby("window").head(2))
    rows = table(*call, "--by", "key")
    for flags in ((), ("--ascending",)):  # a missing key is last either way
        found = table(*call, "--by", "key", "--sort", "key", *flags)
        check(found, ranked(rows, "key", ascending=bool(flags)))
    check(
        table(*call, "--top", 2, "--ascending"), ranked(table(*call), "entropy", ascending=True)[:2]
    )
    fields = table("entropy", "log.csv", *VALUES, "--by", "key", "--top", 1)
    assert fields["field"].tolist() == ["y", "x"]
    check(table("mi", "log.csv", "--top", 2), ranked(table("mi", "log.csv"), "mi")[:2])


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        (("--sort", "entropi"), "no field 'entropi' (did you mean 'entropy'?)"),
        (("--top", 0), "--top must be at least 1"),
        (("--top", 1, "--window", "1m", "--follow"), "add --by"),
    ],
)
def test_a_bad_ranking_is_refused_before_any_reading(flags, shown, cli):
    done = cli("entropy", "absent.csv", "--value", "x", *flags)
    assert done.status == 2 and shown in done.err
