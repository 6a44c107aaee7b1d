"""Guesses about a table of counts: its totals, its shape, and if streams are rows or columns."""

import re
import shlex
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.errors import DataError
from fastfunc.read import columns
from fastfunc.read.blocks import Batch, CountCells
from fastfunc.read.counts.roles import (
    NAMES_A_TAXON,
    NAMES_A_TOTAL,
    Notify,
    TableOptions,
    listed,
    roles_of,
)
from fastfunc.read.formats.typed import as_binary
from fastfunc.read.names import fold
from fastfunc.read.records import NUMBER_FAULTS, quoted
from fastfunc.read.text import cells
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import BoolArray, IntArray

_NAMES_A_COUNT = re.compile(r"n|counts?|abundance|reads|freq(uency)?|value|number|individuals")
_NAMES_NO_COUNT = re.compile(
    r"year|month|day|date|replicate|depth|elevation|\w*id|plot|site|sample"
)
_UNIQ = ["count", "value"]


def _about(source: str, notify: Notify, notice: str) -> None:
    text = notice.removeprefix("warning: ")
    notify(f"{'warning: ' * (text != notice)}{source}: {text}")


def totals_among(doubted: IntArray, others: IntArray) -> BoolArray:
    """Which `doubted` rows are totals. `others` is the sum of the rows that are not in doubt.

    A total equals that sum, or that sum and the doubted rows that differ from it.
    """
    _, kinds, copies = np.unique(doubted, axis=0, return_inverse=True, return_counts=True)
    with_rest = others + doubted.sum(axis=0) - doubted * copies[kinds.ravel(), None]
    sums = (doubted == others).all(axis=1) | (doubted == with_rest).all(axis=1)
    return sums & doubted.any(axis=1)


def blank_or_total(labels: pa.Array) -> BoolArray:
    texts = columns.as_utf8(as_binary(labels)).view(pa.string())
    options = arrow.compute("MatchSubstringOptions")(NAMES_A_TOTAL)
    named = arrow.call("match_substring_regex", texts, options=options)
    return ~arrow.present(texts) | arrow.bits_of(named, 1)


