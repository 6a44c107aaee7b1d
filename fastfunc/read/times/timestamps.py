"""Reading times. A form is a short program: a literal byte, or one of the negative steps below."""

from fastfunc.read.text.cells import LOWER_E, trim
from fastfunc.read.text.scan import byte_at, is_digit, is_letter
from fastfunc.runtime.arrays import ByteArray, IntArray
from fastfunc.runtime.jit import Int32Array, IntMatrix, Out, kernel, loop
from fastfunc.runtime.machine import load_word

COLON, COMMA, DOT, MINUS, PLUS, SLASH, SPACE, ZERO = b":,.-+/ 0"
# The first steps each read one number, into the entry ~step of `parts`.
YEAR, MONTH, DAY, HOUR, MINUTE, SECOND, SHORT_YEAR, DAY_OF_YEAR = range(-1, -9, -1)
FRACTION, ZONE, MONTH_NAME, WEEKDAY, HALF_DAY, SPACES, GAP, CLOCK, SWAPPABLE = range(-9, -18, -1)
PACKED_DATE = -18
ANY_EPOCH, SECONDS, MILLISECONDS, MICROSECONDS, NANOSECONDS, SERIAL_DAYS, END = range(-19, -26, -1)
# Two more entries of `parts`: the habit that the source is known to have, and what a cell shows.
HABIT, SHOWN = ~END, ~END + 1
PARTS = SHOWN + 1
# A habit is `UNIX`, or the byte between a day and a month: positive if the day comes first, and
# else negative. A cell may also show a date that fits both orders, or one `PACKED` in a number.
UNIX, PACKED, EITHER_ORDER = 1, 2, 3
ORDER = 0  # the entry of `shown` for the first order seen; the three above index their own counts

DATED, DOUBTFUL, YEARLESS, ABSENT, UNREADABLE, AMBIGUOUS, NO_LEAP_DAY, CONTRARY = range(8)
NO_OFFSET = 1 << 30
SECOND_LENGTH = 1_000_000
DAY_LENGTH = 86_400 * SECOND_LENGTH
# A time with no year is first placed in a leap year.
STAND_IN_YEAR = 2000
_FAILED, _NO_TIME = 1 << 40, 1 << 62
_NO_DATE = 99_999_999  # as databases write it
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
    at = _spaces(text, at + (_peek(text, at, end) == _AT), end)  # Kibana writes `date @ time`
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
def _scaled(text: ByteArray, first: int, last: int, places: int) -> tuple[int, int]:
    """The whole part and billionths of some digits, if the point follows the first `places`."""
    whole = billionths = 0
    for place in range(min(places, 0), places + 9):
        first += first < last and not is_digit(byte_at(text, first))
        digit = 0
        if place >= 0 and first < last:
            digit, first = byte_at(text, first) - ZERO, first + 1
        if place >= places:
            billionths = billionths * 10 + digit
        elif whole >= 9 * 10**17:
            return -1, 0
        else:
            whole = whole * 10 + digit
    return whole, billionths


@loop
def _decimal(text: ByteArray, first: int, end: int) -> tuple[int, int]:
    """The whole part and billionths of `17`, `17.5` or `1.75e1`. Of other text, -1 and 0."""
    whole, at = _number(text, first, end, 1, 18)
    if is_digit(_peek(text, at, end)) and whole < 9 * 10**17:
        whole, at = whole * 10 + byte_at(text, at) - ZERO, at + 1
    billionths, places = 0, at - first
    if _peek(text, at, end) in (DOT, COMMA):
        billionths, at = _fraction(text, at + 1, end)
    if at == end:
        return whole, billionths
    if _peek(text, at, end) | 32 != LOWER_E:
        return -1, 0
    sign = _peek(text, at + 1, end)
    exponent, after = _number(text, at + 1 + (sign in (PLUS, MINUS)), end, 1, 3)
    if after != end:
        return -1, 0
    return _scaled(text, first, at, places + (-exponent if sign == MINUS else exponent))


@loop
def _packed_time(number: int) -> int:
    """The microseconds on the clock of 20240131235959, or `_NO_TIME`."""
    date, clock = number // 10**6, number % 10**6
    year, month, day = date // 10**4, date // 100 % 100, date % 100
    hour, minute, second = clock // 10**4, clock // 100 % 100, clock % 100
    days = days_before(year, month) + day - 1
    if not 1 <= month <= 12 or day < 1 or days >= days_before(year, month + 1):
        return _NO_TIME
    if (hour > 23 and clock != 240_000) or minute > 59 or second > 60:
        return _NO_TIME
    return days * DAY_LENGTH + (hour * 3600 + minute * 60 + min(second, 59)) * SECOND_LENGTH


