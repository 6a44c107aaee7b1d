"""What to read, and how."""

from dataclasses import dataclass

from fastfunc.errors import UsageError
from fastfunc.read.encodings import codec_name
from fastfunc.read.formats import FORMATS, format_class
from fastfunc.read.layouts.syntax import pasted_items
from fastfunc.read.times import compile_forms, find_zone

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """The wanted fields and the reading flags. A bad one is a `UsageError` at once."""

    fields: tuple[str, ...] | None = None
    """The columns to give, in this order; None for all (of plain text, `line`)."""
    time: str | None = None
    weight: str | None = None
    counts: bool = False
    """Give every cell of a table as a number, if it is one."""
    input_format: str | None = None
    pattern: str | None = None
    na: tuple[str, ...] = ()
    timezone: str | None = None
    year: int | None = None
    time_format: str | None = None
    strict: bool = False
    encoding: str | None = None
    separator: str | None = None
    log_format: str | None = None
    no_header: bool = False
    sheet: str | None = None
    partitions: tuple[str, ...] = ()
    """The partitions that count among all the fields. Any other is read only by name."""
    most_fields: int | None = None
    """Refuse to give all the fields of a source that has more."""
    every_field: bool = False
    """Give also the fields that are otherwise read only by name, as inside syslog's messages."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "na", tuple(self.na or ()))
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
            format_class("pattern").groups_of(self.pattern)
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

    @property
    def stated_format(self) -> str | None:
        return self.input_format if self.log_format is None else "log-format"

    @property
    def guesses_times(self) -> bool:
        return self.time is not None and self.time_format is None

    @property
    def groups(self) -> tuple[str, ...] | None:
        """The fields of `pattern`."""
        return None if self.pattern is None else format_class("pattern").groups_of(self.pattern)

    @property
    def wanted(self) -> tuple[str, ...]:
        """Every field that is asked for by name."""
        extra = (name for name in (self.time, self.weight) if name is not None)
        return (*(self.fields or ()), *extra)
