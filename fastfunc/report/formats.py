"""An Arrow table as the bytes of CSV, JSON Lines or an aligned table."""

import json
import re
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.count.zones import ZoneClock
from fastfunc.report.messages import printable
from fastfunc.report.table import is_window
from fastfunc.runtime import arrow

_BYTES, _TEXT = pa.large_binary(), pa.large_string()
_FORMULA = r"^'*[=+\-@\t\r]"  # after apostrophes too, so that adding one never merges two keys
_HARMLESS = r"^(-|[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)$"
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]")
_PLAIN_BYTES = bytes(range(32, 127)) + b"\n"
_WIDEST_PADDING = 60


def is_number(kind: Any) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _plain(column: Any) -> Any:
    return arrow.without_dictionary(arrow.contiguous(column))


def concatenated(*parts: Any, separator: bytes = b"") -> Any:
    return arrow.call("binary_join_element_wise", *parts, separator)


def _matches(cells: Any, pattern: str) -> Any:
    options = arrow.compute("MatchSubstringOptions")(pattern)
    return arrow.call("match_substring_regex", cells, options=options)


def _holds(cells: Any, characters: bytes) -> bool:
    """Whether any cell has one of these bytes. This spares most columns a regular expression."""
    data = arrow.joined_bytes(cells)
    return any(character in data for character in characters)


def spelled(column: Any) -> Any:
    """Any column as large binary: numbers in full, times in ISO 8601, nulls still null."""
    column = _plain(column)
    if arrow.is_bytes(column.type) or pa.types.is_fixed_size_binary(column.type):
        return arrow.cast(column, _BYTES)
    if pa.types.is_timestamp(column.type):
        return _iso_times(column)
    text = arrow.cast(column, _TEXT)
    if not pa.types.is_floating(column.type):
        return arrow.cast(text, _BYTES)
    # 1.0 and not 1, so that whatever reads the column takes it for floats.
    point = arrow.call("if_else", arrow.call("ascii_is_decimal", text), b".0", b"")
    return concatenated(arrow.cast(text, _BYTES), point)


def _iso_times(column: Any) -> Any:
    utc = column.view(pa.timestamp(column.type.unit))
    for unit in ("s", "ms", "us"):
        try:
            utc = arrow.cast(utc, pa.timestamp(unit))
            break
        except pa.ArrowInvalid:  # it would lose a fraction of a second
            continue
    cells = arrow.replaced(arrow.cast(arrow.cast(utc, _TEXT), _BYTES), " ", "T")
    return concatenated(cells, b"Z") if column.type.tz else cells


def spelled_offset(microseconds: int) -> str:
    """An offset from UTC, as in ISO 8601.

    >>> spelled_offset(-12_600_000_000), spelled_offset(0)
    ('-03:30', '+00:00')
    """
    return str(timezone(timedelta(microseconds=microseconds))).removeprefix("UTC") or "+00:00"


def with_local_windows(table: Any) -> Any:
    """Windows in a zone as text: the time on its clock, and its offset."""
    for place, field in enumerate(table.schema):
        if is_window(field) and field.type.tz != "UTC":
            starts = arrow.fixed_values(table.column(place), np.int64)
            offsets = ZoneClock(field.type.tz, starts).offsets(starts)
            distinct, which = np.unique(offsets, return_inverse=True)
            suffixes = arrow.take(arrow.texts(list(map(spelled_offset, distinct.tolist()))), which)
            clock = _iso_times(arrow.numbers(starts + offsets, pa.timestamp("us")))
            table = table.set_column(place, field.name, concatenated(clock, suffixes))
    return table


def _escapable(cells: Any) -> Any:
    """Double the backslashes in a column that is not UTF-8, so no text mimics a byte's escape."""
    return cells if arrow.is_utf8(cells) else arrow.replaced(cells, "\\", "\\\\")


