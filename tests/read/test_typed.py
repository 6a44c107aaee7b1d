"""Arrow files, and the types of columns."""

import gzip
import uuid
import warnings
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

from fastfunc.read.blocks import Position
from fastfunc.read.formats import typed
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read
from tests.read.bundles.helpers import refusal, rows, write

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
TABLE = pa.table(
    {"x": [0.5] * 5, "g": pa.array(list("aabbb")).dictionary_encode(), "v": [1, 2, 1, 1, None]}
)
IDS = [uuid.UUID(int=number << 100 | 0xFF00) for number in (1, 2)]


def ipc(table, new=pa.ipc.new_file, **options):
    sink = pa.BufferOutputStream()
    with new(sink, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=2)
    return sink.getvalue().to_pybytes()


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_arrow(cli, new):
    nested = TABLE.append_column("in", pa.array([{"a.b": n % 2} for n in range(5)]))
    data = ipc(nested, new, compression="lz4")
    write({"a": data, "a.gz": gzip.compress(data), "cut": data[:-20], "empty": ipc(TABLE[:0], new)})
    for more in ("a", "a.gz", "a --state s", "a a.gz empty --state s"):
        assert rows(cli, f"{more} --value v --by g") == ["a 2 2", "b 2 1"]
    assert rows(cli, "a --value in.a.b") == ["5 2"]
    assert rows(cli, "a --value file") == ["5 1"]
    assert len(rows(cli, "a", "mi")) == 6
    assert "cut cannot be read as Arrow" in refusal(cli, "cut --value v")
    assert "is Arrow, which does not grow" in refusal(cli, "a --value v --window 1h --follow")
    write({"counts": ipc(pa.table({"plot": ["p"], "oak": [3], "elm": [4]}), new)})
    assert rows(cli, "counts --counts") == ["p 7 2"]


def test_the_first_version_of_feather(cli):
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        feather.write_feather(TABLE, "a", version=1)
        assert rows(cli, "a --value v --by g") == ["a 2 2", "b 2 1"]


def test_offsets_are_not_trusted(cli):
    good, bad = (np.array([0, middle, 7], "<i4").tobytes() for middle in (3, 1 << 30))
    write({"a": ipc(pa.table({"v": ["abc", "defg"]})).replace(good, bad)})
    assert "cannot be read as Arrow" in refusal(cli, "a --value v")


@pytest.mark.parametrize("room", [1, 3000, 1 << 20])
def test_row_groups_that_threads_decode_come_whole_and_in_order(monkeypatch, room):
    monkeypatch.setattr(typed, "_MAX_BATCH_ROWS", 30)
    monkeypatch.setattr(typed, "_BYTES_AHEAD", 4 * room)
    values = [str(number * number) for number in range(20_000)]
    pq.write_table(pa.table({"v": values}), "a", row_group_size=100)
    options, start = ReadOptions(("v",)), Position(150, 150)
    blocks = list(read("a", options, position=start, stop=19_900, workers=4))
    assert [v for block in blocks for v in block.data.columns[0].to_pylist()] == values[150:19_900]
    assert blocks[-1].position.offset == 19_900


def test_only_so_much_of_a_row_group_is_decoded_ahead():
    batches = iter([pa.record_batch({"v": np.arange(100)})] * 10)
    typed._decoded_ahead(batches, 2000)
    assert len(list(batches)) == 7


def test_a_damaged_row_group_is_told_from_any_thread(cli):
    pq.write_table(pa.table({"v": np.arange(1000)}), "a", row_group_size=100)
    with open("a", "r+b") as file:
        file.seek(pq.read_metadata("a").row_group(5).column(0).dictionary_page_offset)
        file.write(b"\xff" * 40)
    assert "a cannot be read as Parquet" in refusal(cli, "a --value v --workers 3")


def test_int96_keeps_every_year(cli):
    times = [datetime(1, 1, 1), datetime(2024, 1, 25, 0, 0, 1), datetime(9999, 12, 31), None]
    table = pa.table({"t": times, "in": [{"t": time} for time in times], "v": [1] * 4})
    pq.write_table(table, "a", use_deprecated_int96_timestamps=True, store_schema=False)
    wanted = [f"{time.isoformat()} 1 1" for time in times[:3]]
    for key in ("t", "in.t"):
        assert rows(cli, f"a --value v --by {key}") == [*wanted, " 1 1"]
    assert rows(cli, "a --value v --time t --window 1d")[-1] == "9999-12-31T00:00:00Z 1 1"


def test_int96_keeps_its_nanoseconds(cli):
    table = pa.table({"t": pa.array([1, 2, 1, 86_400 * 10**9], pa.timestamp("ns"))})
    plain = {"compression": "none", "use_dictionary": False, "row_group_size": 2}
    pq.write_table(table, "a", use_deprecated_int96_timestamps=True, **plain)
    second, last = (day.to_bytes(4, "little") for day in (2_440_589, 5_373_484))  # Julian days
    with open("a", "rb") as file:
        write({"a": file.read().replace(second, last)})
    assert rows(cli, "a --value t --by t") == [
        "1970-01-01 00:00:00.000000001 2 1",
        "1970-01-01 00:00:00.000000002 1 1",
        "9999-12-31 00:00:00 1 1",
    ]


def test_a_uuid_is_its_text(cli):
    ids = pa.array([IDS[0].bytes, IDS[1].bytes, None], pa.uuid())
    pq.write_table(pa.table({"k": ids, "v": [1, 2, 3]}), "a")
    write({"b.csv": f"k,v\n{IDS[0]},7\n".encode()})
    assert rows(cli, "a b.csv --value v --by k") == [f"{IDS[0]} 2 2", f"{IDS[1]} 1 1", " 1 1"]
    assert rows(cli, f"a --value k --na {IDS[0]}") == ["1 1"]


def test_a_state_that_has_uuids_as_bytes_goes_on(cli):
    for name, kind in {"old": pa.binary(16), "new": pa.uuid()}.items():
        ids = pa.array([IDS[0].bytes, IDS[name == "old"].bytes, None], kind)
        pq.write_table(pa.table({"k": ids, "v": ids}), name)
        found = rows(cli, f"{name} --value v --by k --state s")
    assert found == [f"{IDS[0]} 3 1", f"{IDS[1]} 1 1"]


TEXTS = pa.array(["1", "1", "NA", None])
COLUMNS = {
    "view": TEXTS.cast(pa.string_view()),
    "binary view": TEXTS.cast(pa.binary_view()),
    "opaque": pa.opaque(pa.string(), "json", "any").wrap_array(TEXTS),
    "runs": pa.RunEndEncodedArray.from_arrays([2, 3, 4], TEXTS[1:]),
    "runs of views": pa.RunEndEncodedArray.from_arrays([2, 3, 4], TEXTS[1:].cast("string_view")),
}
if hasattr(pa, "json_"):
    COLUMNS["json"] = TEXTS.cast(pa.json_())


@pytest.mark.parametrize("kind", COLUMNS)
def test_na_beside_any_type(cli, kind):
    table = pa.table({"k": COLUMNS[kind], "raw": pa.array([b"\xff"] * 4, pa.binary(1))})
    write({"a": ipc(table), "lists": ipc(table.append_column("items", [[[1]] * 4]))})
    assert rows(cli, "a --value raw --by k --na NA") == ["1 2 1", " 2 1"]
    assert len(rows(cli, "lists --na NA", "fields")) == 4
