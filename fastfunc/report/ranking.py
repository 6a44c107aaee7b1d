"""Choosing and ordering the rows of a result: `--sort`, `--top` and `--min-samples`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from fastfunc.encode.arrow import arrow_symbols
from fastfunc.encode.keys import rank_rows
from fastfunc.read.names import locate
from fastfunc.report.table import FIELD, is_key, is_window, key_names, taken
from fastfunc.runtime import arrow
from fastfunc.runtime.arrays import Array, IntArray, run_positions


@dataclass(frozen=True)
class Ranking:
    column: str | None = None
    ascending: bool = False
    top: int | None = None
    min_samples: int = 0
    live: bool = False  # whether rows come as their windows close
    # Fields are listed in the order in which they first came, in this table or an earlier one.
    _field_places: dict[Any, int] = field(default_factory=dict, compare=False)

    def check(self, names: Sequence[str]) -> None:
        """Refuse a column that the result will not have."""
        if self.column is not None:
            locate(self.column, list(dict.fromkeys(names)), "the result")

    def chosen(self, table: Any) -> Any:
        """The rows to show, in the order that they had."""
        return taken(table, np.sort(self._rows(table)))

    def ordered(self, table: Any) -> Any:
        return taken(table, self._rows(table))

    def _rows(self, table: Any) -> IntArray:
        rows = np.arange(len(table))
        if self.min_samples:
            rows = rows[arrow.fixed_values(table["n"], np.int64) >= self.min_samples]
        if self.column is None or not len(table):
            return rows
        column = table.column(locate(self.column, table.column_names, "the result"))
        ranks, missing = _ranks(column)
        groups = self._groups(table)
        keys = ranks if self.ascending else -ranks, missing, groups
        rows = rows[np.lexsort([key[rows] for key in keys])]
        if self.top is None:
            return rows
        sizes = np.bincount(groups[rows])
        return rows[run_positions(np.zeros_like(sizes), sizes) < self.top]

    def _groups(self, table: Any) -> Array:
        """Keys compete within a window and a field. Without keys, it is windows that compete."""
        competes = self.top is not None
        by_window = self.live or (competes and bool(key_names(table)))
        groups = np.zeros(len(table), np.int64)
        for header, column in zip(table.schema, table.columns, strict=True):
            if is_window(header) and by_window:
                groups = rank_rows([arrow_symbols(column, header.name, 1)], 1)
            elif header.name == FIELD and competes and not is_key(header):
                symbols, known = arrow_symbols(column, FIELD, 1), self._field_places
                codes, labels = symbols.distinct()
                names = symbols.decode(labels).to_pylist()
                places = np.array([known.setdefault(name, len(known)) for name in names])
                groups = groups * len(known) + places[codes]
        return groups


def _ranks(column: Any) -> tuple[Array, Array]:
    """Numbers that sort as the cells do, and which cells are missing or NaN."""
    if column.type == pa.float64():
        values = arrow.fixed_values(column, np.float64)
        missing = np.isnan(values) | ~arrow.present(arrow.contiguous(column))
        return np.where(missing, 0, values), missing
    symbols = arrow_symbols(column, "--sort", 1)
    present = symbols.present()
    return rank_rows([symbols], 1), np.zeros(len(column), bool) if present is None else ~present
