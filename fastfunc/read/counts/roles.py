"""What each column of a table of counts is for, as its header and its first rows show."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastfunc.errors import UsageError, shortened_list
from fastfunc.read.blocks import CountCells
from fastfunc.read.counts.starts import NAMES_A_LABEL, stem
from fastfunc.read.detection.furniture import MISSING, UNIT
from fastfunc.read.detection.headers import unnamed
from fastfunc.read.names import candidates, fold, locate
from fastfunc.read.records import quoted
from fastfunc.read.text.cells import EMPTY, NOT_A_NUMBER
from fastfunc.runtime.arrays import BoolArray, IntArray

Notify = Callable[[str], None]
# For RE2 as well as for Python.
NAMES_A_TOTAL = (
    r"(?i)^\W*((grand|row|col(umn)?|sub)[\W_]*)?(totals?|sums?|all|overall|summe|gesamt|totaal|Σ)\W*$"
    r"|(?:^|[\W_])totals?($|[\W_])"
)
NAMES_A_TAXON = re.compile(
    r"(otu|asv|feature|gene|transcript|kmer|clade|tax(on|a|onomy)?|species)(id|name)?"
)
_NAMES_ROW_NUMBERS = re.compile(r"#|no\.?|nr\.?|id|index|row(name|number|id)?s?|unnamed:0|\.\.\.1")
_MOTHUR = ["label", "group", "numotus"]
_ROWS = 200


@dataclass(frozen=True)
class TableOptions:
    streams: str | None = None  # "rows" or "columns"
    label: str | None = None
    drop: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.streams is not None:
            object.__setattr__(self, "streams", self.streams.lower())
        if self.streams not in (None, "rows", "columns"):
            raise UsageError(f"--streams must be rows or columns, not {self.streams!r}")


class Roles(NamedTuple):
    names: list[str]
    label: int | None
    counted: BoolArray  # the columns that may hold counts
    may_be_total: BoolArray  # those of them that their sums will have to settle
    first_row: int  # those before it hold units or types


def listed(names: Sequence[str]) -> str:
    return shortened_list((repr(name[:60]) for name in names), 5, len(names))


def roles_of(
    header: Sequence[str], first: CountCells, options: TableOptions, source: str, notify: Notify
) -> Roles:
    names = [name or unnamed(at) for at, name in enumerate(header)]
    counted = np.ones(len(names), bool)
    for given in options.drop:
        for name in [given] if candidates(given, names) else given.split(","):
            counted[candidates(name, names) or locate(name, names, source)] = False
    label = options.label
    if list(map(fold, header[:3])) == _MOTHUR:
        counted[[0, 2]], label = False, label or names[1]
        notify(f"left out mothur's columns {listed(names[0:3:2])}")

    first_row = _first_row_of_counts(first, counted)
    if first_row:
        rows = "row" if first_row == 1 else f"{first_row} rows"
        notify(f"left out the {rows} of units or types under the header")
    numbers = first.numbers[first_row:_ROWS]
    in_order = _are_row_numbers(header, numbers)
    if label is None:
        place = _likely_label(header, numbers, counted, in_order[0], notify)
    else:
        place = None if label.lower() == "none" else locate(label, names, source)
    if place is not None:
        counted[place] = False
        in_order[0] |= not header[0]  # row names that a filter has left gaps in
    if numbering := [names[at] for at in np.flatnonzero(in_order & counted)]:
        notify(f"left out the row numbers in {listed(numbering)}")
        counted &= ~in_order

    may_be_total = np.array([re.search(NAMES_A_TOTAL, name) is not None for name in header], bool)
    filled = np.flatnonzero((numbers >= 0).any(axis=0) & counted)
    for end in filled[[0, -1]] if len(filled) > 2 else ():
        may_be_total[end] |= names[end] == unnamed(end)
    return Roles(names, place, counted, may_be_total & counted, first_row)


def _first_row_of_counts(first: CountCells, counted: BoolArray) -> int:
    """Past the rows that have words, and no number, where the others have counts."""
    numbers = first.numbers[:_ROWS]
    places = np.flatnonzero(counted & (numbers >= 0).any(axis=0))
    places = places[places > 0] if len(places) > 1 else places
    for row, codes in enumerate(numbers[:, places]):
        worded = places[codes == NOT_A_NUMBER]
        if not len(worded) or len(worded) + (codes == EMPTY).sum() < len(codes):
            return row
        words = [quoted(first.column(at)[row].as_py())[1:-1] for at in worded[:5].tolist()]
        # One odd word, or a row of NA, is a fault in the counts.
        if any(map(MISSING.fullmatch, words)) or not (words[1:] or UNIT.fullmatch(words[0])):
            return row
    return 0


def _is_numeric(column: IntArray) -> bool:
    """One cell may say `Total`."""
    return bool((column >= 0).sum() >= max(len(column) - 1, 1))


def _are_row_numbers(header: Sequence[str], numbers: IntArray) -> BoolArray:
    """A rare species may count 1, 2, 3 as well, so such a column must also be named like one."""
    in_order = np.zeros(len(header), bool)
    for at, name in enumerate(map(fold, header[:3])):
        is_named = _NAMES_ROW_NUMBERS.fullmatch(name) or (at == 0 and name in ("", "x", "column1"))
        if is_named and _is_numeric(numbers[:, at]):
            values = numbers[:, at][numbers[:, at] >= 0]
            in_order[at] = values[0] <= 1 and (np.diff(values) == 1).all()
    return in_order


def _likely_label(
    header: Sequence[str], numbers: IntArray, counted: BoolArray, in_order: bool, notify: Notify
) -> int | None:
    """The first column, unless it numbers or counts the rows and the second names them."""
    if len(header) < 2:
        return None
    (name, second_name), first, second = header[:2], numbers[:, 0], numbers[:, 1]
    second_is_text = (second == NOT_A_NUMBER).any() and not (second >= 0).any()
    if not counted[0]:
        return 1 if second_is_text else 0
    if not _is_numeric(first):
        return 0
    if in_order or not name:
        return 1 if second_is_text or NAMES_A_LABEL.fullmatch(second_name) else 0
    is_named = NAMES_A_LABEL.fullmatch(name) is not None
    if len(header) == 2 and not is_named and (second_is_text or fold(name) == "count"):
        return 1
    is_rising = len(first) > 3 and (np.diff(first[first >= 0]) > 0).all()
    if not (is_named or is_rising) or (stem(name) is not None and stem(name) == stem(second_name)):
        notify(
            f"warning: the first column, {name!r}, labels the rows, but looks like counts. "
            "If it is, give --label none, or --label with the column that names the rows"
        )
    return 0
