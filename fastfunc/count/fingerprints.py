"""The one type through which all data reaches an estimator."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastfunc.encode.keys import Keys
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import Array, FloatArray, IntArray, frozen, offsets_of, run_sums
from fastfunc.runtime.jit import IntMatrix, Out, kernel
from fastfunc.runtime.machine import prefetch
from fastfunc.runtime.released import public

# Entries that a closed-form estimator gets through in the time that a thread takes to start.
ENTRIES_PER_TASK = 1 << 15
_AHEAD = 16


class Entries(NamedTuple):
    """Fingerprints as a kernel takes them. Stream s owns entries offsets[s]:offsets[s + 1].

    An entry is a count j and its f_j, both positive, in increasing j: the fixed order is what
    makes sums equal to the last bit.
    """

    offsets: IntArray
    counts: IntArray
    multiplicities: IntArray


@public
class Fingerprints:
    """For each stream, f_j: how many symbols were seen exactly j times.

    Get one from `from_samples`, `from_counts` or `from_fingerprint`, and pass it to any
    estimator. `keys`, `n`, `distinct` and `coverage` are public; the last three are numbers for
    one stream and arrays for a batch.

    >>> import fastfunc as ff
    >>> s = ff.from_samples(["a", "b", "a", "c"])
    >>> s.n, s.distinct, s.coverage
    (4, 3, 0.5)
    """

    # How many symbols the type of the samples allows, if few: 2 for booleans.
    possible: int | None = None

    def __init__(
        self,
        offsets: IntArray,
        counts: IntArray,
        multiplicities: IntArray,
        shape: tuple[int, ...] | None = None,
        stream_keys: Keys | None = None,
    ) -> None:
        self.offsets = frozen(offsets, np.int64)
        self.counts = frozen(counts, np.int64)
        self.multiplicities = frozen(multiplicities, np.int64)
        self.shape = (len(offsets) - 1,) if shape is None else shape
        self.stream_keys = stream_keys

    @classmethod
    def from_entries(
        cls, streams: int, owners: IntArray, counts: IntArray, multiplicities: IntArray
    ) -> "Fingerprints":
        """Add up (stream, j, f_j) entries given in any order."""
        order = np.lexsort((counts, owners))
        order = order[(counts[order] != 0) & (multiplicities[order] > 0)]
        owners, counts = owners[order], counts[order]
        starts = np.flatnonzero(np.diff(owners, prepend=-1) | np.diff(counts, prepend=0))
        totals = run_sums(multiplicities[order], np.append(starts, len(order)))
        lengths = np.bincount(owners[starts], minlength=streams)
        return cls(offsets_of(lengths), counts[starts], totals)

    @classmethod
    def concatenate(cls, parts: Sequence["Fingerprints"]) -> "Fingerprints":
        """The streams of one or more batches, as one batch without keys."""
        if len(parts) == 1:
            return parts[0].labelled(None)
        return cls(
            offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            np.concatenate([part.counts for part in parts]),
            np.concatenate([part.multiplicities for part in parts]),
        )

    def added(self, owners: IntArray, streams: int) -> "Fingerprints":
        """Add each stream to the one that `owners` names. Right for parts that share no symbol."""
        entry_owners = np.repeat(owners, np.diff(self.offsets))
        return Fingerprints.from_entries(streams, entry_owners, self.counts, self.multiplicities)

    def take(self, streams: IntArray) -> "Fingerprints":
        """The streams at these positions, as a batch without keys."""
        offsets = offsets_of(np.diff(self.offsets)[streams])
        gathered = np.empty((2, offsets[-1]), np.int64)
        gather_runs(self.entries(), self.offsets[streams], offsets, gathered)
        return Fingerprints(offsets, gathered[0], gathered[1])

    def labelled(
        self, shape: tuple[int, ...] | None, keys: Keys | None = None, possible: int | None = None
    ) -> "Fingerprints":
        """The same streams with this result shape, () for a single stream, and these keys."""
        other = Fingerprints(self.offsets, self.counts, self.multiplicities, shape, keys)
        other.possible = possible or self.possible
        return other

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __repr__(self) -> str:
        if self.shape == ():
            return f"<Fingerprints of one stream: n={self.n}, distinct={self.distinct}>"
        return f"<Fingerprints of {len(self)} streams>"

    @cached_property
    def keys(self) -> Array | None:
        """The sorted keys of a batch made with `by=`, the missing key last; otherwise None."""
        return None if self.stream_keys is None else self.stream_keys.to_numpy()

    @property
    def n(self) -> Any:
        """The number of samples."""
        return self.shaped(self.sizes)

    @property
    def distinct(self) -> Any:
        """The number of symbols seen."""
        return self.shaped(self.observed)

    @property
    def coverage(self) -> Any:
        """1 − f_1/n: about the chance that the next sample is a symbol already seen."""
        with np.errstate(invalid="ignore"):
            return self.shaped(1 - self.singletons / self.sizes)

    @cached_property
    def sizes(self) -> IntArray:
        """n, always as a flat array."""
        return frozen(run_sums(self.counts * self.multiplicities, self.offsets))

    @cached_property
    def observed(self) -> IntArray:
        """`distinct`, always as a flat array."""
        return frozen(run_sums(self.multiplicities, self.offsets))

    @cached_property
    def singletons(self) -> IntArray:
        """f_1, always as a flat array."""
        return frozen(run_sums(self.multiplicities * (self.counts == 1), self.offsets))

    def shaped(self, values: Array) -> Any:
        """One value per stream, as users get it: a number for one stream, else an array."""
        return values.item() if self.shape == () else values.reshape(self.shape)

    def entries(self, offsets: IntArray | None = None) -> Entries:
        """Of all streams, or of those with these offsets."""
        bounds = self.offsets if offsets is None else offsets
        return Entries(bounds, self.counts, self.multiplicities)

    def evaluate(
        self,
        kernel: Callable[..., Any],
        *shared: Any,
        workers: int,
        per_stream: Sequence[Array] = (),
        scratch: Callable[[Entries], Any] | None = None,
        outputs: int | None = None,
        grain: int = ENTRIES_PER_TASK,
        block: int = 1 << 62,
    ) -> FloatArray:
        """Run `kernel(entries, *per_stream, *shared, [scratch(entries),] out)` in parallel.

        A call sees its own streams of `entries`, of each `per_stream` array and of `out`, which
        has `outputs` columns if that is given. A task has `grain` to `block` entries.
        """
        out = np.empty(len(self) if outputs is None else (len(self), outputs))

        def evaluate_span(span: scheduler.Span) -> None:
            first, last = span
            entries = self.entries(self.offsets[first : last + 1])
            parts = [array[first:last] for array in per_stream]
            room = [scratch(entries)] if scratch else []
            kernel(entries, *parts, *shared, *room, out[first:last])

        spans = scheduler.split_by_cost(self.offsets, workers, grain, block)
        scheduler.run(evaluate_span, spans, workers)
        return out


@kernel
def gather_runs(entries: Entries, starts: IntArray, offsets: IntArray, out: Out[IntMatrix]) -> None:
    """Lay the runs of entries that begin at `starts` at `offsets`: j in out[0], f_j in out[1]."""
    _, counts, multiplicities = entries
    for run in range(len(starts)):
        ahead = starts[min(run + _AHEAD, len(starts) - 1)]
        prefetch(counts, ahead)
        prefetch(multiplicities, ahead)
        for place in range(np.uint64(offsets[run]), np.uint64(offsets[run + 1])):
            entry = place + np.uint64(starts[run] - offsets[run])
            out[0, place], out[1, place] = counts[entry], multiplicities[entry]
