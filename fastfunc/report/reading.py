"""Telling the user what reading left out and assumed."""

from typing import Any

from fastfunc.read.blocks import Block, how_to_describe
from fastfunc.report.messages import plural, printable, tell


class ReadingReport:
    """Collects what the blocks left out, and tells it on standard error."""

    def __init__(self) -> None:
        self._sums: dict[str, Block[None]] = {}  # by source, since the last `show`
        self._notes: dict[str, bool] = {}  # whether each has been told

    def add(self, block: Block[Any]) -> None:
        start = Block(block.source, None, 0, block.position)
        self._sums[block.source] = self._sums.get(block.source, start).followed_by(block)
        for note in block.notes:
            self._note(block.source, note)

    def notify(self, notice: str) -> None:
        """Have `show` tell this, unless it already has."""
        self._notes.setdefault(notice, False)

    def end(self, source: str) -> None:
        """All of a source has been added."""
        if (read := self._sums.get(source)) is None or not (read.size or read.filtered.count):
            self._note(source, "it has no rows")

    def show(self) -> None:
        """Tell what has been added since the last call."""
        for note in [note for note, told in self._notes.items() if not told]:
            tell(note)
            self._notes[note] = True
        for source, read in self._sums.items():
            name, layout = printable(source), read.position.layout
            skipped, first, misfit = read.skipped
            unit = layout.unit if layout else "line"
            if skipped:
                lines = [f"{name}: skipped {plural(skipped, unit)} that cannot be read"]
                lines += [f"  {unit} {at}: {printable(why)}" for at, why in first]
                if more := skipped - len(first):
                    lines.append(f"  and {more:,} more")
                if layout is not None and misfit and skipped >= read.size:
                    lines.append(f"  That is most of it, read as {layout.title}.")
                    lines.append(how_to_describe(misfit))
                tell("\n".join(lines))
            if read.filtered.count:
                tell(
                    f"{name}: left out {plural(read.filtered.count)} that --pattern does not match"
                )
        self._sums.clear()

    def _note(self, source: str, note: str) -> None:
        self.notify(f"warning: {printable(source)}: {note}")
