"""Transfer entropy (Schreiber, 2000): what one sequence's past adds to another's own."""

from typing import Any

from fastfunc.count.streams import Sampling
from fastfunc.dependence.entropies import Entropies
from fastfunc.dependence.labels import blocks, bounded
from fastfunc.dependence.rate import Sequences, checked_memory, powers
from fastfunc.dependence.variables import Variables
from fastfunc.encode.containers import Axis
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

    That is I(next symbol of the target; past of the source | past of the target). No past crosses
    the end of a stream or, by default, a row that either sequence lacks.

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
    memory = min(memory, max(sequences.longest, 1))  # no longer one has a block either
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
