"""`fastfunc merge`."""

from pathlib import Path
from typing import Annotated

from fastfunc.cli.options import REQUIRED, option
from fastfunc.cli.parameters import Argument
from fastfunc.errors import DataError
from fastfunc.report.messages import tell


def command(
    states: Annotated[list[Path], Argument("STATE", "Files written by --state.")],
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
    from fastfunc.run.state import State, only_writer

    parts: list[tuple[Path, State]] = []  # without their counts, to check the next against

    def add(path: Path, part: State) -> None:
        for earlier_path, earlier in parts:
            if difference := earlier.settings.difference(part.settings):
                raise DataError(
                    f"{earlier_path} was made with {difference[0]}, but {path} with {difference[1]}"
                )
            if not allow_overlap and (reason := earlier.shared_lines(part)):
                raise DataError(
                    f"{earlier_path} and {path} would count lines twice: {reason}. "
                    "If the lines only look the same, add --allow-overlap"
                )
        total.absorb(part)
        part.totals = State.empty(part.settings).totals
        parts.append((path, part))

    with only_writer(state):
        total = State.empty((first := State.load(states[0])).settings)
        for place, path in enumerate(states):
            add(path, State.load(path) if place else first)
        # The outcome of an earlier merge of the same states is simply brought up to date.
        is_other = state.exists() and not any(state.samefile(path) for path in states)
        if is_other and not total.holds_all_of(held := State.load(state)):
            add(state, held)
        if len({part.closed for _, part in parts}) > 1:
            tell(
                "warning: --follow has closed windows in one state that are open in another; "
                "those windows are left out, since they would be incomplete"
            )
        total.save(state)
