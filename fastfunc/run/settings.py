"""What is counted: the choices that must stay the same for as long as a state lives."""

import shlex
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from fastfunc.count.windows import Windows, spell
from fastfunc.read.filters.expressions import parse_condition
from fastfunc.read.names import fold
from fastfunc.run.query import Query
from fastfunc.state.container import NewerError, require

# Keys that the first release lacks. They are stored only when set, so that it opens what it can.
LATER_KEYS = {"log_format", "missing", "framed", "inner", "sheet", "time_habit", "in_array"}
LATER_KEYS |= {"where", "extract", "more_values"}
_LISTS = ("by", "na", "where", "extract", "more_values")


def as_json(value: Any) -> dict[str, Any]:
    """Settings, or a file's record."""
    saved = asdict(
        value, dict_factory=lambda pairs: {k: v for k, v in pairs if v or k not in LATER_KEYS}
    )
    # A later key too. Inside `windows` the first release would overlook it, and count in UTC.
    zone = (saved.get("windows") or {}).pop("zone", None)
    return saved | {"window_zone": zone} if zone else saved


@dataclass(frozen=True)
class Settings(Query):
    """A query, and those reading options that change what it counts."""

    pattern: str | None = None
    na: tuple[str, ...] = ()
    log_format: str | None = None
    sheet: str | None = None
    where: tuple[str, ...] = ()
    extract: tuple[str, ...] = ()

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Settings":
        saved = dict(saved)
        zone = saved.pop("window_zone", None)
        known = {item.name for item in fields(cls)}
        if known - LATER_KEYS <= saved.keys() and (unknown := saved.keys() - known):
            raise NewerError(f"the setting {min(unknown)!r}")
        windows = None
        if (lengths := saved["windows"]) is not None:
            windows = Windows.parse(f"{lengths['length']}us", f"{lengths['step']}us", "--", zone)
        lists: dict[str, Any] = {name: tuple(saved[name]) for name in _LISTS if name in saved}
        settings = replace(cls(**saved), **lists, windows=windows)
        texts = [text for values in settings.flags().values() for text in values]
        require(set(map(type, texts)) == {str}, "a setting")
        return settings

    def flags(self) -> dict[str, list[str]]:
        """The values of each option of the command."""
        windows = self.windows
        given: dict[str, Sequence[str | None]] = {
            "--value": [value or None for value in self.values],
            "--by": self.by,
            "--window": [spell(windows.length) if windows else None],
            "--step": [spell(windows.step) if windows and windows.step != windows.length else None],
            "--window-zone": [windows.zone if windows else None],
            "--time": [self.time],
            "--weight": [self.weight],
            "--pattern": [self.pattern],
            "--log-format": [self.log_format],
            "--sheet": [self.sheet],
            "--na": sorted(set(self.na)),
            "--where": self.where,
            "--extract": self.extract,
        }
        return {flag: [v for v in values if v is not None] for flag, values in given.items()}

    def difference(self, other: "Settings", only_given: bool = False) -> tuple[str, str] | None:
        """The first option that differs, as each would write it.

        With `only_given`, an option that `other` leaves out does not count.
        """
        for (flag, mine), theirs in zip(self.flags().items(), other.flags().values(), strict=True):
            if _meaning(flag, mine) != _meaning(flag, theirs) and (theirs or not only_given):
                return _written(flag, mine), _written(flag, theirs)
        return None


def _meaning(flag: str, values: list[str]) -> object:
    if flag == "--where":
        return {parse_condition(value).meaning for value in values}
    is_exact = flag in ("--pattern", "--log-format", "--na", "--extract")
    return values if is_exact else list(map(fold, values))


def _written(flag: str, values: list[str]) -> str:
    shown = map(shlex.quote, values) if flag in ("--where", "--extract") else values
    return " ".join(f"{flag} {value}" for value in shown) or f"no {flag}"
