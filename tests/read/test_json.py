import json

import pytest

from fastfunc.errors import DataError, UsageError
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser
from tests.read.helpers import column, parse


def test_a_field_may_change_type_or_be_absent():
    lines = '{"a": 1.50}\n{"a": "x"}\n{}\n{"a": null}\n{"a": true}\n{"a": [1, {"a": 2}]}\n'
    assert column(lines, "a") == [b"1.50", b"x", None, None, b"true", b'[1, {"a": 2}]']


def test_nested_keys_and_escapes():
    lines = '{"A": {"b": "\\u00e9\\ud83d\\ude00\\n.", "c": {}}, "x": 1}\n{"\\u0041.b": "é"}\n'
    assert parse(lines).names == ("A.b", "A.c", "x")
    assert column(lines, "a.B") == ["é😀\n.".encode(), "é".encode()]


def test_a_key_may_first_appear_late():
    assert column('{"a": 1}\n' * 500 + '{"b": 2}\n', "b")[-2:] == [None, b"2"]
    with pytest.raises(UsageError, match=r"no field 'c'\. Its fields are: a"):
        parse('{"a": 1}\n', "c")
    (block,) = Parser(ReadOptions(("c",))).feed(b'{"a": 1}\n' * 20)
    assert "no field 'c'" in block.notes[0]


def test_a_list_of_names_is_no_header():
    assert column('{"tags":["x","user","y"],"user":1}\n' * 2, "user") == [b"1", b"1"]


def test_bad_lines_are_located():
    result = parse('{"a": 1}\n{"a": 2\n{"a": tru}\n[1]\n{"a": 3} x\n{"a": "\\q"}\n{"a": 4}', "a")
    assert result.rows == [(b"1",), (b"4",)]
    assert [line for line, _ in result.skipped] == [2, 3, 4, 5, 6]


def test_nesting_has_a_limit():
    def nested(levels):
        return '{"a": 1}\n{"a": 2, "b": ' + "[" * (levels - 1) + "]" * (levels - 1) + "}\n"

    assert column(nested(256), "a") == [b"1", b"2"]
    for levels in (257, 100_000):
        with pytest.raises(DataError, match="line 2: JSON is nested past the limit of 256"):
            parse(nested(levels), "a")


@pytest.mark.parametrize("text", ['[{"a": 1}]', '[\n  {"a": 1}\n]', '{\n  "a": 1\n}'])
def test_a_json_document_is_named_as_such(text):
    with pytest.raises(DataError, match="not JSON Lines"):
        parse(text, "a")


def test_items_are_named_by_their_places():
    line = json.dumps({"a": [{"b": n} for n in range(12)], "c": [[1, "x"]]})
    assert parse(line, "a.0.b", "a.11.b", "c.0.1").rows == [(b"0", b"11", b"x")]
    assert parse(line).names == ("a", "c")


def test_the_escapes_of_nginx():
    line = r'{"r": "\x22caf\xC3\xA9\x22 \\x22", "n": 1}'
    assert parse(line).rows == [(r'"café" \x22'.encode(), b"1")]
