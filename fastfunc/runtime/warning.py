"""Warnings that point at the caller's own line."""

import os
import sys
import warnings

from fastfunc.runtime import PACKAGE


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(f"{PACKAGE}{os.sep}"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
