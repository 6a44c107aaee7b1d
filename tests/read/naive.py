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


def _csv_cell(data, at, separator, width, backslashes):
    """A cell's text (None for a stray quote), its end, and whether its quote is only text."""
    pad = rb"[ ]*" if separator == b"\t" else rb"[ \t]*"
    plain = re.compile(rb"[^\n%s]*" % separator).match(data, at)
    as_text = plain[0].strip(b" \t"), plain.end(), True
    if not re.compile(pad + b'"').match(data, at):
        return *as_text[:2], False
    inside = rb'(?:[^"\\\n]|\\.)*+' if backslashes else rb'(?:[^"]|"")*+'
    found = re.compile(rb'%s"(%s)"%s' % (pad, inside, pad)).match(data, at)
    closes = found and data[found.end() : found.end() + 1] in (separator, b"\n")
    if backslashes:
        text = re.sub(rb'\\(["\\])', rb"\1", found[1]) if closes else None
        return text, found.end() if closes else data.index(b"\n", at), False
    lines = data[data.rfind(b"\n", 0, at) + 1 :].split(b"\n")
    full = [separator == b"\t" and line.count(b"\t") == width - 1 for line in lines[:2]]
    if closes:
        swallows = full[1] if b"\n" in found[1] else b"\t" in found[1]
        if not (full[0] and swallows):
            return found[1].replace(b'""', b'"'), found.end(), False
    if full[0] or (found and b"\n" not in found[0]):
        return as_text
    return None, data.index(b"\n", at), True


def _csv_record(data, at, separator, width, backslashes=False):
    """Its cells, its end, whether it has a row's shape, and whether a quote was only text."""
    texts, doubts = [], []
    while not texts or data[at - 1] != 10:
        text, end, doubted = _csv_cell(data, at, separator, width, backslashes)
        texts.append(text)
        doubts.append(doubted)
        at = end + 1
    fits = None not in texts and len(texts) >= width and not any(map(cell, texts[width:]))
    return texts, at, fits, any(doubts)


def csv_rows(data, separator, width):
    """The good rows of a table's body, and the lines (from 0) on which the bad ones start."""
    data = re.sub(rb"\r\n?", b"\n", data + b"\n")
    rows, bad, at = [], [], 0
    while at < len(data):
        texts, end, fits, doubted = _csv_record(data, at, separator, width)
        if (doubted or not fits) and b'\\"' in data[at : data.index(b"\n", at)]:
            other = _csv_record(data, at, separator, width, backslashes=True)
            texts, end, fits, _ = other if other[2] else (texts, end, fits, doubted)
        if None in texts or any(map(cell, texts)):
            if fits:
                rows.append(tuple(text or None for text in texts[:width]))
            else:
                bad.append(data.count(b"\n", 0, at))
        at = end
    return rows, bad


def json_value(line, path):
    """A dotted field of a line with no spaces and no dots in its keys, as a cell."""
    value = json.loads(line)
    for key in path.split("."):
        items = dict(enumerate(value)) if isinstance(value, list) else value
        value = items.get(int(key) if key.isdigit() else key) if isinstance(items, dict) else None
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


def layout_cells(layout, line):
    """A line's cells, or None. A layout is pairs of a kind of cell and the text after it."""
    at, cells = 0, []
    for place, (kind, text) in enumerate(layout):
        after, kinds_after = re.escape(text), [kind for kind, _ in layout[place + 1 :]]
        if kind == "number":
            form = rb"((?>[-+]\d*(?:\.\d+)?|\d+(?:\.\d+)?))" + after
        elif text.startswith(b'"'):
            closing = rb'"(?:[\0- ]|$|%s)' % re.escape(text[1:2] or b" ")
            form = rb"((?:(?!%s)[^\\]|\\.)*+)" % closing + after
        elif text:
            form = rb"(.*?)" + after + (rb"(?=[\d-])" if kinds_after[:1] == ["number"] else b"")
        else:
            form = rb"(.*)"
        if (found := re.compile(form).match(line, at)) is None:
            return None
        cells.append(cell(found[1]))
        at = found.end()
    return None if line[at:].strip(b" \t") else tuple(cells)


def unescaped(text):
    """What JSON's escapes and `\\xHH` stand for. Any other backslash stays."""

    def meaning(found):
        if found[1]:
            return bytes.fromhex(found[1].decode())
        return json.loads(b'"%s"' % found[0]).encode() if found[2] else found[0]

    return re.sub(rb'\\x([\da-fA-F]{2})|\\(["\\/bfnrt]|u00[\da-fA-F]{2})|\\', meaning, text)


def logfmt_pairs(line):
    """The last value of each key, or None."""
    pairs, rest = {}, line.strip(b" \t")
    if not re.match(rb"[^ =]+=", rest):
        return None
    while rest:
        if found := re.match(rb"([^ =]+)=%s" % _QUOTED, rest):
            pairs[found[1]] = cell(unescaped(found[2]))
        elif re.match(rb'[^ =]+="', rest):
            return None
        elif found := re.match(rb"([^ =]+)=([^ ]*)", rest):
            pairs[found[1]] = cell(found[2])
        else:
            found = re.match(rb"[^ ]*", rest)
        rest = rest[found.end() :].lstrip(b" \t")
    return pairs


def whole_lines(pieces, reach):
    """From (stream, text, whether it goes on) to (stream, text), in the order of first pieces."""
    lines, waiting = [], {}
    for place, (stream, text, goes_on) in enumerate(pieces):
        line, last = waiting.pop(stream, (None, 0))
        if line is None or place - last > reach:
            lines.append(line := [stream, b""])
        line[1] += text
        if goes_on:
            waiting[stream] = line, place
    return [(stream, cell(text)) for stream, text in lines]


def directed_rows(lines, names):
    """Of a W3C log with no quotes, the named cells of each good row."""
    rows, columns = [], []
    for line in lines:
        if line.startswith(b"#Fields:"):
            columns = line.split()[1:]
        elif not line.startswith(b"#") and len(line.split()) == len(columns):
            cells = dict(zip(columns, line.split(), strict=True))
            rows.append(tuple(None if cells.get(n) == b"-" else cells.get(n) for n in names))
    return rows