class Guesses:
    """What one source's columns are for and which way its streams run. Doubts go to `notify`."""

    def __init__(self, first: Batch, options: TableOptions, source: str, notify: Notify) -> None:
        assert first.counts is not None
        self._source, self._options, self.notify = source, options, partial(_about, source, notify)
        self.roles = roles = roles_of(first.names, first.counts, options, source, self.notify)
        self._label = None if roles.label is None else roles.names[roles.label]
        self.has_number, self.has_text = np.zeros((2, len(roles.names)), bool)
        self._first_text: dict[int, str] = {}  # by column: the error, should it have numbers too
        self.surely_counts = roles.counted & ~roles.may_be_total
        # A lone column of counts is one stream, but only the whole table shows that it is alone.
        is_narrow = (first.counts.numbers[:, self.surely_counts] >= 0).any(axis=0).sum() <= 1
        self.may_run_down = is_narrow if options.streams is None else options.streams == "columns"

    def check_cells(self, found: CountCells, numbers: IntArray, start: int) -> None:
        """Refuse a cell that is no count, unless its column has had no number so far."""
        counted, is_text = self.roles.counted, numbers == cells.NOT_A_NUMBER
        self.has_number |= (numbers.max(axis=0, initial=cells.EMPTY) >= 0) & counted
        if numbers.min(initial=0) >= cells.EMPTY:
            wrong = np.zeros((0, 2), int)
        else:
            wrong = np.argwhere((numbers < cells.EMPTY) & counted & (self.has_number | ~is_text))
        if earlier := [fault for at, fault in self._first_text.items() if self.has_number[at]]:
            raise DataError(earlier[0])
        if len(wrong):
            raise DataError(self._fault(found, start + int(wrong[0, 0]), int(wrong[0, 1])))
        for at in np.flatnonzero(is_text.any(axis=0) & counted & ~self.has_text).tolist():
            self._first_text[at] = self._fault(found, start + int(is_text[:, at].argmax()), at)
            self.has_text[at] = True

    def _fault(self, found: CountCells, row: int, at: int) -> str:
        code, name = int(found.numbers[row, at]), self.roles.names[at]
        cell = found.column(at)[row].as_py()
        hints = [f"If the column is not counts, give --drop {shlex.quote(name)}"]
        if code == cells.FRACTION:
            hints.insert(0, "--counts needs counts, not proportions")
        elif code in (cells.NOT_A_NUMBER, cells.NEGATIVE):
            hints.insert(0, f"If it stands for none, give --na {quoted(cell)}")
        fault = f"the count {quoted(cell)} {NUMBER_FAULTS[code]}"
        return ". ".join([f"{found.place(row)}, column {name}: {fault}", *hints])

    def names_of(self, marked: BoolArray) -> list[str]:
        return [self.roles.names[at] for at in np.flatnonzero(marked)]

    def tell_of_totals(self, unit: str, names: list[str], is_total: BoolArray) -> None:
        if totals := [name for name, marked in zip(names, is_total, strict=True) if marked]:
            self.notify(f"left out the {unit} of totals {listed(totals)}")
        others = (name for name, marked in zip(names, is_total, strict=True) if not marked)
        if named := [name for name in others if re.search(NAMES_A_TOTAL, name)]:
            hint = ". --drop leaves a column out" * (unit == "column")
            self.notify(
                f"warning: the {unit} {listed(named)} is not the sum of the others, "
                f"so it is counted{hint}"
            )

    def runs_down(self, kept: BoolArray) -> bool:
        """Whether the streams are the columns. Where that is in doubt, the user is told."""
        roles, names = self.roles, self.names_of(kept)
        if odd := [name for name in names if _NAMES_NO_COUNT.fullmatch(fold(name))]:
            self.notify(f"warning: {listed(odd)} is counted. If it is not counts, give --drop")
        if self._options.streams is not None:
            return self._options.streams == "columns"
        if len(names) == 1 and self.may_run_down:
            if roles.names != _UNIQ:
                self.notify(
                    f"its one column of counts, {listed(names)}, is one stream, "
                    "as with --streams columns"
                )
            return True
        about_rows = filter(None, [*self.names_of(self.has_text), self._label])
        if taxa := [name for name in about_rows if NAMES_A_TAXON.fullmatch(fold(name))]:
            self.notify(
                f"warning: each row is a stream, although {taxa[0]!r} suggests that the rows are "
                "taxa. For a stream in each column, give --streams columns"
            )
        return False

    def check_shape(self, kept: BoolArray, labels: Any) -> None:
        """Refuse a table with no counts, or a long one, in which each row has one."""
        roles, label, counts = self.roles, self._label, self.names_of(kept)
        if not counts:
            hint = f". If {label!r} is counts, give --label none" if label else ""
            raise DataError(
                f"{self._source} has no column of counts beside its column of labels{hint}. "
                "If each row is one sample, give --value FIELD in place of --counts"
            )
        weights = [
            name for name in counts if not counts[1:] or _NAMES_A_COUNT.fullmatch(fold(name))
        ]
        if len(weights) != 1 or len(counts) > 3 or label is None:
            return
        if len(arrow.call("unique", as_binary(arrow.contiguous(labels)))) == len(labels):
            return
        names = (label, *self.names_of(self.has_text), *counts)
        keys = [name for name in names if name != weights[0]]
        value = next((name for name in keys if NAMES_A_TAXON.fullmatch(fold(name))), keys[:2][-1])
        by = next((["--by", key] for key in keys if key != value), [])
        flags = ["--value", value, *by, "--weight", weights[0]]
        flags += ["--input-format", "uniq"] * (roles.names == _UNIQ)
        doubt = (
            f"it seems to be a long table, with one count in each row, since {label!r} repeats. "
            f"If so, this reads it:\n  {shlex.join(['fastfunc', 'entropy', self._source, *flags])}"
        )
        if counts[1:]:  # the other numbers may be those of taxa, or counts after all
            return self.notify(f"warning: {doubt}")
        raise DataError(f"{self._source}: --label none would read it as one stream, but {doubt}")
