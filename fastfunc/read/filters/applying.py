"""Extractions and conditions, on Arrow columns of any type."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError, UsageError
from fastfunc.read import columns
from fastfunc.read.filters import regexes
from fastfunc.read.filters.expressions import Condition
from fastfunc.read.formats.typed import as_binary, column_stamps
from fastfunc.read.names import fold
from fastfunc.read.options import ReadOptions
from fastfunc.read.records import NUMBER_FAULTS, Records, quoted
from fastfunc.read.text import cells
from fastfunc.read.times import dating
from fastfunc.read.times import timestamps as ts
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import BoolArray, IntArray

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_HUGE = Fraction(10**308)
_NOT_WHOLE = [cells.NEGATIVE, cells.FRACTION, cells.TOO_LARGE]
# A field's name as its source spells it, and its cells.
Named = tuple[str, pa.Array]


def extracted_fields(options: ReadOptions, column: Callable[[str], pa.Array]) -> dict[str, Named]:
    """The fields of `--extract`, by folded name. If groups share a name, the first match wins."""
    made: dict[str, Named] = {}
    for field, pattern, groups in options.extractions:
        source = made[fold(field)][1] if fold(field) in made else column(field)
        rows, captures = regexes.extracted(_text(source), pattern, range(len(groups)))
        places = np.full(len(source), -1)
        places[rows] = np.arange(len(rows))
        for name, values in zip(groups, captures, strict=True):
            values = columns.without(arrow.take(values, places), options.na)
            if fold(name) in made and fold(name) != fold(field):
                values = arrow.call("coalesce", made[fold(name)][1], values)
            made[fold(name)] = name, values
    return made


def passing(
    condition: Condition, column: pa.Array, options: ReadOptions, records: Records, source: str
) -> BoolArray:
    """Which cells meet a condition. A missing one never does."""
    column, test = arrow.without_dictionary(column), condition.operator
    if test not in _ORDERS:
        column = _text(column)
        if test.endswith("~"):
            found = regexes.searched(column, condition.value)
        else:
            wanted = columns.column_of([condition.value])[0]
            found = arrow.bits_of(arrow.call("equal", column, wanted), 1)
        return (~found if test[0] == "!" else found) & arrow.present(column)
    if (number := condition.number) is None:
        stamps = column_stamps(column, options.time_format)[1]
        passes = passing_times(condition, options, dating.to_utc(stamps, options.timezone)[0])
        known, kind = stamps.kinds <= ts.DOUBTFUL, "times with a plain date (see --time-format)"
    elif pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        raise UsageError(f"{condition.subject}: the field holds times, so give one like 2025-03-01")
    else:
        passes, known = _passing_numbers(test, number, column, records, source)
        kind = "numbers"
    if np.count_nonzero(known) < len(column) - column.null_count:
        records.note(f"some cells are not {kind}, and so fail {condition.subject}")
    return passes & known


def passing_times(condition: Condition, options: ReadOptions, utc: IntArray) -> BoolArray:
    instant = condition.instant(options.time_format, options.timezone)
    return _ORDERS[condition.operator](utc, instant)


def _passing_numbers(
    test: str, number: Fraction, column: pa.Array, records: Records, source: str
) -> tuple[BoolArray, BoolArray]:
    """Which cells pass, and which are numbers. Whole numbers are compared exactly."""
    compare, nearest = _ORDERS[test], float(min(max(number, -_HUGE), _HUGE))
    bound = math.ceil(number) if test in ("<", ">=") else math.floor(number)
    if pa.types.is_integer(column.type):
        dtype = f"{'i' if pa.types.is_signed_integer(column.type) else 'u'}{column.type.byte_width}"
        return compare(arrow.values_of(column, dtype), bound), arrow.present(column)
    if column.type == pa.float64():
        return compare(arrow.values_of(column, np.float64), nearest), arrow.present(column)
    column = _text(column)
    whole = columns.whole_numbers(column)
    passes, known = compare(whole, bound), whole >= 0
    if whole.min(initial=0) < cells.EMPTY:
        if (grouped := whole == cells.GROUPED).any():
            row = int(grouped.argmax())
            fault = f"{quoted(column[row].as_py())} {NUMBER_FAULTS[cells.GROUPED]}"
            raise DataError(f"{records.place(source, row)}: {fault}")
        rows = np.flatnonzero(np.isin(whole, _NOT_WHOLE))
        passes[rows], known[rows] = compare(_floats(arrow.take(column, rows)), nearest), True
    return passes, known


def _floats(numbers: pa.Array) -> Any:
    numbers = columns.trimmed(numbers)
    for mark, plain in {",": ".", "+": ""}.items():
        if ord(mark) in columns.unpack(numbers).data:
            numbers = arrow.replaced(numbers, mark, plain)
    return arrow.values_of(arrow.cast(numbers, pa.float64()), np.float64)


def _text(column: pa.Array) -> pa.Array:
    column = arrow.without_dictionary(column)
    return arrow.cast(column, pa.binary()) if arrow.is_text(column.type) else as_binary(column)
