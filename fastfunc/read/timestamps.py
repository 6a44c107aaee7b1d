"""Reading times. A form is a short program: a literal byte, or one of the negative steps below."""

from fastfunc.read.scan import byte_at, is_digit, is_letter
from fastfunc.runtime.arrays import Array, ByteArray, IntArray
from fastfunc.runtime.jit import kernel, loop
from fastfunc.runtime.machine import load_word

COLON, COMMA, DOT, MINUS, PLUS, SLASH, SPACE, ZERO = b":,.-+/ 0"
# The first steps each read one number, into the entry ~step of `parts`.
YEAR, MONTH, DAY, HOUR, MINUTE, SECOND, SHORT_YEAR, DAY_OF_YEAR = range(-1, -9, -1)
FRACTION, ZONE, MONTH_NAME, WEEKDAY, HALF_DAY, SPACES, GAP, CLOCK, SWAPPABLE = range(-9, -18, -1)
ANY_EPOCH, SECONDS, MILLISECONDS, MICROSECONDS, NANOSECONDS, SERIAL_DAYS, END = range(-18, -25, -1)

DATED, DOUBTFUL, YEARLESS, ABSENT, UNREADABLE, AMBIGUOUS, NO_LEAP_DAY = range(7)
NO_OFFSET = 1 << 30
SECOND_LENGTH = 1_000_000
DAY_LENGTH = 86_400 * SECOND_LENGTH
# A time with no year is first placed in a leap year.
STAND_IN_YEAR = 2000
_FAILED = 1 << 40
_MONTHS = tuple(
    int.from_bytes(m) for m in b"jan feb mar apr may jun jul aug sep oct nov dec".split()
)
_WEEKDAYS = tuple(int.from_bytes(day) for day in b"mon tue wed thu fri sat sun".split())
_UTC = tuple(int.from_bytes(name) for name in (b"z", b"utc", b"gmt"))
_AM, _PM, _T = (int.from_bytes(word) for word in (b"am", b"pm", b"t"))
_ORDINALS = tuple(int.from_bytes(ending) for ending in (b"st", b"nd", b"rd", b"th"))
_AT, _EQUALS, _M, _OPEN, _UNDERSCORE = b"@=m(_"


@loop
def _peek(text: ByteArray, at: int, end: int) -> int:
    return byte_at(text, at) if at < end else -1


@loop
def _number(text: ByteArray, at: int, end: int, fewest: int, most: int) -> tuple[int, int]:
    value, first = 0, at
    while at - first < most and is_digit(_peek(text, at, end)):
        value = value * 10 + byte_at(text, at) - ZERO
        at += 1
    return value, (at if at - first >= fewest else _FAILED)


@loop
def _word(text: ByteArray, at: int, end: int) -> tuple[int, int]:
    """The first three letters of a word, in lower case as one number, and the word's end."""
    value, first = 0, at
    while at < end and is_letter(byte_at(text, at)):
        if at - first < 3:
            value = value << 8 | byte_at(text, at) | 32
        at += 1
    return value, at


@loop
def _spaces(text: ByteArray, at: int, end: int) -> int:
    while _peek(text, at, end) == SPACE:
        at += 1
    return at


@loop
def _fraction(text: ByteArray, at: int, end: int) -> tuple[int, int]:
    """The digits after a decimal mark, in billionths."""
    value, worth = 0, 100_000_000
    while is_digit(_peek(text, at, end)):
        value += worth * (byte_at(text, at) - ZERO)
        at, worth = at + 1, worth // 10
    return value, at


@loop
def _zone(text: ByteArray, at: int, end: int, parts: IntArray) -> int:
    """Read `Z`, `UTC`, `+05:30` or the like, if one is there."""
    word, after = _word(text, _spaces(text, at, end), end)
    if word in _UTC:
        parts[~ZONE], at = 0, after
    elif word:
        return at
    sign = _peek(text, after, end)
    if sign not in (PLUS, MINUS):
        return at
    hours, at = _number(text, after + 1, end, 1, 2)
    minutes = 0
    if _peek(text, at, end) == COLON or is_digit(_peek(text, at, end)):
        minutes, at = _number(text, at + (byte_at(text, at) == COLON), end, 2, 2)
    parts[~ZONE] = (hours * 3600 + minutes * 60) * (1 if sign == PLUS else -1)
    return at if hours < 24 and minutes < 60 else _FAILED


@loop
def _remarks(text: ByteArray, at: int, end: int) -> int:
    """Pass what follows an offset: Go's ` CET m=+0.25` or ` +03`, or JavaScript's ` (CET)`."""
    if _peek(text, at, end) != SPACE:
        return at
    if _peek(text, at + 1, end) == _OPEN:
        return end
    _, after = _word(text, at + 1, end)
    if _peek(text, at + 1, end) in (PLUS, MINUS):
        _, after = _number(text, at + 2, end, 2, 4)
    if _peek(text, after, end) == SPACE and _peek(text, after + 1, end) == _M:
        return end if _peek(text, after + 2, end) == _EQUALS else after
    return after if after > at + 1 else at


