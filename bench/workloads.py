"""The seeded benchmark workloads. Labels and keys are random 63-bit numbers unless stated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import fastfunc as ff

# What share of its real size a workload has when it runs only for its answer.
SMALL = 0.001


@dataclass(frozen=True)
class Data:
    values: Any
    by: Any = None
    offsets: Any = None
    are_counts: bool = False
    are_strings: bool = False  # each a stream of its own characters

    def entropy(self, method: str = "jvhw", workers: int | None = None) -> Any:
        """The call that is timed: the public interface, counting included."""
        if self.are_counts or self.are_strings:
            count = ff.from_counts if self.are_counts else ff.from_strings
            counted = count(self.values, workers=workers)
            return ff.entropy(counted, method=method, workers=workers)
        options = {"by": self.by, "offsets": self.offsets}
        return ff.entropy(self.values, method=method, workers=workers, **options)

    @property
    def columns(self) -> list[Any]:
        return [column for column in (self.values, self.by) if column is not None]

    @property
    def samples(self) -> int:
        if self.are_strings:
            return pc.sum(pc.binary_length(self.values)).as_py()
        return self.values.size if isinstance(self.values, np.ndarray) else len(self.values)

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self.columns)


def zipf(symbols: int) -> np.ndarray:
    weights = 1 / np.arange(1, symbols + 1)
    return weights / weights.sum()


def ranks(rng: np.random.Generator, symbols: int, size: int) -> np.ndarray:
    """Independent draws from Zipf(symbols), as 0 … symbols − 1."""
    draws = np.repeat(np.arange(symbols, dtype=np.int32), rng.multinomial(size, zipf(symbols)))
    rng.shuffle(draws)
    return draws


def labels(rng: np.random.Generator, symbols: int, size: int) -> np.ndarray:
    return rng.integers(0, 2**63, symbols)[ranks(rng, symbols, size)]


def scaled(size: int, scale: float) -> int:
    return max(2, round(size * scale))


def _matrix(rows: int, length: int, symbols: int, draw: Any = labels) -> Callable[..., Data]:
    def make(rng: np.random.Generator, scale: float) -> Data:
        return Data(draw(rng, symbols, scaled(rows, scale) * length).reshape(-1, length))

    return make


def _skewed(rng: np.random.Generator, scale: float) -> Data:
    offsets = np.cumsum([0, scaled(10**7, scale), *[100] * scaled(100_000, scale)])
    return Data(labels(rng, 10**5, offsets[-1]), offsets=offsets)


def _single(rng: np.random.Generator, scale: float) -> Data:
    return Data(labels(rng, scaled(10**7, scale), scaled(2 * 10**7, scale)))


def _grouped(rng: np.random.Generator, scale: float) -> Data:
    rows, keys = scaled(2 * 10**7, scale), rng.integers(0, 2**63, scaled(200_000, scale))
    return Data(labels(rng, 10**4, rows), by=rng.choice(keys, rows))


def addresses(rng: np.random.Generator, size: int) -> pa.Array:
    numbers = rng.choice(2**32, size, replace=False).astype(">u4").view(np.uint8).reshape(-1, 4)
    return pc.binary_join_element_wise(*(pa.array(part).cast("string") for part in numbers.T), ".")


def urls(rng: np.random.Generator, size: int) -> pa.Array:
    words = ["api", "articles", "blog", "images", "presentations", "projects", "static", "v2"]
    endings = ["", ".html", ".png", "?page=2", "/index.html?utm_source=newsletter"]
    return pa.array(
        f"/{'/'.join(rng.choice(words, rng.integers(1, 5)))}/{number:x}{rng.choice(endings)}"
        for number in rng.choice(2**32, size, replace=False)
    )


def _strings(rng: np.random.Generator, scale: float) -> Data:
    rows, keys = scaled(10**7, scale), addresses(rng, scaled(100_000, scale))
    values = urls(rng, 10**4).take(ranks(rng, 10**4, rows))
    return Data(values, by=keys.take(rng.integers(0, len(keys), rows)))


def _characters(rng: np.random.Generator, scale: float) -> Data:
    offsets = np.append(0, rng.integers(10, 31, scaled(10**7, scale)).cumsum()).astype(np.int32)
    alphabet = np.frombuffer(b"etaoinsrhldcumfpgwybvkxjqz0123456789", np.uint8)
    buffers = map(pa.py_buffer, (offsets, alphabet[ranks(rng, len(alphabet), offsets[-1])]))
    return Data(pa.StringArray.from_buffers(len(offsets) - 1, *buffers), are_strings=True)


def _counts(rng: np.random.Generator, scale: float) -> Data:
    return Data(rng.multinomial(2000, zipf(1000), scaled(20_000, scale)), are_counts=True)


class Workload(NamedTuple):
    make: Callable[[np.random.Generator, float], Data]
    required: float
    goal: float


WORKLOADS = {
    "tiny": Workload(_matrix(2_000_000, 10, 10**3), 40, 50),
    "short": Workload(_matrix(200_000, 100, 10**4), 14, 20),
    "medium": Workload(_matrix(2_000, 10_000, 10**5), 8, 10),
    "codes": Workload(_matrix(2_000, 10_000, 10**5, ranks), 14, 15),
    "skewed": Workload(_skewed, 7, 10),
    "single": Workload(_single, 3, 4),
    "grouped": Workload(_grouped, 5, 8),
    "strings": Workload(_strings, 5, 6),
    "characters": Workload(_characters, 5, 10),
    "counts": Workload(_counts, 13, 16),
}


def make(name: str, scale: float = 1.0) -> Data:
    return WORKLOADS[name].make(np.random.default_rng(2015), scale)
