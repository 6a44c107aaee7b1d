"""What a command takes, declared once: for Typer, and for reading a plain call without it.

Typer takes a quarter of the time of a small job to load. So it is left with all that is not a
plain, correct call: help, completion and every mistake.
"""

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, is_dataclass
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar, dataclass_transform, get_args, get_origin

Command = Callable[..., None]
Group = TypeVar("Group")
# The spellings that can be read in only one way.
_PLAIN = {str: r"(?s).*", Path: r"(?s).+", int: r"[0-9]{1,18}", float: r"[0-9]{1,18}(\.[0-9]+)?"}


class Argument(NamedTuple):
    """What marks a parameter, in `Annotated`, as given by its place."""

    metavar: str
    description: str


@dataclass(frozen=True)
class Flag:
    """An option, spelled as the field or the parameter of which it is the default."""

    metavar: str | None  # None for a switch
    description: str
    panel: str | None = None
    default: Any = None
    short: str | None = None
    choices: Callable[[], Iterable[str]] | None = None  # for the shell to complete

    def spellings(self, name: str) -> list[str]:
        return [f"--{name.replace('_', '-')}", *filter(None, [self.short])]

    def complete(self, incomplete: str) -> list[str]:
        return [choice for choice in (self.choices or tuple)() if choice.startswith(incomplete)]


@dataclass_transform()
def flag_group(group: type[Group]) -> type[Group]:
    """A dataclass with nothing but `__init__`: every other method adds to each start."""
    group.__doc__ = group.__doc__ or group.__name__  # or one is made from its signature
    return dataclass(eq=False, repr=False)(group)


def _flattened(command: Command) -> tuple[Command, list[Parameter]]:
    """The command with the fields of each group as parameters of its own; and those."""
    declared = signature(command).parameters
    annotations = {name: parameter.annotation for name, parameter in declared.items()}
    groups: dict[str, Any] = {
        name: kind for name, kind in annotations.items() if is_dataclass(kind)
    }
    members = {name: signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def call(**given: Any) -> None:
        made = {name: groups[name](**{f: given.pop(f) for f in members[name]}) for name in groups}
        command(**made, **given)

    parts = (members.get(name, {name: parameter}) for name, parameter in declared.items())
    flat = [parameter for part in parts for parameter in part.values()]
    return call, flat


def _argument(declared: Parameter) -> Argument | None:
    marks = get_args(declared.annotation)
    return next((mark for mark in marks if isinstance(mark, Argument)), None)


def _default(declared: Parameter) -> Any:
    if not isinstance(flag := declared.default, Flag):
        return declared.default
    return False if flag.metavar is None else flag.default


def for_typer(command: Command) -> Command:
    call, declared = _flattened(command)
    flat = [_typer_parameter(given).replace(kind=Parameter.KEYWORD_ONLY) for given in declared]
    vars(call)["__signature__"] = Signature(flat)
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call


def _typer_parameter(declared: Parameter) -> Parameter:
    import typer

    kind, flag = declared.annotation, declared.default
    if argument := _argument(declared):
        kind = get_args(kind)[0]
        info = typer.Argument(metavar=argument.metavar, help=argument.description, readable=False)
    elif isinstance(flag, Flag):
        info = typer.Option(
            *flag.spellings(declared.name),
            metavar=flag.metavar,
            help=flag.description,
            rich_help_panel=flag.panel,
            readable=False,
            autocompletion=flag.complete if flag.choices else None,
        )
    else:
        return declared
    return declared.replace(annotation=Annotated[kind, info], default=_default(declared))


def plain_call(command: Command, words: Sequence[str]) -> Callable[[], None] | None:
    """The command with the values that Typer would give it, or None if there is any doubt."""
    call, declared = _flattened(command)
    placed = [parameter for parameter in declared if not isinstance(parameter.default, Flag)]
    named = [parameter for parameter in declared if isinstance(parameter.default, Flag)]
    flags = {spelling: flag for flag in named for spelling in flag.default.spellings(flag.name)}
    if len(placed) != 1 or not _argument(placed[0]):
        return None
    texts: dict[str, list[str]] = {parameter.name: [] for parameter in declared}
    for word in (rest := iter(words)):
        spelling, joined, text = word.partition("=") if word.startswith("--") else (word, "", "")
        flag = flags.get(spelling)
        if word == "-" or not word.startswith("-"):
            texts[placed[0].name].append(word)
        elif flag and flag.default.metavar is None and not joined:
            texts[flag.name].append("")
        elif flag and flag.default.metavar and (value := text if joined else next(rest, "")):
            texts[flag.name].append(value)
        else:
            return None
    try:
        values = {wanted.name: _value(wanted, texts[wanted.name]) for wanted in declared}
        return functools.partial(call, **values)
    except ValueError:
        return None


def _value(declared: Parameter, texts: list[str]) -> Any:
    if not texts and _default(declared) is not Parameter.empty:
        return _default(declared)
    kind, repeats = declared.annotation, False
    while get_origin(kind):  # through `Annotated`, `| None` and `list`
        kind, repeats = get_args(kind)[0], repeats or get_origin(kind) is list
    if kind is bool:
        return True
    fits = kind in _PLAIN and all(re.fullmatch(_PLAIN[kind], text) for text in texts)
    if not (fits and texts and (repeats or len(texts) == 1)):
        raise ValueError(declared.name)
    return list(map(kind, texts)) if repeats else kind(texts[0])
