"""Minimax estimates of entropy and its relatives, over millions of streams at once."""

import lazy_loader

from fastfunc.runtime.released import find_former_modules as _find_former_modules

__version__ = "0.2.0"

# The public names are in __init__.pyi. Each loads on first use, so importing costs nothing.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
# Listing `dask` would break `import *` and `help` wherever that extra is absent. The types of
# results have a name here only for pickles to use.
_UNLISTED = ("dask", "BestPolynomial", "ChowLiuTree", "Interval")
__all__ = [name for name in _names if name not in _UNLISTED]
_find_former_modules()


def __dir__() -> list[str]:
    return [*__all__]
