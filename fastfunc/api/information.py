"""Mutual information and conditional entropy of paired samples."""

from typing import Any, Unpack

from fastfunc.count.streams import Sampling
from fastfunc.dependence.bounds import check_normalize, in_unit, within
from fastfunc.dependence.coincidence import information_method
from fastfunc.dependence.entropies import Entropies
from fastfunc.dependence.mutual import information_between
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Method
from fastfunc.estimate.undersampling import warn_if_undersampled
from fastfunc.runtime.released import public


@public
def mutual_information(
    x: Any,
    y: Any,
    given: Any = None,
    *,
    method: str | Method = "jvhw",
    normalize: str | None = None,
    base: float | None = None,
    support: Any = None,
    clip: bool = True,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate I(X;Y) = H(X) + H(Y) − H(X,Y), or with `given` the conditional I(X;Y|Z).

    Args:
        x, y, given: Samples paired by position, all of one shape, in any form that `from_samples`
            takes. Beside a plain column, a frame or a list of tuples is one compound variable.
        method: The method for each entropy: a name, or an object from `fastfunc.methods`.
            Or, without `given`, "coincidence": for a variable with many values against one with
            few. It asks whether the repeats of a value agree, so an identifier scores 0.
        normalize: Divide by the "arithmetic" or "geometric" mean of H(X) and H(Y), by their "min"
            or "max", or with "target" by H(Y), which gives Theil's U. With `given`, both
            entropies are conditional too. The result has no unit.
        base: None for nats, 2 for bits.
        support: The number of possible symbols: one number for all the variables, or a tuple
            with an entry for each. An entry is a number, or an array with one per stream. The
            result is at most the logarithm of that of `x`, and of `y`. A boolean has 2 symbols.
        clip: Whether to keep the estimate between 0 and the estimated entropy of either variable.
        workers: The number of threads.
        **sampling: `by`, `offsets`, `axis`, `weights` and `missing`, as in `from_samples`. A row
            that is missing from any variable is dropped from all.

    Returns:
        A float for one stream and an array for a batch: exactly 0 where `x` or `y` is constant,
        and NaN where there is no row or the method gives no finite entropy.

    >>> mutual_information([0, 0, 1, 1], ["a", "a", "b", "b"], method="mle", base=2)
    1.0
    >>> x, y, x_xor_y = [0, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]
    >>> round(mutual_information(x, y, given=x_xor_y, method="mle", base=2), 6)
    1.0
    >>> mutual_information(range(8), [0, 1] * 4, method="coincidence")
    0.0
    >>> round(mutual_information([0, 1, 2, 3], [0, 0, 1, 1], method="mle", normalize="max"), 6)
    0.5
    """
    check_normalize(normalize)
    method = information_method(method) if given is None else method
    estimation = Estimation(method, base, support, workers, clip=clip)
    if given is None:
        h = Entropies.read({"x": x, "y": y}, estimation, sampling)
        found = information_between(h, normalize)
    else:
        h = Entropies.read({"x": x, "y": y, "given": given}, estimation, sampling)
        found = h.conditional_information("x", "y", "given", normalize)
        _warn_of_undersampling(h, "x", "y", "given")
    return h.counted("x").shaped(in_unit(estimation, found, normalize))


@public
def conditional_entropy(
    x: Any,
    given: Any,
    *,
    method: str | Method = "jvhw",
    base: float | None = None,
    support: Any = None,
    clip: bool = True,
    workers: int | None = None,
    **sampling: Unpack[Sampling],
) -> Any:
    """Estimate H(X|Z) = H(X,Z) − H(Z).

    Args:
        x, given: Samples of X and of Z, paired by position.
        clip: Whether to keep the estimate between 0 and that of H(X).
        method, base, support, workers, **sampling: As in `mutual_information`.

    Returns:
        A float for one stream and an array for a batch.

    >>> conditional_entropy(["a", "b", "c", "d"], [0, 0, 1, 1], method="mle", base=2)
    1.0
    """
    estimation = Estimation(method, base, support, workers, clip=clip)
    h = Entropies.read({"x": x, "given": given}, estimation, sampling)
    nats = within(estimation, h("x", "given") - h("given"), h.marginal("x"))
    _warn_of_undersampling(h, "x", "given")
    return h.counted("x").shaped(estimation.finished(nats))


def _warn_of_undersampling(h: Entropies, *names: str) -> None:
    for subject, counted in h.undersampled(*names).items():
        warn_if_undersampled(counted, subject)
