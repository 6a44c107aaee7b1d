"""Two linear programmes in a row, by SciPy's HiGHS.

`linprog` spends most of a small programme's time in Python, holding the GIL, so threads would gain
nothing. The binding beneath it does not, and starts the second programme from the first's answer.
It is private to SciPy, so it is tried once on a known problem, and `linprog` serves if that fails.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastfunc.runtime.arrays import FloatArray, IntArray, offsets_of

_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
# Strategy 4 is the primal simplex. The dual one often stalls on the second programme's wide costs.
_DIRECT_OPTIONS = {"output_flag": False, "presolve": "off", "simplex_strategy": 4, **_TOLERANCES}


class Programmes(NamedTuple):
    """Over x ≥ 0 with Ax = `targets`: minimise `second`, with `first` within `slack` of its least.

    A is given by its entries.
    """

    rows: IntArray
    columns: IntArray
    values: FloatArray
    targets: FloatArray
    first: FloatArray
    second: FloatArray
    slack: float

    @property
    def most_steps(self) -> int:
        """Rounding can make the simplex cycle. Unlike a time limit, this never varies."""
        return 1000 + 20 * len(self.first)


Solver = Callable[[Programmes], FloatArray | None]  # None if it fails


@functools.cache
def solver() -> Solver:
    # x + y = 1, and x ≤ 0.25 after the first step.
    unit = np.eye(2)
    known = Programmes(
        np.zeros(2, int), np.arange(2), np.ones(2), np.ones(1), unit[0], unit[1], 0.25
    )
    try:
        answer = solve_directly(known)
    except Exception:  # whatever a changed binding raises
        answer = None
    works = answer is not None and np.allclose(answer, [0.25, 0.75])
    return solve_directly if works else solve_with_linprog


def solve_directly(problem: Programmes) -> FloatArray | None:
    from scipy.optimize._highspy import _core

    highs, width = _core._Highs(), len(problem.first)
    for option, value in _DIRECT_OPTIONS.items():
        highs.setOptionValue(option, value)
    highs.setOptionValue("simplex_iteration_limit", problem.most_steps)
    order = np.argsort(problem.columns, kind="stable")
    starts = offsets_of(np.bincount(problem.columns, minlength=width))
    highs.passModel(
        *(width, len(problem.targets), len(order)),
        *(int(_core.MatrixFormat.kColwise), int(_core.ObjSense.kMinimize), 0.0),
        *(problem.first, np.zeros(width), np.full(width, np.inf)),
        *(problem.targets, problem.targets),
        *(starts.astype(np.int32), problem.rows[order].astype(np.int32), problem.values[order]),
        np.zeros(width, np.int32),  # no unknown need be whole
    )
    highs.run()
    if highs.getModelStatus() == _core.HighsModelStatus.kOptimal:
        every = np.arange(width, dtype=np.int32)
        limit = highs.getObjectiveValue() + problem.slack
        highs.addRow(-np.inf, limit, width, every, problem.first)
        highs.changeColsCost(width, every, problem.second)
        highs.run()
        if highs.getModelStatus() == _core.HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
    return solve_with_linprog(problem)  # a fresh start may do better


def solve_with_linprog(problem: Programmes) -> FloatArray | None:
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    shape = len(problem.targets), len(problem.first)
    matrix = coo_array((problem.values, (problem.rows, problem.columns)), shape)
    options = {"maxiter": problem.most_steps, **_TOLERANCES}
    solve = functools.partial(linprog, A_eq=matrix, b_eq=problem.targets, options=options)
    best = solve(problem.first)
    if best.success:
        best = solve(problem.second, [problem.first], [best.fun + problem.slack])
    return best.x if best.success else None
