"""What a state counts: the choices that must stay the same for as long as it lives."""

import shlex
from dataclasses import dataclass, replace
from typing import Any

from fastfunc.count.windows import Windows, spell
from fastfunc.read.filters.expressions import parse_condition
from fastfunc.read.flags import DECLARED, REPEATED, Comparison
from fastfunc.read.names import fold
from fastfunc.read.options import ReadOptions
from fastfunc.read.times.dating import find_zone
from fastfunc.run.query import Query
from fastfunc.state.container import Header, NewerError, require

# Options for reading times bind too, but are stored apart: a merge, and old states, lack them.
_BINDING = [name for name, option in DECLARED.items() if option.binds and not option.of_times]
_OF_TIMES = [name for name, option in DECLARED.items() if option.binds and option.of_times]
# Every state has these keys. Others are stored only when set, so that a release which lacks one
# opens the states that do not use it, and refuses the rest.
_ALWAYS_STORED = {"value", "by", "time", "weight", "windows", "pattern", "na"}
_KNOWN = {*_ALWAYS_STORED, *_BINDING, "more_values", "window_zone"}
_MEANINGS: dict[Comparison, Any] = {
    "text": list,
    "set": set,
    "name": lambda texts: list(map(fold, texts)),
    "tests": lambda texts: {parse_condition(text).meaning for text in texts},
    "zone": lambda texts: str(find_zone(texts[0] if texts else None)),
}


@dataclass(frozen=True)
class Settings:
    query: Query
    # The reading options that bind a state. One that is left out is not known, and fits any value.
    reading: dict[str, Any]

    @classmethod
    def of(cls, query: Query, options: ReadOptions) -> "Settings":
        """A query with no value only reports a state, so any option that it is given is checked."""
        reads_times = options.time is not None or not query.value
        names = _BINDING + _OF_TIMES * reads_times
        return cls(query, {name: getattr(options, name) for name in names})

    def to_json(self) -> Header:
        """The keys `settings` and `times` of a state's header."""
        query, windows = self.query, self.query.windows
        saved = vars(query) | {name: self.reading[name] for name in _BINDING}
        saved["windows"] = windows and {"length": windows.length, "step": windows.step}
        # Inside `windows`, the first release would overlook the zone and count in UTC.
        saved["window_zone"] = windows and windows.zone
        return {
            "settings": {key: item for key, item in saved.items() if item or key in _ALWAYS_STORED},
            "times": {name: self.reading[name] for name in _OF_TIMES if name in self.reading},
        }

    @classmethod
    def from_json(cls, header: Header) -> "Settings":
        saved, times = header["settings"], header.get("times", {})
        require(saved.keys() >= _ALWAYS_STORED, "a setting")
        if unknown := (saved.keys() - _KNOWN) | (times.keys() - _OF_TIMES):
            raise NewerError(f"the setting {min(unknown)!r}")
        windows = None
        if (lengths := saved["windows"]) is not None:
            spans = f"{lengths['length']}us", f"{lengths['step']}us"
            windows = Windows.parse(*spans, "--", saved.get("window_zone"))
        query = Query(saved["value"], tuple(saved["by"]), saved["time"], saved["weight"], windows)
        query = replace(query, more_values=tuple(saved.get("more_values", ())))
        reading = {name: saved.get(name) for name in _BINDING}
        reading |= {name: tuple(saved.get(name, ())) for name in REPEATED & reading.keys()}
        settings = cls(query, reading | times)
        texts = [text for values in settings._flags().values() for text in values]
        require(set(map(type, texts)) == {str}, "a setting")
        return settings

    def completed_by(self, other: "Settings") -> "Settings":
        """With the values of `other` for the options that are not known here."""
        return Settings(self.query, other.reading | self.reading)

    def without_times(self) -> "Settings":
        """As for a merge: each server's log may have had a zone and a time format of its own."""
        return Settings(self.query, {name: self.reading[name] for name in _BINDING})

    def difference(self, other: "Settings", only_given: bool = False) -> tuple[str, str] | None:
        """The first option that differs, as each would write it.

        With `only_given`, an option that `other` leaves out does not count.
        """
        mine, theirs = self._flags(), other._flags()
        for name in filter(theirs.__contains__, mine):
            meaning = _MEANINGS[(DECLARED[name].binds if name in DECLARED else None) or "name"]
            if meaning(mine[name]) != meaning(theirs[name]) and (theirs[name] or not only_given):
                return _written(name, mine[name]), _written(name, theirs[name])
        return None

    def _flags(self) -> dict[str, list[str]]:
        """The values of each option of the command."""
        query, windows = self.query, self.query.windows
        given = {
            "value": tuple(value or None for value in query.values),
            "by": query.by,
            "window": windows and spell(windows.length),
            "step": spell(windows.step) if windows and windows.step != windows.length else None,
            "window_zone": windows and windows.zone,
            "time": query.time,
            "weight": query.weight,
        } | self.reading
        listed = {name: arg if isinstance(arg, tuple) else (arg,) for name, arg in given.items()}
        return {name: [v for v in values if v is not None] for name, values in listed.items()}


def _written(name: str, values: list[str]) -> str:
    flag = f"--{name.replace('_', '-')}"
    shown = map(shlex.quote, values) if name in ("where", "extract", "time_format") else values
    return " ".join(f"{flag} {value}" for value in shown) or f"no {flag}"
