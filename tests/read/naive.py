"""Slow, obvious twins of the parsing kernels."""

import json
import re
from fractions import Fraction

_QUOTED = rb'"((?:[^"\\]|\\.)*)"'
_ACCESS = re.compile(
    rb"(\S+) - (.+?) \[([^\[\]]+)\] %s (\d+|-) (\d+|-)(?: %s %s)?" % (_QUOTED, _QUOTED, _QUOTED)
)
_REQUEST = re.compile(rb"([A-Z][A-Z_-]*) (.*?)(?: (HTTP/\S*))?")


def cell(text):
    return (text or b"").strip(b" \t") or None


def access_fields(line):
    found = _ACCESS.fullmatch(line)
    request = _REQUEST.fullmatch(found[4])
    parts = request.groups() if request else (None,) * 3
    return tuple(map(cell, (*found.groups()[:3], *parts, *found.groups()[4:])))


def _csv_cell(data, at, separator):
    """A cell's text (None for a stray quote) and its end."""
    pad = rb"[ ]*" if separator == b"\t" else rb"[ \t]*"
    plain = re.compile(rb"[^\n%s]*" % separator).match(data, at)
    if not re.compile(pad + b'"').match(data, at):
        return plain[0], plain.end()
    found = re.compile(pad + rb'"((?:[^"]|"")*+)"' + pad).match(data, at)
    if found and data[found.end() : found.end() + 1] in (separator, b"\n"):
        return found[1].replace(b'""', b'"'), found.end()
    if found and b"\n" not in found[0]:
        return plain[0], plain.end()
    return None, data.index(b"\n", at)


def csv_rows(data, separator, width):
    """The good rows of a table's body, and the lines (from 0) on which the bad ones start."""
    data = re.sub(rb"\r\n?", b"\n", data + b"\n")
    rows, bad, at = [], [], 0
    while at < len(data):
        line, texts = data.count(b"\n", 0, at), []
        while not texts or data[at - 1] != 10:
            text, end = _csv_cell(data, at, separator)
            texts.append(text)
            at = end + 1
        cells = [cell(text) for text in texts]
        if None in texts or (any(cells) and (len(cells) < width or any(cells[width:]))):
            bad.append(line)
        elif any(cells):
            rows.append(tuple(cells[:width]))
    return rows, bad


def json_value(line, path):
    """A dotted field of a line with no spaces and no dots in its keys, as a cell."""
    value = json.loads(line)
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    if value is None:
        return None
    return cell((value if isinstance(value, str) else json.dumps(value, separators=",:")).encode())


def whole_number(text):
    """The value of a weight, or None."""
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text):
        return None
    value = Fraction(text)
    return int(value) if value.denominator == 1 and 0 <= value < 2**63 else None


def windows_text(data):
    """UTF-8, with stray bytes read as Windows-1252."""
    text = data.decode("utf-8", "surrogateescape")

    def stray(found):
        byte = bytes([ord(found[0]) - 0xDC00])
        return byte.decode("cp1252", "ignore") or byte.decode("latin-1")

    return re.sub("[\udc80-\udcff]", stray, text).encode()
