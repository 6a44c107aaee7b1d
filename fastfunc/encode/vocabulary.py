"""The values behind a table's codes, for encoding new rows and for decoding drawn ones."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastfunc.encode.codes import numbered
from fastfunc.encode.containers import is_frame, is_instance
from fastfunc.encode.instants import matched
from fastfunc.encode.symbols import ABSENT
from fastfunc.encode.tables import Columns, columns_of, symbols_of
from fastfunc.errors import DataError
from fastfunc.runtime.arrays import Array, IntArray


@dataclass(frozen=True)
class Vocabulary:
    """For each column, an example of each code, taken from the caller's table to keep its type.

    If a column has missing entries, a missing example comes last, where ABSENT (−1) indexes it.
    """

    examples: list[Any]
    spans: IntArray
    names: Sequence[Hashable]
    from_frame: bool
    missing: str

    @classmethod
    def of(
        cls, table: Any, columns: Columns, coded: Array, spans: IntArray, missing: str
    ) -> "Vocabulary":
        """`coded` has a row of codes for each column, each below its span or ABSENT."""
        examples, positions = [], np.arange(columns.rows)
        sizes = spans + (coded.min(axis=1, initial=0) == ABSENT)
        for column, codes, size in zip(columns.data, coded, sizes, strict=True):
            rows = np.empty(size, np.int64)
            rows[codes] = positions
            examples.append(_take(column, rows))
        return cls(examples, spans, columns.names, is_frame(table), missing)

    def encode(self, rows: Any) -> list[Array]:
        """The codes of new rows, by column. A value never seen gets its column's span."""
        columns = columns_of(rows, "rows")
        return [
            self._encode(column, columns, position)
            for column, position in enumerate(self._positions(columns))
        ]

    def _positions(self, columns: Columns) -> Sequence[int]:
        if columns.is_named and not isinstance(self.names, range):
            position = {name: at for at, name in enumerate(columns.names)}
            if absent := [name for name in self.names if name not in position]:
                raise ValueError(f"rows has no column {absent[0]!r}, which the tree needs")
            return [position[name] for name in self.names]
        if len(columns.names) != len(self.names):
            raise ValueError(
                f"rows has {len(columns.names)} columns, and the tree {len(self.names)}"
            )
        return range(len(self.names))

    def _encode(self, column: int, columns: Columns, position: int) -> Array:
        subject = columns.subject(position)
        known = symbols_of(self.examples[column], subject)
        new = symbols_of(columns.data[position], subject)
        codes, labels = numbered(matched(known, new).labels)
        code_of = np.full(len(labels), self.spans[column])
        code_of[codes[: len(known)]] = np.arange(len(known))
        found = code_of[codes[len(known) :]]
        if (present := new.present()) is None or self.missing == "symbol":
            return found
        if self.missing == "raise":
            raise DataError(f"{subject} has a missing entry in row {present.argmin()}")
        return np.where(present, found, ABSENT)

    def decode(self, codes: Sequence[IntArray]) -> Any:
        """A table of the kind that the tree was fitted to."""
        columns = [
            _take(examples, column_codes % len(examples))
            for examples, column_codes in zip(self.examples, codes, strict=True)
        ]
        if isinstance(self.names, range):
            masked = isinstance(columns[0], np.ma.MaskedArray)
            return np.ma.column_stack(columns) if masked else np.column_stack(columns)
        if not self.from_frame:
            return dict(zip(self.names, columns, strict=True))
        import narwhals as nw

        names: Sequence[Any] = self.names
        series = [nw.from_native(column, series_only=True) for column in columns]
        frames = [data.alias(name).to_frame() for name, data in zip(names, series, strict=True)]
        return nw.concat(frames, how="horizontal").to_native()


def _take(column: Any, rows: IntArray) -> Any:
    if isinstance(column, np.ndarray):
        return column[rows]
    if isinstance(column, list):
        return list(map(column.__getitem__, rows.tolist()))
    if is_instance(column, "pandas", "Series"):
        return column.iloc[rows].reset_index(drop=True)
    if is_instance(column, "polars", "Series"):
        return column.gather(rows)
    from fastfunc.runtime.arrow import chunked, take

    return chunked(take(column, rows))
