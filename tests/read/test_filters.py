import json
import operator
import re
from collections import Counter
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
NUMBERS = [
    "0",
    "7",
    "-7",
    "+7",
    "7.0",
    "7.5",
    "-0.25",
    ".5",
    "1e3",
    "2.5E-2",
    str(2**53 + 1),
    "9" * 25,
]
WORDS = ["a", "A", "ab", "é", "x y", " a", "7a", "-"]
SSHD = """\
Dec 31 23:59:58 gate sshd[1]: Invalid user ann from 10.0.0.1
Dec 31 23:59:59 gate cron[2]: session opened
Jan  1 00:00:01 gate sshd[1]: Invalid user bob from 10.0.0.1
Jan  1 00:00:02 gate sshd[1]: Failed password for root from 10.0.0.2
"""


def holds(cell, test, value):
    """The twin."""
    if cell is None:
        return False
    if test in ORDERS:
        return cell in NUMBERS and ORDERS[test](Fraction(cell), Fraction(value))
    found = cell == value if test.endswith("=") else re.search(value, cell) is not None
    return found != test.startswith("!")


def kept(cli, *arguments, value="id"):
    """The samples of each value."""
    done = cli("entropy", *arguments, "--value", value, "--by", value, "--format", "jsonl")
    assert done.status == 0, done.err
    return {row[value]: row["n"] for row in map(json.loads, done.out.splitlines())}


@given(
    st.lists(st.tuples(*[st.sampled_from([None, *NUMBERS, *WORDS])] * 2), min_size=1, max_size=12),
    st.tuples(st.sampled_from(list(ORDERS)), st.sampled_from([*NUMBERS, str(2**53)]))
    | st.tuples(st.sampled_from(["=", "!="]), st.sampled_from(NUMBERS + WORDS))
    | st.tuples(st.sampled_from(["~", "!~"]), st.sampled_from(["a", r"^\w$", "(?i)^a", r"\d|y"])),
    st.booleans(),
)
def test_rows_are_kept_as_by_the_twin(rows, condition, both):
    test, value = condition
    lines = (json.dumps({"id": at, "x": x, "y": y}) + "\n" for at, (x, y) in enumerate(rows))
    where = [f'{field} {test} "{value}"' for field in "xy"[: 1 + both]]
    parser = Parser(ReadOptions(("id",), where=where, input_format="jsonl"))
    blocks = parser.feed("".join(lines).encode()) + parser.finish()
    found = [int(cell) for block in blocks for cell in block.data.columns[0].to_pylist()]
    wanted = (all(holds(cell, test, value) for cell in row[: 1 + both]) for row in rows)
    assert found == [at for at, own in enumerate(wanted) if own]


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("small>=2", [1, 3]),
        ("small<1000", [0, 1, 3]),
        ("small=2", [1]),
        ("unsigned>9223372036854775808", [3]),
        ("single>0.1", [1]),
        ("double<=0.1", [0, 3]),
        ("double!=0.1", [1, 3]),
        ("decimal>1.5", [1]),
        ("flag=true", [0, 3]),
        ("coded~^b", [1, 3]),
        ("coded= b", [1]),
        ("when>=2025-01-02", [1, 3]),
        ("when<2025-01-02T01:00+01:00", [0]),
    ],
)
def test_typed_columns(where, expected, cli):
    days = [datetime(2025, 1, day, tzinfo=UTC) if day else None for day in (1, 2, 0, 3)]
    table = {
        "id": range(4),
        "small": pa.array([-1, 2, None, 3], pa.int8()),
        "unsigned": pa.array([0, 2**63, None, 2**63 + 1], pa.uint64()),
        "single": pa.array([0.1, 0.2, None, float("nan")], pa.float32()),
        "double": [0.1, 0.2, None, -1e300],
        "decimal": [Decimal("1.50"), Decimal("1.51"), None, Decimal("-2")],
        "flag": [True, False, None, True],
        "coded": pa.array(["a", "b", None, "b "]).dictionary_encode(),
        "when": days,
    }
    pq.write_table(pa.table(table), "t.parquet")
    assert list(kept(cli, "t.parquet", "--where", where, "--strict")) == expected


def test_extracted_fields_are_fields_like_any_other(cli):
    Path("log").write_text(SSHD)
    invalid, failed = r"message:Invalid user (?P<user>\S+)", r"message:for (?P<user>\w+) from"
    assert kept(cli, "log", "--extract", invalid, value="user") == {"ann": 1, "bob": 1}
    both = ("log", "--extract", invalid, "--extract", failed)
    assert kept(cli, *both, "--where", "user!=ann", value="user") == {"bob": 1, "root": 1}
    assert kept(cli, *both, "--extract", "user:^(?P<user>.)", value="user") == dict.fromkeys(
        "abr", 1
    )
    assert kept(cli, "log", "--extract", r"message:^(?P<message>\w)", value="message") == Counter(
        "IsIF"
    )
    assert "user" in cli("fields", *both).out
    assert "Invalid" not in cli("fields", "log", "--where", "program=cron").out
    assert "--extract adds: user" in cli("entropy", *both, "--value", "usr").err
    pairs = cli("mi", *both, "--where", "program=sshd", "--format", "csv").out
    assert "\nprogram,user,3," in pairs
    rate = cli("rate", *both, "--value", "user", "--memory", 0, "--format", "csv").out
    assert rate.splitlines()[1].startswith("0,3,3,")


