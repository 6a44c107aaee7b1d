"""Reading bytes into plain lists."""

import json
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import Parser

ACCESS = b'10.0.0.1 - ann [17/May/2015:10:05:03 +0200] "GET /a?b=1 HTTP/1.1" 200 12 "-" "curl/8"\n'
STAMP = b"2025-03-01T10:00:07.123456789Z"


def _cri(text, stream=b"stdout", goes_on=False):
    return b"%s %s %s %s\n" % (STAMP, stream, b"P" if goes_on else b"F", text)


def _docker(text, stream=b"stdout", goes_on=False):
    text = text.decode() + ("" if goes_on else "\n")
    record = {"log": text, "stream": stream.decode(), "time": STAMP.decode()}
    return json.dumps(record, separators=",:").encode() + b"\n"


# Each puts a line, with no line end, in an envelope.
ENVELOPES = {
    "cri": _cri,
    "docker": _docker,
    "syslog": lambda text: b"Mar  1 10:00:07 web1 app[7]: %s\n" % text,
    "compose": lambda text: b"\x1b[36mweb-1  | \x1b[0m%s\n" % text,
    "kubectl": lambda text: b"[pod/web-5d9c/nginx] %s\n" % text,
    "timestamps": lambda text: b"%s %s\n" % (STAMP, text),
}


@dataclass
class Result:
    rows: list = field(default_factory=list)
    skipped: list = field(default_factory=list)
    skipped_count: int = 0
    filtered: int = 0
    names: tuple = ()
    notes: set = field(default_factory=set, compare=False)


def collect(blocks):
    """Each row is its cells, then its time and weight; or its first cell and the other numbers."""
    result = Result()
    for block in blocks:
        rows = block.data
        columns = [column.to_pylist() for column in rows.columns]
        columns += [x.tolist() for x in (rows.times, rows.weights) if x is not None]
        if rows.counts is not None:
            columns += [rows.counts.column(0).to_pylist(), rows.counts.numbers[:, 1:].tolist()]
        assert all(len(column) == rows.size == block.size for column in columns)
        result.rows += zip(*columns, strict=True)
        result.skipped = [*result.skipped, *block.skipped.first][:5]
        result.skipped_count += block.skipped.count
        result.filtered += block.filtered.count
        result.names = rows.names
        result.notes.update(block.notes)
    return result


def parse(data, *fields, step=None, name="input", **flags):
    """Push `data`, `step` bytes at a time."""
    data = data.encode() if isinstance(data, str) else data
    parser = Parser(ReadOptions(fields or None, **flags), name=name)
    step = step or len(data) or 1
    blocks = [b for at in range(0, len(data), step) for b in parser.feed(data[at : at + step])]
    return collect(blocks + parser.finish())


def column(data, name, **flags):
    return [row[0] for row in parse(data, name, **flags).rows]


def micros(text):
    moment = datetime.fromisoformat(text) if isinstance(text, str) else text
    moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)
