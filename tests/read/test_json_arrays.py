"""JSON documents: arrays of records are read, and other shapes are refused by name."""

import json
import random
from dataclasses import asdict

import pytest

from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Layout, Position
from fastfunc.read.formats.json_arrays import Unfolder
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser, read
from fastfunc.read.text import splitter
from fastfunc.read.text.scan import PADDING
from tests.read.helpers import collect, column, parse
from tests.read.test_fuzz import ROUNDS, damaged

RECORDS = [{"g": g, "v": v} for g, v in zip("aaabbbb", "xxyxyzz", strict=True)]
VALUES = [(own["v"].encode(),) for own in RECORDS]
WRAPPED = {"é": '"data": [{', "meta": {"data": [{"n": 1}]}, "data": RECORDS, "links": [1, "]"]}


@pytest.fixture
def from_file(tmp_path):
    def rows(text, *fields, size=1 << 20, **flags):
        path = tmp_path / "input"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return collect(read(path, ReadOptions(fields or None, **flags), block_bytes=size))

    return rows


@pytest.mark.parametrize("indent", [None, 0, 2])
@pytest.mark.parametrize(
    "value", [RECORDS, {"Records": RECORDS}, {"count": 7, "ключ": RECORDS}, WRAPPED]
)
def test_records_are_read_bare_or_under_a_key(value, indent, from_file):
    text = json.dumps(value, indent=indent, ensure_ascii=indent == 0)
    for data in (text, text.replace("\n", "\r\n") + "\r\n", text.encode("utf-16")):
        for result in (parse(data, "v"), parse(data, "v", step=5), from_file(data, "v", size=9)):
            assert (result.rows, result.skipped, result.notes) == (VALUES, [], set())
        assert from_file(data).names == ("g", "v")
    assert parse(text * 2, "v").rows == from_file(text * 2, "v").rows == VALUES * 2


def test_the_wanted_field_chooses_the_array(from_file):
    text = json.dumps({"v": "id", "columns": [{"name": "g"}, {"name": "v"}], "rows": RECORDS})
    assert (result := from_file(text, "v")).rows == VALUES
    assert 'only that under "rows"' in result.notes.pop()
    assert from_file(text, "name").rows == [(b"g",), (b"v",)]
    with pytest.raises(UsageError, match="Its fields are: g, v"):
        from_file(json.dumps({"data": RECORDS}), "w")


@pytest.mark.parametrize("text", ["[]", "[\n]\n", '{"n": 0, "data": []}', '{"Records":[]}'])
def test_an_empty_array_has_no_rows(text, from_file):
    assert (result := from_file(text, "v")).rows == result.skipped == []


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    ("value", "words"),
    [
        ({"g": {"0": "a", "1": "b"}, "v": {"0": "x", "1": "y"}}, "JSON object of objects"),
        (dict(zip("pq", RECORDS, strict=False)), "JSON object of objects"),
        ({"v": {"0": "x", "1": "y"}}, "JSON object with a key for each row"),
        ({"columns": ["v"], "index": [0, 1], "data": [["x"], ["y"]]}, "JSON with rows as arrays"),
        ({"g": ["a", "b"], "v": ["x", "y"]}, "JSON object with an array for each column"),
        ([["a", "x"], ["b", "y"]], "JSON array of arrays"),
        (["v", "x", "y"], "JSON array of single values"),
        ({"hits": {"total": 7, "hits": RECORDS}}, "JSON .*jq '.hits.hits'"),
        ({"train": RECORDS, "test": RECORDS}, 'JSON with records under "train" and "test"'),
        ({"format": "Biological Observation Matrix 1.0.0", "rows": RECORDS}, "BIOM.*biom convert"),
    ],
)
def test_other_shapes_are_refused_by_name(value, words, indent, from_file):
    for end in ("", "\n"):
        text = json.dumps(value, indent=indent) + end
        for fields, flags in ((("v",), {}), ((), {}), ((), {"counts": True})):
            with pytest.raises(DataError, match=words):
                from_file(text, *fields, **flags)
            with pytest.raises(DataError, match=words):
                parse(text, *fields, step=7, **flags)


