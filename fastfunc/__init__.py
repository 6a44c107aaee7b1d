"""Minimax estimates of entropy and its relatives, over millions of streams at once."""

import lazy_loader

__version__ = "0.1.0"

# The public names are in __init__.pyi. Each loads on first use, so importing costs nothing.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
# Listing `dask` would break `import *` and `help` wherever that extra is absent.
__all__ = [name for name in _names if name != "dask"]


def __dir__() -> list[str]:
    return [*__all__]
