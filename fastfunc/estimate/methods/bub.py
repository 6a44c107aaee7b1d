"""Paninski (2003): weights a_j that minimise an upper bound on the error, given n and S.

Past the first few, the weights are m_j = φ(j/n) + (1 − j/n)/(2n), whose sum is Miller–Madow's.
"""

from dataclasses import dataclass

import numpy as np

from fastfunc.count.fingerprints import Fingerprints
from fastfunc.estimate.method import Method
from fastfunc.estimate.methods.bub_weights import FITTED, corrections
from fastfunc.estimate.methods.miller_madow import MillerMadow
from fastfunc.estimate.parameters import check_whole, usable_support
from fastfunc.runtime import scheduler
from fastfunc.runtime.arrays import FloatArray
from fastfunc.runtime.progress import progress


@dataclass(frozen=True)
class BUB(Method):
    """The best upper bound. It can be far above ln S where n is far below S.

    Args:
        k_max: The most weights to fit, for n of 20 or more.
    """

    k_max: int = 11

    name = "bub"
    summary = "Linear weights that minimise a bound on the worst-case error"
    needs_support = True

    def __post_init__(self) -> None:
        check_whole(self, "k_max", 1, FITTED)

    def entropy(
        self, fingerprints: Fingerprints, support: FloatArray | None, workers: int
    ) -> FloatArray:
        supports = usable_support(self, support)
        sizes, size_codes = np.unique(fingerprints.sizes, return_inverse=True)
        alphabets, alphabet_codes = np.unique(supports, return_inverse=True)
        pairs, rows = np.unique(size_codes * len(alphabets) + alphabet_codes, return_inverse=True)
        table = np.zeros((len(pairs), FITTED))
        with progress(self.name, len(pairs)) as advance:

            def fit(row: int) -> None:
                size, alphabet = divmod(pairs[row], len(alphabets))
                if sizes[size]:
                    table[row] = corrections(int(sizes[size]), alphabets[alphabet], self.k_max)
                advance(1)

            scheduler.run(fit, range(len(pairs)), workers)
        entries = np.flatnonzero(fingerprints.counts < FITTED)
        owners = np.searchsorted(fingerprints.offsets, entries, side="right") - 1
        terms = table[rows[owners], fingerprints.counts[entries]]
        seen = np.bincount(owners, terms * fingerprints.multiplicities[entries], len(fingerprints))
        unseen = (supports - fingerprints.observed) * table[rows, 0]
        return MillerMadow().entropy(fingerprints, None, workers) + seen + unseen
