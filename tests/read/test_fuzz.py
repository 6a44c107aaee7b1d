"""The kernels against their twins, and every reader against damage and any cutting."""

import csv
import io
import ipaddress
import json
import os
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastfunc.errors import DataError, UsageError
from fastfunc.read.formats import containers, jsonl
from fastfunc.read.layouts import BUILT_IN
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser
from tests.read import naive
from tests.read.helpers import ACCESS, ENVELOPES, collect, column, parse

ROUNDS = int(os.environ.get("FASTFUNC_FUZZ_ROUNDS", "200"))
NOISE = [*(bytes([b]) for b in b'"\\ \t\r\n,;:[]{}-<>01eu\0\xff\xc3'), b'""', b"\r\n", b"x" * 29]


def damaged(data, rng, noise=NOISE):
    data = bytearray(data)
    for _ in range(rng.randrange(6)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 0, 1, 1, 9])] = rng.choice([b"", *noise])
    return bytes(data)


@pytest.mark.parametrize("separator", [b",", b"\t"])
def test_any_bytes_as_a_table_match_the_twin(separator):
    rng = random.Random(1)
    pieces = [b'"', b'""', b" ", b"\n", b"\r\n", b"\r", b"x", b"y" * 27, b'"q"', *[separator] * 3]
    pieces += [b'\\"']
    for _ in range(ROUNDS):
        cells = [
            b"x",
            b"",
            b'"q"',
            b'"y""\n"',
            b'" \\"z"',
            b'"' + separator + b'"',
            b"y" * rng.randrange(40),
        ]
        rows = (separator.join(rng.choices(cells, k=2)) + b"\n" for _ in range(rng.randrange(12)))
        body = damaged(b"".join(rows), rng, pieces)
        table = b"a,b\n1,2\n".replace(b",", separator) + body
        result = parse(table, "a", "b", step=rng.choice([None, None, 7, 50]))
        rows, bad = naive.csv_rows(body, separator, 2)
        assert (result.rows[1:], result.skipped_count) == (rows, len(bad)), body
        assert [line - 3 for line, _ in result.skipped] == bad[:5], body


@given(st.lists(st.tuples(*[st.text('xé," \n', max_size=40)] * 2)), st.sampled_from([0, 1]))
def test_what_the_csv_module_writes_comes_back(rows, quoting):
    text = io.StringIO()
    csv.writer(text, quoting=quoting).writerows([("a", "b"), ("1", "2"), *rows])

    def cell(text):  # spaces are data only inside quotes
        is_quoted = quoting or not set(text).isdisjoint(',"\n')
        return (text.encode() or None) if is_quoted else naive.cell(text.encode())

    filled = [row for row in rows if "".join(row).strip(" ")]
    assert parse(text.getvalue(), "a", "b").rows[1:] == [tuple(map(cell, row)) for row in filled]


KEYS = st.sampled_from(["a", "b", "é", "ab"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner),
    max_leaves=8,
)


@given(st.lists(st.dictionaries(KEYS, VALUES), max_size=4))
def test_json_values_match_the_json_module(objects):
    paths = ("a", "é", "a.b", "b.é.a", "a.0", "b.1.a", "ab.0.1")
    objects = [{"a": {"b": 1}, "é": 2, "b": {"é": {"a": 3}}}, *objects]
    objects.insert(1, {"a": [1], "b": [0, {"a": 2}], "ab": [[3, 4]]})
    lines = [json.dumps(value, separators=",:") for value in objects]
    expected = [tuple(naive.json_value(line, path) for path in paths) for line in lines]
    assert parse("\n".join(lines), *paths).rows == expected


def test_damaged_json_is_refused_as_the_json_module_refuses_it():
    rng = random.Random(2)
    line = b'{"a": [1.5e-3, -2, {"b": null}, [], {}], "c": {"d": "x\\"\\u00e9", "e": true}}'
    noise = [piece for piece in NOISE if piece.isascii() and piece[0] not in b"\r\n\x000"]
    for _ in range(5 * ROUNDS):
        text = damaged(line, rng, noise)
        try:  # a comma may follow, as in an array written an item to a line
            good = isinstance(json.loads(text.strip().removesuffix(b","), strict=False), dict)
        except ValueError:
            good = False
        assert len(column(line + b"\n" + text, "c.d")) == 1 + good, text