@loop
def _packed_number(whole: int, billionths: int) -> int:
    """As `_packed_time`, for 8, 12 or 14 digits. The shorter two could be Unix times as well."""
    if 10**13 <= whole < 10**14:
        return _packed_time(whole)
    if billionths == 0 and 1700 <= whole // 10**4 < 2200:
        return _packed_time(whole * 10**6)
    if billionths == 0 and 1900 <= whole // 10**8 < 2100:
        return _packed_time(whole * 100)
    return _NO_TIME


@loop
def _count_since_epoch(
    text: ByteArray, at: int, end: int, unit: int, parts: IntArray
) -> tuple[int, int, int]:
    negative = _peek(text, at, end) == MINUS
    whole, billionths = _decimal(text, at + negative, end)
    if whole < 0:
        return UNREADABLE, 0, 0
    guessed = unit == ANY_EPOCH
    if guessed:
        has_seconds = 10**13 <= whole < 10**14
        if not negative and (has_seconds or parts[HABIT] != UNIX):
            time = _packed_number(whole, billionths)
            if time != _NO_TIME:
                parts[SHOWN] = PACKED
                return DATED, time + billionths // 1000, NO_OFFSET
        if has_seconds:
            return UNREADABLE, 0, 0
        unit = SECONDS - (whole >= 10**10) - (whole >= 10**13) - (whole >= 10**16)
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
    # Among Unix times from before 2001, a few of the 1970s may spell a date by chance.
    if whole >= 10**7 and whole != _NO_DATE and (negative or time < 10**9 * SECOND_LENGTH):
        parts[SHOWN] = UNIX
    # Spreadsheet days, years and times of day all look like Unix times of the 1970s.
    doubtful = guessed and 0 < time < 3652 * DAY_LENGTH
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
        mark, habit = parts[~SWAPPABLE], parts[HABIT]
        order = -mark if month > 12 else mark if day > 12 else 0
        parts[SHOWN] = order or EITHER_ORDER
        if order and order == -habit:
            kind = CONTRARY
        elif not order and abs(habit) != mark and day != month:
            kind = AMBIGUOUS
        if (order or habit) == -mark:
            month, day = day, month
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
    parts[SHOWN] = 0
    if forms[form, 0] <= ANY_EPOCH:
        return _count_since_epoch(text, at, end, forms[form, 0], parts)
    for part in range(~PACKED_DATE):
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
            if parts[~SWAPPABLE] == 1:
                parts[~SWAPPABLE] = _peek(text, at, end)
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
        elif step == PACKED_DATE:
            date, at = _number(text, at, end, 8, 8)
            parts[~YEAR], parts[~MONTH], parts[~DAY] = date // 10**4, date // 100 % 100, date % 100
            at = at if at < end else _FAILED  # alone, it is read as a number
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
    bounds: Int32Array,
    forms: IntMatrix,
    parts: Out[IntArray],
    kinds: Out[ByteArray],
    times: Out[IntArray],
    offsets: Out[IntArray],
    shown: Out[IntArray],
) -> None:
    """Read each cell by the form that fits it. No cell may fit two forms in different ways."""
    form = before = 0
    kind, time, offset = ABSENT, 0, 0
    for row in range(len(kinds)):
        first, end = bounds[row] + 0, bounds[row + 1] + 0
        if end == first:
            kind, time, offset = ABSENT, 0, 0
        elif row == 0 or not _repeats(text, before, first, end):
            at, last = trim(text, first, end)
            for _ in range(len(forms)):
                kind, time, offset = _match(text, at, last, forms, form, parts)
                if kind != UNREADABLE:
                    break
                form = (form + 1) % len(forms)
            if at == last:
                kind, time, offset = ABSENT, 0, 0
            elif parts[SHOWN] and kind != UNREADABLE:
                if 0 < parts[SHOWN] <= EITHER_ORDER:
                    shown[parts[SHOWN]] += 1
                elif not shown[ORDER]:
                    shown[ORDER] = parts[SHOWN]
        before = first
        kinds[row], times[row], offsets[row] = kind, time, offset
