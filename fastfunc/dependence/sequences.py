"""The entropy rate of sequences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.strategies import count
from fastfunc.count.streams import Arrangement, Streams, arrange, check_missing
from fastfunc.count.variables import read_samples
from fastfunc.dependence.bounds import Marginal, ceiling_of, within
from fastfunc.dependence.terms import entropy_term, support_of
from fastfunc.encode.joint import Bounded, blocks, bounded, joint
from fastfunc.encode.symbols import type_size
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.undersampling import warn_if_undersampled
from fastfunc.runtime.arrays import Array, BoolArray, FloatArray, IntArray, offsets_of
from fastfunc.runtime.progress import progress


def powers(symbols: Any, length: int) -> Any:
    """How many blocks of `length` that many symbols make: infinite past 1e308, None if unknown."""
    with np.errstate(over="ignore"):
        return None if symbols is None else np.power(symbols, float(length))


@dataclass(frozen=True)
class Sequences:
    """Streams without their missing values, cut into runs that blocks must stay within."""

    streams: Streams
    runs: IntArray  # offsets; every boundary of a stream is among them
    type_size: float

    @classmethod
    def of(cls, streams: Streams, kept: BoolArray | None, type_size: float) -> "Sequences":
        """`kept` marks the rows that `streams` still has, if it has lost some."""
        if kept is None:
            return cls(streams, streams.offsets, type_size)
        gaps = np.flatnonzero(~kept)
        cuts = np.concatenate([streams.offsets, gaps - np.arange(len(gaps))])
        return cls(streams, np.sort(cuts, kind="stable"), type_size)

    @property
    def longest(self) -> int:
        return int(np.diff(self.runs).max(initial=0))

    def inside(self, labels: Array, length: int) -> Streams:
        """The blocks of `length` that lie within a run, from a label for every position."""
        lengths = np.diff(self.runs)
        whole = np.maximum(lengths - (length - 1), 0)
        if whole.sum() < len(labels):
            stretches = np.column_stack([whole, lengths - whole]).reshape(-1)
            labels = labels[np.repeat(np.tile([True, False], len(whole)), stretches)[: len(labels)]]
        offsets = offsets_of(whole)[np.searchsorted(self.runs, self.streams.offsets)]
        return replace(self.streams, labels=labels, runs=offsets)

    def count(self, labels: Bounded, length: int, workers: int) -> Fingerprints:
        return count(self.inside(labels.labels, length), workers)


def read_sequences(x: Any, how: Arrangement, workers: int) -> Sequences:
    flat = read_samples(x, "x", how.axis, workers)
    check_missing(how.missing, flat, "x")
    streams, present = arrange(flat, how, workers), None
    if how.missing == "drop" and flat.symbols.missing is not None:
        present = streams.labels != flat.symbols.missing
        streams = streams.keep(present)
    return Sequences.of(streams, present, type_size(flat.symbols, how.missing))


@dataclass(frozen=True)
class Rate:
    memory: int
    values: FloatArray
    blocks: Fingerprints  # of memory + 1 symbols


def warn_if_blocks_are_undersampled(rate: Rate) -> None:
    subject = f"the sample of blocks of {rate.memory + 1} symbols" if rate.memory else "the sample"
    warn_if_undersampled(rate.blocks, subject)


def estimate_rates(
    sequences: Sequences, memories: Sequence[int], estimation: Estimation
) -> list[Rate]:
    """The rate at each of these increasing memories. Consecutive ones share their work."""
    workers, symbols = estimation.workers, bounded(sequences.streams.labels)
    singles = sequences.count(symbols, 1, workers)
    sizes = support_of("x", estimation.support, singles)
    longest = sequences.longest
    single = Marginal(
        entropy_term(estimation, singles, sizes),
        ceiling_of(estimation, sizes, sequences.type_size),
        singles.observed == 1,
    )

    def entropy(counted: Fingerprints, length: int) -> FloatArray:
        if counted is singles:
            return single.entropy
        return entropy_term(estimation, counted, powers(sizes, length))

    rates, labels, length, shorter = [], symbols, 0, np.zeros(len(singles))
    with progress("Counting blocks", len(memories)) as advance:
        for memory in memories:
            if memory >= longest:
                nothing = sequences.count(symbols[:0], longest + 1, workers)
                rates.append(Rate(memory, np.full(len(singles), np.nan), nothing))
                continue
            if length != memory:
                labels = blocks(symbols, memory, workers)
                counted = sequences.count(labels, memory, workers) if memory > 1 else singles
                shorter = entropy(counted, memory)
            length, counted = memory + 1, singles
            if memory:
                labels = joint(labels[:-1], symbols[memory:], workers)
                counted = sequences.count(labels, length, workers)
            longer = entropy(counted, length)
            nats = np.where(counted.sizes > 0, within(estimation, longer - shorter, single), np.nan)
            rates.append(Rate(memory, estimation.finished(nats), counted))
            shorter = longer
            advance(1)
    return rates
