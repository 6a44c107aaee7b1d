"""JVHW, corrected by a small network that reads the shape of the fingerprint's rare end.

The entropy is Z = Σ f_j (j/n)(ψ(n) − ψ(j)) plus a tail of about g (f_1 + ½)/n. The network
gives g, and how far from JVHW the result may go. A second one gives an interval's margins. Both
are fitted to simulated populations by `python -m bench.accuracy.fit`.
"""

import functools
from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.errors import DataError
from fastfunc.estimate.approximation.tables import entropy_coefficients, tables_folder
from fastfunc.estimate.method import Method, cap_at_support
from fastfunc.estimate.methods.adaptive_evidence import FEATURES
from fastfunc.estimate.methods.adaptive_kernel import Network, adaptive_entropies
from fastfunc.runtime.arrays import FloatArray, IntArray, frozen

ESTIMATOR_TABLE, MARGINS_TABLE = "adaptive_estimate.txt", "adaptive_margins.txt"


@dataclass(frozen=True)
class Adaptive(Method):
    """Usually nearer the truth than `jvhw`, and within ten standard errors of it."""

    name = "adaptive"
    summary = "JVHW with a correction fitted to simulated sources: usually the most accurate"
    caps_at_support = True
    blockwise = True

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        return cap_at_support(fingerprints.evaluate(_run, 0.0, workers=workers), support)


def estimates_and_margins(fingerprints: Fingerprints, z: float, workers: int) -> FloatArray:
    """Three rows: the estimates, and the margins below and above them at the normal quantile z."""
    return fingerprints.evaluate(_run, z, workers=workers, outputs=3).T


def _run(
    offsets: IntArray, counts: IntArray, multiplicities: IntArray, z: float, out: FloatArray
) -> None:
    networks = read_network(ESTIMATOR_TABLE, 2), read_network(MARGINS_TABLE, 4)
    rows = out if out.ndim == 2 else out.reshape(-1, 1)
    adaptive_entropies(
        offsets, counts, multiplicities, frozen(entropy_coefficients()), *networks, z, rows
    )


@functools.cache
def read_network(name: str, outputs: int) -> Network:
    """The four matrices of a table, which blank lines separate."""
    path = tables_folder() / name
    try:
        text = path.read_text("ascii")
        bounds, first, second, last = (
            frozen(np.array([line.split() for line in block.splitlines()], np.float32))
            for block in text.split("\n\n")[1:]
        )
        # The kernel does not check its indices.
        shapes = [(FEATURES, 2), (len(first), FEATURES + 1), (len(second), len(first) + 1)]
        if [bounds.shape, first.shape, second.shape] != shapes:
            raise ValueError("the layers do not fit together")
        if last.shape != (outputs, len(second) + 1) or not text.endswith("\n"):
            raise ValueError("it is cut short")
    except (OSError, ValueError) as error:
        raise DataError(f"cannot read {path} ({error}); reinstall fastfunc") from None
    return bounds, first, second, last
