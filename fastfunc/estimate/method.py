"""What every method offers to the facade."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np

from fastfunc.count.fingerprints import Entries, Fingerprints
from fastfunc.errors import UsageError
from fastfunc.estimate.sums import new_memo
from fastfunc.runtime.arrays import FloatArray, frozen
from fastfunc.runtime.released import public

# Leaves room to multiply by a pseudocount without overflow.
LARGEST_SUPPORT = 1e250
# The size of each stream's alphabet, if the caller gave them.
Supports = FloatArray | None


@dataclass(frozen=True)
class Method:
    """An estimator, with its parameters as fields.

    Results are flat arrays in nats, NaN for a stream that is empty or on which the method is
    undefined. The facade has checked `support`: one entry per stream, none below `distinct`,
    as floats because an alphabet may pass 2^63.
    """

    name: ClassVar[str]  # the name of its module
    summary: ClassVar[str]
    kernel: ClassVar[Callable[..., None]]
    scratch: ClassVar[Callable[[Entries], Any] | None] = new_memo
    needs_support: ClassVar[bool] = False
    caps_at_support: ClassVar[bool] = False
    # Cheap, and the same on any part of a batch: so it may run on each block as it is counted.
    blockwise: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        folder, _, file = cls.__module__.rpartition(".")
        if folder == "fastfunc.estimate.methods":
            cls.name = file
            public(cls)

    def entropy(self, fingerprints: Fingerprints, support: Supports, workers: int) -> FloatArray:
        """By default, `kernel(entries, [supports,] *self.arguments(), [scratch,] out)`."""
        supports = [usable_support(self, support)] if self.needs_support else []
        run, scratch = (type(self).kernel, *self.arguments()), type(self).scratch
        found = fingerprints.evaluate(*run, workers=workers, per_stream=supports, scratch=scratch)
        return cap_at_support(found, support) if self.caps_at_support else found

    def arguments(self) -> tuple[Any, ...]:
        return ()

    def power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        """Σ p^α, for finite α > 0 other than 1."""
        raise self.only_shannon()

    def log_power_sum(self, fingerprints: Fingerprints, alpha: float, workers: int) -> FloatArray:
        """ln Σ p^α. Where it is not finite, `renyi_entropies` falls back to the plug-in."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.power_sum(fingerprints, alpha, workers))

    @classmethod
    def has_power_sums(cls) -> bool:
        return (cls.power_sum, cls.log_power_sum) != (Method.power_sum, Method.log_power_sum)

    def only_shannon(self) -> UsageError:
        return UsageError(
            f"method {self.name!r} estimates only Shannon entropy; "
            "for other orders use 'jvhw', 'jvhw_paper' or 'mle'"
        )


def cap_at_support(entropies: FloatArray, support: Supports) -> FloatArray:
    """No source on S symbols has more than ln S."""
    return entropies if support is None else np.minimum(entropies, np.log(support))


def check_field(method: Method, field: str, kind: type, least: float, most: float) -> None:
    """Require a number in this range, and store it as `kind`: int or float."""
    noun, accepted = ("a whole number", Integral) if kind is int else ("a number", Real)
    value = getattr(method, field)
    rule = f"{type(method).__name__}'s {field} must be {noun} from {least} to {most}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, accepted):
        raise TypeError(rule)
    if not least <= getattr(method, field) <= most:
        raise UsageError(rule)
    object.__setattr__(method, field, kind(value))


def usable_support(
    method: Method, support: Supports, largest: float = LARGEST_SUPPORT
) -> FloatArray:
    """The supports, as a kernel takes them, for a method that cannot do without."""
    assert support is not None  # `Estimation` has seen to that
    if support.max(initial=1) > largest:
        raise UsageError(
            f"method {method.name!r} takes a support of at most {largest:g}, not {support.max():g}"
        )
    return frozen(support, np.float64)
