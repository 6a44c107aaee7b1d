import json
import re

import pyarrow as pa
import pyarrow.parquet as pq

from tests.read.helpers import ACCESS, ENVELOPES


def shown(cli, path):
    outcome = cli("fields", path, "--format", "jsonl")
    rows = list(map(json.loads, outcome.out.splitlines()))
    assert outcome.status == 0
    return rows[0]["format"], {row["field"]: row["values"] for row in rows}


def test_every_field_that_is_shown_can_be_counted(cli, tmp_path):
    lines = (ACCESS[:-1].replace(b"ann", user) for user in (b"a", b"b", b"a", b"c", b"d"))
    (path := tmp_path / "a.log").write_bytes(b"".join(map(ENVELOPES["syslog"], lines)))
    title, values = shown(cli, path)
    assert (title, values["user"], values["host"]) == ("access in syslog", "a | b | c", "web1")
    assert {"inner.time", "page", "file"} < values.keys()
    for field in values:
        assert cli("entropy", path, "--value", field).status == 0
    assert re.match(r".*a\.log: access in syslog\n\nfield +values\n", cli("fields", path).out)


def test_items_lists_and_words(cli, tmp_path):
    (path := tmp_path / "input").write_text('{"a": [{"b": "\\u001b[2J"}]}\n')
    assert shown(cli, path)[1]["a.0.b"] == "\x1b[2J" and "\x1b" not in cli("fields", path).out
    pq.write_table(pa.table({"n": [1, None], "list": [[1], [2]]}), path)
    title, values = shown(cli, path)
    assert (title, values["n"], values["list"]) == ("parquet", "1", "[1] | [2]")
    path.write_text("To be, or not\nthat is it\nso\nit goes\n")
    assert shown(cli, path)[1]["word"] == "to | be | or"
    assert "--log-format" in cli("fields", path).err


def test_an_empty_file(cli, tmp_path):
    (path := tmp_path / "input").touch()
    outcome = cli("fields", path)
    assert (outcome.status, outcome.out) == (0, "") and "no rows" in outcome.err
