"""A format that is a layout: a row of the built-in table, or the user's --log-format."""

import functools
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pyarrow as pa

from fastfunc.read import columns
from fastfunc.read.blocks import Chunk, Layout
from fastfunc.read.layouts import BUILT_IN, matching
from fastfunc.read.layouts.program import compiled, names_of
from fastfunc.read.layouts.syntax import Items, built_in_items, pasted_items
from fastfunc.read.layouts.variables import shared_name
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Records
from fastfunc.read.text import cells, scan
from fastfunc.read.text.scanner import Scanner
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, IntArray

# The steps, the slots of a request's parts, and the slots that make each wanted field.
Program = tuple[IntArray, IntArray, list[list[int]]]


class LineLayout(Scanner):
    malformed = "the line does not fit --log-format"
    end: ClassVar[int] = matching.LINE_END

    @classmethod
    def items_of(cls, layout: Layout) -> Items:
        return pasted_items(layout.header)

    @classmethod
    def comment_of(cls, layout: Layout) -> bytes:
        """The start of a line that is no record, if the format has such lines."""
        return b""

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str], options: ReadOptions) -> Layout:
        return Layout(name, header=str(options.log_format), exact_bytes=True)

    @classmethod
    def fields_of(cls, layout: Layout) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*cls.usual_fields(layout), *_meanings(cls.items_of(layout))]))

    @classmethod
    def usual_fields(cls, layout: Layout) -> tuple[str, ...]:
        """Each variable once, under its first name."""
        first: dict[str, str] = {}
        for name, meaning in names_of(cls.items_of(layout)).items():
            first.setdefault(meaning, name)
        return cls.known_fields or tuple(first.values())

    @classmethod
    @functools.lru_cache(maxsize=256)  # each file of a folder would compile the same ones
    def _program(cls, layout: Layout, fields: tuple[str, ...]) -> Program:
        items = cls.items_of(layout)
        meanings = _meanings(items)
        wanted = [meanings.get(name, ()) for name in fields]
        read = dict.fromkeys(name for variables in wanted for name in variables)
        slots = {name: slot for slot, name in enumerate(read)}
        made_of = [[slots[name] for name in variables] for variables in wanted]
        return *compiled(items, slots, cls.end, cls.comment_of(layout)), made_of

    def program(self, layout: Layout) -> Program:
        program = self._program(layout, tuple(self.scanned.values()))
        self.seen |= np.array(list(map(bool, program[2])), np.uint8)
        return program

    def spans_shape(self, chunk: Chunk) -> tuple[int, int]:
        made_of = self.program(chunk.start.layout or self.layout)[2]
        return self.most_records(chunk), len({slot for slots in made_of for slot in slots})

    def scan(self, work: scan.Scan, chunk: Chunk) -> int:
        steps, parts, _ = self.program(chunk.start.layout or self.layout)
        return matching.scan_layout(work, (steps, parts, np.empty(len(steps), np.int64)))

    def cells(self, chunk: Chunk, spans: Array, records: Records) -> list[pa.Array]:
        layout = chunk.start.layout or self.layout

        @functools.cache
        def gathered(slot: int) -> pa.Array:
            return columns.without(self.gather(chunk, spans, slot), layout.missing)

        made_of = self.program(layout)[2]
        return [_joined(list(map(gathered, slots)), len(spans)) for slots in made_of]

    def weights(self, column: pa.Array) -> IntArray:
        weights = super().weights(column)
        if shared_name(self.names[-1]) == "bytes":
            weights[weights == cells.NOT_A_NUMBER] = 0  # a dash, which means that none were sent
        return weights


class BuiltInLayout(LineLayout):
    """`format_class` derives a class from this one for each row of the table."""

    end = matching.WORD_END

    @classmethod
    def for_row(cls, name: str) -> type:
        row = BUILT_IN[name]
        attributes: dict[str, object] = {
            "known_fields": row.usual,
            "start": row.start,
            "sure_start": row.sure_start,
        }
        attributes |= {"carries": "message" if row.wraps else None}
        return type(name, (cls,), attributes | {"malformed": f"not a line of the format {name}"})

    @classmethod
    def items_of(cls, layout: Layout) -> Items:
        return built_in_items(BUILT_IN[layout.format].layout)

    @classmethod
    def layout_of(cls, name: str, lines: Sequence[str], options: ReadOptions) -> Layout:
        return Layout(name, cls.known_fields, exact_bytes=True)


@functools.lru_cache(maxsize=64)
def _meanings(items: Items) -> dict[str, tuple[str, ...]]:
    """For each field, the variables that make it: one, or a page and a query."""
    meanings: dict[str, tuple[str, ...]] = {key: (name,) for key, name in names_of(items).items()}
    if "path" not in meanings and {"page", "query"} <= meanings.keys():
        meanings["path"] = meanings["page"] + meanings["query"]
    return meanings


def _joined(parts: list[pa.Array], size: int) -> pa.Array:
    if len(parts) < 2:
        return parts[0] if parts else pa.nulls(size, pa.binary())
    page, query = parts
    return arrow.call("coalesce", columns.joined(page, "?", columns.without(query, ["-"])), page)
