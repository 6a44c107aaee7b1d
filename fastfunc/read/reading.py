"""Reading a whole source on several threads, or bytes as they arrive.

Where blocks are cut never changes the rows. An empty or header-only source has no rows and is no
error, but one read from its start in which every line was skipped is.
"""

import operator
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from fastfunc.errors import DataError, UsageError
from fastfunc.read.blocks import Batch, Block, Chunk, Layout, Lines, Position, how_to_describe
from fastfunc.read.detection.choosing import is_named_as_table
from fastfunc.read.files.partitions import partitions_of
from fastfunc.read.files.sources import Source, open_source, status_of
from fastfunc.read.files.stream import Stream
from fastfunc.read.files.workbooks import as_table
from fastfunc.read.formats import format_class, formats_of
from fastfunc.read.formats.typed import TypedFile, open_typed, typed_format
from fastfunc.read.names import UnknownFieldError, fold, unknown_field
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import Calendar, Records
from fastfunc.read.selection import Selection
from fastfunc.read.text.envelopes import scanner_class
from fastfunc.read.text.splitter import MAX_LINE_BYTES, SAMPLE_LINES, Splitter
from fastfunc.runtime import scheduler

BLOCK_BYTES = 4 << 20
# Even if it triples on its way to UTF-8, a block is shorter than the longest line.
_MAX_BLOCK_BYTES = MAX_LINE_BYTES // 3
# Words and characters take many times the memory of their text.
_MAX_SPLIT_BYTES = 1 << 20
_FIRST_READ_BYTES = 1 << 16
Transform = Callable[[Batch], Any]
Task = Callable[[], Block[Any]]


class _BlockTask:
    """The making of one block. Only the year of its times depends on the block before."""

    def __init__(self, parser: "Parser", scan: Callable[[], Records], end: Position) -> None:
        self._parser, self._end, self._before = parser, end, parser.last_task
        self._scan: Callable[[], Records] | None = scan
        self._lock = threading.Lock()
        self._records: Records | None = None
        self._calendar = parser.start.calendar
        if parser.options.time is not None:
            parser.last_task = self

    def calendar(self) -> Calendar:
        """The calendar after this block. Whichever thread asks first does the work."""
        with self._lock:
            if self._scan is not None:
                parser, records = self._parser, self._scan()
                before = self._calendar if self._before is None else self._before.calendar()
                self._calendar = records.give_years(before, parser.options.year, parser.written())
                self._records, self._before, self._scan = records, None, None
            return self._calendar

    def block(self) -> Block[Any]:
        parser, end = self._parser, replace(self._end, calendar=self.calendar())
        records, self._records = self._records, None
        assert records is not None
        return records.finish(parser.options, parser.source, end, parser.transform)


