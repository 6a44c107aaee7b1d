"""One query gives one table and one set of warnings, whichever way it is run."""

import csv
import io
import math
import sys
import tempfile
import warnings
from collections import Counter
from contextlib import chdir
from itertools import accumulate, pairwise
from pathlib import Path

import dask.dataframe as dd
import mpmath
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import fastfunc as ff
import fastfunc.dask
from fastfunc.dask.connecting import local_cluster

START = 1_700_000_040  # a whole minute
FIGURES = ("n", "distinct", "coverage", "entropy")
CELLS = st.sampled_from([None, 0, 0, 1, 2, 3])
ROWS = st.lists(
    st.tuples(st.integers(0, 40), st.sampled_from("abc"), CELLS, CELLS, st.integers(0, 3)),
    min_size=1,
    max_size=14,
)
QUERIES = st.fixed_dictionaries(
    {
        "value": st.sampled_from([["x"], ["x", "y"], ["y", "x"]]),
        "by": st.sampled_from([None, "k"]),
        "spans": st.sampled_from([(None, None), ("1m", None), ("1m", None), ("2m", "1m")]),
        "weight": st.sampled_from([None, "w"]),
        "where": st.sampled_from([None, None, "a", "nobody"]),
        "top": st.sampled_from([None, 1]),
        "booleans": st.booleans(),
    }
)
PLAIN = dict.fromkeys(("by", "weight", "where", "top", "booleans")) | {"spans": (None, None)}


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster(1) as cluster:
        yield cluster.scheduler_address


def table_of(rows, booleans):
    gaps, keys, *values, weights = zip(*rows, strict=True)
    kind, cell = (pa.bool_(), lambda n: n % 2 == 1) if booleans else (pa.string(), "v{}".format)
    x, y = (pa.array([n if n is None else cell(n) for n in column], kind) for column in values)
    times = [START + second for second in accumulate(gaps)]
    return pa.table(
        {"row": range(len(rows)), "time": times, "k": keys, "x": x, "y": y, "w": weights}
    )


def as_csv(table, header=True):
    lines = [table.column_names] * header + [row.values() for row in table.to_pylist()]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(lines)
    return text.getvalue()


def flags_of(query):
    window, step = query["spans"]
    named = {"by": query["by"], "window": window, "step": step, "weight": query["weight"]}
    named |= {
        "where": query["where"] and f"k={query['where']}",
        "top": query["by"] and query["top"],
    }
    flags = [f"--{name}={given}" for name, given in named.items() if given]
    return [*flags, *(f"--value={name}" for name in query["value"]), "--format=csv"]


def by_command(cli, monkeypatch, scheduler, table, query, cuts):
    """What each mode of the command prints. Booleans need Parquet, which cannot be followed."""
    flags, files, found = flags_of(query), [], {}
    for start, stop in pairwise(sorted({0, len(table), *(cut % len(table) for cut in cuts)})):
        if query["booleans"]:
            files.append(f"{start}.parquet")
            pq.write_table(table[start:stop], files[-1])
        else:
            files = ["log.csv"]
            with open("log.csv", "a") as file:
                file.write(as_csv(table[start:stop], header=not start))
        found["state"] = cli("entropy", *files, *flags, "--state", "state")
    found["plain"] = cli("entropy", *files, *flags)
    found["cluster"] = cli("entropy", *files, *flags, "--scheduler", scheduler)
    if query["spans"][0] and not query["booleans"]:
        with open("log.csv") as file, monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", file)
            found["follow"] = cli("entropy", "-", *flags, "--follow")
    return found


def by_function(summarize, frame, query):
    window, step = query["spans"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ff.UndersampledWarning)
        options = {"window": window, "step": step, "weight": query["weight"]}
        result = summarize(frame, query["value"], query["by"], **options)
        result = result.compute(scheduler="synchronous") if hasattr(result, "compute") else result
    told = [str(item.message) for item in caught if item.category is ff.UndersampledWarning]
    return result.to_dict("records"), told


def comparable(row):
    start = row.get("window")
    start = start.strftime("%Y-%m-%dT%H:%M:%SZ") if hasattr(start, "strftime") else start
    return row.get("k"), start, row.get("field"), *(float(row[name]) for name in FIGURES)


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(ROWS, QUERIES, st.lists(st.integers(0, 13), max_size=2))
# Booleans hold one bit; a filter keeps nothing; a later window's first key lacks the first value.
@example([(0, "a", n, n, 1) for n in range(4)], PLAIN | {"value": ["x"], "booleans": True}, [1])
@example([(0, "a", 1, 1, 1)] * 2, PLAIN | {"value": ["x"], "where": "nobody"}, [1])
@example(
    [(0, "a", 0, 0, 1), (1, "b", 0, 0, 1), (60, "a", None, 0, 1), (1, "b", 0, 0, 1)],
    PLAIN | {"value": ["x", "y"], "by": "k", "spans": ("1m", None), "top": 1},
    [],
)
@example([(0, "a", n, 0, 1) for n in range(200)], PLAIN | {"value": ["x"]}, [99])
def test_every_mode_agrees(cli, monkeypatch, scheduler, rows, query, cuts):
    table = table_of(rows, query["booleans"])
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        outcomes = by_command(cli, monkeypatch, scheduler, table, query, cuts)
    plain = outcomes["plain"]
    assert plain.status == 0 and outcomes == dict.fromkeys(outcomes, plain)
    if query["by"] and query["top"]:  # only the command ranks
        return
    frame = table.to_pandas().astype({"x": "boolean", "y": "boolean"} if query["booleans"] else {})
    frame = frame[frame["k"] == query["where"]] if query["where"] else frame
    printed = list(map(comparable, csv.DictReader(io.StringIO(plain.out))))
    # The notes on coverage and on having no samples are the command's own.
    told = [line.partition("warning: ")[2] for line in plain.err.splitlines() if "sampled" in line]
    parts = dd.from_pandas(frame, npartitions=2)
    for summarize, data in ((ff.summarize, frame), (fastfunc.dask.summarize, parts)):
        found, warned = by_function(summarize, data, query)
        assert (list(map(comparable, found)), warned) == (printed, told)
    if not query["weight"] and not query["spans"][0]:
        assert sum(row[3] for row in printed) == frame[query["value"]].count().sum()


