"""Fingerprints that stay in the parts in which they were counted, equal ones stored once."""

from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import Part
from fastfunc.runtime.arrays import IntArray, frozen, joined


def _written_out(name: str) -> Any:
    return property(attrgetter(f"_whole.{name}"))


def _gathered(name: str) -> Any:
    """A property with a number per stream, read from the parts without joining their entries."""

    def gather(self: "PartedFingerprints") -> IntArray:
        figures = ((getattr(part.fingerprints, name), part.choices) for part in self.parts)
        return frozen(joined([values if at is None else values[at] for values, at in figures]))

    return cached_property(gather)


class PartedFingerprints(Fingerprints):
    """Most methods estimate part by part. The parts are joined only if the entries are read."""

    offsets, counts, multiplicities = map(_written_out, ("offsets", "counts", "multiplicities"))
    sizes, observed, singletons = map(_gathered, ("sizes", "observed", "singletons"))

    def __init__(self, parts: Sequence[Part], shape: tuple[int, ...]) -> None:
        self.parts, self.shape, self.stream_keys = parts, shape, None

    def __len__(self) -> int:
        return self.parts[-1].span[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Fingerprints, (*self.entries(), self.shape)

    @cached_property
    def _whole(self) -> Fingerprints:
        return Fingerprints.concatenate([part.per_stream() for part in self.parts])