class Parser:
    r"""The reading of one source. `feed` takes uncompressed text, and parses it before it returns.

    With `position`, the first byte fed must be the one at `position.offset`. `written` tells
    when the source was last written, which gives a year to times that have none. The field `file`
    holds `name`, unless `file` is given.

    >>> parser = Parser(ReadOptions(fields=("user",), time="when"), name="logins")
    >>> (block,) = parser.feed(b"When;User\n1970-01-01T00:00:01Z;ann\nsoon;bob\n1970-01-01;c")
    >>> block.data.names, block.data.columns[0].to_pylist(), block.data.times.tolist()
    (('User',), [b'ann'], [1000000])
    >>> block.skipped.count, block.skipped.first[0].line, block.position.offset
    (1, 3, 44)
    >>> [block.data.columns[0].to_pylist() for block in parser.finish()]
    [[b'c']]
    """

    def __init__(
        self,
        options: ReadOptions,
        name: str = "standard input",
        position: Position | None = None,
        transform: Transform | None = None,
        written: Callable[[], float] = time.time,
        file: str | None = None,
        live: bool = True,
    ) -> None:
        self.options, self.source, self.file = options, name, file or name
        self.transform, self.written = transform, written
        self.start = position or Position()
        source_options = options.of_source(list(partitions_of(self.file)))
        self.splitter = Splitter(source_options, name, self.start, live)
        self.notes: tuple[str, ...] = ()  # of how the source was opened
        self.last_task: _BlockTask | None = None
        self._selection: Selection | None = None
        self._any_read, self._skipped = False, Lines()

    def feed(self, data: bytes) -> list[Block[Any]]:
        """The blocks of the records that `data` completes."""
        blocks = list(self.run(self.tasks(data)))
        # The source may never end, so a misspelt key cannot wait until then.
        if blocks and not self.start.offset and (error := self.unseen_field()):
            blocks[-1] = replace(blocks[-1], notes=(*blocks[-1].notes, f"so far, {error}"))
        return blocks

    def tasks(self, data: bytes) -> Iterator[Task]:
        """As `feed`, but the blocks are left for `run` to make."""
        if typed := formats_of(TypedFile).get(str(self.options.input_format)):
            raise UsageError(f"{typed.title} cannot be read as a stream of lines")
        for start in range(0, len(data), BLOCK_BYTES):
            self.splitter.feed(memoryview(data)[start : start + BLOCK_BYTES])
            if (chunk := self.splitter.cut()) is not None:
                yield self.task(chunk)

    def run(self, tasks: Iterable[Task], workers: int = 1) -> Generator[Block[Any], None, None]:
        """The blocks in order. Other threads make them, while this one draws the next tasks."""
        # One thread more, to fill the waits at the locks of a `transform`.
        blocks: Any = scheduler.stream(operator.call, tasks, workers + (workers > 1))
        with closing(blocks):
            yield from map(self.noted, blocks)

    def finish(self, hold_back: bool = False) -> list[Block[Any]]:
        """The last blocks. With `hold_back`, an unfinished line or record stays unread."""
        self.splitter.feed(b"", final=not hold_back)
        chunk = self.splitter.cut(ended=True, hold_back=hold_back)
        blocks = [] if chunk is None else [self.noted(self.task(chunk)())]
        self.check_outcome()
        return blocks

    def task(self, chunk: Chunk) -> Task:
        if self._selection is None:
            self._selection = self._select(chunk)
        block_task = _BlockTask(self, partial(self._selection.read, chunk), chunk.end)

        notes = self.notes + self.splitter.notes

        def make_block() -> Block[Any]:
            block = block_task.block()
            if not self.options.counts:  # counts gather their cells from the buffer later
                self.splitter.recycle(chunk)
            return replace(block, notes=notes + block.notes) if notes else block

        return make_block

    def _select(self, chunk: Chunk) -> Selection:
        layout = chunk.start.layout
        assert layout is not None
        try:
            return Selection.of_text(layout, self.options, self.source, self.file)
        except UnknownFieldError as error:
            is_sure = self.options.stated_format or layout.format == "pattern"
            if is_sure or is_named_as_table(self.source):
                raise
            raise UsageError(f"{error}\n{how_to_describe(chunk.sample_line())}") from None

    def noted(self, block: Block[Any]) -> Block[Any]:
        if block.size:
            self._any_read = True
        elif not self._any_read:
            self._skipped = self._skipped.followed_by(block.skipped)
        return block

    def unseen_field(self) -> UsageError | None:
        """The error for a wanted JSON key that no line has had, if lines have been read."""
        if self._selection is None:
            return None
        scanner = self._selection.scanner
        if not (self._any_read or scanner.fields) or not (unseen := scanner.never_seen):
            return None
        return unknown_field(unseen[0], scanner.fields, self.source)

    def check_outcome(self) -> None:
        """Refuse a source that proved unreadable as a whole. A few new lines prove nothing."""
        if self.start.offset:
            return
        if error := self.unseen_field():
            raise error
        if self._skipped.count and not self._any_read:
            line, reason = self._skipped.first[0]
            layout, misfit = self.splitter.position.layout, self._skipped.misfit
            unit = "Row" if layout is None else layout.unit.title()
            hint = f"\n{how_to_describe(misfit)}" if misfit else ""
            raise DataError(f"nothing in {self.source} can be read. {unit} {line}: {reason}{hint}")


