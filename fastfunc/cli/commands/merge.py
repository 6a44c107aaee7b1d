"""`fastfunc merge`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastfunc.cli.options import REQUIRED, option
from fastfunc.errors import DataError
from fastfunc.report.messages import tell

if TYPE_CHECKING:
    from fastfunc.state.checkpoint import State


def command(
    states: Annotated[
        list[Path],
        typer.Argument(metavar="STATE", help="Files written by --state.", readable=False),
    ],
    state: Path = option(
        "FILE", "Where the sum goes. Counts that only this file holds are kept.", default=REQUIRED
    ),
    allow_overlap: bool = option(None, "Add states even if they seem to share lines."),
) -> None:
    """Add up states, such as those of several servers.

    Example:
      fastfunc merge web1.state web2.state --state all.state
      fastfunc entropy --state all.state
    """
    from fastfunc.state.checkpoint import State, only_writer

    with only_writer(state):
        parts = _Parts(allow_overlap)
        for path in states:
            parts.add(path, State.load(path))
        assert parts.total is not None
        if state.exists() and not any(state.samefile(path) for path in states):
            held = State.load(state)
            # The outcome of an earlier merge of the same states is simply brought up to date.
            if not parts.total.holds_all_of(held):
                parts.add(state, held)
        if len({part.closed for _, part in parts.seen}) > 1:
            tell(
                "warning: --follow has closed windows in one state that are open in another; "
                "those windows are left out, since they would be incomplete"
            )
        parts.total.save(state)


class _Parts:
    """A running sum. Of each part it keeps all but the counts, to check the next against."""

    def __init__(self, allow_overlap: bool) -> None:
        self._allow_overlap = allow_overlap
        self.total: State | None = None
        self.seen: list[tuple[Path, State]] = []

    def add(self, path: Path, part: "State") -> None:
        for earlier_path, earlier in self.seen:
            if difference := earlier.settings.difference(part.settings):
                raise DataError(
                    f"{earlier_path} was made with {difference[0]}, but {path} with {difference[1]}"
                )
            if not self._allow_overlap and (reason := earlier.shared_lines(part)):
                raise DataError(
                    f"{earlier_path} and {path} would count lines twice: {reason}. "
                    "If the lines only look the same, add --allow-overlap"
                )
        self.total = self.total or part.empty(part.settings)
        self.total.absorb(part)
        part.totals = part.empty(part.settings).totals
        self.seen.append((path, part))
