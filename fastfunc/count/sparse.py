"""A target beside the columns of a sparse matrix, whose zeros are never written out.

Rows that a column does not store differ only in the target. So one weighted row for each of the
target's values stands for them all.
"""

from typing import Any

import numpy as np

from fastfunc.count.columns import Coded, missing_entry
from fastfunc.count.streams import Streams
from fastfunc.encode.codes import numbered
from fastfunc.encode.mistakes import may_be_measurements, measurements
from fastfunc.encode.plain import numpy_symbols
from fastfunc.encode.symbols import ABSENT, type_size
from fastfunc.encode.tables import Columns
from fastfunc.runtime.arrays import IntArray, frozen, offsets_of, run_sums
from fastfunc.runtime.jit import Out, kernel

_Chains = tuple[IntArray, IntArray, IntArray]


class SparseCoded:
    """Like `Coded`, with the target as column 0. It gives only the pairs that have the target."""

    def __init__(self, target: Coded, matrix: Any, columns: Columns, missing: str) -> None:
        matrix = matrix.tocsc()
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
        rows = matrix.indices[: matrix.nnz]
        if len(rows) and not 0 <= rows.min() <= rows.max() < columns.rows:
            raise ValueError("X has a stored entry outside its shape")
        # The target is a column with nothing stored, and one more entry holds the zero.
        self._starts = frozen(np.append(0, matrix.indptr), np.int64)
        self._rows = frozen(rows, np.int64)
        values = np.append(matrix.data[: matrix.nnz], np.zeros(1, matrix.dtype))
        self._symbols = symbols = numpy_symbols(values, "X", 1)
        self._dropped = symbols.missing if missing == "drop" else None
        gaps = np.zeros(len(self._starts) - 1, np.int64)
        if (present := symbols.present()) is not None:
            gaps = run_sums(~present, self._starts)
            if missing == "raise":
                column = int(np.flatnonzero(gaps)[0]) - 1
                raise missing_entry(columns.subject(column), self._rows[present.argmin()])
        self.gapped = np.append(target.gapped, (gaps[1:] > 0) & (missing == "drop"))
        self.type_sizes = np.append(
            target.type_sizes, [type_size(symbols, missing)] * len(gaps[1:])
        )
        self.spans = target.spans  # only a pair's first column needs a span
        self.mistake = target.mistake
        if not self.mistake and target.weights is None and symbols.kind == "float":
            self.mistake = self._continuous(matrix, columns)
        # The rows without a target are class 0.
        self._classes = frozen(target.codes[0] - ABSENT, np.int64)
        weights = np.ones(columns.rows, np.int64) if target.weights is None else target.weights
        self._weights = frozen(weights)
        kinds, end = int(target.spans[0]) + 1, len(self._classes)
        self._chains = np.zeros(kinds, np.int64), np.full(kinds, end), np.zeros(end, np.int64)
        _link_rows(self._classes, self._weights, self._chains)
        # A row takes several words of working memory here, so a block must hold fewer rows.
        self.cost = 4 * (matrix.nnz // len(gaps) + kinds)

    def _continuous(self, matrix: Any, columns: Columns) -> str | None:
        suspects = may_be_measurements(self._rows, self._starts[1:], columns.rows)
        for column in np.flatnonzero(suspects).tolist():
            if mistake := measurements(numpy_symbols(matrix[:, [column]].toarray(), "X", 1)):
                return f"{columns.subject(column)} {mistake}"
        return None

    def streams(self, first: IntArray, second: IntArray, both: bool) -> Streams:
        """As `Coded.streams`. A row that is left out stays, with no weight."""
        columns = np.maximum(first, second)
        lengths = self._starts[columns + 1] - self._starts[columns] + self.spans[0] + 1
        offsets = offsets_of(lengths)
        stored = self._starts, self._rows, self._classes, self._weights
        entries, classes, weights, rows = out = tuple(np.empty((4, offsets[-1]), np.int64))
        condense_columns(columns, offsets, *stored, self._chains, out)
        x, y = self._symbols.labels[entries].astype(np.int64), classes + ABSENT
        if self._dropped is not None:
            weights[x == self._dropped] = 0
        weights[(y == ABSENT) & np.repeat(np.minimum(first, second) == 0, lengths)] = 0
        if not both:
            labels = np.where(np.repeat(first == 0, lengths), y, x)
            return Streams(labels, offsets, (len(first),), weights)
        # "coincidence" sums in the order of first appearance, which the last bit depends on.
        rows += np.repeat(np.arange(len(first)) * (len(self._classes) + 1), lengths)
        order, labels = np.argsort(rows, kind="stable"), y + self.spans[0] * numbered(x)[0]
        return Streams(labels[order], offsets, (len(first),), weights[order])


@kernel
def _link_rows(classes: IntArray, weights: IntArray, chains: Out[_Chains]) -> None:
    """Find each class's total weight and first row, and each row's next one in its class.

    Rows with no weight are skipped, and a chain ends at the number of rows.
    """
    totals, heads, following = chains
    for row in range(len(classes) - 1, -1, -1):
        if weights[row]:
            totals[classes[row]] += weights[row]
            following[row], heads[classes[row]] = heads[classes[row]], row


@kernel
def condense_columns(
    columns: IntArray,
    offsets: IntArray,
    starts: IntArray,
    stored_rows: IntArray,
    row_classes: IntArray,
    row_weights: IntArray,
    chains: _Chains,
    out: Out[tuple[IntArray, IntArray, IntArray, IntArray]],
) -> None:
    """Write each column as one row for the zeros of each class, and then its stored rows.

    `out` gets each row's entry of the matrix, class and weight, and the first row it stands for.
    """
    (totals, heads, following), (entries, classes, weights, rows) = chains, out
    for stream in range(len(columns)):
        at = offsets[stream]
        for kind in range(len(totals)):
            entries[at], classes[at] = len(stored_rows), kind
            weights[at], rows[at] = totals[kind], heads[kind]
            at += 1
        for entry in range(starts[columns[stream]], starts[columns[stream] + 1]):
            row = stored_rows[entry]
            entries[at], classes[at] = entry, row_classes[row]
            weights[at], rows[at] = row_weights[row], row
            zeros = offsets[stream] + row_classes[row]
            weights[zeros] -= row_weights[row]
            if rows[zeros] == row:
                rows[zeros] = following[row]
            at += 1