SCALARS = [b"1", b"-20.5e3", b"7" * 40, b"null", b"true", b"NaN", b'""', b'"\\u00e9\t"', b"[]"]
SCALARS += [b'"%s%s"' % (b"x" * n, end) for n in (1, 31, 32, 63, 64, 65) for end in (b"", b'\\"')]
SHAPES = [
    b'{"a":@,"b":@,"c":@}',
    b'{ "a" : @, "b": {"c": @, "d": [@, @, {}]}, "a": @ } ,',
    b'{"%s": @, "\\u0061": @, "%s": @}' % (b"k" * 59, b"k" * 150),
    b'{"c": [%s@], "a": @}' % (b"0," * 509),
    b'{"c": [%s@], "a": @}' % (b"0," * 510),
    b"{}",
]


@pytest.mark.parametrize("fields", [("a", "c.1"), ("b.d.1", "b.c", "a"), ("b", "a")])
def test_a_json_line_reads_the_same_after_its_like_as_alone(fields):
    rng = random.Random(3)
    first = b'{"a": 1, "b": {"c": 2, "d": [3, 4]}, "c": [5, 6]}\n'

    def line(shape):
        text = re.sub(b"@", lambda _: rng.choice(SCALARS), shape)
        return (damaged(text, rng) if rng.random() < 0.3 else text) + rng.choice([b"\n", b"\r\n"])

    for shape in rng.choices(SHAPES, k=ROUNDS // 2):
        text = first + b"".join(line(shape) for _ in range(20))
        # A model does not outlast its chunk, so these are all parsed in full.
        parser = Parser(ReadOptions(fields, input_format="jsonl"), name="input")
        alone = [block for own in text.splitlines(True) for block in parser.feed(own)]
        assert len(alone) > 15
        assert parse(text, *fields, input_format="jsonl") == collect(alone + parser.finish()), text


def test_a_json_line_like_the_one_before_is_not_parsed_in_full(monkeypatch):
    scan_json, misses = jsonl.scan_json, []

    def watched(work, scratch):
        records = scan_json(work, scratch)
        misses.append(scratch[-1][0])
        return records

    monkeypatch.setattr(jsonl, "scan_json", watched)
    for shape in SHAPES[:4]:
        lines = (shape.replace(b"@", value) + b"\n" for value in (b"1", b'"x\\n"', b"null"))
        assert column(b"".join(lines), "a", input_format="jsonl") == [b"1", b"x\n", None]
    assert set(misses) == {0}


@given(
    st.lists(
        st.tuples(
            st.from_regex(rb"[a-z]{1,3}( [a-z]+)?|-", fullmatch=True),
            st.from_regex(
                rb'(GET /)?([/x\xff ]|\\["\\]){0,40}( HTTP/1\.1| HTTP/2)?', fullmatch=True
            ),
            st.from_regex(rb'([x\xfe \[]|\\["\\]){0,70}', fullmatch=True),
        ),
        max_size=3,
    )
)
def test_access_lines_match_the_twin(parts):
    form = b'::1 - %s [01/Jan/2024:00:00:00 +0000] "%s" 200 - "-" "%s"'
    lines = [form % part for part in parts]
    assert parse(b"\n".join(lines), input_format="access").rows == [
        *map(naive.access_fields, lines)
    ]


@given(
    st.lists(st.from_regex(r"[+-]?[0-9]{0,21}(\.[05]{0,22})?(e[+-]?[0-9]{0,2})?", fullmatch=True))
)
def test_weights_match_exact_fractions(texts):
    texts = ["1", str(2**63 - 1), str(2**63), *texts]
    result = parse("k,w\n" + "".join(f"x,{text}\n" for text in texts), "k", weight="w")
    values = map(naive.whole_number, texts)
    assert [row[1] for row in result.rows] == [value for value in values if value is not None]


def test_stray_bytes_match_the_codecs():
    rng = random.Random(3)
    alphabet = b"x\x80\x81\x8f\x90\x9f\xa0\xbf\xc0\xc2\xdf\xe0\xed\xee\xf0\xf4\xf5"
    lines = [b"x" + bytes(rng.choices(alphabet, k=5)) for _ in range(20 * ROUNDS)]
    assert column(b"\n".join(lines), "line") == list(map(naive.windows_text, lines))


def test_any_line_under_any_layout_matches_the_twin():
    rng = random.Random(5)
    texts = [b" ", b"|", b" - ", b'" ', b'" "', b'","x":"', b"] [", b"\t", b" k="]
    words = [b"12", b"-", b"0.5", b"a", b"a b", b"", b'\\"', b"y" * 40, b"\xff"]
    noise = [piece for piece in NOISE if piece[0] not in b"\r\n"]
    for _ in range(ROUNDS):
        kinds = rng.choices(["number", "text"], k=rng.randrange(1, 6))
        after = [*rng.choices(texts, k=len(kinds) - 1), rng.choice([b"", b'"', b"]"])]
        layout = [("text", b":"), *zip(kinds, after, strict=True)]
        # The first variable of each name is a number, and so are its namesakes.
        written = "".join(
            f"${{{'msec' if kind == 'number' else f'v{at}'}}}{text.decode()}"
            for at, (kind, text) in enumerate(layout)
        )
        good = b"".join(b"1" + text for _, text in layout)
        lines = [b"".join(rng.choice(words) + text for _, text in layout) for _ in range(20)]
        lines = [good, good, *(b"x" + damaged(line, rng, noise) for line in lines)]
        expected = [naive.layout_cells(layout, line) for line in lines]
        result = parse(b"\n".join(lines), log_format=written)
        assert result.rows == [row for row in expected if row is not None], (written, lines)
        assert result.skipped_count == expected.count(None)


@given(st.lists(st.ip_addresses(), min_size=1, max_size=3), st.integers(1, 65535), st.booleans())
def test_a_client_is_the_first_address_without_its_port(chain, port, exploded):
    first, *rest = (own.exploded if exploded else str(own) for own in chain)
    with_port = f"[{first}]:{port}" if ":" in first else f"{first}:{port}"
    places = [first, with_port, ", ".join([first, *rest]), f"example.org:443 {with_port}"]
    lines = [ACCESS.replace(b"10.0.0.1", place.encode()) for place in places]
    found = column(b"".join(lines), "client", input_format="access")
    found += column(BUILT_IN["haproxy"].sample.replace("192.0.2.10", first), "client")
    assert [ipaddress.ip_address(own.decode()) for own in found] == [chain[0]] * 5


def test_any_line_as_logfmt_matches_the_twin():
    rng = random.Random(6)
    line = b'a=1 msg="say \\"hi\\" \\x41\\u00e9\\d" bare b= c=x=y'
    noise = [b"=", b"a=", *(piece for piece in NOISE if piece[0] not in b"\r\n\0u")]
    lines = [line, *(damaged(line, rng, noise) for _ in range(10 * ROUNDS))]
    lines = [own for own in lines if own.count(b"\\u") == own.count(b"\\u00")]
    keys, expected = (b"a", b"msg", b"b", b"c"), filter(None, map(naive.logfmt_pairs, lines))
    result = parse(b"\n".join(lines), *map(bytes.decode, keys), input_format="logfmt")
    assert result.rows == [tuple(map(pairs.get, keys)) for pairs in expected]


@given(st.lists(st.lists(st.dictionaries(KEYS, VALUES), max_size=3), max_size=3), st.booleans())
def test_cloudtrail_records_match_the_json_module(files, with_line_ends):
    files = [[{"a": "}"}], *files]
    texts = [json.dumps({"Records": records}, separators=",:") for records in files]
    records = (json.dumps(record, separators=",:") for records in files for record in records)
    found = column(("\n" * with_line_ends).join(texts), "a")
    assert found == [naive.json_value(record, "a") for record in records]


@pytest.mark.parametrize("runtime", ["cri", "docker"])
def test_pieces_are_joined_as_the_twin_joins_them(runtime, monkeypatch):
    monkeypatch.setattr(containers, "REACH", 3)
    rng = random.Random(7)
    for _ in range(ROUNDS // 4):
        pieces = [(b"stdout", b"k=0 v=0", False)] * 2 + [
            (rng.choice([b"stdout", b"stderr"]), b"k=%d v=1 " % at, rng.random() < 0.4)
            for at in range(rng.randrange(15))
        ]
        log = b"".join(ENVELOPES[runtime](text, stream, more) for stream, text, more in pieces)
        result = parse(log, "stream", "k", step=rng.choice([None, 1, 70]))
        lines = naive.whole_lines(pieces, 3)
        assert result.rows == [(own, naive.logfmt_pairs(text)[b"k"]) for own, text in lines], log


def test_changing_directives_match_the_twin():
    rng, names = random.Random(8), [b"a", b"b", b"c"]
    for _ in range(ROUNDS // 4):
        lines = [b"#Fields: a b c", b"1 2 3"]
        for _ in range(rng.randrange(20)):
            width, gap = rng.choice([2, 3]), rng.choice([b" ", b"\t"])
            directive = b"#Fields: " + b" ".join(rng.sample([*names, b"d"], width))
            row = gap.join(rng.choices([b"x", b"-", b"y#Fields:"], k=width))
            lines.append(rng.choice([directive, b"#Date: 1 2", row, row, row]))
        result = parse(b"\r\n".join(lines), "a", "b", "c", step=rng.choice([None, 1, 30]))
        assert result.rows == naive.directed_rows(lines, names), lines


SAMPLES = {
    "access": (ACCESS * 3, ("path", "agent"), {"time": "time", "weight": "bytes"}),
    "syslog": (
        b'Dec 31 00:00:05 h p[1]: m\n<1>1 2003-10-11T22:14:15.1+01:00 h p 1 - [a b="c"] m\n' * 2,
        ("host", "pid", "message"),
        {"time": "time", "year": 2024, "timezone": "Europe/Paris"},
    ),
    "csv": (b'Title\n\nk;t\n"a\nb";1706189400\nc;2024-01-25 1:30 PM\n', ("k",), {"time": "t"}),
    "counts": (b"s,a,b\nx,1,2\ny,3,4\n", (), {"counts": True}),
    "jsonl": (b'{"k": {"a": "\\ud83d\\ude00"}, "w": 2e1}\n' * 3, ("k.a",), {"weight": "w"}),
    "words": ("L’été, it's\nword\nhere\n".encode(), ("word",), {}),
    "utf-16": ("k,n\r\né,1\r\n😀,2\r\n".encode("utf-16"), ("k",), {}),
    "pattern": ("u=é\nu=b\nx\n".encode(), ("u",), {"pattern": r"u=(?P<u>\w+)"}),
}
LOGS = {
    **{
        name: ((row.sample + "\n").encode() * 2, ("message" if row.wraps else "client",), {})
        for name, row in BUILT_IN.items()
        if name not in ("access", "uniq")
    },
    **{f"in {name}": (wrap(ACCESS[:-1]) * 2, ("path",), {}) for name, wrap in ENVELOPES.items()},
    "zeek": (b"#fields\tts\tq\n#types\ttime\tstring\n1.5\t-\n2\tb\n", ("q",), {"time": "time"}),
    "cloudtrail": (b'{"Records":[{"a":"}"},{"a":{"b":1}}]}\n' * 2, ("a",), {}),
}
SAMPLES |= LOGS


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_one_outcome_however_the_bytes_arrive(name):
    data, fields, flags = SAMPLES[name]
    rng = random.Random(4)

    def outcome(data, step):
        try:
            result = parse(data, *fields, step=step, **flags)
        except (DataError, UsageError):
            return None
        return result.rows, result.skipped, result.skipped_count, result.filtered

    assert outcome(data, None)[0]
    for _ in range(ROUNDS // 10 if name in LOGS else ROUNDS):
        # A live log's format is settled by its first lines, and a file's by a vote of them all.
        text = (data if name in ("access", "syslog", "jsonl", *LOGS) else b"") + damaged(data, rng)
        assert outcome(text, rng.choice([1, 3, 40])) == outcome(text, None), text
