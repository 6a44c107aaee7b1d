"""The totals of a log, as the arrays of a state file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastfunc.count.rows import Rows
from fastfunc.count.windows import Windows
from fastfunc.encode.spelling import TextEncoder
from fastfunc.encode.symbols import ABSENT
from fastfunc.runtime.arrow import from_strings, strings_of
from fastfunc.state import container


def as_arrays(rows: Rows, encoders: Sequence[TextEncoder]) -> container.Arrays:
    plain = {"counts": rows.weights, "panes": rows.panes}
    arrays = {name: array for name, array in plain.items() if array is not None}
    for number, symbols in enumerate((rows.symbols, *rows.keys)):
        arrays[f"field{number}.codes"], labels = symbols.distinct()
        strings = strings_of(encoders[number].spellings(labels))
        arrays |= container.string_arrays(f"field{number}", strings)
    return arrays


def stored_rows(arrays: container.Arrays, types: list[Any], windows: Windows | None) -> Rows:
    """`types` has an entry for the value and for each key."""
    counts, panes, columns = arrays["counts"].astype(np.int64, copy=False), None, []
    container.require_within(counts, 1, 1 << 63, "a count")
    if windows is not None:
        panes, limit = arrays["panes"], windows.pane_limit
        container.require_within(panes, -limit, limit, "a pane")
        container.require(len(panes) == len(counts), "the length of an array")
    for number, kind in enumerate(types):
        codes = arrays[f"field{number}.codes"]
        entries = container.stored_strings(f"field{number}", arrays)
        container.require(len(codes) == len(counts), "the length of an array")
        container.require_within(codes, ABSENT if number else 0, len(entries.offsets) - 1, "a code")
        encoder = TextEncoder().of_text(None if kind is None else str(kind))
        known = encoder.read(from_strings(entries)).labels
        columns.append(encoder.symbols(np.append(known, ABSENT)[codes]))
    return Rows(columns[0], columns[1:], panes, counts)