@loop
def _half_day(text: ByteArray, at: int, end: int, parts: IntArray) -> int:
    word, after = _word(text, _spaces(text, at, end), end)
    if word not in (_AM, _PM):
        return at
    parts[~HALF_DAY] = word
    return after


@loop
def _clock(text: ByteArray, at: int, end: int, parts: IntArray) -> int:
    """Read whatever follows a date: nothing, or a time of day and perhaps its zone."""
    if at == end:
        return at
    byte = _peek(text, at, end)
    if byte | 32 != _T and byte not in (SPACE, COLON, COMMA, _UNDERSCORE):
        return _FAILED
    at = _spaces(text, at + 1, end)
    at = _spaces(text, at + (_peek(text, at, end) == _AT), end)  # Kibana's
    parts[~HOUR], at = _number(text, at, end, 1, 2)
    for step in range(~MINUTE, ~SECOND + 1):
        if _peek(text, at, end) == COLON or is_digit(_peek(text, at, end)):
            if step == ~MINUTE and byte_at(text, at) != COLON and byte | 32 != _T:
                return _FAILED  # four digits after a space are a year
            parts[step], at = _number(text, at + (byte_at(text, at) == COLON), end, 2, 2)
            if step == ~SECOND and _peek(text, at, end) in (DOT, COMMA):
                parts[~FRACTION], at = _fraction(text, at + 1, end)
        elif step == ~MINUTE and byte | 32 != _T:
            return _half_day(text, at, end, parts) if at < end else _FAILED
    at = _zone(text, _half_day(text, at, end, parts), end, parts)
    return (
        _remarks(text, at, end)
        if at < end and is_digit(byte_at(text, at - 1)) and parts[~ZONE] != NO_OFFSET
        else at
    )


@loop
def is_leap(year: int) -> bool:
    return year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)


@loop
def days_before(year: int, month: int) -> int:
    """Days from 1970 to the first of a month, which may be the 13th."""
    past = year - 1
    days = past * 365 + past // 4 - past // 100 + past // 400 - 719_162 + (367 * month - 362) // 12
    return days if month <= 2 else days - 2 + is_leap(year)


@loop
def _count_since_epoch(text: ByteArray, at: int, end: int, unit: int) -> tuple[int, int, int]:
    negative = _peek(text, at, end) == MINUS
    first = at + negative
    whole, at = _number(text, first, end, 1, 18)
    if is_digit(_peek(text, at, end)) and whole < 9 * 10**17:
        whole, at = whole * 10 + byte_at(text, at) - ZERO, at + 1
    billionths = 0
    if _peek(text, at, end) in (DOT, COMMA):
        billionths, at = _fraction(text, at + 1, end)
    guessed = unit == ANY_EPOCH
    if guessed:
        if 10**13 <= whole < 10**14:  # 20240131235959
            return UNREADABLE, 0, 0
        unit = SECONDS - (whole >= 10**10) - (whole >= 10**13) - (whole >= 10**16)
    if at != end:
        return UNREADABLE, 0, 0
    if unit == SERIAL_DAYS:
        if negative or whole > 2_958_465:
            return UNREADABLE, 0, 0
        milliseconds = (billionths * 864 + 5000) // 10_000
        return DATED, (whole - 25_569) * DAY_LENGTH + milliseconds * 1000, NO_OFFSET
    time = whole // 1000
    if unit != NANOSECONDS:
        length = SECOND_LENGTH if unit == SECONDS else 1000 if unit == MILLISECONDS else 1
        if whole > 253_402_300_799 * SECOND_LENGTH // length:
            return UNREADABLE, 0, 0
        time = whole * length + billionths * length // 10**9
    if negative and time > 719_162 * DAY_LENGTH:
        return UNREADABLE, 0, 0
    # Spreadsheet days and 20240131 both look like Unix times of the 1970s.
    doubtful = guessed and whole >= 20_000 and time < 3652 * DAY_LENGTH
    return (DOUBTFUL if doubtful else DATED), (-time if negative else time), 0