def _without_controls(text: str) -> str:
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def _csv_cells(column: Any) -> Any:
    cells = spelled(column)
    if not is_number(column.type) and not pa.types.is_timestamp(column.type):
        cells = _escapable(cells)
        if _holds(cells, b"=+-@\t\r"):
            runs = arrow.call("and_not", _matches(cells, _FORMULA), _matches(cells, _HARMLESS))
            cells = concatenated(arrow.call("if_else", runs, b"'", b""), cells)
        # Spreadsheets in many countries cut at a semicolon or a tab.
        if _holds(cells, b',;"\t\r\n'):
            quoted = concatenated(b'"', arrow.replaced(cells, '"', '""'), b'"')
            cells = arrow.call("if_else", _matches(cells, r'[,;"\t\r\n]'), quoted, cells)
    return arrow.call("coalesce", cells, b"") if cells.null_count else cells


def csv_lines(table: Any, header: bool, terminal: bool = False) -> bytes:
    lines = concatenated(concatenated(*map(_csv_cells, table.columns), separator=b","), b"\n")
    data = arrow.joined_bytes(lines)
    if header:
        data = b",".join(_csv_cells(arrow.texts(table.column_names)).to_pylist()) + b"\n" + data
    text = data.decode(errors="backslashreplace")
    return (_without_controls(text) if terminal else text).encode()


def _json_cells(column: Any) -> Any:
    column = _plain(column)
    cells = spelled(column)
    if pa.types.is_floating(column.type):
        finite = arrow.call("is_finite", arrow.cast(column, pa.float64()))
        cells = arrow.call("if_else", finite, cells, b"null")
    elif not is_number(column.type) and not pa.types.is_boolean(column.type):
        for special in '\\"\n':
            if _holds(cells, special.encode()):
                cells = arrow.replaced(cells, special, json.dumps(special)[1:-1])
        cells = concatenated(b'"', cells, b'"')
    return arrow.call("coalesce", cells, b"null") if cells.null_count else cells


def json_lines(table: Any) -> bytes:
    r"""A byte that is not UTF-8 becomes \udc80 to \udcff, as with Python's surrogateescape."""
    parts = []
    for position, name in enumerate(table.column_names):
        lead = f"{', ' if position else '{'}{json.dumps(name)}: "
        parts += [lead.encode(), _json_cells(table.column(position))]
    data = arrow.joined_bytes(concatenated(*parts, b"}\n"))
    if not data.translate(None, _PLAIN_BYTES):
        return data
    text = _without_controls(data.decode(errors="surrogateescape"))
    return text.encode(errors="backslashreplace")


def _table_cells(column: Any) -> list[str]:
    if pa.types.is_floating(column.type):
        values = arrow.values_of(arrow.cast(arrow.contiguous(column), pa.float64()), np.float64)
        if not column.null_count:
            return list(map("{:.6f}".format, values.tolist()))
        return ["" if value is None else f"{value:.6f}" for value in column.to_pylist()]
    cells = _escapable(spelled(column)).to_pylist()
    return [printable(cell.decode(errors="backslashreplace")) if cell else "" for cell in cells]


def _width(cell: str) -> int:
    if cell.isascii():
        return len(cell)
    from rich.cells import cell_len

    return cell_len(cell)


def aligned_lines(table: Any, header: bool, widths: list[int]) -> bytes:
    """Pad the columns to at least `widths`, and update `widths` so that later tables line up."""
    columns = []
    for position, name in enumerate(table.column_names):
        column = _plain(table.column(position))
        cells = [printable(name)] * header + _table_cells(column)
        sizes = list(map(_width, cells))
        widest = min(max(sizes, default=0), _WIDEST_PADDING)
        width = widths[position] = max(widths[position], widest)
        justify = str.rjust if is_number(column.type) else str.ljust
        pairs = zip(cells, sizes, strict=True)
        columns.append([justify(cell, width + len(cell) - size) for cell, size in pairs])
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True)).encode()


def with_text_typed(table: Any) -> Any:
    """Binary columns as strings, wherever they are UTF-8."""
    return pa.Table.from_arrays(list(map(arrow.text_typed, table.columns)), table.column_names)
