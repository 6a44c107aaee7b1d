"""An Arrow table in Prometheus's text exposition format, for the node exporter to collect."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.encode.arrow import arrow_symbols
from fastfunc.errors import UsageError
from fastfunc.report.formats import concatenated, is_number, spelled
from fastfunc.report.table import distinct_names, is_key, is_window, taken
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Strings, run_positions

# Histograms and summaries keep these labels, and names that end in _count, for themselves.
_GAUGE_NAMES = {"window": "window_start_seconds", "count": "occurrences"}
_RESERVED = ("le", "quantile")
# Control codes, and what stands for bytes that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\udc80-\udcff]")


def exposition(table: Any) -> Iterator[bytes]:
    """The text of a gauge for each numeric column. The other columns and the keys are labels."""
    gauges: list[tuple[str, Any]] = []
    labels: list[tuple[str, Any]] = []
    for field, column in zip(table.schema, _latest(table).columns, strict=True):
        numeric = is_number(field.type) or pa.types.is_boolean(field.type) or is_window(field)
        (gauges if numeric and not is_key(field) else labels).append((field.name, column))
    if not gauges:
        raise UsageError("--format prometheus needs numbers, and this command prints only text")
    if not len(table):
        return
    series = _label_sets(labels) if labels else b""  # a table with no labels has one row
    for title, column in gauges:
        name = f"fastfunc_{_valid_name(_GAUGE_NAMES.get(title, title))}"
        yield f"# HELP {name} The column {title} of fastfunc's results.\n".encode()
        yield f"# TYPE {name} gauge\n".encode()
        lines = concatenated(name.encode(), series, b" ", _values(arrow.contiguous(column)), b"\n")
        yield arrow.joined_bytes(arrow.call("coalesce", lines, b""))  # no number, no sample


def _latest(table: Any) -> Any:
    if not len(table) or not any(map(is_window, table.schema)):
        return table
    starts = arrow.fixed_values(table["window"], np.int64)
    return taken(table, np.flatnonzero(starts == starts.max()))


def _values(column: Any) -> Any:
    if pa.types.is_timestamp(column.type):
        column = arrow.numbers(arrow.values_of(column, np.int64) / 1e6)
    elif pa.types.is_boolean(column.type):
        column = arrow.cast(column, pa.int8())
    cells = spelled(column)
    for ours, theirs in {"nan": "NaN", "inf": "+Inf", "-+": "-"}.items():
        cells = arrow.replaced(cells, ours, theirs)
    return cells


def _valid_name(name: str) -> str:
    """Names may have only ASCII letters, digits and _. Those that start with __ are reserved."""
    name = re.sub(r"\W", "_", name, flags=re.ASCII)
    return name if re.match("_?[A-Za-z]", name) and name not in _RESERVED else f"by_{name}"


def _label_sets(labels: list[tuple[str, Any]]) -> Any:
    """For each row, text such as {a="1",b="2"} that no other row has."""
    *names, repeat = distinct_names([*(_valid_name(title) for title, _ in labels), "repeat"])
    pairs = [
        concatenated(f'{name}="'.encode(), _escaped(column), b'"')
        for name, (_, column) in zip(names, labels, strict=True)
    ]
    sets = _printable(concatenated(*pairs, separator=b","))
    return concatenated(b"{", sets, _repeats(sets, repeat), b"}")


def _escaped(column: Any) -> Any:
    cells = arrow.call("coalesce", spelled(column), b"")
    for special, escape in {"\\": r"\\", '"': r"\"", "\n": r"\n"}.items():
        cells = arrow.replaced(cells, special, escape)
    return cells


def _printable(cells: Any) -> Any:
    r"""Escaped cells, in which a control code or a stray byte becomes text such as \x1b."""

    def spell(found: re.Match[str]) -> str:
        return "".join(rf"\\x{byte:02x}" for byte in found[0].encode(errors="surrogateescape"))

    text = arrow.joined_bytes(concatenated(cells, b"\n")).decode(errors="surrogateescape")
    data = np.frombuffer(_UNPRINTABLE.sub(spell, text).encode(), np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    offsets = np.append(0, ends - np.arange(len(ends)))
    return arrow.from_strings(Strings(offsets, np.delete(data, ends)))


def _repeats(sets: Any, name: str) -> Any:
    """An extra label, counting from 2, for each row whose labels repeat an earlier row's."""
    codes = arrow_symbols(sets, "labels", 1).labels
    sizes, ranks = np.bincount(codes), np.empty(len(codes), np.int64)
    ranks[np.argsort(codes, kind="stable")] = run_positions(np.ones_like(sizes), sizes)
    numbers = spelled(arrow.numbers(ranks, absent=ranks == 1))
    return arrow.call("coalesce", concatenated(f',{name}="'.encode(), numbers, b'"'), b"")
