"""Objects of every kind that a user may have pickled."""

from datetime import date
from functools import partial

import numpy as np

import fastfunc as ff
import fastfunc.dask

TABLE = {"a": ["x", "x", "y", "y", None], "b": [0, 0, 1, 1, 1], "c": [0, 1, 0, 1, 0]}


def objects():
    names = {name: getattr(ff, name) for name in ff.__all__ if name != "methods"}
    return {
        "names": names | {"dask.summarize": ff.dask.summarize},
        "methods": [getattr(ff.methods, name)() for name in ff.methods.__all__],
        "scores": partial(
            ff.mutual_information_scores, method=ff.methods.Dirichlet(a=0.5), support=3
        ),
        "fingerprints": ff.from_samples([1, 1, 2, 3], by=["b", "b", None, "a"]),
        "interval": ff.entropy_interval([0] * 90 + [1] * 10),
        "polynomial": ff.best_polynomial(abs, 2, interval=(-1, 1)),
        "tree": ff.chow_liu(TABLE, method="mle", base=2),
        "accumulators": [
            ff.Accumulator(),
            ff.Accumulator().update(["a", "a", None, "b"], by=[7, 7, 8, None]),
            ff.Accumulator().update([1.5, date.min, 1.5], by=["k", "k", 3]),
            ff.Accumulator().update(np.array([[1, 2], [3, 3]])),
        ],
    }
