"""Tables whose columns are named by a directive, which may change within a file.

The columns that are in force are turned into a layout, so that `LineLayout` can read the rows.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import ClassVar

import numpy as np
import pyarrow as pa

from fastfunc.read.blocks import Chunk, Layout, Lines
from fastfunc.read.formats.layout import LineLayout
from fastfunc.read.layouts.matching import FIRST_ADDRESS
from fastfunc.read.layouts.syntax import Choice, Items
from fastfunc.read.layouts.variables import Kind, Variable, shared_name
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text.encodings import as_text

_REST_OF_LINE = re.compile(rb"[^\r\n]*")
_LONGEST_DIRECTIVE = 1 << 16


class DirectedTable(LineLayout):
    """The base of these formats. A subclass defines `marker`, `first` and `after`."""

    marker: ClassVar[re.Pattern[bytes]]  # in each directive, and quick to search for
    first: ClassVar[Layout]  # the layout before any directive
    roles: ClassVar[dict[str, str]] = {}  # the columns whose shared names are not the usual ones
    malformed = "its cells do not match the columns that the log names"
    open_ended = heads = True

    @classmethod
    def after(cls, layout: Layout, line: str) -> Layout:
        """The layout that is in force after a line, which may be a directive."""
        raise NotImplementedError

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str], options: ReadOptions) -> Layout:
        layout = cls.first
        for line in lines:
            layout = cls.after(layout, line.strip("\0\ufeff "))
            if cls.claims(line.strip("\0\ufeff ")):
                break
        return layout

    @classmethod
    def _changes(cls, layout: Layout, buffer: bytearray, size: int) -> Iterator[tuple[int, Layout]]:
        """Where each directive that changes the layout starts, and the new layout."""
        end = 0
        while found := cls.marker.search(buffer, end, size):
            before = buffer[max(end, found.start() - _LONGEST_DIRECTIVE) : found.start()]
            start = found.start() - len(before) + max(map(before.rfind, (b"\n", b"\r"))) + 1
            end = _REST_OF_LINE.match(buffer, found.start(), size).end()  # type: ignore[union-attr]
            later = cls.after(layout, as_text(bytes(buffer[start:end])).strip("\0\ufeff "))
            if later != layout:
                yield start, (layout := later)

    @classmethod
    def layout_after(cls, layout: Layout, buffer: bytearray, size: int) -> Layout:
        return [layout, *(later for _, later in cls._changes(layout, buffer, size))][-1]

    @classmethod
    def usual_fields(cls, layout: Layout) -> tuple[str, ...]:
        return tuple(dict.fromkeys(layout.names))

    @classmethod
    def comment_of(cls, layout: Layout) -> bytes:
        return b"#"

    @classmethod
    def items_of(cls, layout: Layout) -> Items:
        return (Choice(tuple(cls._row(layout.names, separator) for separator in layout.separator)),)

    @classmethod
    def _row(cls, names: Sequence[str], separator: str) -> Items:
        items: list[bytes | Variable | Choice] = []
        for name in names:
            role = cls.roles.get(name) or shared_name(name)
            kind = Kind(barrier=ord(separator), checks=FIRST_ADDRESS * (role == "forwarded_for"))
            cell = Variable(name, kind, role)
            quoted = Choice(((b'"', cell, b'"'), (cell,)))
            items += [separator.encode(), quoted if separator == " " else cell]
        return tuple(items[1:])

    def read_as_written(self, chunk: Chunk) -> Records:
        layout = chunk.start.layout or self.layout
        stretches = [(0, layout), *self._changes(layout, chunk.buffer, chunk.size)]
        if len(stretches) == 1:
            return super().read_as_written(chunk)
        parts, starts, line = [], [], chunk.start.line
        ends = [*(start for start, _ in stretches[1:]), chunk.size]
        for (start, stretch_layout), end in zip(stretches, ends, strict=True):
            stretch = Chunk.of(bytes(chunk.buffer[start:end]), stretch_layout, line=line)
            parts.append(part := super().read_as_written(stretch))
            starts.append(np.add(part.starts, start))  # type: ignore[arg-type]
            line = stretch.end.line
        good = np.concatenate(starts)
        columns = list(map(pa.concat_arrays, zip(*(part.columns for part in parts), strict=True)))
        records = Records(len(good), self.names, columns, lambda row: chunk.line_at(good[row]))
        records.skipped = reduce(Lines.followed_by, (part.skipped for part in parts))
        return records


class ExtendedLog(DirectedTable):
    """W3C's extended format. IIS separates its cells with spaces, and CloudFront with tabs."""

    start = r"#Fields:\s*[^\s,]+\s+[^,]+$"
    marker = re.compile(rb"#Fields:")
    first = Layout("w3c", separator="\t ", exact_bytes=True, missing=("-",))

    @classmethod
    def after(cls, layout: Layout, line: str) -> Layout:
        name, _, names = line.partition(":")
        return replace(layout, names=tuple(names.split())) if name == "#Fields" else layout


class ZeekLog(DirectedTable):
    start = r"#fields[^\w.]\w"
    marker = re.compile(rb"#(?:fields|empty_field|unset_field)")
    first = Layout("zeek", separator="\t", exact_bytes=True, missing=("(empty)", "-"))
    roles: ClassVar[dict[str, str]] = {"uri": "path"}

    @classmethod
    def after(cls, layout: Layout, line: str) -> Layout:
        found = re.fullmatch(r"#(fields|empty_field|unset_field)([\x01-\x7f])(.*)", line)
        if found is None:
            return layout
        (directive, separator, rest), (empty, unset) = found.groups(), layout.missing
        if directive == "fields":
            return replace(layout, names=tuple(rest.split(separator)), separator=separator)
        return replace(
            layout, missing=(rest, unset) if directive == "empty_field" else (empty, rest)
        )


class FlowLog(DirectedTable):
    """Amazon's VPC flow logs. With no header, as in CloudWatch, they have version 2's columns."""

    _HEADER = r"(?=.*\b(src|dst)addr\b)[a-z][a-z-]*( [a-z][a-z-]*)+$"
    start = rf"{_HEADER}|2 (\d{{12}}|unknown) eni-\w+( \S+){{11}}$"
    marker = re.compile(rb"addr")
    first = Layout(
        "vpc-flow",
        (
            *("version", "account-id", "interface-id", "srcaddr", "dstaddr", "srcport", "dstport"),
            *("protocol", "packets", "bytes", "start", "end", "action", "log-status"),
        ),
        separator=" ",
        exact_bytes=True,
        missing=("-",),
    )

    @classmethod
    def after(cls, layout: Layout, line: str) -> Layout:
        return replace(layout, names=tuple(line.split())) if re.match(cls._HEADER, line) else layout

    @classmethod
    def comment_of(cls, layout: Layout) -> bytes:
        return " ".join(layout.names[:2]).encode()