@pytest.mark.parametrize("copies", [1, 3])
def test_indented_objects_are_refused(copies, from_file):
    text = json.dumps({"v": "x", "items": [{"n": 1}, {"n": 2}]}, indent=2) + "\n"
    with pytest.raises(DataError, match="indented JSON"):
        from_file(text * copies, "v")


@pytest.mark.parametrize(
    "text",
    [
        '{"word": ["a", "b"], "n": [1, 2]}',
        '{"count": 2, "g": [1, 2], "word": ["a", "b"]}',
    ],
)
def test_a_column_may_be_named_like_a_field_of_text(text):
    with pytest.raises(DataError, match="JSON object with an array for each column"):
        parse(text, "word")


@pytest.mark.parametrize("text", ['{"v": 1}{"v": 2}', '{"v": 1} {"v": 2}\n', '{"meta": {"a": "b'])
def test_one_line_that_is_not_one_object_is_refused(text):
    with pytest.raises(DataError, match="input is JSON"):
        parse(text, "v")


def test_lines_that_hold_arrays_stay_lines(from_file):
    line = json.dumps({"user": "ann", "tags": ["a"], "data": RECORDS}) + "\n"
    for text in (line, line[:-1], line * 2):
        for result in (parse(text, "user", "data.0.v"), from_file(text, "user", "data.0.v")):
            assert result.rows == [(b"ann", b"x")] * len(text.splitlines())
    assert from_file(line * 2).names == ("user", "tags", "data")
    assert from_file(line, input_format="jsonl").names == ("user", "tags", "data")
    assert from_file(line * 2, "v", input_format="json").rows == VALUES * 2
    assert from_file(line * 2, "user", input_format="json").rows == [(b"ann",)] * 2
    with pytest.raises(UsageError, match="Its fields are: user, tags"):
        from_file('{"user": "ann", "tags": []}', "usr")
    assert column('{"data": []}\n{"late": 1}\n', "late", step=1) == [None, b"1"]
    assert column('{"tags": ["a", "b"]}\n' * 2, "tags", step=3) == [b'["a", "b"]'] * 2
    for cut in range(2, len(line) - 1):
        assert from_file(line[:cut] + "\n" + line * 3, "user").rows == [(b"ann",)] * 3, cut


@pytest.mark.parametrize("text", ["[1, 2]\n[3, 4]\n", "[12:00] up\n", '[{"a": 1}]\n', "{x}\n"])
def test_any_of_it_is_also_text(text):
    assert column(text, "line") == text.encode().splitlines()


@pytest.mark.parametrize("value", [RECORDS, {"Records": RECORDS}, {"data": RECORDS, "n": 7}])
def test_a_document_that_is_cut_short_says_so(value):
    text = json.dumps(value)
    for size in range(text.index("}") + 1, len(text)):
        result = parse(text[:size], "v")
        assert result.rows == VALUES[: text[:size].count("}")]
        assert result.skipped_count == 1 and "cut short" in result.skipped[0].reason
    with pytest.raises(DataError, match="record 7: the JSON is cut short"):
        parse(text[: text.rindex("z")], "v", strict=True)


def test_faults_are_counted_in_records(cli, tmp_path):
    path = tmp_path / "a.json"
    path.write_text('{"d": [\n{"v": 1},\n\nnull,\n{"v":\nx},\n{"v": 2}]}\n{"e": 1}\nthe end')
    outcome = cli("entropy", path, "--value", "v")
    assert "skipped 4 records" in outcome.err
    assert all(f"record {at}: not a JSON object" in outcome.err for at in (2, 3, 5, 6))


def test_cloudtrail_goes_on_after_a_line_that_is_cut_short():
    line = json.dumps({"Records": RECORDS})
    result = parse(f"{line[:60]}\n{line}\n", "v", input_format="cloudtrail")
    assert (result.rows, result.skipped_count) == (VALUES[:2] + VALUES, 1)
    for text in (line.replace("{", "{\n")[2:], line.replace("},", "},\n")[1:]):
        assert parse("{" + text, "v", step=9).rows == VALUES


