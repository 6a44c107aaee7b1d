import json
import re
from collections import Counter

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastfunc.errors import UsageError
from fastfunc.read import columns
from fastfunc.read.filters import regexes
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import list_fields, read
from tests.read.helpers import collect, column, parse


def texts(data, name, **flags):
    return [cell and cell.decode() for cell in column(data, name, **flags)]


@given(
    st.lists(st.sampled_from([*"abZÉßİΣȺ\u212a𐐀表'’ -1_,\n@[`{", "x" * 15, " " * 15])).map("".join)
)
@settings(max_examples=300)
def test_words_and_chars_match_plain_python(text):
    letters = "(?:[^\\W\\d_]\u0307?)+"
    words = re.findall(f"{letters}(?:['’]{letters})*", text.lower())
    assert texts(text, "word", input_format="text") == words
    if text.strip():
        assert texts(text, "char", input_format="text") == list(text.replace("\n", ""))


def test_marks_stay_in_their_words():
    assert texts("हिन्दी cafe\u0301 \u0301", "word") == ["हिन्दी", "cafe\u0301"]


def test_words_in_windows_1252():
    assert texts("Don’t, Zoë".encode("cp1252"), "word") == ["don’t", "zoë"]


def test_lines_and_their_words():
    assert texts(" a, b \r\n\r\n  \r\nc, d", "line") == ["a, b", "c, d"]
    assert parse("A b\n1\nc", "word", "line").rows == [(b"a", b"A b"), (b"b", b"A b"), (b"c", b"c")]
    with pytest.raises(UsageError, match="together"):
        parse("a", "word", "char")


def test_prose_with_commas_is_text():
    prose = "It was, in a short and simple way of saying it, word, and no more\na, b, c, d\n"
    assert texts(prose, "word")[:3] == ["it", "was", "in"]


def test_moby_dick(shared_data):
    path = shared_data / "moby_dick.txt"
    known = json.loads((shared_data / "populations" / "words_en_moby_dick.json").read_text())
    counts = Counter(collect(read(path, ReadOptions(("word",)))).rows)
    assert (counts.total(), len(counts)) == (216_600, 17_370)
    assert Counter(counts.values()) == dict(known["fingerprint"])
    chars = sum(block.size for block in read(path, ReadOptions(("char",))))
    assert chars == len(path.read_text("utf-8-sig").replace("\n", ""))
    assert list_fields(path) == ("line", "word", "char")


def test_a_pattern_filters_and_is_never_strict():
    result = parse("x=1\nother\nx=\n", "V", pattern=r"(x|y)=(?<v>\d*)\Z", strict=True)
    assert (result.rows, result.filtered, result.skipped) == ([(b"1",), (None,)], 1, [])
    assert parse("other\n", "v", pattern="x=(?P<v>.)").filtered == 1


@pytest.mark.parametrize("pattern", [r"u=(?P<u>\w+)", r"u=(?P<u>[\w(]+)", r"(?:€|u)=(?P<u>\pL+)"])
def test_a_pattern_sees_letters_of_any_script(pattern):
    data = "u=José!\nno\nu=bob!\nñ\n".encode() + b"u=Zo\xeb!\n"
    assert texts(data, "u", pattern=pattern) == ["José", "bob", "Zoë"]


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        (r"(?<=a)(?P<v>b)", "look-behind"),
        (r"(?P<v>b)(?!a)", "look-ahead"),
        (r"(?P<v>b)\1", "back-references"),
        (r"(?P<v>b", "not a regular expression"),
        (r"(b)", "named group"),
    ],
)
def test_a_bad_pattern_names_its_cause(pattern, cause):
    with pytest.raises(UsageError, match=cause):
        ReadOptions(pattern=pattern)


PIECES = [
    "ab",
    "a",
    "b",
    "a?",
    "b*",
    "|",
    "(a|b)",
    "[ab]",
    r"\.",
    ".",
    "$",
    " ",
    "é",
    r"\b",
    "a{2}",
]


@settings(max_examples=300)
@given(
    st.lists(st.none() | st.text("ab. ", max_size=50) | st.text("abé", max_size=6), max_size=8),
    st.lists(st.sampled_from(PIECES), max_size=4).map("".join),
    st.sampled_from(["", "ab", "aab", r"a\.b"]),
)
def test_groups_are_those_of_a_plain_search(cells, middle, lead):
    if r"\b" in middle:  # RE2's knows only ASCII
        cells, middle = [own and own.replace("é", ".") for own in cells], middle.replace("é", "a")
    pattern = f"{lead}{middle}(?P<rest>b[ab]?)"
    column = pa.array(["aab", *cells], pa.binary())[1:]
    rows, (found,) = regexes.extracted(column, pattern, [0])
    matches = {at: re.search(pattern, own) for at, own in enumerate(cells) if own is not None}
    expected = {at: own["rest"] and own["rest"].encode() for at, own in matches.items() if own}
    assert list(zip(rows.tolist(), found.to_pylist(), strict=True)) == list(expected.items())


@given(st.lists(st.text("ab", max_size=70), max_size=6), st.text("ab", min_size=1, max_size=7))
def test_cells_from_some_text_on(cells, text):
    rows, found = columns.from_text(pa.array(cells, pa.binary()), text)
    expected = [
        (at, own[own.index(text) :].encode()) for at, own in enumerate(cells) if text in own
    ]
    assert list(zip(rows.tolist(), found.to_pylist(), strict=True)) == expected
