"""The rows of `fastfunc fields`, from the first lines of a source."""

from contextlib import closing
from dataclasses import replace
from typing import Any

import pyarrow as pa

from fastfunc.read.blocks import Block, how_to_describe
from fastfunc.read.columns import as_utf8, column_of
from fastfunc.read.files.folders import find_files
from fastfunc.read.files.partitions import partitions_of
from fastfunc.read.files.sources import source_name
from fastfunc.read.formats.text import split_chars
from fastfunc.read.formats.words import split_words
from fastfunc.read.names import FILE, candidates
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import read
from fastfunc.read.text.encodings import as_text
from fastfunc.report.messages import printable, tell
from fastfunc.report.output import Destination
from fastfunc.report.reading import ReadingReport

_ROWS, _VALUES, _WIDTH = 1000, 3, 40


def report_fields(file: str, options: ReadOptions, target: Destination) -> None:
    if not (files := find_files([file], tell, (1, 2))):
        return
    if len(files) > 1:
        tell(f"{file} has {len(files):,} files, of which this is the first")
    options = replace(options, partitions=tuple(partitions_of(files[0].name)))
    name, block = source_name(files[0].name), _first_rows(files[0].name, options)
    if block is None or block.position.layout is None:
        return
    layout, batch = block.position.layout, block.data
    fields = list(zip(batch.names, (column[:_ROWS] for column in batch.columns), strict=True))
    if layout.format == "text" and batch.size and batch.names[0] == "line":
        lines = as_utf8(fields[0][1])
        fields += [("word", split_words(lines)[0][:_ROWS]), ("char", split_chars(lines)[0][:_ROWS])]
        if options.input_format is None:
            line = _examples(lines[:1], 5 * _WIDTH)
            tell(f"{name} is no known kind of log or table\n{how_to_describe(line)}")
    if not candidates(FILE, batch.names):
        fields.append((FILE, column_of([name])))
    rows = {
        "field": [field for field, _ in fields],
        "values": [_examples(cells) for _, cells in fields],
    }
    if target.format == "table" and target.path is None:
        print(f"{printable(name)}: {layout.title}\n")
        target.write(rows)
    else:
        target.write({"format": [layout.title] * len(fields)} | rows)


def _first_rows(file: str, options: ReadOptions) -> Block[Any] | None:
    """The first block that has rows, or else the last. What they left out is told."""
    report, block = ReadingReport(), None
    blocks: Any = read(file, options, workers=1)
    with closing(blocks):
        for block in blocks:
            report.add(block)
            if block.data.size:
                break
    report.end(source_name(file))
    report.show()
    return block


def _examples(column: pa.Array, width: int = _WIDTH) -> str:
    cells = (cell for cell in column.to_pylist() if cell is not None)
    texts = dict.fromkeys(as_text(cell) if isinstance(cell, bytes) else str(cell) for cell in cells)
    short = (text if len(text) <= width else text[:width] + "…" for text in list(texts)[:_VALUES])
    return " | ".join(short)
