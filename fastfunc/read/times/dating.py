"""From a column of times as people write them to microseconds since 1970 in UTC.

A source's *habit* says how to take a time that could be read in two ways: `d/m` or `m/d`, with the
mark that its dates have, or `unix` if a number such as 199001011200 is no date. Most have none.
"""

import functools
import re
import zoneinfo
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastfunc.errors import UsageError
from fastfunc.read.columns import unpack
from fastfunc.read.times import timestamps as ts
from fastfunc.runtime.arrays import BoolArray, ByteArray, IntArray
from fastfunc.runtime.arrow import present

UNIX = "unix"
UNSETTLED = "?"  # in place of a habit, when every date fits both orders
ORDER_FAULTS = {
    ts.AMBIGUOUS: "could be swapped",
    ts.CONTRARY: "are not in the order of an earlier date",
}
_EPOCH = datetime(1970, 1, 1)
_MINUTE = 60 * ts.SECOND_LENGTH
_USUAL_FORMS = [
    [ts.YEAR, ts.GAP, ts.MONTH, ts.GAP, ts.DAY, ts.CLOCK],
    [ts.WEEKDAY, ts.DAY, ts.GAP, ts.MONTH_NAME, ts.GAP, ts.YEAR, ts.CLOCK],
    [ts.WEEKDAY, ts.MONTH_NAME, ts.GAP, ts.DAY, ts.CLOCK],
    [ts.WEEKDAY, ts.MONTH_NAME, ts.GAP, ts.DAY, ts.GAP, ts.YEAR, ts.CLOCK],
    [ts.WEEKDAY, ts.MONTH_NAME, ts.GAP, ts.DAY, ts.CLOCK, ts.GAP, ts.YEAR],
    [ts.SWAPPABLE, ts.DAY, ts.GAP, ts.MONTH, ts.GAP, ts.YEAR, ts.CLOCK],
    [ts.PACKED_DATE, ts.CLOCK],
    [ts.ANY_EPOCH],
]
_DATE_STEPS = {ts.YEAR, ts.SHORT_YEAR, ts.MONTH, ts.MONTH_NAME, ts.DAY, ts.DAY_OF_YEAR}
_NAMED_FORMS = {
    "s": [ts.SECONDS],
    "%s": [ts.SECONDS],
    "ms": [ts.MILLISECONDS],
    "us": [ts.MICROSECONDS],
    "ns": [ts.NANOSECONDS],
    "excel": [ts.SERIAL_DAYS],
    "dmy": [ts.DAY, ts.GAP, ts.MONTH, ts.GAP, ts.YEAR, ts.CLOCK],
    "mdy": [ts.MONTH, ts.GAP, ts.DAY, ts.GAP, ts.YEAR, ts.CLOCK],
}
_DIRECTIVES = {
    "%Y": [ts.YEAR],
    "%y": [ts.SHORT_YEAR],
    "%m": [ts.MONTH],
    "%b": [ts.MONTH_NAME],
    "%B": [ts.MONTH_NAME],
    "%d": [ts.SPACES, ts.DAY],
    "%e": [ts.SPACES, ts.DAY],
    "%j": [ts.DAY_OF_YEAR],
    "%a": [ts.WEEKDAY],
    "%A": [ts.WEEKDAY],
    "%H": [ts.HOUR],
    "%I": [ts.HOUR],
    "%p": [ts.HALF_DAY],
    "%M": [ts.MINUTE],
    "%S": [ts.SECOND],
    "%f": [ts.FRACTION],
    "%z": [ts.ZONE],
    "%Z": [ts.ZONE],
    "%F": [ts.YEAR, ord("-"), ts.MONTH, ord("-"), ts.DAY],
    "%T": [ts.HOUR, ord(":"), ts.MINUTE, ord(":"), ts.SECOND],
    "%%": [ord("%")],
}


class Stamps(NamedTuple):
    """Times as read: the kind of each, its microseconds on the clock, and its offset in seconds."""

    kinds: ByteArray
    clock: IntArray
    offsets: IntArray
    shown: str = ""  # the habit that these times show

    @property
    def habit(self) -> str:
        return "" if self.shown == UNSETTLED else self.shown


def _steps(time_format: str) -> list[int]:
    if time_format.lower() in _NAMED_FORMS and time_format != "%S":
        return _NAMED_FORMS[time_format.lower()]
    steps: list[int] = []
    # The step for a weekday takes the comma after it.
    for piece in re.findall(r"%.?|.", re.sub(r"(%[aA]),", r"\1", time_format.strip()), re.DOTALL):
        if piece.startswith("%") and piece not in _DIRECTIVES:
            raise UsageError(f"--time-format has no {piece}. It knows {' '.join(_DIRECTIVES)}")
        literal = [ts.SPACES] if piece == " " else piece.encode("utf-8", "surrogateescape")
        steps += _DIRECTIVES.get(piece, literal)
    if set(steps) <= {ts.SPACES, *range(256)}:
        raise UsageError(
            f"--time-format must be like '%d/%m/%Y %H:%M' or one of {', '.join(_NAMED_FORMS)}, "
            f"not {time_format!r}"
        )
    return steps


def is_count(time_format: str | None) -> bool:
    """Whether a time format reads a number of units since some epoch."""
    return time_format is not None and _steps(time_format)[0] <= ts.ANY_EPOCH


