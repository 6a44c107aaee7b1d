"""The errors and warnings that fastfunc gives."""

import operator
from typing import Any

from fastfunc.runtime.released import public


class DataError(ValueError):
    """The input cannot be used. The command line exits with status 1."""


class UsageError(ValueError):
    """The call is wrong, whatever the data. The command line exits with status 2."""


@public
class UndersampledWarning(UserWarning):
    """Almost every sample is a new symbol, so no estimator can judge the entropy."""


def whole_number(value: Any, name: str, alternative: str = "") -> int:
    """An argument that must be an integer of some type."""
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number{alternative}, not {value!r}") from None
