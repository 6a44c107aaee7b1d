"""The entropies of which every measure of dependence is a sum, and their supports."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import DataError, UsageError
from fastfunc.estimate.estimation import Estimation, support_for
from fastfunc.estimate.method import Supports
from fastfunc.runtime.arrays import FloatArray, frozen


def entropy_term(
    estimation: Estimation, fingerprints: Fingerprints, *supports: Supports
) -> FloatArray:
    """The entropies of joint symbols whose parts have these supports; NaN if not finite.

    An infinite entropy says nothing about a difference of entropies. A method that would only cap
    its result is not told the support, which `bounds.py` applies to the difference.
    """
    method, sizes = estimation.method, None
    known = [support for support in supports if support is not None]
    if known and not method.caps_at_support:
        with np.errstate(over="ignore"):
            sizes = np.prod(known, axis=0)
        if method.needs_support and np.isinf(sizes).any():
            raise UsageError(
                f"method {method.name!r} needs the number of possible joint symbols, and "
                "with this support it is above 1e308; 'jvhw' and 'adaptive' do without it"
            )
        sizes = frozen(np.minimum(sizes, np.finfo(np.float64).max))
    entropies = method.entropy(fingerprints, sizes, estimation.workers)
    return np.where(np.isfinite(entropies), entropies, np.nan)


def support_of(name: str, support: Any, fingerprints: Fingerprints) -> FloatArray | None:
    """`support_for`, with the variable named when its symbols do not fit."""
    try:
        return support_for(support, fingerprints)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None


def support_per_variable(support: Any, names: Sequence[str]) -> list[Any]:
    """One entry per variable, from one number for all or a sequence in their order."""
    if not isinstance(support, list | tuple) and np.ndim(support) == 0:
        return [support] * len(names)
    if len(support) != len(names) or any(entry is None for entry in support):
        raise UsageError(
            f"support must be one number for all variables, or one entry for each of "
            f"({', '.join(names)}); an entry may be an array with one number per stream"
        )
    return list(support)
