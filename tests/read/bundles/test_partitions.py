import pyarrow as pa
import pyarrow.dataset as ds
import pytest

from tests.read.bundles.helpers import parquet, refusal, rows, write, zipped

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
LINE = b'10.0.0.1 - - [01/Jan/2024:00:00:00 +0000] "GET /%d HTTP/1.1" 200 5\n'
KINDS = {
    "parquet": parquet(path=["/1", "/2"]),
    "csv": b"Title\npath,x\n/1,1\n/2,1\n",
    "jsonl": b'{"path": "/1"}\n{"path": "/2"}\n',
    "log": LINE % 1 + LINE % 2,
}


def test_a_data_set_as_arrow_writes_it(cli):
    table = pa.table({"g": ["a/b=é%", "a/b=é%", None, "NA"], "y": [1, 2, 2, 2], "v": [1, 2, 3, 3]})
    ds.write_dataset(
        table, "run=1/d", format="parquet", partitioning=["g", "y"], partitioning_flavor="hive"
    )
    others = [
        "_SUCCESS",
        "_metadata",
        "_common_metadata",
        "_temporary/0/a",
        "_committed_12",
        ".a.crc",
    ]
    write({f"run=1/d/{name}": b"PAR1\x15" for name in others})
    assert rows(cli, "run=1/d --value v --by G") == ["NA 1 1", "a/b=é% 2 2", " 1 1"]
    assert rows(cli, "run=1/d --value v --by g --na NA") == ["a/b=é% 2 2", " 2 1"]
    assert rows(cli, "run=1/d --value g --by run --weight y") == ["1 5 2"]
    assert [row[:5] for row in rows(cli, "run=1/d", "mi")] == ["v g 3", "v y 4", "g y 3"]
    assert [row.split()[1] for row in rows(cli, "run=1/d", "fields")] == [
        "v",
        "run",
        "g",
        "y",
        "file",
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_files_that_are_alike_in_two_partitions(cli, kind):
    files = {f"d/g={g}/part-0.{kind}": KINDS[kind] for g in "ab"}
    write(files | {"d.zip": zipped(files)})
    for sources in ("d", "d.zip", " ".join(files)):
        for more in ("", *[f"--state {len(sources)}.state"] * 2):
            assert rows(cli, f"{sources} --value path --by g {more}") == ["a 2 2", "b 2 2"]


def test_states_of_two_partitions_merge(cli):
    for g in "ab":
        write({f"g={g}/0.parquet": KINDS["parquet"]})
        rows(cli, f"g={g} --value path --by g --state {g}")
    assert cli("merge", "a", "b", "--state", "both").status == 0


@pytest.mark.parametrize(
    "data", [parquet(v=[1, 2]), b"v,x\n1,1\n2,1\n", b"time,v\n10:00,1\n11:00,2\n"]
)
def test_a_partition_may_be_the_date(cli, data):
    write({f"d/date=2024-01-0{day}/part": data for day in (1, 2)})
    days = [f"2024-01-0{day}T00:00:00Z 2 2" for day in (1, 2)]
    assert rows(cli, "d --value v --window 1d") == days


def test_a_file_s_own_field_wins(cli):
    write({"g=a/t.csv": b"g,v\nb,1\n", "k=a/t.csv": b"g,v\nb,1\n"})
    assert rows(cli, "g=a --value v --by g") == ["b 1 1"]
    assert len(rows(cli, "k=a/t.csv", "mi")) == 1
    assert "t.csv has no field 'k'" in refusal(cli, ". --value v --by k")
