"""`fastfunc merge`."""

from pathlib import Path
from typing import Annotated

from fastfunc.cli.options import REQUIRED, option
from fastfunc.cli.parameters import Argument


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
    from fastfunc.run.resuming import merge_states

    merge_states(states, state, allow_overlap)
