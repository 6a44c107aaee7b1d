"""Mutual information and conditional entropy of paired samples."""

from typing import Any, Unpack

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.count.streams import Sampling
from fastfunc.dependence.labels import Bounded, bounded, joint
from fastfunc.dependence.terms import (
    entropy_term,
    support_of,
    support_per_variable,
    zero_where_constant,
)
from fastfunc.dependence.variables import read_variables
from fastfunc.estimate.estimation import Estimation
from fastfunc.estimate.method import Method
from fastfunc.estimate.undersampling import is_undersampled, warn_if_undersampled
from fastfunc.runtime.arrays import BoolArray, FloatArray
from fastfunc.runtime.released import public


@public
def mutual_information(
    x: Any,
    y: Any,
    given: Any = None,
    *,
    method: str | Method = "jvhw",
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
        base: None for nats, 2 for bits.
        support: The number of possible symbols: one number for all the variables, or a tuple
            with an entry for each. An entry is a number, or an array with one per stream.
        clip: Whether to raise a negative estimate to 0.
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
    """
    estimation = Estimation(method, base, support, workers, clip=clip)
    named = {"x": x, "y": y} if given is None else {"x": x, "y": y, "given": given}
    h = _Entropies(named, support, estimation, sampling)
    # Summed in an order that makes swapping x and y change no bit.
    if given is None:
        nats = (h("x") + h("y")) - h("x", "y")
    else:
        nats = (h("x", "given") + h("y", "given")) - (h("x", "given", "y") + h("given"))
    return h.result(zero_where_constant(nats, h.is_constant("x"), h.is_constant("y")))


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
        method, base, support, clip, workers, **sampling: As in `mutual_information`.

    Returns:
        A float for one stream and an array for a batch.

    >>> conditional_entropy(["a", "b", "c", "d"], [0, 0, 1, 1], method="mle", base=2)
    1.0
    """
    estimation = Estimation(method, base, support, workers, clip=clip)
    h = _Entropies({"x": x, "given": given}, support, estimation, sampling)
    return h.result(zero_where_constant(h("x", "given") - h("given"), h.is_constant("x")))


class _Entropies:
    """The entropy of any combination of some named variables, always from the same rows."""

    def __init__(
        self, named: dict[str, Any], support: Any, estimation: Estimation, sampling: Sampling
    ) -> None:
        sizes = support_per_variable(support, list(named))
        self._estimation = estimation
        self._variables = read_variables(named, estimation.workers, sampling)
        self._columns = dict(zip(named, self._variables.columns, strict=True))
        self._counted: dict[tuple[str, ...], Fingerprints] = {
            (name,): self._variables.count(column, estimation.workers)
            for name, column in self._columns.items()
        }
        self._supports = {
            name: support_of(name, size, self._counted[name,])
            for name, size in zip(named, sizes, strict=True)
        }

    def __call__(self, *names: str) -> FloatArray:
        if names not in self._counted:
            labels = self._joint(names).labels
            self._counted[names] = self._variables.count(labels, self._estimation.workers)
        return entropy_term(self._estimation, self._counted[names], *map(self._supports.get, names))

    def _joint(self, names: tuple[str, ...]) -> Bounded:
        last = bounded(self._columns[names[-1]])
        return joint(self._joint(names[:-1]), last, self._estimation.workers) if names[1:] else last

    def is_constant(self, name: str) -> BoolArray:
        return self._counted[name,].observed == 1

    def result(self, nats: FloatArray) -> Any:
        """`nats` as the caller gets it, after a warning of the smallest undersampled parts."""
        batch = self._counted["x",]
        if batch.shape == ():
            thin = [names for names, counted in self._counted.items() if is_undersampled(counted)]
            for names in [names for names in thin if len(names) == 1] or thin[:1]:
                subject = names[0] if len(names) == 1 else f"the joint symbol ({', '.join(names)})"
                warn_if_undersampled(self._counted[names], subject)
        return batch.shaped(self._estimation.finished(nats))
