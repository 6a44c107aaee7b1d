"""The options that say how to read input, and the report of what was left out.

A command declares `pattern: reading.Pattern = None` and so on, and passes each value to the
`ReadOptions` argument of the same name.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fastfunc.report.messages import printable, tell

if TYPE_CHECKING:
    from fastfunc.read.blocks import Batch, Block, Problem
    from fastfunc.read.options import ReadOptions

_LOCATED = 5


def _option(name: str, metavar: str | None, description: str, choices: Sequence[str] = ()) -> Any:
    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return typer.Option(
        name,
        metavar=metavar,
        help=description,
        show_default=False,
        rich_help_panel="Reading",
        autocompletion=complete if choices else None,
    )


_FORMATS = ("access", "syslog", "csv", "tsv", "jsonl", "parquet", "text")
InputFormat = Annotated[
    str | None,
    _option("--input-format", "NAME", f"Skip detection: {', '.join(_FORMATS)}.", _FORMATS),
]
Pattern = Annotated[
    str | None,
    _option("--pattern", "REGEX", "Take fields from named groups; other lines are only counted."),
]
Na = Annotated[
    list[str] | None, _option("--na", "TEXT", "A cell that means missing, as an empty one does.")
]
Timezone = Annotated[
    str | None, _option("--timezone", "ZONE", "The zone of times with no offset; UTC by default.")
]
Year = Annotated[
    int | None, _option("--year", "YEAR", "The year of a file's first time, if times have none.")
]
TimeFormat = Annotated[
    str | None,
    _option("--time-format", "FORMAT", "Like '%d/%m/%y %H:%M', or dmy, mdy, s, ms, us, ns, excel."),
]
Strict = Annotated[bool, _option("--strict", None, "Stop at a line that cannot be read.")]
Encoding = Annotated[
    str | None, _option("--encoding", "NAME", "For text that is not UTF-8, UTF-16 or Windows-1252.")
]
Separator = Annotated[
    str | None,
    _option("--separator", "CHAR", "What separates a table's cells, such as ';' or tab."),
]


def _lines(count: int, unit: str = "line") -> str:
    return f"{count:,} {unit}{'s' * (count != 1)}"


class _Tally:
    def __init__(self) -> None:
        self.skipped = self.filtered = 0
        self.unit = "line"
        self.problems: list[Problem] = []


class Report:
    """Collects what the blocks left out, and tells it on standard error."""

    def __init__(self) -> None:
        self._tallies: dict[str, _Tally] = {}
        self._notes: dict[str, bool] = {}

    def add(self, block: "Block[Any]") -> None:
        tally = self._tallies.setdefault(block.source, _Tally())
        tally.skipped += block.skipped.count
        tally.filtered += block.filtered.count
        tally.problems += block.skipped.first[: _LOCATED - len(tally.problems)]
        if block.position.layout and block.position.layout.format == "parquet":
            tally.unit = "row"
        for note in block.notes:
            self.note(block.source, note)

    def note(self, source: str, note: str) -> None:
        """Have `show` give a warning, unless it already has."""
        self._notes.setdefault(f"warning: {printable(source)}: {note}", False)

    def show(self) -> None:
        """Tell what has been added since the last call."""
        for note in [note for note, told in self._notes.items() if not told]:
            tell(note)
            self._notes[note] = True
        for source, tally in self._tallies.items():
            name = printable(source)
            if tally.skipped:
                lines = [f"{name}: skipped {_lines(tally.skipped, tally.unit)} that cannot be read"]
                lines += [f"  {tally.unit} {at}: {printable(why)}" for at, why in tally.problems]
                if more := tally.skipped - len(tally.problems):
                    lines.append(f"  and {more:,} more")
                tell("\n".join(lines))
            if tally.filtered:
                tell(f"{name}: left out {_lines(tally.filtered)} that --pattern does not match")
        self._tallies.clear()


def read_files(
    sources: Sequence[str],
    options: "ReadOptions",
    transform: "Callable[[Batch], Any] | None" = None,
    workers: int | None = None,
) -> "Iterator[Block[Any]]":
    """The blocks of each source in turn, with a progress bar, and the report at the end."""
    from fastfunc.read.reading import read
    from fastfunc.read.sources import source_name
    from fastfunc.runtime.progress import progress

    # A missing file should show before the others are read.
    sizes = [0 if source == "-" else os.stat(source).st_size for source in sources]
    report = Report()
    with progress("Reading", sum(sizes) if all(sizes) else None) as advance:
        for source in sources:
            empty = True
            for block in read(
                source, options, transform=transform, workers=workers, advance=advance
            ):
                report.add(block)
                empty = empty and not (block.size or block.filtered.count)
                yield block
            if empty:
                report.note(source_name(source), "it has no rows")
    report.show()