def lacks_date(time_format: str | None) -> bool:
    """Whether a time format reads only a time of day."""
    if time_format is None or is_count(time_format):
        return False
    return _DATE_STEPS.isdisjoint(_steps(time_format))


@functools.lru_cache(maxsize=8)
def compile_forms(time_format: str | None, joined: bool = False) -> IntArray:
    """The programs that `read_times` runs, one to a row.

    With `joined`, each cell is a date joined to a time. The format may describe either, or both.
    """
    forms = _USUAL_FORMS if time_format is None else [_steps(time_format)]
    if joined and lacks_date(time_format):
        dates = (form[:-1] for form in _USUAL_FORMS if form[-1] == ts.CLOCK)
        forms = [[*date, ts.SPACES, *forms[0]] for date in dates]
    elif joined:
        forms = [[*form, ts.CLOCK] for form in forms]
    width = max(map(len, forms))
    return np.array([form + [ts.END] * (width - len(form)) for form in forms], np.int64)


@functools.lru_cache(maxsize=8)
def find_zone(name: str | None, argument: str = "--timezone") -> tzinfo:
    if name is None or name.upper() in ("UTC", "Z", "GMT"):
        return UTC
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?", name.upper()):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(offset if fixed[1] == "+" else -offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        for known in zoneinfo.available_timezones():
            if known.lower() == name.lower():
                return zoneinfo.ZoneInfo(known)
    raise UsageError(f"{argument} must be a name like Europe/Paris or like +05:30, not {name!r}")


def _habit_code(habit: str) -> int:
    if len(habit) == 3:
        return ord(habit[1]) if habit[0] == "d" else -ord(habit[1])
    return ts.UNIX if habit == UNIX else 0


def _habit_shown(shown: IntArray) -> str:
    if order := int(shown[ts.ORDER]):
        return chr(abs(order)).join("dm" if order > 0 else "md")
    if shown[ts.EITHER_ORDER]:
        return UNSETTLED
    return UNIX if shown[ts.UNIX] > shown[ts.PACKED] else ""


def read_stamps(
    column: pa.Array, time_format: str | None, habit: str = "", joined: bool = False
) -> Stamps:
    bounds, text = unpack(column)
    size = len(column)
    kinds = np.empty(size, np.uint8)
    clock, offsets = np.empty(size, np.int64), np.empty(size, np.int64)
    parts, shown = np.zeros(ts.PARTS, np.int64), np.zeros(ts.EITHER_ORDER + 1, np.int64)
    parts[ts.HABIT] = _habit_code(habit)
    forms = compile_forms(time_format, joined)
    ts.read_times(text, bounds, forms, parts, kinds, clock, offsets, shown)
    if column.null_count:
        kinds[~present(column)] = ts.ABSENT
    return Stamps(kinds, clock, offsets, _habit_shown(shown))


def like_spreadsheet_days(clock: IntArray) -> BoolArray:
    """Which of these Unix times would, as a spreadsheet's days, be from 1954 to 2119."""
    return (clock >= 20_000 * ts.SECOND_LENGTH) & (clock < 80_000 * ts.SECOND_LENGTH)


def likely_year(clock: int, written: float) -> int:
    """The latest year that puts a yearless time at most two days after its file was `written`."""
    limit = _EPOCH + timedelta(seconds=written, days=2)
    stamp = _EPOCH + timedelta(microseconds=clock)
    return limit.year - ((stamp.month, stamp.day) > (limit.month, limit.day))


@functools.lru_cache(maxsize=1 << 16)
def _offset(zone: tzinfo, minute: int, fold: int = 0) -> int:
    """The zone's seconds ahead of UTC when its clocks show so many minutes since 1970."""
    minute = min(max(minute, -719_000 * 1440), 2_932_000 * 1440)  # within the years 1 to 9999
    offset = zone.utcoffset((_EPOCH + timedelta(minutes=minute)).replace(fold=fold))
    return int(offset.total_seconds()) if offset else 0


def _zone_offsets(zone: tzinfo, clock: IntArray) -> tuple[IntArray, bool]:
    """The offset of each local time, and whether the clocks showed any of them twice."""
    days, day_of = np.unique(clock // ts.DAY_LENGTH, return_inverse=True)
    edges = np.array(
        [(_offset(zone, day * 1440 - 1), _offset(zone, day * 1440 + 1440)) for day in days.tolist()]
    )
    offsets = edges[day_of, 0]
    changing = (edges[:, 0] != edges[:, 1])[day_of]
    if not changing.any():
        return offsets, False
    minutes, minute_of = np.unique(clock[changing] // _MINUTE, return_inverse=True)
    both = np.array([(_offset(zone, m), _offset(zone, m, 1)) for m in minutes.tolist()])
    offsets[changing] = both[minute_of, 0]
    return offsets, bool((both[:, 0] > both[:, 1]).any())


def to_utc(stamps: Stamps, zone_name: str | None) -> tuple[IntArray, bool]:
    """The times in UTC, and whether any is in an hour that the zone's clocks repeated."""
    local = stamps.offsets == ts.NO_OFFSET
    offsets, repeated = np.where(local, 0, stamps.offsets), False
    zone = find_zone(zone_name)
    if zone is not UTC and local.any():
        offsets[local], repeated = _zone_offsets(zone, stamps.clock[local])
    return stamps.clock - offsets * ts.SECOND_LENGTH, repeated