@pytest.mark.parametrize("key", ["Records", "data"])
def test_a_whole_document_with_no_line_end_counts_under_a_state(key, cli, tmp_path):
    path, text = tmp_path / "a.json", json.dumps({key: RECORDS})
    command = ("entropy", path, "--value", "v", "--format", "jsonl", "--state", tmp_path / "state")
    for size, count in ((len(text) // 2, 3), (len(text), 7), (2 * len(text), 14)):
        path.write_text((text * 2)[:size])
        outcome = cli(*command)
        assert json.loads(outcome.out)["n"] == count
        assert ("waits" in outcome.err) == (count == 3)
    assert collect(Parser(ReadOptions(("v",))).feed(text.encode())).rows == VALUES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_reading_may_stop_and_go_on_after_any_block(encoding, tmp_path):
    path, options = tmp_path / "a.json", ReadOptions(("v",))
    path.write_text(json.dumps(WRAPPED, ensure_ascii=False, indent=1) * 33, encoding)
    ends = [block.position for block in read(path, options, block_bytes=100)]
    assert (ends[-1].offset, ends[-1].line) == (path.stat().st_size, 7 * 33)
    for end in ends[:-1]:
        end = Position.from_json(json.loads(json.dumps(asdict(end))))
        before = collect(read(path, options, stop=end.offset))
        after = collect(read(path, options, position=end))
        assert (before.rows + after.rows, before.skipped + after.skipped) == (VALUES * 33, [])


def test_only_a_record_has_a_limit(monkeypatch, from_file):
    monkeypatch.setattr(splitter, "MAX_LINE_BYTES", 1000)
    for value in (RECORDS * 99, {"Records": RECORDS * 99}, {"data": RECORDS * 99}):
        assert from_file(json.dumps(value), "v", size=300).rows == VALUES * 99
    with pytest.raises(DataError, match=r"record 8: .* passes the limit"):
        from_file(json.dumps([*RECORDS, {"v": "x" * 2000}]), "v", size=300)


def random_value(rng, depth=0):
    if depth < 3 and rng.random() < 0.5:
        items = [random_value(rng, depth + 1) for _ in range(rng.randrange(3))]
        return rng.choice([items, dict(zip(("d", "e"), items, strict=False))])
    return rng.choice([1, None, "d", "".join(rng.choices('"\\[]{},:\n é', k=rng.randrange(40)))])


def test_unfolded_lines_are_the_records_that_the_json_module_finds():
    rng = random.Random(9)
    for _ in range(ROUNDS):
        key, records, text = rng.choice(["", '"d"']), [], ""
        for _ in range(rng.randrange(1, 4)):
            own = [{"v": random_value(rng)} for _ in range(rng.randrange(4))]
            value = {"a": random_value(rng), "d": own, "dd": random_value(rng)} if key else own
            text += json.dumps(value, indent=rng.choice([None, 1])) + rng.choice(["", "\r\n"])
            records += own
        buffer = bytearray(text.encode() + bytes(PADDING))
        unfolder = Unfolder(Layout("json", header=key), False, False)
        while unfolder.done < len(text):
            unfolder.advance(buffer, min(unfolder.done + rng.choice([1, 40, 999]), len(text)))
        *lines, rest = buffer[: len(text)].split(b"\n")
        assert list(map(json.loads, lines)) == records and not rest.strip()
        assert (unfolder.whole, unfolder.in_array) == (len(text), False)


@pytest.mark.parametrize("value", [RECORDS, WRAPPED, {"Records": [{"v": "\\" * 40}] * 3}])
def test_damage_gives_one_outcome_however_the_bytes_arrive(value):
    rng, data = random.Random(10), json.dumps(value).encode()
    for _ in range(ROUNDS // 8):
        text = data * 2 + damaged(data + b"\n" + data, rng)
        assert parse(text, "v", step=rng.choice([3, 50])) == parse(text, "v"), text