def test_a_time_and_a_weight_may_be_extracted(cli):
    Path("app.txt").write_text(
        "at 2025-03-01T10:30 saw a 3\nstarting\nat 2025-03-01T11:00 saw b 2\n"
    )
    groups = r"line:at (?P<ts>\S+) saw (?P<id>\w) (?P<times>\d+)"
    flags = ("--extract", groups, "--where", "line~saw", "--weight", "times", "--strict")
    done = cli("entropy", "app.txt", *flags, "--value", "id", "--window", "1h", "--format", "csv")
    assert [line[11:22] for line in done.out.splitlines()[1:]] == ["10:00:00Z,3", "11:00:00Z,2"]


def test_times_are_compared_with_their_years_dates_and_zones(cli):
    Path("log").write_text(SSHD)
    new_year = ("log", "--year", 2024, "--where")
    assert kept(cli, *new_year, "time>=2025-01-01", value="program") == {"sshd": 2}
    paris = ("time<2025-01-01T00:00:02", "--timezone", "Europe/Paris")
    assert kept(cli, *new_year, *paris, value="program") == {"cron": 1, "sshd": 2}
    Path("t.csv").write_text(
        "date,time,id,until\n2025-01-01,23:00,a,2025-02-01\n2025-01-02,01:00,b,2025-03-01\n"
        "2025-01-02,02:00,c,never\n"
    )
    assert list(kept(cli, "t.csv", "--where", "time>2025-01-02")) == ["b", "c"]
    two = ("t.csv", "--where", "time>2025-01-01", "--where", "until>2025-02-15")
    assert list(kept(cli, *two)) == ["b"]
    assert "not times" in cli("entropy", *two, "--value", "id").err


def test_the_path_gives_fields_to_test(cli):
    for year in (2023, 2024):
        Path(f"t/year={year}").mkdir(parents=True)
        Path(f"t/year={year}/part.csv").write_text(f"id,x\nin{year},1\n")
    assert list(kept(cli, "t", "--where", "year>2023")) == ["in2024"]
    assert list(kept(cli, "t", "--where", "file~2023")) == ["in2023"]


def test_a_table_of_counts_still_knows_its_totals(cli):
    Path("t.csv").write_text(
        "site,soil,a,b\np,clay,1,2\nq,sand,10,20\nr,sand,0,5\nTotal,sand,11,27\n"
    )
    flags = ("entropy", "t.csv", "--counts", "--where", "soil=sand", "--format", "csv")
    assert [line[:4] for line in cli(*flags).out.splitlines()[1:]] == ["q,30", "r,5,"]
    down = cli(*flags, "--streams", "columns").out.splitlines()[1:]
    assert [line[:4] for line in down] == ["a,10", "b,25"]


@pytest.mark.parametrize(
    ("flags", "status", "shown"),
    [
        (("--where", "status"), 2, "'status' must be a field"),
        (("--where", "status>="), 2, "'status>=' has no value"),
        (("--where", "status>high"), 2, "'high' is neither"),
        (("--where", "id=a and status=200"), 2, "several tests"),
        (("--where", "id~(a"), 2, "'id~(a' is not a regular expression"),
        (("--where", "id~(?=a)"), 2, "look-ahead"),
        (("--where", "staus>1"), 2, "no field 'staus' (did you mean 'status'?)"),
        (("--extract", "(?P<x>a:b)"), 2, "a field, a colon"),
        (("--extract", "id:(a)"), 2, "'id:(a)' needs a named group"),
        (("--extract", "name:(?P<x>a)"), 2, "no field 'name'"),
        (("--where", "size>1"), 1, "line 3: '1,234' may have a thousands separator"),
        (("--where", "id>1"), 0, "some cells are not numbers, and so fail --where 'id>1'"),
        (("--where", "status>999"), 0, "no row that passes --where"),
        (("--pattern", "(?P<a>x)", "--pattern", "(?P<id>.)"), 0, "only the last --pattern"),
    ],
)
def test_a_mistake_is_shown(flags, status, shown, cli):
    Path("t.csv").write_text('id,status,size\na,200,1\nb,404,"1,234"\n')
    done = cli("entropy", "t.csv", "--value", "id", *flags)
    assert done.status == status and shown in done.err


def test_a_state_keeps_its_filters(cli):
    log, state = Path("t.csv"), Path("state")
    log.write_text("id,status\na,200\nb,404\n")
    flags = ("t.csv", "--state", state)
    assert kept(cli, *flags, "--where", "status>=400", "--where", "id~.") == {"b": 1}
    log.write_text(log.read_text() + "c,500\nd,200\n")
    saved = state.read_bytes()
    for other in ((), ("--where", "status>400"), ("--where", "id~.")):
        done = cli("entropy", *flags, "--value", "id", "--by", "id", *other)
        assert done.status == 1 and "--where 'status>=400'" in done.err
    assert state.read_bytes() == saved
    assert kept(cli, *flags, "--where", "id ~ .", "--where", "Status >= 400") == {"b": 1, "c": 1}
