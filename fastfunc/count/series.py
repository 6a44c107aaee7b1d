"""Each key's windows in the order of time, with the symbols that are behind their fingerprints."""

from dataclasses import dataclass, replace

import numpy as np

from fastfunc.count.grouping import RowIndex
from fastfunc.count.rows import Counted, Rows, grouped_streams
from fastfunc.count.sliding import reordered
from fastfunc.count.strategies import reduced, tally
from fastfunc.count.windows import Windows
from fastfunc.encode.codes import numbered
from fastfunc.encode.symbols import Symbols
from fastfunc.runtime.arrays import Array, BoolArray, IntArray, offsets_of, places_of, run_positions


@dataclass(frozen=True)
class Series:
    """Key k has the windows firsts[k]:firsts[k + 1], and window w the offsets[w]:offsets[w + 1]."""

    counted: Counted
    numbers: IntArray  # of each window, as `Windows` counts them
    firsts: IntArray
    offsets: IntArray
    codes: IntArray  # of each distinct symbol in a window: its place in `alphabet`
    totals: IntArray
    alphabet: Symbols


def series_of(rows: Rows, windows: Windows, workers: int) -> Series:
    """The windows must not overlap."""
    streams, (*labels, panes) = grouped_streams(rows, workers)
    streams = streams if rows.is_reduced else reduced(streams, workers)
    owners = joint_codes(labels, len(panes))
    order = np.lexsort((panes, owners))
    offsets, entries, totals = reordered(streams, order)
    codes, symbols = numbered(entries.astype(rows.symbols.labels.dtype))
    numbers = windows.covering(panes[order])[0]
    keys = [
        replace(key, labels=column[order]) for key, column in zip(rows.keys, labels, strict=True)
    ]
    counted = Counted(tally(totals, offsets, workers), keys, windows.start_of(numbers))
    firsts, alphabet = offsets_of(np.bincount(owners)), replace(rows.symbols, labels=symbols)
    return Series(counted, numbers, firsts, offsets, codes.astype(np.int64), totals, alphabet)


def joint_codes(columns: list[Array], rows: int) -> Array:
    """Codes from 0 up, equal exactly where all the columns' labels are."""
    return numbered(RowIndex(len(columns)).join(columns, rows))[0]


def latest(rows: Rows, among: BoolArray, panes: int) -> BoolArray:
    """Which of the marked rows lie in the last so many of their key's panes that have such rows."""
    *labels, times = (column[among] for column in rows.grouping)
    owners = joint_codes(labels, len(times))
    cells = joint_codes([owners, times], len(times))
    examples = places_of(cells)
    order, sizes = np.lexsort((-times[examples], owners[examples])), np.bincount(owners[examples])
    ages, found = np.empty(len(order), np.int64), np.zeros(len(rows), bool)
    ages[order] = run_positions(np.zeros_like(sizes), sizes)
    found[among] = ages[cells] < panes
    return found
