"""One uncompiled call of a kernel. It changes its arguments only if it gets to the end."""

from typing import Any

import numpy as np

from fastfunc.runtime.arrays import Array
from fastfunc.runtime.uncompiled.scalars import fuel, give_up
from fastfunc.runtime.uncompiled.translation import translated
from fastfunc.runtime.uncompiled.views import each, inward, outward


class Trial:
    """A call that may take so many steps. Only one can run at a time."""

    def __init__(self, steps: int) -> None:
        self.steps_left = steps
        self._arrays: list[Array] = []
        # Each writable argument, with what it held at first and the copy that the kernel gets.
        self._copies: list[tuple[Array, Array, Array]] = []

    def run(self, function: Any, arguments: tuple[Any, ...]) -> Any:
        """The result. Any exception means that the kernel has to be compiled."""
        del fuel[self.steps_left :]
        fuel.extend(bytes(self.steps_left - len(fuel)))
        try:
            result = each(self._result, translated(function)(*each(self._argument, arguments)))
        finally:
            self.steps_left = len(fuel)
        for array, before, after in self._copies:
            # Other threads may be writing other elements.
            bits = f"u{array.itemsize}"
            np.copyto(array, after, where=before.view(bits) != after.view(bits))
        return result

    def _argument(self, value: Any) -> Any:
        if type(value) is np.ndarray:
            for other in self._arrays:
                written = value.flags.writeable or other.flags.writeable
                if written and np.may_share_memory(value, other):
                    give_up()
            self._arrays.append(value)
            if value.flags.writeable:
                before = value.copy()
                self._copies.append((value, before, value := before.copy()))
        return inward(value)

    def _result(self, value: Any) -> Any:
        result = outward(value)
        if type(result) is np.ndarray:
            for _, _, copy in self._copies:
                if np.may_share_memory(result, copy):
                    give_up()
        return result