@pytest.mark.usefixtures("in_scratch_folder")
class TestFaultsThatTheModesOnceHad:
    def test_booleans_hold_one_bit(self, cli):
        flips = [True, False, True, False]
        pq.write_table(pa.table({"v": flips}), "t.parquet")
        for more in (
            ["t.parquet", "--value", "v"],
            ["t.parquet", "--value=v", "--state=s"],
            ["--state=s"],
        ):
            assert cli("entropy", *more, "--base=2", "--format=csv").out.endswith(",1.0\n")
        entropy = ff.functional(flips, lambda p: -p * mpmath.log(p, 2))
        assert entropy == pytest.approx(1)
        assert ff.functional([0, 1, 0, 1], lambda p: -p * mpmath.log(p, 2)) > 1.1
        # The sum of squares is least on the uniform source, so there the bound is a floor.
        assert ff.functional(flips, lambda p: p * p) == pytest.approx(0.5)
        three = ff.functional(
            [True, False, None] * 2, lambda p: -p * mpmath.log(p), missing="symbol"
        )
        assert math.log(2) < three <= math.log(3) + 1e-12

    def test_a_filter_that_keeps_nothing_gets_one_warning(self, cli):
        Path("t.csv").write_text("k,v\na,b\n")
        call = "t.csv", "--value", "v", "--where", "k=z"
        told = {
            cli(*words, *call).err for words in (["entropy"], ["strings"], ["entropy", "--state=s"])
        }
        assert told == {"fastfunc: warning: no row that passes --where has a value for v\n"}

    @pytest.mark.parametrize(
        ("first", "second", "is_refused"),
        [
            ([], ["--timezone", "Asia/Tokyo"], True),
            (["--timezone", "Asia/Tokyo"], [], True),
            (["--timezone", "Asia/Tokyo"], ["--timezone", "asia/tokyo"], False),
            ([], ["--timezone", "UTC"], False),
            (["--time-format", "dmy"], ["--time-format", "mdy"], True),
        ],
    )
    def test_a_state_keeps_its_way_of_reading_times(self, cli, first, second, is_refused):
        stamp = "01/02/2025 10:00" if "dmy" in first else "2025-02-01 10:00"
        call = "entropy", "t.csv", "--value", "v", "--state", "s"
        for name, windowed in (("s", ["--window", "1h"]), ("timeless", [])):
            Path("t.csv").write_text(f"time,v\n{stamp},a\n")
            assert cli(*call[:-1], name, *windowed, *first).status == 0
            saved = Path(name).read_bytes()
            Path("t.csv").write_text(f"time,v\n{stamp},a\n{stamp},a\n")
            status, _, err = cli(*call[:-1], name, *windowed, *second)
            assert status == (is_refused and bool(windowed))
            assert not status or ((first + second)[0] in err and Path(name).read_bytes() == saved)

    def test_states_from_two_zones_merge(self, cli):
        for zone in ("+01:00", "+02:00"):
            Path(f"{zone}.csv").write_text(f"time,v\n2025-02-01 1{zone[2]}:00,a\n")
            cli(
                "entropy",
                f"{zone}.csv",
                "--value=v",
                "--window=1h",
                "--timezone",
                zone,
                "--state",
                zone,
            )
        assert cli("merge", "+01:00", "+02:00", "--state", "all").status == 0
        assert "2025-02-01T10:00:00Z,2," in cli("entropy", "--state=all", "--format=csv").out

    @staticmethod
    def years(cli, year, *days, mode="a"):
        """The status and messages after these days are logged, and the samples in each year."""
        with open("log", mode) as file:
            file.writelines(f"{day} 10:00:00 host app[1]: hello\n" for day in days)
        call = "entropy log --value program --window 1d --state s --format csv --year"
        status, out, err = cli(*call.split(), year)
        rows = csv.DictReader(io.StringIO(out))
        return (
            status,
            err,
            Counter(int(row["window"][:4]) for row in rows for _ in range(int(row["n"]))),
        )

    def test_a_new_year_cannot_redate_a_log_that_is_begun(self, cli):
        assert self.years(cli, 2024, "Mar  1", "Mar  2")[2] == {2024: 2}
        status, err, years = self.years(cli, 2025)
        assert (status, years) == (0, {2024: 2}) and "--year 2025 cannot apply" in err
        status, err, _ = self.years(cli, 2025, "Mar  3")
        assert status == 1 and "--year 2025 cannot apply" in err
        assert self.years(cli, 2024)[2] == {2024: 3}

    def test_a_new_year_dates_a_new_file(self, cli):
        self.years(cli, 2024, "Mar  1", "Mar  2")
        Path("log").rename("log.1")
        assert self.years(cli, 2025, "Mar  5", "Mar  6", mode="w")[::2] == (0, {2024: 2, 2025: 2})

    @pytest.mark.parametrize("later", [2024, 2025])
    def test_a_log_goes_on_over_new_year(self, cli, later):
        self.years(cli, 2024, "Dec 30", "Dec 30")
        for days, expected in ((["Dec 31", "Jan  1"], 1), (["Jan  2"], 2)):
            status, err, years = self.years(cli, later, *days)
            assert (status, years) == (0, {2024: 3, 2025: expected}) and "--year" not in err
