"""The errors and warnings that fastfunc gives."""

import operator
import os
import sys
import warnings
from collections.abc import Iterable
from itertools import islice
from typing import Any

from fastfunc.runtime import PACKAGE
from fastfunc.runtime.released import public


class DataError(ValueError):
    """The input cannot be used. The command line exits with status 1."""


class UsageError(ValueError):
    """The call is wrong, whatever the data. The command line exits with status 2."""


@public
class UndersampledWarning(UserWarning):
    """Most samples are new symbols, so an estimate is mostly extrapolation."""


def whole_number(value: Any, name: str, alternative: str = "") -> int:
    """An argument that must be an integer of some type."""
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number{alternative}, not {value!r}") from None


def shortened_list(names: Iterable[str], most: int, number: int | None = None) -> str:
    """The first few names, for a message. Given the `number` of all, it says how many are left."""
    shown = list(islice(names, most + 1))
    if (number or len(shown)) <= most:
        return ", ".join(shown)
    return ", ".join(shown[:most]) + (f" and {number - most:,} more" if number else ", ...")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(f"{PACKAGE}{os.sep}"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
