"""What the past of a sequence says of its future: the entropy rate, and transfer entropy."""

from typing import Any

from fastfunc.count.streams import Arrangement, Sampling
from fastfunc.count.variables import Variables
from fastfunc.dependence.entropies import Entropies
from fastfunc.dependence.sequences import (
    Sequences,
    estimate_rates,
    powers,
    read_sequences,
    warn_if_blocks_are_undersampled,
)
from fastfunc.encode.containers import Axis
from fastfunc.encode.joint import blocks, bounded
from fastfunc.errors import UsageError, whole_number
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Method
from fastfunc.estimate.undersampling import warn_if_undersampled
from fastfunc.runtime.released import public


@public
def transfer_entropy(
    source: Any,
    target: Any,
    memory: int = 1,
    *,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: Any = None,
    clip: bool = True,
    workers: int | None = None,
    by: Any = None,
    offsets: Any = None,
    axis: Axis = -1,
    missing: str = "drop",
) -> Any:
    """Estimate what the past of `source` tells of the next symbol of `target`.

    That is I(next symbol of the target; past of the source | past of the target), after Schreiber
    (2000). No past crosses the end of a stream or, by default, a row that either sequence lacks.

    Args:
        source, target: Two sequences in step with each other, or two batches of one shape.
        memory: How many symbols of each sequence make its past: 1 or more.
        support: The number of possible symbols, not of pasts: one number for both, or a pair.
        method, base, clip, workers, by, offsets, axis, missing: As in `entropy_rate`.

    Returns:
        A float for one stream and an array for a batch; NaN if it has no block of memory + 1.

    >>> leader = [0, 1, 1, 1, 1, 0, 0, 0, 0]
    >>> follower = [0, *leader[:-1]]
    >>> round(transfer_entropy(leader, follower, method="mle", base=2), 4)
    0.8113
    """
    estimation = Estimation(method, base, support, workers, clip=clip)
    memory = checked_memory(memory, 1)
    sampling = Sampling(by=by, offsets=offsets, axis=axis, missing=missing)
    singles = Entropies.read({"source": source, "target": target}, estimation, sampling)
    rows = singles.variables
    sequences = Sequences.of(rows.streams, rows.complete, rows.type_sizes["target"])
    memory = min(memory, max(sequences.longest, 1))  # any longer memory has no blocks either
    following = sequences.inside(rows.columns["target"][memory:], memory + 1)
    columns, sizes = {"next": following.labels}, {"next": sequences.type_size}
    supports = {"next": singles.supports["target"]}
    for name, column in rows.columns.items():
        pasts = blocks(bounded(column), memory, estimation.workers)
        columns[name] = sequences.inside(pasts.labels, memory + 1).labels
        sizes[name] = powers(rows.type_sizes[name], memory)
        supports[name] = powers(singles.supports[name], memory)
    h = Entropies(Variables(following, columns, sizes), estimation, supports)
    nats = h.conditional_information("source", "next", "target")
    counted = h.counted("source", "target", "next")
    warn_if_undersampled(counted, "the sample of both pasts with the next symbol")
    return counted.shaped(estimation.finished(nats))


@public
def entropy_rate(
    x: Any,
    memory: int,
    *,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: Any = None,
    clip: bool = True,
    workers: int | None = None,
    by: Any = None,
    offsets: Any = None,
    axis: Axis = -1,
    missing: str = "drop",
) -> Any:
    """Estimate the entropy of a symbol given the `memory` symbols before it.

    That is H(blocks of memory + 1) − H(blocks of memory), each over all the overlapping blocks
    of its length. No block crosses the end of a stream or, by default, a missing value.

    Args:
        x: One sequence or a batch, in any form that `from_samples` takes. With `by`, the rows of
            each key are a sequence, in the order given.
        memory: A whole number. With 0 the result is the entropy.
        support: The number of possible symbols, not of blocks: one number, or one per stream.
        clip: Whether to keep the estimate between 0 and the estimated entropy of one symbol.
        method, base, workers, by, offsets, axis, missing: As in `entropy`.

    Returns:
        A float for one stream and an array for a batch; NaN if it has no block of memory + 1.

    >>> round(entropy_rate([0, 0, 1, 1] * 250, 1, base=2), 2)
    1.0
    >>> round(entropy_rate([0, 0, 1, 1] * 250, 2, base=2), 2)
    0.0
    """
    estimation = Estimation(method, base, support, workers, clip=clip)
    memory = checked_memory(memory, 0)
    sequences = read_sequences(x, Arrangement(by, offsets, None, axis, missing), estimation.workers)
    (rate,) = estimate_rates(sequences, [memory], estimation)
    warn_if_blocks_are_undersampled(rate)
    return rate.blocks.shaped(rate.values)


def checked_memory(memory: Any, least: int) -> int:
    if isinstance(memory, bool):
        raise TypeError(f"memory must be a whole number, not {memory!r}")
    if (whole := whole_number(memory, "memory")) < least:
        raise UsageError(f"memory must be {least} or more, not {whole}")
    return whole