@loop
def _assemble(parts: IntArray) -> tuple[int, int, int]:
    year, month, day, hour = parts[~YEAR], parts[~MONTH], parts[~DAY], parts[~HOUR]
    kind = DATED
    if parts[~SHORT_YEAR] >= 0:
        year = parts[~SHORT_YEAR] + (2000 if parts[~SHORT_YEAR] < 69 else 1900)
    if year < 0:
        kind, year = YEARLESS, STAND_IN_YEAR
    if parts[~SWAPPABLE]:
        if month > 12:
            month, day = day, month
        elif 1 <= day <= 12 and month >= 1 and day != month:
            kind = AMBIGUOUS
    if parts[~HALF_DAY]:
        if not 1 <= hour <= 12:
            return UNREADABLE, 0, 0
        hour = hour % 12 + (12 if parts[~HALF_DAY] == _PM else 0)
    following = month + 1
    if parts[~DAY_OF_YEAR] >= 0:
        month, following, day = 1, 13, parts[~DAY_OF_YEAR]
    days = days_before(year, month) + day - 1
    # A leap second stays in its minute.
    seconds = hour * 3600 + parts[~MINUTE] * 60 + min(parts[~SECOND], 59)
    if year < 1 or not 1 <= month <= 12 or day < 1 or days >= days_before(year, following):
        return UNREADABLE, 0, 0
    if seconds > 86_400 or parts[~MINUTE] > 59 or parts[~SECOND] > 60:
        return UNREADABLE, 0, 0
    time = days * DAY_LENGTH + seconds * SECOND_LENGTH + parts[~FRACTION] // 1000
    return kind, time, parts[~ZONE]


@loop
def _match(
    text: ByteArray, at: int, end: int, forms: IntArray, form: int, parts: IntArray
) -> tuple[int, int, int]:
    """The kind of time that one form finds, its microseconds on the clock, and its offset."""
    if forms[form, 0] <= ANY_EPOCH:
        return _count_since_epoch(text, at, end, forms[form, 0])
    for part in range(len(parts)):
        parts[part] = 0
    parts[~YEAR] = parts[~SHORT_YEAR] = parts[~DAY_OF_YEAR] = -1
    parts[~MONTH] = parts[~DAY] = 1
    parts[~ZONE] = NO_OFFSET
    for place in range(forms.shape[1]):
        step, first = forms[form, place], at
        if step == END or at > end:
            break
        if step >= 0:
            at = at + 1 if _peek(text, at, end) == step else _FAILED
        elif step >= DAY_OF_YEAR:
            most = 4 if step == YEAR else 3 if step == DAY_OF_YEAR else 2
            parts[~step], at = _number(text, at, end, 4 if step == YEAR else 1, most)
        elif step == GAP:
            word, after = _word(text, at, end)
            at = first = after if word in _ORDINALS else at
            at = _spaces(text, at + (_peek(text, at, end) in (MINUS, SLASH, DOT, COMMA)), end)
            at = at if at > first else _FAILED
        elif step == CLOCK:
            at = _clock(text, at, end, parts)
        elif step == MONTH_NAME:
            word, at = _word(text, at, end)
            parts[~MONTH] = 0
            for month in range(12):
                if word == _MONTHS[month]:
                    parts[~MONTH] = month + 1
        elif step == WEEKDAY:
            word, after = _word(text, at, end)
            if word in _WEEKDAYS:
                at = _spaces(text, after + (_peek(text, after, end) == COMMA), end)
        elif step == SPACES:
            at = _spaces(text, at, end)
        elif step == FRACTION:
            parts[~FRACTION], at = _fraction(text, at, end)
        elif step == ZONE:
            at = _zone(text, at, end, parts)
        elif step == HALF_DAY:
            at = _half_day(text, at, end, parts)
            at = at if at > first else _FAILED
        else:
            parts[~SWAPPABLE] = 1
    return _assemble(parts) if at == end else (UNREADABLE, 0, 0)


@loop
def _repeats(text: ByteArray, before: int, first: int, end: int) -> bool:
    """Whether a cell of at least eight bytes equals the one before it."""
    length = end - first
    if length < 8 or first - before != length:
        return False
    different = load_word(text, end - 8) ^ load_word(text, first - 8)
    for at in range(0, length - 8, 8):
        different |= load_word(text, first + at) ^ load_word(text, before + at)
    return not different


@kernel
def read_times(
    text: ByteArray,
    bounds: Array,
    forms: IntArray,
    parts: IntArray,
    kinds: ByteArray,
    times: IntArray,
    offsets: IntArray,
) -> None:
    """Read each cell by the form that fits it. No cell may fit two forms in different ways."""
    form = before = 0
    kind, time, offset = ABSENT, 0, 0
    for row in range(len(kinds)):
        first, end = bounds[row] + 0, bounds[row + 1] + 0
        if end == first:
            kind, time, offset = ABSENT, 0, 0
        elif row == 0 or not _repeats(text, before, first, end):
            for _ in range(len(forms)):
                kind, time, offset = _match(text, first, end, forms, form, parts)
                if kind != UNREADABLE:
                    break
                form = (form + 1) % len(forms)
        before = first
        kinds[row], times[row], offsets[row] = kind, time, offset
