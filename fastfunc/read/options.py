"""What to read, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fastfunc.errors import UsageError
from fastfunc.read.filters import expressions
from fastfunc.read.filters.regexes import group_names
from fastfunc.read.flags import REPEATED, ReadingFlags
from fastfunc.read.formats import FORMATS
from fastfunc.read.layouts.syntax import pasted_items
from fastfunc.read.names import candidates, fold, has_all
from fastfunc.read.text.encodings import codec_name
from fastfunc.read.times.dating import compile_forms, find_zone

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class ReadOptions(ReadingFlags):
    """The wanted fields and the reading flags. A bad one is a `UsageError` at once."""

    fields: tuple[str, ...] | None = None
    """The columns to give, in this order; None for all (of plain text, `line`)."""
    time: str | None = None
    weight: str | None = None
    counts: bool = False
    """Give every cell of a table as a number, if it is one."""
    partitions: tuple[str, ...] = ()
    """The partitions that count among all the fields. Any other is read only by name."""
    most_fields: int | None = None
    """Refuse to give all the fields of a source that has more."""
    every_field: bool = False
    """Give also the fields that are otherwise read only by name, as inside syslog's messages."""

    def __post_init__(self) -> None:
        for name in REPEATED:
            object.__setattr__(self, name, tuple(getattr(self, name) or ()))
        if self.fields is not None:
            object.__setattr__(self, "fields", tuple(self.fields))
        if self.input_format is not None:
            object.__setattr__(self, "input_format", self.input_format.lower())
            if self.input_format not in FORMATS:
                known = ", ".join(FORMATS)
                raise UsageError(f"--input-format must be one of {known}, not {self.input_format}")
        if self.separator is not None:
            separator = _SEPARATOR_NAMES.get(self.separator.lower(), self.separator)
            if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
                raise UsageError(f"--separator must be one character or 'tab', not {separator!r}")
            object.__setattr__(self, "separator", separator)
        if self.year is not None and not 1 <= self.year <= 9999:
            raise UsageError(f"--year must be from 1 to 9999, not {self.year}")
        if self.encoding is not None:
            codec_name(self.encoding)
        if self.pattern is not None:
            if self.counts or self.separator or self.input_format not in (None, "text"):
                raise UsageError("--pattern cannot go with --input-format, --separator or --counts")
            group_names(self.pattern, "--pattern")
        if self.log_format is not None:
            if self.counts or self.separator or self.input_format or self.pattern is not None:
                raise UsageError(
                    "--log-format cannot go with --input-format, --pattern, --separator or --counts"
                )
            pasted_items(self.log_format)
        is_table = self.stated_format in (None, "csv", "tsv") and self.pattern is None
        if self.no_header and not is_table:
            raise UsageError("--no-header is for tables of text, and no other format")
        if self.counts and self.wanted:
            raise UsageError("--counts reads every column, so it takes no field names")
        find_zone(self.timezone)
        compile_forms(self.time_format)
        for written in self.extract:
            expressions.parse_extraction(written)
        for condition in self.conditions:
            if condition.is_of_times:
                condition.instant(self.time_format, self.timezone)
                # As the rows' time, the field gets its date and its year from other cells.
                if self.time is None and not self.counts:
                    object.__setattr__(self, "time", condition.field)

    @property
    def conditions(self) -> list[expressions.Condition]:
        return list(map(expressions.parse_condition, self.where))

    @property
    def extractions(self) -> list[expressions.Extraction]:
        return list(map(expressions.parse_extraction, self.extract))

    @property
    def extracted(self) -> tuple[str, ...]:
        """The fields that `extract` makes. They hide any others with those names."""
        return tuple(
            {fold(name): name for made in self.extractions for name in made.groups}.values()
        )

    def is_extracted(self, name: str) -> bool:
        return fold(name) in map(fold, self.extracted)

    def fields_for(self, conditions: Sequence[expressions.Condition]) -> list[str]:
        """The source's own fields that `extract` and these conditions look at."""
        made, searched = set[str](), []
        for field, _, groups in self.extractions:
            searched += [field] * (fold(field) not in made)
            made.update(map(fold, groups))
        return searched + [test.field for test in conditions if fold(test.field) not in made]

    def of_source(self, given: Sequence[str] = ()) -> "ReadOptions":
        """The options for the source itself, which lacks the extracted and the `given` fields."""
        if not (given or self.where or self.extract):
            return self

        def if_stored(name: str | None) -> str | None:
            is_made = name is None or candidates(name, given) or self.is_extracted(name)
            return None if is_made else name

        fields, time = self.fields, if_stored(self.time)
        if time is not None and has_all(self.extracted, [time]):
            time = None
        if fields is not None:
            tested = self.fields_for(self.conditions)
            looked_at = (name for name in tested if not candidates(name, given))
            # The time may have another name, and is asked for as the time.
            others = (name for name in looked_at if time is None or fold(name) != fold(time))
            fields = (*filter(if_stored, fields), *others)
        weight = if_stored(self.weight)
        return replace(self, fields=fields, time=time, weight=weight, where=(), extract=())

    def refuse_flags_for_lines(self, source: str, kind: str) -> None:
        """Call this for a source of a `kind` that has cells, and no lines of text."""
        for flag, given in {"--pattern": self.pattern, "--log-format": self.log_format}.items():
            if given is not None:
                raise UsageError(f"{flag} reads lines of text, and {source} is {kind}")

    @property
    def stated_format(self) -> str | None:
        return self.input_format if self.log_format is None else "log-format"

    @property
    def guesses_times(self) -> bool:
        return self.time is not None and self.time_format is None

    @property
    def groups(self) -> tuple[str, ...] | None:
        """The fields of `pattern`."""
        return None if self.pattern is None else group_names(self.pattern, "--pattern")

    @property
    def wanted(self) -> tuple[str, ...]:
        """Every field that is asked for by name."""
        extra = (name for name in (self.time, self.weight) if name is not None)
        return (*(self.fields or ()), *extra)
