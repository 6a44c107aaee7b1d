"""Chow–Liu trees: the joint distribution of a table, from its strongest pairs of columns."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np

from fastfunc.count.columns import Coded
from fastfunc.dependence.all_pairs import columns_to_pair, estimate_table
from fastfunc.dependence.coincidence import information_method
from fastfunc.dependence.conditionals import Conditional
from fastfunc.dependence.pairs import Estimates, pair_columns, pair_starts
from fastfunc.dependence.spanning import spanning_tree
from fastfunc.encode.symbols import ABSENT
from fastfunc.encode.tables import Columns
from fastfunc.encode.vocabulary import Vocabulary
from fastfunc.errors import DataError, UsageError, whole_number
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Method
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.released import public


@public
def chow_liu(
    table: Any,
    *,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: Any = None,
    clip: bool = True,
    weights: Any = None,
    missing: str = "drop",
    workers: int | None = None,
) -> "ChowLiuTree":
    """Find the tree over a table's columns with the most mutual information on its edges.

    Of equal estimates the pair of earlier columns wins, and a pair with no estimate joins the tree
    only where nothing else can.

    Args:
        table: A dataframe, a mapping from name to column, or a matrix whose rows are observations.
            It may have up to 10,000 columns.
        clip: As in `mutual_information`, but edges are ranked before any is raised to 0.
        method, base, support, weights, missing, workers: As in `mutual_information_matrix`.

    Returns:
        The tree, with its `nodes`, `edges` and `weights`. It can also score and draw rows.

    >>> tree = chow_liu({"a": [0, 0, 1, 1], "b": [0, 0, 1, 1], "c": [0, 1, 0, 1]}, method="mle")
    >>> tree.edges, tree.weights.round(4)
    ([('a', 'b'), ('a', 'c')], array([0.6931, 0.    ]))
    """
    estimation = Estimation(information_method(method), base, support, workers, clip=clip)
    columns = columns_to_pair(table)
    _check_nodes(columns)
    coded, estimates = estimate_table(columns, weights, missing, estimation)
    vocabulary = Vocabulary.of(table, columns, coded.codes, coded.spans, missing)
    return ChowLiuTree(coded, estimates, vocabulary, estimation)


def _check_nodes(columns: Columns) -> None:
    if not columns.rows or not len(columns.names):
        raise DataError("a tree needs a table with at least one row and one column")
    name, uses = Counter(columns.names).most_common(1)[0]
    if uses > 1:
        raise DataError(f"{uses} columns are named {name!r}; a tree's nodes need distinct names")


@public
class ChowLiuTree:
    """What `chow_liu` returns.

    Attributes:
        nodes: The column names, or their indices if they have none.
        edges: Pairs of nodes, strongest first. In each, the earlier column comes first.
        weights: The mutual information of each edge.
    """

    def __init__(
        self, table: Coded, estimates: Estimates, vocabulary: Vocabulary, estimation: Estimation
    ) -> None:
        self.nodes: list[Hashable] = list(vocabulary.names)
        parents, children, pairs = spanning_tree(estimates.information, len(self.nodes))
        ends = zip(*pair_columns(pair_starts(len(self.nodes)), pairs), strict=True)
        self.edges = [(self.nodes[first], self.nodes[second]) for first, second in ends]
        self.weights = estimation.finished(estimates.information[pairs])
        self._vocabulary, self._settings = vocabulary, estimation  # the names that pickles hold
        # Every parent comes before its children.
        self._families: list[tuple[int | None, int]] = [(None, 0)]
        self._families += zip(parents.tolist(), children.tolist(), strict=True)
        self._conditionals = [
            Conditional.fitted(
                table.codes[child],
                int(table.spans[child]),
                None if parent is None else table.codes[parent],
                table.weights,
            )
            for parent, child in self._families
        ]

    def __repr__(self) -> str:
        return f"<ChowLiuTree of {len(self.nodes)} columns>"

    def log_likelihood(self, rows: Any) -> FloatArray:
        """Score rows. The frequencies are smoothed, so what was never seen has a finite score.

        Args:
            rows: A table. Named columns are found by name, and others by position. Under
                missing="drop" a missing entry is not scored, nor used to score its children.

        Returns:
            The logarithm of each row's probability, in the tree's base.

        >>> chow_liu({"a": [0, 1]}, base=2).log_likelihood({"a": [0, 7]}).round(2)
        array([-1.32, -2.32])
        """
        codes = self._vocabulary.encode(rows)
        total, no_parent = np.zeros(len(codes[0])), np.full(len(codes[0]), ABSENT)
        for (parent, child), conditional in zip(self._families, self._conditionals, strict=True):
            given = no_parent if parent is None else codes[parent]
            total += conditional.log_probability(codes[child], given)
        return total / self._settings.unit

    def sample(self, n: int, seed: Any = None) -> Any:
        """Draw rows by the observed frequencies.

        Args:
            n: How many.
            seed: Anything that `numpy.random.default_rng` takes.

        Returns:
            A table of the kind that was fitted.

        >>> chow_liu({"a": ["x", "x"]}).sample(3)
        {'a': ['x', 'x', 'x']}
        """
        if (size := whole_number(n, "n")) < 0:
            raise UsageError(f"n must be 0 or more, not {n}")
        rng, no_parent = np.random.default_rng(seed), np.full(size, ABSENT)
        codes = [no_parent] * len(self.nodes)
        for (parent, child), conditional in zip(self._families, self._conditionals, strict=True):
            codes[child] = conditional.draw(no_parent if parent is None else codes[parent], rng)
        return self._vocabulary.decode(codes)