def cut_chunks(
    stream: Stream, splitter: Splitter, block_bytes: int, hold_back: bool
) -> Iterator[Chunk]:
    # A small first read keeps small files cheap, and the header quick to drop.
    size = min(block_bytes, _FIRST_READ_BYTES)
    while True:
        if zeros := stream.skip_hole():
            splitter.feed_zeros(zeros)
        if splitter.takes_bytes_as_they_are:
            splitter.wrote(count := stream.readinto(splitter.space(size)))
        else:
            splitter.feed(data := stream.read(size) or b"")
            count = len(data)
        ended = count < size
        if ended:
            splitter.feed(b"", final=not hold_back)
        if chunk := splitter.cut(ended, hold_back):
            yield chunk
        if ended:
            return
        size = block_bytes


def _time_habit(selection: Selection) -> str:
    """The habit of the times in a typed file's first rows, wherever the reading starts."""
    first: list[pa.RecordBatch] = []
    for before, batch in selection.scanner.batches(0, None):
        first.append(batch.slice(0, SAMPLE_LINES - before))
        if before + len(batch) >= SAMPLE_LINES:
            break
    rows = pa.Table.from_batches(first).combine_chunks().to_batches() if first else []
    stamps = selection.read((0, rows[0])).stamps if rows else None
    return "" if stamps is None else stamps.habit


def _typed_tasks(
    stream: Stream, name: str, parser: Parser, stop: int | None, workers: int
) -> Iterator[Task]:
    options = parser.options
    options.refuse_flags_for_lines(parser.source, format_class(name).title)
    with open_typed(stream, name) as file:
        selection = Selection.of_typed(file, options, parser.source, parser.file)
        if options.guesses_times:
            selection.habit = _time_habit(selection)
        for before, batch in selection.scanner.batches(parser.start.offset, stop, workers):
            end = Position(before + len(batch), before + len(batch), layout=Layout(name))
            scan = partial(selection.read, (before, batch))
            yield _BlockTask(parser, scan, end).block


def read(
    source: Source,
    options: ReadOptions,
    *,
    transform: Transform | None = None,
    position: Position | None = None,
    stop: int | None = None,
    hold_back: bool = False,
    workers: int | None = None,
    block_bytes: int = BLOCK_BYTES,
    advance: Callable[[float], None] | None = None,
    file: str | None = None,
) -> Iterator[Block[Any]]:
    """The blocks of a file, or of standard input for `-`, in order.

    `stop` is the offset of a later position, which the source must reach.
    `transform` runs on each block's `Batch` in a worker thread, in any order. `advance` is told of
    the bytes read from the file as stored, for a progress bar. `file` is as for `Parser`.
    """
    workers = scheduler.resolve_workers(workers)
    with open_source(source, advance) as stored:
        stream, options, notes = as_table(stored, options)
        written = time.time() if source == "-" else status_of(source).st_mtime
        parser = Parser(options, stream.name, position, transform, lambda: written, file, False)
        parser.notes = notes
        if typed := typed_format(stream.head, options.input_format):
            tasks = _typed_tasks(stream, typed, parser, stop, workers)
        else:
            stream.keep(parser.start.offset, stop)
            parser.splitter.stops_early = stop is not None and stop < status_of(source).st_size
            splits = {"word", "char"} & set(map(fold, options.of_source().wanted))
            size = min(block_bytes, _MAX_SPLIT_BYTES if splits else _MAX_BLOCK_BYTES)
            tasks = map(parser.task, cut_chunks(stream, parser.splitter, size, hold_back))
        yield from parser.run(tasks, workers)
        parser.check_outcome()


def list_fields(source: Source, options: ReadOptions | None = None) -> tuple[str, ...]:
    """The fields of a source; for JSON Lines, those of its first lines. It uses up a pipe."""
    with open_source(source) as stored:
        stream, options, _ = as_table(stored, options or ReadOptions())
        if typed := typed_format(stream.head, options.input_format):
            with open_typed(stream, typed) as file:
                return file.fields
        splitter = Splitter(options, stream.name, Position())
        next(cut_chunks(stream, splitter, BLOCK_BYTES, hold_back=False), None)
    layout = splitter.position.layout
    return () if layout is None else scanner_class(layout).fields_of(layout)
